"""Whether two recordings begin with the same EEG, though cut, filtered or resampled."""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats
from analysis.io import Channel, Recording

_STRETCH_S = 60
_MAX_CHANNELS = 8
_MAX_RATE_HZ = 64
_MIN_CORRELATION = 0.5  # unrelated EEG gives about 0


def begin_alike(one: Recording, other: Recording, pairs: Sequence[tuple[Channel, Channel]]) -> bool:
    """`pairs` are a channel of each. Channels that say nothing, being flat, count as alike."""
    length_s = min(_STRETCH_S, one.segments[0].duration_s, other.segments[0].duration_s)
    correlations = []
    for ours, theirs in pairs[:: -(-len(pairs) // _MAX_CHANNELS)]:
        rate_hz = max(1, int(min(ours.rate_hz, theirs.rate_hz, _MAX_RATE_HZ)))
        if (count := int(length_s * rate_hz)) < 2 * rate_hz + 2:
            continue
        a, b = _detail(one, ours, rate_hz, count), _detail(other, theirs, rate_hz, count)
        if a.any() or b.any():
            correlations.append(abs(a @ b) / (np.linalg.norm(a) * np.linalg.norm(b) or 1))
    return not correlations or bool(np.median(correlations) > _MIN_CORRELATION)


def _detail(recording: Recording, channel: Channel, rate_hz: int, count: int) -> Floats:
    """(count - rate_hz - 1,) without drift and mains hum, which unrelated EEG has in common."""
    edges = np.round(np.arange(count + 1) * channel.rate_hz / rate_hz).astype(int)
    edges = np.minimum(edges, recording.segment_samples(0, channel.rate_hz))
    values = recording.read([channel.id], 0, 0, int(edges[-1]))[0]
    sums = np.concatenate([[0], np.cumsum(np.nan_to_num(values), dtype=float)])
    means = np.diff(sums[edges]) / np.maximum(np.diff(edges), 1)
    detail: Floats = np.diff(means[rate_hz:] - means[:-rate_hz])
    return detail
