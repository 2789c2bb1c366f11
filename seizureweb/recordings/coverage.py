"""What was recorded of a patient, and what was read, on one axis: seconds since 1970."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from math import ceil, inf
from typing import Any

from django.db.models import QuerySet

from analysis import spans
from analysis.spans import TOLERANCE_S, Span
from seizureweb.recordings.models import Annotation, Kind, Patient, Recording

# Clips and recordings of unknown start lie beyond any date, a day apart.
UNDATED_S, _DAY_S = 1e10, 86_400
# Every time zone's hours begin on a quarter of an hour.
_QUARTER_S = 900
# Marks are rounded, and leave slivers between them that nobody need go back to.
_SLIVER_S = 1.0
FILE_FACTS = ("pk", "patient", "start", "is_clip", "duration_s", "recorded_s")


@dataclass(frozen=True)
class File:
    """As much of a recording as places it."""

    id: int
    patient_id: int
    start: datetime | None  # None for a clip too
    duration_s: float
    spans: list[Span]  # from its first sample

    @classmethod
    def of(cls, recording: Recording) -> "File":
        start = None if recording.is_clip else recording.start
        facts = (start, recording.duration_s, recording.eeg.spans)
        return cls(recording.pk, recording.patient_id, *facts)


def files_of(recordings: QuerySet[Recording]) -> list[File]:
    return as_files(list(recordings.values_list(*FILE_FACTS)))


def as_files(rows: Sequence[tuple[Any, ...]]) -> list[File]:
    """From their `FILE_FACTS`. Only one with a gap has its description read."""
    broken = [pk for pk, *_, length_s, recorded_s in rows if length_s - recorded_s > TOLERANCE_S]
    parts = _spans_of(broken) if broken else {}
    return [
        File(pk, patient, None if is_clip else start, length_s, parts.get(pk, [(0.0, length_s)]))
        for pk, patient, start, is_clip, length_s, _ in rows
    ]


def _spans_of(ids: list[int]) -> dict[int, list[Span]]:
    described = Recording.objects.filter(pk__in=ids).values_list("pk", "description__segments")
    return {
        pk: [(part["onset_s"], part["onset_s"] + part["duration_s"]) for part in segments]
        for pk, segments in described
    }


class Coverage:
    """Recordings that overlap on the clock count once."""

    def __init__(
        self, patient: Patient, files: Sequence[File], read: Iterable[tuple[int, float, float]]
    ) -> None:
        """`read` has the recording, onset and offset of each mark of reviewed time."""
        self.patient, self.files = patient, files
        self.origin_s: dict[int, float] = {}
        free_s = UNDATED_S
        for file in files:
            self.origin_s[file.id] = file.start.timestamp() if file.start else free_s
            free_s += 0 if file.start else file.duration_s + _DAY_S
        marks: dict[int, list[Span]] = {}
        for recording_id, onset_s, offset_s in read:
            marks.setdefault(recording_id, []).append((onset_s, offset_s))
        self.recorded = spans.merge(self.place(f.id, span) for f in files for span in f.spans)
        self.reviewed = spans.merge(
            self.place(file.id, span)
            for file in files
            if file.id in marks
            for span in spans.intersect(marks[file.id], file.spans)
        )

    def place(self, recording_id: int, span: Span) -> Span:
        origin_s = self.origin_s[recording_id]
        return (origin_s + span[0], origin_s + span[1])

    def clock(self, time_s: float) -> datetime | None:
        if time_s >= UNDATED_S:
            return None
        return self.patient.clock_at(datetime.fromtimestamp(time_s, UTC))

    @cached_property
    def dated(self) -> Span | None:
        """From the first sample that has a date to the last."""
        time = spans.intersect(self.recorded, [(-inf, UNDATED_S)])
        return (time[0][0], time[-1][1]) if time else None

    def unread(self, within: Span = (-inf, inf)) -> list[Span]:
        left = spans.subtract(self.recorded, spans.merge(self.reviewed, _SLIVER_S))
        return [(a, b) for a, b in spans.intersect(left, [within]) if b - a >= _SLIVER_S]

    def locate(self, time_s: float) -> tuple[int, float] | None:
        """The recording that has a moment, or else the nearest, and the nearest time in it."""
        places = [
            (abs(time_s - at_s) + TOLERANCE_S * (at_s == last_s), file.id, at_s)
            for file in self.files
            for first_s, last_s in (self.place(file.id, span) for span in file.spans)
            for at_s in [min(max(time_s, first_s), last_s)]
        ]
        if not places:
            return None
        _, recording_id, at_s = min(places)
        return recording_id, at_s - self.origin_s[recording_id]

    @cached_property
    def _quarters(self) -> list[tuple[datetime, Span]]:
        numbers = {
            number
            for onset_s, offset_s in self.recorded
            if onset_s < UNDATED_S
            for number in range(int(onset_s // _QUARTER_S), ceil(offset_s / _QUARTER_S))
        }
        starts_s = (number * _QUARTER_S for number in sorted(numbers))
        return [(clock, (at, at + _QUARTER_S)) for at in starts_s if (clock := self.clock(at))]

    @cached_property
    def days(self) -> dict[date, list[Span]]:
        """The days with any EEG, by the patient's clock."""
        days: dict[date, list[Span]] = {}
        for clock, quarter in self._quarters:
            days.setdefault(clock.date(), []).append(quarter)
        return {day: spans.merge(quarters) for day, quarters in days.items()}

    def hour_of_day(self, hour: int) -> list[Span]:
        return [quarter for clock, quarter in self._quarters if clock.hour == hour]


def coverages(patients: Sequence[Patient]) -> dict[Patient, Coverage]:
    """In three queries, however many they are."""
    files: dict[int, list[File]] = {}
    for file in files_of(Recording.objects.filter(patient__in=patients)):
        files.setdefault(file.patient_id, []).append(file)
    read: dict[int, list[tuple[int, float, float]]] = {}
    marks = Annotation.objects.current().filter(recording__patient__in=patients, kind=Kind.REVIEWED)
    for patient_id, recording_id, onset_s, offset_s in marks.order_by().values_list(
        "recording__patient", "recording", "onset_s", "offset_s"
    ):
        read.setdefault(patient_id, []).append((recording_id, onset_s, offset_s))
    return {p: Coverage(p, files.get(p.pk, []), read.get(p.pk, [])) for p in patients}


def coverage_of(patient: Patient) -> Coverage:
    return coverages([patient])[patient]
