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
from analysis.electrodes import inputs, pair_name
from analysis.io.channel_types import CONTACT_TYPES
from analysis.io.hints import NamedFile
from analysis.spans import Span

# About 16 MB of samples: the most that one step of any pass over a recording holds.
CHUNK_VALUES = 4_000_000
LAYOUT_VERSION = 1
MAX_SEGMENTS = 100_000
TOO_MANY_GAPS = f"The limit is {MAX_SEGMENTS:,} gaps in a recording."
EXACT_COPY = "exact copy"  # a reason in `Channel.left_out`


class SampleSource(Protocol):
    """Gives stored samples in the file's own units, with no regard for gaps."""

    @property
    def path(self) -> Path:
        """The one file that samples are read from."""

    def layout(self) -> dict[str, Any]:
        """What `open_source` needs besides the file, as JSON."""

    def read(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        """(channels, count) float32. `Channel.uv_per_unit` turns the values into µV.

        Parameters
        ----------
        channel_ids
            The `Channel.id` of channels that share one rate.
        first, count
            In samples, counted from the first one stored, across segments.
        """


@dataclass(frozen=True)
class Channel:
    """One signal of a recording, as its file describes it.

    Attributes
    ----------
    id
        Its position in the file and in `Recording.channels`, from 0, since labels can repeat.
    label
        As the file or a person spelled it.
    rate_hz
        Its sampling rate, in Hz.
    samples
        How many are stored, in all segments together.
    unit
        The physical unit that the file or a person gave; empty if neither did.
    uv_per_unit
        The µV in one value of the source. A unit that is no known voltage counts as µV.
    left_out
        Why analysis does not use it, such as "not EEG"; empty if it does.
    gain
        The `unit`s in one value of the source, or 0 if unknown. `uv_per_unit` includes it.
    type
        One of `CHANNEL_TYPES`. It is `stated_type`, or else judged from all the file's labels.
    stated_type
        The type that the file or a person gave; empty if neither did.
    bad
        Whether the file or a person marked it as not to be trusted, which leaves it out.
    """

    id: int
    label: str
    rate_hz: float
    samples: int
    unit: str = "uV"
    uv_per_unit: float = 1.0
    left_out: str = ""
    gain: float = 1.0
    type: str = ""
    stated_type: str = ""
    bad: bool = False

    @property
    def is_copy(self) -> bool:
        """Whether it is left out because it repeats an earlier channel."""
        return self.left_out == EXACT_COPY

    @property
    def is_contact(self) -> bool:
        """Whether it is intracranial: on a depth electrode or a grid."""
        return self.type in CONTACT_TYPES

    @property
    def inputs(self) -> tuple[str, str]:
        """The electrodes whose difference it records. The second is "REF" if it is referential."""
        return inputs(self.label, self.is_contact if self.type else None)

    @property
    def name(self) -> str:
        """Its label in the standard spelling, by which models know it."""
        return pair_name(*self.inputs)


@dataclass(frozen=True)
class Segment:
    """A stretch of signal with no gap.

    Attributes
    ----------
    onset_s
        Seconds from the recording's first sample, earlier gaps included.
    duration_s
        In seconds.
    """

    onset_s: float
    duration_s: float

    @property
    def offset_s(self) -> float:
        """Its end, in seconds from the recording's first sample."""
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Event:
    """An annotation of free text, as stored in a recording's own file.

    Attributes
    ----------
    onset_s
        Seconds from the recording's first sample.
    duration_s
        In seconds; 0 for a single moment.
    text
        As written. Nothing is inferred from it here.
    """

    onset_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class ClipPlace:
    """Where a Kaggle clip lies among its siblings.

    Attributes
    ----------
    hour
        A key that is the same for all clips of one subject, class and hour.
    sequence
        Its number within that hour, from 1.
    """

    hour: str
    sequence: int


@dataclass(frozen=True)
class Recording:
    """The description of an EEG file, whose samples are read only on request.

    Attributes
    ----------
    format
        The name of the file's format, such as "EDF" or "BrainVision".
    source
        Where the samples come from. `read` and `chunks` scale them to µV.
    channels
        All of them, EEG or not, in the order of their ids.
    segments
        The gap-free stretches, in order of time.
    start
        The wall-clock time of the first sample, with no zone, as files give it; None if unknown.
    events
        The file's own annotations.
    warnings
        Sentences for the user on what was assumed, repaired or left out.
    parts
        The original files, the main one first.
    is_clip
        Whether it has no place in time, and usually one class throughout.
    clip_class
        "ictal", "preictal" or "interictal", if the clip's file or name says so.
    clip_place
        Set for a Kaggle clip that `join_clips` can join to others.
    simulated
        Whether its file says that the simulator made it.
    """

    format: str
    source: SampleSource
    channels: tuple[Channel, ...]
    segments: tuple[Segment, ...]
    start: datetime | None = None
    events: tuple[Event, ...] = ()
    warnings: tuple[str, ...] = ()
    parts: tuple[NamedFile, ...] = ()
    is_clip: bool = False
    clip_class: str | None = None
    clip_place: ClipPlace | None = None
    simulated: bool = False

    def warned(self, *warnings: str) -> "Recording":
        """A copy with further warnings.

        Parameters
        ----------
        warnings
            Whole sentences, for the user.
        """
        return replace(self, warnings=(*self.warnings, *warnings))

    @property
    def eeg_channels(self) -> tuple[Channel, ...]:
        """The channels that analysis uses: those with no `left_out`."""
        return tuple(channel for channel in self.channels if not channel.left_out)

    @property
    def spans(self) -> list[Span]:
        """Each segment's (onset, offset), in seconds from the first sample."""
        return [(segment.onset_s, segment.offset_s) for segment in self.segments]

    @property
    def duration_s(self) -> float:
        """Seconds from the first sample to the end of the last, gaps included."""
        return self.segments[-1].offset_s if self.segments else 0.0

    @cached_property
    def _stored_before_s(self) -> list[float]:
        return [0.0, *accumulate(segment.duration_s for segment in self.segments)]

    def segment_samples(self, segment: int, rate_hz: float) -> int:
        """How many samples a channel has in one segment.

        Parameters
        ----------
        segment
            A position in `segments`.
        rate_hz
            The channel's sampling rate, in Hz.
        """
        before, after = self._stored_before_s[segment : segment + 2]
        return round(after * rate_hz) - round(before * rate_hz)

    def read(self, channel_ids: Sequence[int], segment: int, first: int, count: int) -> Floats:
        """Read a slice of one segment.

        Parameters
        ----------
        channel_ids
            The `Channel.id` of channels that share one rate.
        segment
            A position in `segments`.
        first, count
            In samples, counted from the segment's first.

        Returns
        -------
        samples
            (channels, count) float32, in µV.

        Raises
        ------
        IndexError
            If the slice leaves the segment.
        """
        rate_hz = self.channels[channel_ids[0]].rate_hz
        if first < 0 or first + count > self.segment_samples(segment, rate_hz):
            raise IndexError("The slice leaves its segment.")
        skipped = round(self._stored_before_s[segment] * rate_hz)
        return self._read_stored(channel_ids, skipped + first, count)

    def chunks(self, channel_ids: Sequence[int]) -> Iterator[Floats]:
        """Read every sample of some channels, a piece at a time.

        Parameters
        ----------
        channel_ids
            The `Channel.id` of channels that share one rate.

        Yields
        ------
        samples
            (channels, samples) float32, in µV. A piece can run across a gap.
        """
        samples = self.channels[channel_ids[0]].samples
        # A source may have to read every channel to give one, however slow that one is.
        share = self.channels[channel_ids[0]].rate_hz / sum(c.rate_hz for c in self.channels)
        step = max(1, int(CHUNK_VALUES * share))
        for first in range(0, samples, step):
            yield self._read_stored(channel_ids, first, min(step, samples - first))

    def to_mne(self, span_s: Span | None = None) -> Any:
        """An MNE `Raw` in memory, with every channel, its type, bad marks, start and annotations.

        Gaps become zeros under `BAD_ACQ_SKIP`. Channels of another rate are resampled to the
        highest among the EEG. Annotations are cropped to the signal.

        Parameters
        ----------
        span_s
            (onset, offset) in seconds from the first sample, for a part of a long recording.

        Raises
        ------
        InputError
            If the span leaves the recording, or the `Raw` would be too large.
        """
        from analysis.io import raw_of  # which imports this module

        return raw_of(self, span_s)

    def _read_stored(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        values = self.source.read(channel_ids, first, count)
        gains = np.array([self.channels[i].uv_per_unit for i in channel_ids], dtype=np.float32)
        if np.any(gains != 1):
            values *= gains[:, None]
        return values


def by_rate(channels: Sequence[Channel]) -> dict[float, list[Channel]]:
    """The channels, grouped by their sampling rate in Hz."""
    groups: dict[float, list[Channel]] = {}
    for channel in channels:
        groups.setdefault(channel.rate_hz, []).append(channel)
    return groups
