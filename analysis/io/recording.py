"""The lazy recording that every file format is read into."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from analysis.arrays import Floats
from analysis.io.hints import NamedFile
from analysis.spans import Span

# About 16 MB of samples: the most that one step of any pass over a recording holds.
CHUNK_VALUES = 4_000_000
LAYOUT_VERSION = 1
MAX_SEGMENTS = 100_000
EXACT_COPY = "exact copy"  # a reason in `Channel.left_out`


class SampleSource(Protocol):
    """Gives stored samples in the file's own units, with no regard for gaps."""

    @property
    def path(self) -> Path:
        """The one file that samples are read from."""

    def layout(self) -> dict[str, Any]:
        """What `open_source` needs besides the file, as JSON."""

    def read(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        """(channels, count) float32. The channels share one rate."""


@dataclass(frozen=True)
class Channel:
    id: int  # its position in the file, since labels can repeat
    label: str
    rate_hz: float
    samples: int
    unit: str = "uV"
    uv_per_unit: float = 1.0
    left_out: str = ""  # why analysis does not use it; empty if it does
    gain: float = 1.0  # `unit`s in one value of the source; part of `uv_per_unit`; 0 if unknown

    @property
    def is_copy(self) -> bool:
        """Whether it is left out because it repeats an earlier channel."""
        return self.left_out == EXACT_COPY


@dataclass(frozen=True)
class Segment:
    """A stretch with no gap, in seconds from the recording's first sample."""

    onset_s: float
    duration_s: float

    @property
    def offset_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Event:
    """Free text stored in the file itself."""

    onset_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class ClipPlace:
    """Where a Kaggle clip lies among its siblings."""

    hour: str  # the same for all clips of one subject, class and hour
    sequence: int  # from 1


@dataclass(frozen=True)
class Recording:
    format: str
    source: SampleSource
    channels: tuple[Channel, ...]
    segments: tuple[Segment, ...]
    start: datetime | None = None  # the wall clock, with no zone, as files give it
    events: tuple[Event, ...] = ()
    warnings: tuple[str, ...] = ()
    parts: tuple[NamedFile, ...] = ()  # the original files, the main one first
    is_clip: bool = False  # it has no place in time, and usually one class throughout
    clip_class: str | None = None  # "ictal", "preictal" or "interictal"
    clip_place: ClipPlace | None = None

    def warned(self, *warnings: str) -> "Recording":
        return replace(self, warnings=(*self.warnings, *warnings))

    @property
    def eeg_channels(self) -> tuple[Channel, ...]:
        return tuple(channel for channel in self.channels if not channel.left_out)

    @property
    def spans(self) -> list[Span]:
        return [(segment.onset_s, segment.offset_s) for segment in self.segments]

    @property
    def duration_s(self) -> float:
        """From the first sample to the last, gaps included."""
        return self.segments[-1].offset_s if self.segments else 0.0

    @cached_property
    def _stored_before_s(self) -> list[float]:
        return [0.0, *accumulate(segment.duration_s for segment in self.segments)]

    def segment_samples(self, segment: int, rate_hz: float) -> int:
        before, after = self._stored_before_s[segment : segment + 2]
        return round(after * rate_hz) - round(before * rate_hz)

    def read(self, channel_ids: Sequence[int], segment: int, first: int, count: int) -> Floats:
        """(channels, count) microvolts from sample `first` of a segment, at one rate."""
        rate_hz = self.channels[channel_ids[0]].rate_hz
        if first < 0 or first + count > self.segment_samples(segment, rate_hz):
            raise IndexError("The slice leaves its segment.")
        skipped = round(self._stored_before_s[segment] * rate_hz)
        return self._read_stored(channel_ids, skipped + first, count)

    def chunks(self, channel_ids: Sequence[int]) -> Iterator[Floats]:
        """Every sample of channels that share a rate, in microvolts, a piece at a time."""
        samples = self.channels[channel_ids[0]].samples
        # A source may have to read every channel to give one, however slow that one is.
        share = self.channels[channel_ids[0]].rate_hz / sum(c.rate_hz for c in self.channels)
        step = max(1, int(CHUNK_VALUES * share))
        for first in range(0, samples, step):
            yield self._read_stored(channel_ids, first, min(step, samples - first))

    def _read_stored(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        values = self.source.read(channel_ids, first, count)
        gains = np.array([self.channels[i].uv_per_unit for i in channel_ids], dtype=np.float32)
        if np.any(gains != 1):
            values *= gains[:, None]
        return values


def by_rate(channels: Sequence[Channel]) -> dict[float, list[Channel]]:
    groups: dict[float, list[Channel]] = {}
    for channel in channels:
        groups.setdefault(channel.rate_hz, []).append(channel)
    return groups
