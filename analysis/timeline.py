"""All of a patient's recordings, annotations and windows on one time axis."""

import mmap
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Any, Protocol

import numpy as np

from analysis import spans
from analysis.arrays import Floats, Ints, Mask
from analysis.seams import seams_between
from analysis.spans import Span

# Recordings that overlap on the clock go to separate lanes, this far apart on the axis. Their
# annotations and alarms then cannot mix, while folds, which follow the clock, keep them together.
_LANE_S = float(2**34)
_ORIGIN_S = 10 * 86_400.0
_UNKNOWN_START_GAP_S = 86_400.0
# Headers give whole seconds, so consecutive files can seem to overlap by this much.
CLOCK_SLACK_S = 2.0
_ROWS_MAPPED = 512


@dataclass(frozen=True)
class Marks:
    """What people have said about a stretch of EEG.

    Each span is (onset, offset) in seconds: from the recording's first sample in an `Annotated` or
    a `Track`, and on the timeline's axis in a `Timeline`.

    Attributes
    ----------
    seizures
        Those that a reader marked or a list gave.
    reviewed
        Time that was read from end to end, so that what is not marked in it is seizure-free.
    selected_seizures, selected_background
        Spans that a model picked, as alarms or queries, and a person judged. They are trained on,
        and add no time to test on.
    preictal, interictal
        Marked where they cannot be worked out from seizures, as in clips.
    artifacts
        Left out by a method with `drops_artifacts`.
    """

    seizures: list[Span] = field(default_factory=list)
    reviewed: list[Span] = field(default_factory=list)
    selected_seizures: list[Span] = field(default_factory=list)
    selected_background: list[Span] = field(default_factory=list)
    preictal: list[Span] = field(default_factory=list)
    interictal: list[Span] = field(default_factory=list)
    artifacts: list[Span] = field(default_factory=list)

    @property
    def known_seizures(self) -> list[Span]:
        """Every seizure. Where a reader and a model both drew one, the reader's edges hold."""
        read = spans.merge(self.seizures)
        is_read = spans.overlap_test(read)
        return spans.merge([*read, *(s for s in self.selected_seizures if not is_read(s))])

    @property
    def annotated(self) -> list[Span]:
        """All time that has a mark of any kind, merged and sorted."""
        return spans.merge(span for kind in fields(self) for span in getattr(self, kind.name))


class FeatureRows(Protocol):
    """Features that are read, or computed, only as rows are asked for."""

    @property
    def shape(self) -> tuple[int, ...]:
        """(windows, features)."""
        ...

    def __getitem__(self, rows: Ints, /) -> Floats: ...


@dataclass(frozen=True)
class Track:
    """One recording, with all times in seconds from its first sample.

    Attributes
    ----------
    name
        The recording's name.
    start
        When the first sample was taken, or None if unknown.
    recorded
        The (onset, offset) of each segment, in order.
    marks
        Whatever lies past the recording's end is ignored.
    window_starts_s
        (windows,) rising.
    features
        (windows, features); may be a memory map.
    is_clip
        Whether it has a class and no place in time, whatever its `start`.
    """

    name: str
    start: datetime | None
    recorded: list[Span]
    marks: Marks
    window_starts_s: Floats
    features: Floats | FeatureRows
    is_clip: bool = False


def place(starts: Sequence[datetime | None], durations_s: Sequence[float]) -> list[float]:
    """Where each recording begins on the axis. Those of unknown start come last, a day apart."""
    dated = sorted((start, index) for index, start in enumerate(starts) if start)
    offsets = [0.0] * len(starts)
    lane_ends: list[float] = []
    for start, index in dated:
        clock = _ORIGIN_S + (start - dated[0][0]).total_seconds()
        free = (lane for lane, end in enumerate(lane_ends) if end <= clock + CLOCK_SLACK_S)
        lane = next(free, len(lane_ends))
        if lane == len(lane_ends):
            lane_ends.append(clock)
        clock = max(clock, lane_ends[lane])
        lane_ends[lane] = clock + durations_s[index]
        offsets[index] = lane * _LANE_S + clock
    end = max(lane_ends, default=_ORIGIN_S)
    for index, unknown in enumerate(starts):
        if unknown is None:
            offsets[index] = end + _UNKNOWN_START_GAP_S
            end = offsets[index] + durations_s[index]
    return offsets


def on_clock(times_s: Floats) -> Floats:
    """Times on the axis with their lane removed, so that simultaneous moments are equal."""
    return np.mod(times_s, _LANE_S)


class Timeline:
    """All windows of a patient on one time axis. A "row" is a window's number, in order of time.

    The axis is in seconds, and its zero is arbitrary: `locate` gives times within a recording.
    Recordings lie as far apart as their starts. Clips and those of unknown start follow them, a day
    apart, and one that overlaps another is moved far along the axis.

    Parameters
    ----------
    tracks
        At least one, in any order.
    window_s
        The length of every window, in seconds.
    offsets_s
        Where each of `tracks` begins on the axis, for tracks that are only the latest part of a
        patient's. By default it is worked out from their starts.

    Attributes
    ----------
    tracks, offsets_s
        As above, but sorted along the axis. A track's number is its position here.
    start_s, end_s
        (windows,) seconds on the axis.
    in_clip
        (windows,) whether each belongs to a clip.
    clips, recorded
        The spans of the clips, and of all recorded time, on the axis.
    seams_s
        The start on the axis of each recording that follows another with at most 10 s lost. Alarms
        run on across these.
    marks
        Those of all tracks, on the axis.
    carried
        None, except in live scoring. There a classifier may keep in it what it has worked out from
        past windows, and finds it again in the next timeline of the same recording.
    """

    def __init__(
        self, tracks: Sequence[Track], window_s: float, offsets_s: Sequence[float] = ()
    ) -> None:
        starts = [None if t.is_clip else t.start for t in tracks]
        offsets = offsets_s or place(starts, [t.recorded[-1][1] for t in tracks])
        order = np.argsort(offsets)
        self.tracks = [tracks[i] for i in order]
        self.offsets_s = np.array([offsets[i] for i in order])
        placed = list(zip(self.tracks, self.offsets_s.tolist(), strict=True))

        self._first_rows = np.cumsum([0, *(len(t.window_starts_s) for t in self.tracks)])
        self.start_s: Floats = np.concatenate([t.window_starts_s + at for t, at in placed])
        self.window_s = window_s
        self.carried: dict[int, Any] | None = None
        self.end_s: Floats = self.start_s + window_s
        self.in_clip: Mask = np.repeat([t.is_clip for t in self.tracks], np.diff(self._first_rows))
        self.clips = [(at, at + t.recorded[-1][1]) for t, at in placed if t.is_clip]
        self.recorded = spans.merge(s for t, at in placed for s in spans.shift(t.recorded, at))
        self.seams_s = seams_between((at, at + t.recorded[-1][1]) for t, at in placed)

        def gather(kind: str) -> list[Span]:
            # An annotation that runs past its recording must not leak into the next one.
            return spans.merge(
                span
                for track, at in placed
                if getattr(track.marks, kind)
                for span in spans.shift(
                    spans.intersect(getattr(track.marks, kind), [(0, track.recorded[-1][1])]), at
                )
            )

        marks = Marks(**{kind.name: gather(kind.name) for kind in fields(Marks)})
        # What a model picked and the reader did not mark is never tested on, even in read EEG.
        picked = spans.subtract(
            [*marks.known_seizures, *spans.subtract(marks.preictal, self.clips)], marks.seizures
        )
        self.marks = replace(marks, reviewed=spans.subtract(marks.reviewed, picked))

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def timed_seizures(self) -> list[Span]:
        """The seizures that have a place in time, in seconds on the axis: all but ictal clips."""
        return spans.subtract(self.marks.known_seizures, self.clips)

    @property
    def in_artifact(self) -> Mask:
        """(windows,) whether each touches a marked artifact."""
        return spans.touching(self.marks.artifacts, self.start_s, self.end_s)

    def track_at(self, time_s: float) -> int:
        """The number of the last track that begins by a time, or -1 if none does.

        Parameters
        ----------
        time_s
            Seconds on the axis.
        """
        return int(np.searchsorted(self.offsets_s, time_s + spans.TOLERANCE_S)) - 1

    def rows_of(self, track: int) -> slice:
        """The rows of one recording's windows.

        Parameters
        ----------
        track
            Its position in `tracks`.
        """
        return slice(int(self._first_rows[track]), int(self._first_rows[track + 1]))

    def locate(self, rows: Ints) -> tuple[Ints, Floats]:
        """Find windows in their recordings.

        Parameters
        ----------
        rows
            Window numbers, in any order.

        Returns
        -------
        tracks
            (rows,) positions in `tracks`.
        start_s
            (rows,) each window's start, in seconds from its recording's first sample.
        """
        tracks = np.searchsorted(self._first_rows, rows, side="right") - 1
        return tracks, np.round(self.start_s[rows] - self.offsets_s[tracks], 4)

    def features(self, rows: Ints) -> Floats:
        """Read the features of some windows into a new (rows, features) float32 array.

        Parameters
        ----------
        rows
            Window numbers, in any order, which the result keeps.
        """
        tracks, _ = self.locate(rows)
        gathered = np.empty((len(rows), self.tracks[0].features.shape[1]), dtype=np.float32)
        order = np.argsort(tracks, kind="stable")
        present, firsts = np.unique(tracks[order], return_index=True)
        for track, here in zip(present, np.split(order, firsts)[1:], strict=True):
            features, own = self.tracks[track].features, rows[here] - self._first_rows[track]
            for first in range(0, len(here), _ROWS_MAPPED):
                some = slice(first, first + _ROWS_MAPPED)
                gathered[here[some]] = features[own[some]]
                _let_go(features)
        return gathered


def _let_go(features: object) -> None:
    """Pages read through a memory map count against the process until it hands them back."""
    mapped = getattr(features, "base", None)
    # A copy-on-write map would lose its changes.
    read_only = getattr(features, "mode", "") == "r"
    if read_only and isinstance(mapped, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        mapped.madvise(mmap.MADV_DONTNEED)
