"""The annotation signals of EDF+ and BDF+: each record's onset, and the events."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.edf.header import EdfHeader, record_windows
from analysis.io.encodings import decode_field
from analysis.io.numbers import plain_number
from analysis.io.recording import MAX_SEGMENTS, TOO_MANY_GAPS, Event, Segment

_STAMP = re.compile(rb"([+-]\d{1,10}(?:[.,]\d{0,40})?)(?:\x15(\d{0,10}(?:[.,]\d{0,40})?))?")
_SEPARATOR = 0x14
_ONSET_BYTES = 24
# Writers round record onsets. A smaller step than this is no gap.
_JITTER_S = 0.02
_MAX_EVENTS = 1_000_000


@dataclass
class Timing:
    first_onset_s: float = 0.0  # of the first sample, after the header's start time
    segments: list[Segment] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_timing(path: Path, header: EdfHeader) -> Timing:
    """Segments and events, in seconds from the first sample."""
    places = [header.place(signal) for signal in header.signals if signal.holds_annotations]
    if not places:
        if header.declared_discontinuous:
            raise InputError("The file says it has gaps (EDF+D) but does not say where.")
        return Timing(segments=[Segment(0.0, header.records * header.record_s)])

    has_samples = len(places) < len(header.signals)
    annotations, clock = _Annotations(), _RecordClock(header)
    for records in record_windows(path, header):
        onsets_s = [annotations.read(records[:, place]) for place in places]
        if has_samples:
            clock.follow(onsets_s[0])

    origin_s = clock.origin_s or 0.0
    events = [
        Event(round(event.onset_s - origin_s, 9), event.duration_s, event.text)
        for event in sorted(annotations.events, key=lambda event: event.onset_s)
    ]
    segments = clock.segments() if has_samples else []
    return Timing(origin_s, segments, events, annotations.warnings() + clock.warnings())


@dataclass
class _Annotations:
    events: list[Event] = field(default_factory=list)
    unreadable: int = 0
    sloppy: bool = False
    latin: bool = False

    def read(self, blocks: Ints) -> Floats:
        """Collect the events of (records, bytes), and give each record's onset or NaN."""
        blocks = np.ascontiguousarray(blocks)
        onsets_s = _bare_onsets(blocks)
        for record in np.flatnonzero(np.isnan(onsets_s) & blocks.any(axis=1)):
            onsets_s[record] = self._parse(blocks[record].tobytes().rstrip(b"\0"))
        if len(self.events) > _MAX_EVENTS:
            raise InputError(f"The limit is {_MAX_EVENTS:,} annotations in a recording.")
        return onsets_s

    def _parse(self, block: bytes) -> float:
        record_onset_s = math.nan
        for position, entry in enumerate(filter(None, block.split(b"\0"))):
            head, *texts = entry.split(b"\x14")
            head = head.strip()
            stamp = _STAMP.fullmatch(head) or _STAMP.fullmatch(b"+" + head)
            if not stamp:
                self.unreadable += bool(entry.strip())
                continue
            self.sloppy |= stamp[0] != head or b"," in head or not entry.endswith(b"\x14")
            if position == 0 and len(texts) > 1 and not texts[0]:
                record_onset_s = _seconds(stamp[1])
            for index, text in enumerate(texts):
                # Some devices leave out the zero byte between two lists.
                restart = _STAMP.fullmatch(text)
                if restart and any(texts[index + 1 : index + 2]):
                    stamp, self.sloppy = restart, True
                elif text:
                    self.events.append(
                        Event(_seconds(stamp[1]), _seconds(stamp[2]), decode_field(text))
                    )
                    self.latin |= self.events[-1].text.encode() != text
        return record_onset_s

    def warnings(self) -> list[str]:
        notes = {
            f"{self.unreadable} annotations have no readable time and were skipped.": (
                self.unreadable
            ),
            "Annotations with wrong delimiters or number marks were repaired.": self.sloppy,
            "Annotations that are not UTF-8 were read as Latin-1.": self.latin,
        }
        return [note for note, applies in notes.items() if applies]


def _bare_onsets(blocks: Ints) -> Floats:
    """The onset of each block that holds nothing else, as nearly all do. NaN for the others."""
    head = blocks[:, :_ONSET_BYTES]
    end = (head == _SEPARATOR).argmax(axis=1)
    inside = np.arange(head.shape[1]) < end[:, None]
    digits = (inside & (head >= ord("0")) & (head <= ord("9"))).sum(axis=1)
    points = (inside & (head == ord("."))).sum(axis=1)
    following = head[np.arange(len(head)), np.minimum(end + 1, head.shape[1] - 1)]
    bare = (head[:, 0] == ord("+")) & (digits > 0) & (points <= 1) & (digits + points == end - 1)
    bare &= (following == _SEPARATOR) & (np.count_nonzero(blocks, axis=1) == end + 2)
    onsets_s = np.full(len(head), np.nan)
    onsets_s[bare] = (head * inside)[bare].view(f"S{head.shape[1]}").ravel().astype(float)
    onsets_s[onsets_s >= 1e10] = np.nan
    return onsets_s


def _seconds(text: bytes | None) -> float:
    return plain_number(text.decode()) if text and text.strip(b".,") else 0.0


class _RecordClock:
    """Turns record onsets into segments without keeping them."""

    def __init__(self, header: EdfHeader) -> None:
        self.origin_s: float | None = None
        self._header = header
        self._jitter_s = min(_JITTER_S, header.record_s / 2)
        self._closed: list[Segment] = []
        self._onset_s = 0.0  # of the open segment
        self._length = 0  # of the open segment, in records
        self._seen = 0
        self._mistimed = 0

    def follow(self, onsets_s: Floats) -> None:
        record_s = self._header.record_s
        if self.origin_s is None:
            timed = int(np.isnan(onsets_s).argmin())
            self.origin_s = float(np.nan_to_num(onsets_s[timed] - timed * record_s))
        onsets_s = onsets_s - self.origin_s
        expected_s = self._onset_s + (self._length + np.arange(len(onsets_s))) * record_s
        if np.all(np.abs(onsets_s - expected_s) <= self._jitter_s):
            self._length += len(onsets_s)
        else:
            for record, onset_s in enumerate(onsets_s.tolist(), self._seen + 1):
                self._place(record, onset_s)
        self._seen += len(onsets_s)

    def _place(self, record: int, onset_s: float) -> None:
        duration_s = self._length * self._header.record_s
        step_s = onset_s - self._onset_s - duration_s
        if math.isnan(step_s) or step_s < -self._jitter_s:
            if self._header.declared_discontinuous:
                problem = "starts before the one before it ends" if step_s < 0 else "has no onset"
                raise InputError(f"Data record {record} {problem}, so its time is unknown.")
            self._mistimed += 1
        elif step_s > self._jitter_s:
            self._closed.append(Segment(self._onset_s, duration_s))
            self._onset_s, self._length = round(onset_s, 9), 0
            if len(self._closed) >= MAX_SEGMENTS:
                raise InputError(TOO_MANY_GAPS)
        self._length += 1

    def segments(self) -> list[Segment]:
        return [*self._closed, Segment(self._onset_s, self._length * self._header.record_s)]

    def warnings(self) -> list[str]:
        warnings = []
        if self._mistimed:
            warnings.append(
                f"{self._mistimed} data records have a missing or backward onset "
                "and were read as continuous."
            )
        if self._closed and not self._header.declared_discontinuous:
            warnings.append(
                f"The file says it is continuous but has {len(self._closed)} gap(s); "
                "they were kept as gaps."
            )
        return warnings
