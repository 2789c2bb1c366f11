"""Cuts a recording into windows, a chunk at a time. No window spans a gap."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from analysis.arrays import Floats
from analysis.io.recording import CHUNK_VALUES, Recording, Segment
from analysis.signal.montages import Derivation, read_derived

# Features take memory for each window, however few samples it has.
_MIN_COUNTED_HZ = 256.0


def _fitting(duration_s: float, window_s: float, step_s: float) -> int:
    return max(0, math.floor((duration_s - window_s) / step_s + 1e-9) + 1)


def window_counts(segments: Sequence[Segment], window_s: float, step_s: float) -> list[int]:
    """How many whole windows fit in each segment."""
    return [_fitting(segment.duration_s, window_s, step_s) for segment in segments]


def windows_ended(segments: Sequence[Segment], window_s: float, step_s: float, by_s: float) -> int:
    """How many windows have ended `by_s` seconds after the recording's first sample."""
    lengths_s = (min(s.duration_s, by_s + 1e-5 - s.onset_s) for s in segments)
    return sum(_fitting(length_s, window_s, step_s) for length_s in lengths_s)


def rows_by_segment(
    segments: Sequence[Segment], window_s: float, step_s: float, rows: range | None
) -> Iterator[tuple[int, int, range]]:
    """For each segment that has any of `rows`: its number, its first row, and which it has."""
    first = 0
    for index, count in enumerate(window_counts(segments, window_s, step_s)):
        own = range(first, first + count)
        if rows is not None:
            own = range(max(first, rows.start), min(own.stop, rows.stop))
        if own:
            yield index, first, own
        first += count


def _starts_in_s(
    segments: Sequence[Segment], window_s: float, step_s: float, rows: range | None
) -> Iterator[tuple[int, Floats]]:
    """The segments that have any of `rows`, and where in them those start."""
    for index, first, own in rows_by_segment(segments, window_s, step_s, rows):
        yield index, np.arange(own.start - first, own.stop - first) * float(step_s)


def window_starts_s(
    segments: Sequence[Segment], window_s: float, step_s: float, rows: range | None = None
) -> Floats:
    """The start of every window, or of `rows`, in seconds from the recording's first sample."""
    found = _starts_in_s(segments, window_s, step_s, rows)
    return np.concatenate([np.empty(0), *(segments[i].onset_s + starts for i, starts in found)])


def iter_windows(
    recording: Recording,
    derivations: Sequence[Derivation],
    window_s: float,
    step_s: float,
    rate_hz: float,
    chunk_values: int = CHUNK_VALUES,
    lead_s: float = 0.0,
    rows: range | None = None,
    views: bool = False,
) -> Iterator[Floats]:
    """Chunks of shape (channels, windows, samples), in microvolts at `rate_hz`.

    Each window comes with the `lead_s` before it, mirrored where its segment has no such signal.
    `rows` picks windows by their place in `window_starts_s`. With `views`, a chunk may be
    read-only, with windows that overlap in memory.
    """
    groups: dict[float, list[int]] = {}
    for row, derivation in enumerate(derivations):
        groups.setdefault(derivation.rate_hz, []).append(row)
    by_rate = [[derivations[member] for member in members] for members in groups.values()]
    length = round(lead_s * rate_hz) + round(window_s * rate_hz)
    counted_hz = max(rate_hz, *groups, _MIN_COUNTED_HZ)
    widest = max(lead_s + window_s, step_s) * counted_hz * len(recording.channels)
    per_chunk = max(1, int(chunk_values / widest))

    for index, starts_s in _starts_in_s(recording.segments, window_s, step_s, rows):
        for first in range(0, len(starts_s), per_chunk):
            chunk_s = starts_s[first : first + per_chunk]
            parts = [
                _resampled(_cut(recording, group, index, chunk_s, window_s, lead_s), length)
                for group in by_rate
            ]
            if views and len(parts) == 1:
                yield parts[0]
                continue
            windows = np.empty((len(derivations), len(chunk_s), length), dtype=np.float32)
            for members, part in zip(groups.values(), parts, strict=True):
                windows[members] = part
            yield windows


def _cut(
    recording: Recording,
    derivations: Sequence[Derivation],
    segment: int,
    starts_s: Floats,
    window_s: float,
    lead_s: float,
) -> Floats:
    rate_hz = derivations[0].rate_hz
    # Rounding both down keeps the last sample inside the window's stated end.
    length, lead = max(1, int(window_s * rate_hz + 1e-6)), round(lead_s * rate_hz)
    starts = np.floor(starts_s * rate_hz + 1e-6).astype(int)
    starts = np.minimum(starts, recording.segment_samples(segment, rate_hz) - length)
    first = max(0, starts[0] - lead)
    signal = read_derived(recording, derivations, segment, first, starts[-1] + length - first)
    if missing := first - (starts[0] - lead):
        # Only the segment's first window is mirrored, since no window may see past its own end.
        mirrored = np.pad(signal[:, :length], ((0, 0), (missing, 0)), mode="reflect")
        signal = np.hstack([mirrored[:, :missing], signal])
    return stretches(signal, (starts - starts[0]).tolist(), lead + length)


def stretches(values: Floats, starts: Sequence[int], length: int) -> Floats:
    """(channels, count, ...) to (channels, starts, length, ...).

    It is a read-only view if the `starts` are evenly spaced.
    """
    values, (channels, count, *others) = np.ascontiguousarray(values), values.shape
    shape = (channels, count - length + 1, length, *others)
    # As `sliding_window_view`, in a tenth of its time, which counts for a single live window.
    every = np.ndarray(shape, values.dtype, values, 0, values.strides[:2] + values.strides[1:])
    every.flags.writeable = False
    step = starts[1] - starts[0] if len(starts) > 1 else 1
    if step > 0 and list(starts) == list(range(starts[0], starts[-1] + 1, step)):
        return every[:, starts[0] : starts[-1] + 1 : step]
    return every[:, starts]


def _resampled(windows: Floats, length: int) -> Floats:
    """Each window is resampled alone, so that nothing after its end can reach it."""
    if windows.shape[-1] == length:
        return windows
    from scipy.signal import resample_poly  # slow to import, and rarely needed

    ratio = Fraction(length, windows.shape[-1])
    up, down = ratio.numerator, ratio.denominator
    return np.asarray(resample_poly(windows, up, down, axis=-1, padtype="mean"), np.float32)
