"""What no model uses: ECG, EMG, EOG, whatever else is recorded beside the EEG, and bad EEG."""

import re
from dataclasses import dataclass

from analysis.io.channel_types import ECG, EMG, EOG, OTHER
from analysis.io.recording import Recording
from analysis.io.screening import BAD, NOT_EEG, uv_per_unit
from analysis.signal.display import DisplayFilters
from analysis.signal.montages import Derivation

# High-pass and low-pass in Hz. The EEG's would flatten a breath, and take most of a muscle away.
_CORNERS_HZ = {ECG: (0.5, 70.0), EOG: (0.3, 35.0), EMG: (10.0, 100.0)}


@dataclass(frozen=True)
class OtherSignal:
    """A voltage is read in µV, and anything else in its own `unit`."""

    kind: str
    unit: str
    derivation: Derivation

    def filters(self, notch_hz: float) -> DisplayFilters:
        if self.kind in _CORNERS_HZ:
            return DisplayFilters(*_CORNERS_HZ[self.kind], notch_hz)
        return DisplayFilters(0, 0, 0)


def other_signals(recording: Recording) -> dict[str, OtherSignal]:
    """By name, the ECG first."""
    found: dict[str, OtherSignal] = {}
    for channel in recording.channels:
        if channel.left_out in (NOT_EEG, BAD) and channel.samples:
            name = _short(channel.label) + " (bad)" * channel.bad
            name = f"{name} #{channel.id + 1}" if name in found else name
            unit = "µV" if uv_per_unit(channel.unit) else channel.unit
            derivation = Derivation(name, channel.rate_hz, {channel.id: 1.0})
            found[name] = OtherSignal(OTHER if channel.bad else channel.type, unit, derivation)
    order = [ECG, EOG, EMG, OTHER]
    return dict(sorted(found.items(), key=lambda item: order.index(item[1].kind)))


def _short(label: str) -> str:
    """ "EEG EKG1-REF" and "EKG EKG1" are both "EKG1"."""
    return re.sub(r"(?i)^(?:EEG|POL) +|^(E[CKMO]G) +(?=\w?\1)|-(?:REF|LE)$", "", label.strip())
