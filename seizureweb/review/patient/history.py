"""What is known of a patient, on one axis of time: seconds since 1970."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from analysis import spans
from analysis.arrays import Floats
from analysis.spans import Span
from seizureweb.modeling.models import Alarm, AlarmState, TrainedModel
from seizureweb.modeling.scoring import traces
from seizureweb.recordings.annotations import by_recording
from seizureweb.recordings.coverage import Coverage, File
from seizureweb.recordings.marks import marks_from, spans_of
from seizureweb.recordings.models import Annotation, Kind, Patient, Recording, SeizureState
from seizureweb.recordings.seizures.record import seizures_of


def hours(time: Iterable[Span]) -> float:
    return spans.total_s(time) / 3600


class History(Coverage):
    def __init__(self, patient: Patient) -> None:
        self.recordings = list(patient.recordings.all())
        self._all_annotations = list(
            Annotation.objects.filter(recording__patient=patient).select_related("author")
        )
        current = [a for a in self._all_annotations if not a.superseded_at]
        self.annotations = by_recording(current)
        read = ((a.recording_id, *a.span) for a in current if a.kind == Kind.REVIEWED)
        super().__init__(patient, [File.of(recording) for recording in self.recordings], read)
        self._scores: dict[int, dict[int, Floats]] = {}
        self.damaged_scores: set[int] = set()  # recordings, as far as `scores` has found
        standing = seizures_of(patient).filter(recording__in=self.origin_s)
        rows = standing.values_list("recording", "onset_s", "duration_s", "state")
        placed = sorted(
            (self.place(pk, (at, at + length)), state) for pk, at, length, state in rows
        )
        self.seizures = [span for span, _ in placed]
        self.disputed = [span for span, state in placed if state == SeizureState.DISPUTED]

    def marked(self, recording: Recording, kind: Kind) -> list[Span]:
        return spans_of(self.annotations.get(recording.pk, []), kind)

    def gather(self, of: Callable[[Recording], Iterable[Span]]) -> list[Span]:
        """Each recording's own spans, moved onto the axis."""
        return spans.merge(
            span for r in self.recordings for span in spans.shift(of(r), self.origin_s[r.pk])
        )

    @cached_property
    def rejected(self) -> list[Span]:
        return self._alarms(AlarmState.REJECTED)

    @cached_property
    def undecided(self) -> list[Span]:
        """What people looked at, and could not tell or agree on."""
        labeled = self.gather(
            lambda r: (
                a.span
                for a in self.annotations.get(r.pk, [])
                if a.kind == Kind.UNSURE or (a.kind == Kind.SEIZURE and not a.is_seizure)
            )
        )
        judged = self._alarms(AlarmState.UNSURE, AlarmState.DISPUTED)
        return spans.merge([*spans.subtract(labeled, self.rejected), *judged, *self.disputed])

    def _alarms(self, *states: AlarmState) -> list[Span]:
        rows = Alarm.objects.filter(recording__patient=self.patient, state__in=states)
        found = rows.values_list("recording", "onset_s", "offset_s")
        return spans.merge(self.place(pk, (onset_s, offset_s)) for pk, onset_s, offset_s in found)

    def scores(self, model: TrainedModel) -> dict[int, Floats]:
        """By recording. One whose file of scores is damaged counts as not monitored."""
        if model.pk not in self._scores:
            paths = {trace.recording_id: trace.path for trace in model.traces.all() if trace.path}
            found = {pk: traces.read_if_whole(path) for pk, path in paths.items()}
            self.damaged_scores.update(pk for pk, own in found.items() if own is None)
            self._scores[model.pk] = {pk: own for pk, own in found.items() if own is not None}
        return self._scores[model.pk]

    def monitored(self, model: TrainedModel) -> list[Span]:
        scored = self.scores(model)
        return self.gather(lambda r: r.eeg.spans if r.pk in scored else [])

    def learned(self, model: TrainedModel) -> list[Span]:
        """In each recording, from the first to the last annotation that the model learned from.

        The time between is no fair test either: its false alarms are the ones trained away.
        """
        ids = set(model.training_annotations)
        used = by_recording(a for a in self._all_annotations if a.pk in ids)

        def hull(recording: Recording) -> list[Span]:
            marked = marks_from(used.get(recording.pk, [])).annotated
            return [(marked[0][0], marked[-1][1])] if marked else []

        return self.gather(hull)


def beginning_in(events: list[Span], time: list[Span]) -> list[Span]:
    """Those of `events` whose onset lies in `time`."""
    edges: Floats = np.ravel(spans.merge(time))
    within = np.searchsorted(edges, [onset_s for onset_s, _ in events], side="right") % 2
    return [event for event, inside in zip(events, within, strict=True) if inside]
