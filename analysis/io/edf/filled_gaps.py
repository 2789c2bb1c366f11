"""Our exports fill their gaps, since other programs misread EDF+D. This takes the filling out."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.io.recording import (
    LAYOUT_VERSION,
    MAX_SEGMENTS,
    TOO_MANY_GAPS,
    Recording,
    SampleSource,
    Segment,
)
from analysis.spans import merge, subtract

# MNE neither filters across, nor takes epochs from, an annotation that begins so.
GAP = "BAD_ACQ_SKIP gap: not recorded signal"
KIND = "filled-edf"


def sample_at(time_s: float, rate_hz: float) -> int:
    """The nearest. Writer and reader must agree on a tie, whatever their rounding errors."""
    return math.floor(time_s * rate_hz + 0.5 + 1e-4)


@dataclass(frozen=True)
class FilledSource:
    """The samples of `whole` that lie in `segments`."""

    whole: SampleSource
    rates_hz: Sequence[float]
    segments: Sequence[Segment]
    _edges: dict[float, list[int]] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def from_layout(cls, whole: SampleSource, layout: Mapping[str, Any]) -> "FilledSource":
        return cls(whole, layout["rates_hz"], [Segment(*pair) for pair in layout["segments"]])

    @property
    def path(self) -> Path:
        return self.whole.path

    def layout(self) -> dict[str, Any]:
        return {
            "version": LAYOUT_VERSION,
            "kind": KIND,
            "rates_hz": list(self.rates_hz),
            "segments": [[segment.onset_s, segment.duration_s] for segment in self.segments],
        }

    def edges(self, rate_hz: float) -> list[int]:
        """The samples before each segment, and last of all their total."""
        if rate_hz not in self._edges:
            before_s = accumulate((segment.duration_s for segment in self.segments), initial=0.0)
            self._edges[rate_hz] = [round(time_s * rate_hz) for time_s in before_s]
        return self._edges[rate_hz]

    def read(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        rate_hz = self.rates_hz[channel_ids[0]]
        edges, done = self.edges(rate_hz), 0
        values = np.empty((len(channel_ids), count), dtype=np.float32)
        while done < count:
            index = bisect_right(edges, first + done) - 1
            segment, length = self.segments[index], edges[index + 1] - edges[index]
            # At a slow rate, rounding must not lead past the end of the file.
            end = sample_at(self.segments[-1].offset_s, rate_hz)
            place = min(sample_at(segment.onset_s, rate_hz), end - length)
            size = min(count - done, edges[index + 1] - first - done)
            skipped = first + done - edges[index]
            values[:, done : done + size] = self.whole.read(channel_ids, place + skipped, size)
            done += size
        return values


def without_filled_gaps(recording: Recording) -> Recording:
    gaps = [event for event in recording.events if event.text == GAP]
    if not gaps or len(recording.segments) != 1 or not recording.channels:
        return recording
    if len(gaps) >= MAX_SEGMENTS:
        raise InputError(TOO_MANY_GAPS)
    rates_hz = [channel.rate_hz for channel in recording.channels]
    fastest = max(rates_hz)
    filled = merge(
        (sample_at(gap.onset_s, fastest), sample_at(gap.onset_s + gap.duration_s, fastest))
        for gap in gaps
    )
    kept = subtract([(0, sample_at(recording.duration_s, fastest))], filled)
    if not kept or kept[0][0] > 0:  # another program has cut it, and time counts from a sample
        return recording
    segments = tuple(Segment(first / fastest, (end - first) / fastest) for first, end in kept)
    source = FilledSource(recording.source, rates_hz, segments)
    return replace(
        recording,
        source=source,
        channels=tuple(replace(c, samples=source.edges(c.rate_hz)[-1]) for c in recording.channels),
        segments=segments,
        events=tuple(event for event in recording.events if event.text != GAP),
    )
