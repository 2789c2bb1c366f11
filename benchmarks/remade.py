"""Real EEG made into other recordings: at another rate or gain, with other channels, or spliced."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import resample_poly

from analysis.arrays import Floats
from analysis.io import Channel, Recording, Segment
from analysis.signal.montages import LONGITUDINAL, derive, read_derived
from analysis.spans import Span

RATE_HZ = 256
_FADE = 32  # samples over which a piece gives way to the next


@dataclass(frozen=True)
class _InMemory:
    signal: Floats

    def read(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        return self.signal[list(channel_ids), first : first + count]


def recording_of(signal: Floats, labels: Sequence[str], rate_hz: float = RATE_HZ) -> Recording:
    """From (channels, samples) µV."""
    samples = signal.shape[1]
    channels = tuple(Channel(i, label, rate_hz, samples) for i, label in enumerate(labels))
    source = _InMemory(signal.astype(np.float32))
    return Recording("remade", source, channels, (Segment(0.0, samples / rate_hz),))


def _at_rate(signal: Floats, own_hz: float, rate_hz: float) -> Floats:
    return resample_poly(signal, round(rate_hz), round(own_hz), axis=1, padtype="line")


def altered(eeg: Recording, rate_hz: float = 0, gain: float = 1, lost: int = 0) -> Recording:
    """The `lost` channels are drawn anew for each length of file."""
    channels = eeg.eeg_channels
    rng = np.random.default_rng(channels[0].samples)
    kept = sorted(rng.choice(len(channels), len(channels) - lost, replace=False))
    own_hz, channels = channels[0].rate_hz, [channels[number] for number in kept]
    signal = gain * eeg.read([channel.id for channel in channels], 0, 0, channels[0].samples)
    signal = _at_rate(signal, own_hz, rate_hz or own_hz)
    return recording_of(signal, [channel.label for channel in channels], rate_hz or own_hz)


def one_channel(eeg: Recording, name: str) -> Recording:
    derivation = derive(eeg.eeg_channels, [name])[name]
    samples = eeg.segment_samples(0, derivation.rate_hz)
    return recording_of(read_derived(eeg, [derivation], 0, 0, samples), [name], derivation.rate_hz)


def bipolar(eeg: Recording, span: Span | None = None) -> Floats:
    """The 18 longitudinal channels, as (channels, samples) µV at `RATE_HZ`."""
    derivations = list(derive(eeg.eeg_channels, LONGITUDINAL).values())
    own_hz = derivations[0].rate_hz
    first, stop = (round(time_s * own_hz) for time_s in span or eeg.spans[0])
    return _at_rate(read_derived(eeg, derivations, 0, first, stop - first), own_hz, RATE_HZ)


def spliced(pieces: Sequence[Floats], duration_s: float) -> Floats:
    """The pieces in turn, again and again. They fade into each other, so that no step shows."""
    joined, samples, fade = [pieces[0]], pieces[0].shape[1], np.linspace(0, 1, _FADE)
    while samples < duration_s * RATE_HZ:
        before, piece = joined.pop(), pieces[(len(joined) + 1) % len(pieces)]
        seam = before[:, -_FADE:] * (1 - fade) + piece[:, :_FADE] * fade
        joined += [before[:, :-_FADE], np.hstack([seam, piece[:, _FADE:]])]
        samples += piece.shape[1] - _FADE
    return np.hstack(joined)[:, : round(duration_s * RATE_HZ)]
