"""Decides, for any format, which channels are EEG and what their units mean."""

import re
from dataclasses import replace

import numpy as np

from analysis.electrodes import channel_name, is_scalp
from analysis.errors import InputError
from analysis.io.edf.reader import EdfSource
from analysis.io.recording import EXACT_COPY, Channel, Recording

UNCALIBRATED, NOT_EEG = "uncalibrated", "not EEG"
UNITS = ("uV", "mV", "V", "nV")

_LEFT_OUT = "Left out of analysis"
_USED_ONCE = "Used once, though the file repeats it as an exact copy"
_UNKNOWN_UNIT = "Unknown unit"
_NO_UNIT = "No unit"
_SAME_LABEL = "Same label on different signals"
# Some devices give every channel one label. Comparing all pairs of those would take minutes.
_MAX_COMPARISONS = 3

_UV_PER_UNIT = {
    **dict.fromkeys(("uv", "μv", "microv", "microvolt", "microvolts", "mcv"), 1.0),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e3),
    **dict.fromkeys(("v", "volt", "volts"), 1e6),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-3),
}
_OTHER_SIGNAL = re.compile(
    r"(?<![a-z])(ecg|ekg|emg|[hv]?eog|loc|roc|resp[a-z]*|s[ap]o2|hr|pulse|pleth|temp|status|"
    r"trig[a-z]*|stim?|events?|marker|mk|photic|vns|dc|acc|chin|airflow|snore|"
    r"labels?|class|target|seizures?)(?![a-z])",
    re.IGNORECASE,
)


def uv_per_unit(unit: str) -> float | None:
    """Microvolts in one `unit`, or None if it is no voltage that we know."""
    return _UV_PER_UNIT.get(unit.strip().casefold())


def check_unit(unit: str) -> None:
    if uv_per_unit(unit) is None:
        raise InputError(f'The unit "{unit}" is not known. Use one of {", ".join(UNITS)}.')


def names_other_signal(label: str) -> bool:
    return bool(_OTHER_SIGNAL.search(label))


def screen(recording: Recording) -> Recording:
    """Scale each channel to microvolts, mark those that analysis leaves out, and say so.

    The findings of an earlier screening are replaced.
    """
    channels = tuple(_screened(channel) for channel in recording.channels)
    recording = _mark_copies(replace(recording, channels=channels))
    own = (_LEFT_OUT, _USED_ONCE, _UNKNOWN_UNIT, _NO_UNIT, _SAME_LABEL)
    others = [warning for warning in recording.warnings if not warning.startswith(own)]
    return replace(recording, warnings=(*others, *_warnings(recording)))


def _screened(channel: Channel) -> Channel:
    scale = uv_per_unit(channel.unit)
    if not channel.label.strip("-. _"):
        reason = "dummy"
    elif not channel.gain or channel.left_out == UNCALIBRATED:
        reason = UNCALIBRATED
    elif channel.bad:
        reason = "bad"
    elif channel.stated_type:
        reason = "" if channel.stated_type in ("scalp", "depth", "grid") else NOT_EEG
    elif names_other_signal(channel.label) or (
        scale is None and channel.unit and not is_scalp(channel.label)
    ):
        reason = NOT_EEG
    else:
        reason = ""
    return replace(
        channel,
        uv_per_unit=(scale or 1.0) * channel.gain,
        left_out=reason,
        type=channel.stated_type,
    )


def _mark_copies(recording: Recording) -> Recording:
    channels = list(recording.channels)
    distinct: dict[tuple[str, float], list[Channel]] = {}
    for channel in recording.eeg_channels:
        namesakes = distinct.setdefault((channel_name(channel.label), channel.rate_hz), [])
        if any(_equal(recording, other, channel) for other in namesakes[:_MAX_COMPARISONS]):
            channels[channel.id] = replace(channel, left_out=EXACT_COPY)
        else:
            namesakes.append(channel)
    return replace(recording, channels=tuple(channels))


def _equal(recording: Recording, one: Channel, other: Channel) -> bool:
    source = recording.source
    if (
        isinstance(source, EdfSource)
        and one.uv_per_unit == other.uv_per_unit
        and source.share_calibration(one.id, other.id)
    ):
        return source.store_same_bytes(one.id, other.id)
    return all(np.array_equal(*pair) for pair in recording.chunks([one.id, other.id]))


def _warnings(recording: Recording) -> list[str]:
    notes: dict[str, list[str]] = {}
    seen = set()
    for channel in recording.channels:
        label = channel.label or f"channel {channel.id + 1}"
        if channel.left_out:
            note = _USED_ONCE if channel.is_copy else f"{_LEFT_OUT} ({channel.left_out})"
            notes.setdefault(note, []).append(label)
            continue
        if uv_per_unit(channel.unit) is None:
            unit = f'{_UNKNOWN_UNIT} "{channel.unit}"' if channel.unit else _NO_UNIT
            notes.setdefault(f"{unit}, read as microvolts", []).append(label)
        if channel_name(label) in seen:
            notes.setdefault(f"{_SAME_LABEL}, both kept", []).append(label)
        seen.add(channel_name(label))
    return [f"{note}: {', '.join(labels)}." for note, labels in notes.items()]
