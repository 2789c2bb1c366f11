"""Finds flat, clipped, mains-ridden and implausibly scaled EEG, second by second."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.io.recording import CHUNK_VALUES, Channel, Recording, by_rate
from analysis.io.strings import some_of

VERSION = 1
MAINS_HZ = (50, 60)
# Standard deviations within a second. Ordinary EEG scaled by 1000 either way falls outside.
MIN_UV, MAX_UV = 1.0, 3000.0
# The share of measured time from which each counts as a problem.
PROBLEM_SHARES = {"flat": 0.1, "clipped": 0.05, "mains": 0.25, "implausible": 0.1}

_MAX_VALUES = 6_000_000
_MIN_EXCERPTS, _MAX_EXCERPTS = 3, 240
_MAINS_POWER_SHARE, _MAINS_PROMINENCE = 0.2, 5.0
_LARGEST_UV = 1e12  # keeps squares finite in float32
_MAX_LABELS = 8
_LATEST_S = 5
_SENTENCES = {
    "flat": "Flat or missing signal in {share} of the measured seconds: {labels}.",
    "clipped": "Some samples are clipped in {share} of the measured seconds: {labels}.",
    "50 Hz mains": "Mains noise at 50 Hz in {share} of the measured seconds: {labels}.",
    "60 Hz mains": "Mains noise at 60 Hz in {share} of the measured seconds: {labels}.",
    "too small": "The amplitude is too small for EEG, typically {size}: {labels}. Check the unit.",
    "too large": "The amplitude is too large for EEG, typically {size}: {labels}. Check the unit.",
    "large artifacts": "Artifacts too large for EEG in {share} of the measured seconds: {labels}.",
}
_SECOND = np.dtype(
    [(name, np.float64) for name in ("samples", "low", "high", "deviation")]
    + [("rests_low", bool), ("rests_high", bool), ("mains", bool, len(MAINS_HZ))]
)
_Seconds = np.ndarray[Any, np.dtype[np.void]]


@dataclass(frozen=True)
class ChannelQuality:
    """What was found in one channel. Shares are of the measured seconds, from 0 to 1.

    Attributes
    ----------
    id, label
        As in `Channel`.
    flat
        The share with no signal, or with a dropout to a standard deviation under 1 µV.
    clipped
        The share in which the signal rests at the channel's extreme.
    mains
        The share with strong noise at `mains_hz`.
    implausible
        The share that is too large for EEG, or too small in a channel that always is.
    mains_hz
        50 or 60 Hz, whichever was found more often; None if neither was.
    amplitude_uv
        The median standard deviation of the seconds that are not constant, in µV.
    problems
        The findings whose share reaches `PROBLEM_SHARES`, such as "flat" or "50 Hz mains".
    """

    id: int
    label: str
    flat: float = 0.0
    clipped: float = 0.0
    mains: float = 0.0
    implausible: float = 0.0
    mains_hz: int | None = None
    amplitude_uv: float = 0.0
    problems: tuple[str, ...] = ()


@dataclass(frozen=True)
class Quality:
    """The signal quality of a recording.

    Attributes
    ----------
    measured_share
        The share of its EEG samples that was read, from 0 to 1.
    channels
        One for each EEG channel, by id.
    """

    measured_share: float
    channels: tuple[ChannelQuality, ...]

    @property
    def warnings(self) -> list[str]:
        """A sentence for each kind of problem, naming the channels that have it."""
        return [
            _sentence(problem, affected, len(self.channels))
            for problem in _SENTENCES
            if (affected := [c for c in self.channels if problem in c.problems])
        ]

    def to_json(self) -> dict[str, Any]:
        """The fields and the `warnings`, with the version of the measures."""
        return {
            "version": VERSION,
            "measured_share": self.measured_share,
            "channels": [{**asdict(c), "problems": list(c.problems)} for c in self.channels],
            "warnings": self.warnings,
        }


def measure_quality(recording: Recording) -> Quality:
    """Find flat, clipped, noisy and wrongly scaled EEG channels.

    Parameters
    ----------
    recording
        All of a short one is measured, and evenly spread excerpts of a long one.
    """
    groups = by_rate(recording.eeg_channels)
    # A source may have to read every channel to give one, once for each rate.
    cost_per_s = sum(channel.rate_hz for channel in recording.channels) * len(groups)
    channels: list[ChannelQuality] = []
    measured = 0
    for rate_hz, group in groups.items():
        excerpts = list(_excerpts(recording, rate_hz, _MAX_VALUES / cost_per_s))
        if not excerpts:
            channels += [ChannelQuality(channel.id, channel.label) for channel in group]
            continue
        measured += len(group) * sum(count for _, _, count in excerpts)
        at_once = max(1, CHUNK_VALUES // max(count for _, _, count in excerpts))
        for first in range(0, len(group), at_once):
            batch = group[first : first + at_once]
            ids = [channel.id for channel in batch]
            parts = [_seconds(recording.read(ids, *excerpt), rate_hz) for excerpt in excerpts]
            channels += map(_judge, batch, np.concatenate(parts, axis=1))
    stored = sum(channel.samples for channel in recording.eeg_channels)
    share = min(1.0, measured / stored) if stored else 0.0
    return Quality(share, tuple(sorted(channels, key=lambda channel: channel.id)))


def why_unusable(recording: Recording) -> str:
    """What is wrong with most channels in the last few seconds, if anything. They share a rate."""
    channels, segment = recording.eeg_channels, len(recording.segments) - 1
    rate_hz = channels[0].rate_hz
    total = recording.segment_samples(segment, rate_hz)
    count = min(total, _LATEST_S * max(2, round(rate_hz)))
    if count < rate_hz / 2:
        return "The signal comes in pieces too short to score." if segment > 1 else ""
    signal_uv = recording.read([c.id for c in channels], segment, total - count, count)
    seconds = _seconds(signal_uv, rate_hz)
    flat, large = seconds["deviation"] < MIN_UV, seconds["deviation"] > MAX_UV
    problems = {"flat": flat, "clipped": _clipped(seconds) & ~flat, "too large for EEG": large}
    bad = np.count_nonzero(np.any([*problems.values()], axis=0).mean(axis=1) > 0.5)
    if 2 * bad <= len(channels):
        return ""
    kinds = " or ".join(kind for kind, found in problems.items() if found.mean() > 0.05)
    return f"The signal is {kinds} on {bad} of {len(channels)} channels."


def _clipped(seconds: _Seconds) -> Mask:
    """Which seconds rest at their channel's extreme."""
    low, high = seconds["low"], seconds["high"]
    return np.asarray(
        (seconds["rests_low"] & (low == np.nanmin(low, axis=-1, keepdims=True)))
        | (seconds["rests_high"] & (high == np.nanmax(high, axis=-1, keepdims=True)))
    )


def _excerpts(
    recording: Recording, rate_hz: float, budget_s: float
) -> Iterator[tuple[int, int, int]]:
    """(segment, first sample, count) of stretches that never overlap."""
    lengths = [recording.segment_samples(i, rate_hz) for i in range(len(recording.segments))]
    total = sum(lengths)
    if total <= max(budget_s, _MIN_EXCERPTS) * rate_hz and len(lengths) <= _MAX_EXCERPTS:
        yield from ((segment, 0, count) for segment, count in enumerate(lengths) if count)
        return
    number = int(np.clip(budget_s, _MIN_EXCERPTS, _MAX_EXCERPTS))
    wanted = max(1, int(budget_s / number)) * max(1, round(rate_hz))
    ends = np.cumsum(lengths)
    done = 0
    for middle in (np.arange(number) + 0.5) * total / number if total else ():
        segment = int(np.searchsorted(ends, middle, side="right"))
        begin, end = int(ends[segment]) - lengths[segment], int(ends[segment])
        first = max(begin, done, min(int(middle - wanted / 2), end - wanted))
        if first < end:
            done = min(end, first + wanted)
            yield segment, first - begin, done - first


def _seconds(signal_uv: Floats, rate_hz: float) -> _Seconds:
    """(channels, samples) to (channels, seconds). The last second takes the odd samples."""
    length = max(2, round(rate_hz))
    cut = max(0, signal_uv.shape[1] // length - 1) * length
    if signal_uv.shape[1] % length == 0:
        return _describe(signal_uv.reshape(len(signal_uv), -1, length), rate_hz)
    whole = signal_uv[:, :cut].reshape(len(signal_uv), cut // length, length)
    parts = [_describe(whole, rate_hz), _describe(signal_uv[:, None, cut:], rate_hz)]
    return np.concatenate(parts, axis=1)


def _describe(blocks: Floats, rate_hz: float) -> _Seconds:
    low, high = blocks.min(axis=-1), blocks.max(axis=-1)
    missing = ~(np.isfinite(low) & np.isfinite(high))
    if not np.all((low > -_LARGEST_UV) & (high < _LARGEST_UV)):
        blocks = np.where(missing[..., None], 0, np.clip(blocks, -_LARGEST_UV, _LARGEST_UV))
        low, high = blocks.min(axis=-1), blocks.max(axis=-1)
    centred = blocks - blocks.mean(axis=-1, keepdims=True)
    near = ((high - low) * 0.05)[..., None]

    seconds = np.zeros(blocks.shape[:2], dtype=_SECOND)
    seconds["samples"] = blocks.shape[-1]
    seconds["low"], seconds["high"] = (np.where(missing, np.nan, edge) for edge in (low, high))
    seconds["deviation"] = np.where(high > low, np.sqrt(np.mean(centred**2, axis=-1)), 0)
    seconds["rests_low"] = _rests(blocks == low[..., None], blocks <= low[..., None] + near)
    seconds["rests_high"] = _rests(blocks == high[..., None], blocks >= high[..., None] - near)
    seconds["mains"] = _has_mains(centred, rate_hz)
    return seconds


def _rests(at_extreme: Mask, near_extreme: Mask) -> Mask:
    """Three samples in a row at the extreme, and more on it than just short of it.

    The rounded top of a slow wave repeats its value too, but spends longer getting there.
    """
    run = np.any(at_extreme[..., 2:] & at_extreme[..., 1:-1] & at_extreme[..., :-2], axis=-1)
    run[run] = 2 * at_extreme[run].sum(axis=-1) > near_extreme[run].sum(axis=-1)
    return np.asarray(run)


def _has_mains(centred: Floats, rate_hz: float) -> Mask:
    """(..., 2): whether each frequency holds much of the power and stands above its flanks."""
    samples = centred.shape[-1]
    found = np.zeros((*centred.shape[:-1], len(MAINS_HZ)), dtype=bool)
    if samples < rate_hz / 2 or rate_hz / 2 < MAINS_HZ[0] + 2:
        return found
    spectrum = np.fft.rfft(centred * np.hanning(samples).astype(np.float32), axis=-1)
    power = spectrum.real**2 + spectrum.imag**2
    total = power.sum(axis=-1)
    for index, mains_hz in enumerate(MAINS_HZ):
        if rate_hz / 2 >= mains_hz + 2:
            away_hz = np.abs(np.fft.rfftfreq(samples, 1 / rate_hz) - mains_hz)
            peak = power[..., away_hz <= 1.5]
            flanks = power[..., (away_hz > 2.5) & (away_hz < 7.5)]
            found[..., index] = (peak.sum(axis=-1) > _MAINS_POWER_SHARE * total) & (
                peak.mean(axis=-1) > _MAINS_PROMINENCE * flanks.mean(axis=-1)
            )
    return found


def _judge(channel: Channel, seconds: _Seconds) -> ChannelQuality:
    def share(mask: Mask) -> float:
        return float(np.average(mask, weights=seconds["samples"]))

    deviation = seconds["deviation"]
    moving = deviation > 0
    if not moving.any():
        return ChannelQuality(channel.id, channel.label, flat=1.0, problems=("flat",))
    amplitude_uv = float(np.median(deviation[moving]))
    clipped = _clipped(seconds)
    # A channel that is ever of ordinary size has the right unit: its quiet time is a dropout.
    too_small = amplitude_uv < MIN_UV and np.quantile(deviation[moving], 0.9) < 3 * MIN_UV
    quiet = deviation < MIN_UV
    mains = [share(found & moving) for found in seconds["mains"].T]
    shares = {
        "flat": share((~moving if too_small else quiet) & ~clipped),
        "clipped": share(clipped),
        "mains": max(mains),
        "implausible": share((deviation > MAX_UV) | (too_small & quiet & moving)),
    }
    mains_hz = MAINS_HZ[int(np.argmax(mains))] if max(mains) else None
    large = "too large" if amplitude_uv > MAX_UV else "large artifacts"
    words = {"mains": f"{mains_hz} Hz mains", "implausible": "too small" if too_small else large}
    return ChannelQuality(
        channel.id,
        channel.label,
        **{kind: round(value, 4) for kind, value in shares.items()},
        mains_hz=mains_hz,
        amplitude_uv=float(f"{amplitude_uv:.4g}"),
        problems=tuple(words.get(k, k) for k in shares if shares[k] >= PROBLEM_SHARES[k]),
    )


def _sentence(problem: str, affected: Sequence[ChannelQuality], channels: int) -> str:
    labels = some_of([c.label or f"channel {c.id + 1}" for c in affected], _MAX_LABELS)
    if len(affected) == channels > 2:
        labels = f"all {channels} channels"
    kind = next((kind for kind in PROBLEM_SHARES if kind in problem), "implausible")
    shares = [getattr(channel, kind) for channel in affected]
    least, most = f"{min(shares):.0%}", f"{max(shares):.0%}"
    size_uv = float(np.median([channel.amplitude_uv for channel in affected]))
    return _SENTENCES[problem].format(
        share=least if least == most else f"{least} to {most}",
        size=f"{size_uv:,.0f} µV" if size_uv >= 10 else f"{size_uv:.2g} µV",
        labels=labels,
    )
