"""An expert's seizure label outside any known seizure goes to the worklist, once."""

from collections.abc import Iterator

from django.db.models import Exists, OuterRef, Q, QuerySet

from analysis import spans
from analysis.metrics.detection import MERGE_S
from analysis.spans import TOLERANCE_S, Span
from seizureweb.modeling.models import WAITING_STATES, Alarm, AlarmState, Purpose
from seizureweb.modeling.scoring import crossing
from seizureweb.recordings.models import (
    Annotation,
    Evidence,
    Kind,
    Patient,
    Recording,
    SeizureState,
    Source,
)
from seizureweb.recordings.stay import (
    MAX_SEAM_S,
    Stretch,
    in_each,
    lying_in,
    overlapping_any,
    recordings_around,
)

# A detector finds a seizure this much later than an expert does, or leaves it sooner.
NEAR_S = 10.0
SEIZURE_LABEL = Q(kind=Kind.SEIZURE, source=Source.LABEL)
_labels_in = lying_in(Annotation.objects.current().filter(SEIZURE_LABEL).order_by())
_findings_in = lying_in(Alarm.objects.findings().exclude(state=AlarmState.WITHDRAWN).order_by())


def uncounted_findings(patient: Patient) -> QuerySet[Alarm]:
    """Those that wait, but for any whose label has both edges and so is a seizure already."""
    findings = Alarm.objects.findings().filter(recording__patient=patient)
    return findings.filter(state=AlarmState.UNREVIEWED, at_known_seizure=False)


def list_findings(changed: Stretch) -> list[Alarm]:
    """Bring the waiting findings there in line with the labels, and return those that changed."""
    around = _Labeled(changed)
    waiting = [finding for finding in around.findings if finding.state == AlarmState.UNREVIEWED]
    listed = []
    for recording_id, span in around.to_review():
        finding = next((f for f in waiting if spans.overlaps(around.span_of(f), [span])), None)
        if finding:
            waiting.remove(finding)
        onset_s, offset_s = (round(at_s - around.placed[recording_id][0], 6) for at_s in span)
        before = finding and (finding.recording_id, *finding.span)
        if before != (recording_id, onset_s, offset_s):
            finding = finding or Alarm(purpose=Purpose.DETECT, peak=0)
            finding.recording_id, finding.onset_s = recording_id, onset_s
            finding.offset_s = finding.raised_s = offset_s
            finding.save()
            listed.append(finding)
    if waiting:
        Alarm.objects.filter(pk__in=[f.pk for f in waiting]).update(state=AlarmState.WITHDRAWN)
    return listed


class _Labeled:
    """The labels and findings that a change can bear on, in the time of its recording."""

    def __init__(self, changed: Stretch) -> None:
        self.recording_id, hull = changed.recording_id, changed.span
        while True:
            self.span = (hull[0] - MERGE_S, hull[1] + MERGE_S)
            self.placed = recordings_around(self.recording_id, self.span)
            stretches = in_each(self.placed, self.span)
            self.near = overlapping_any(stretches)
            self.labels, self.findings = _labels_in(stretches), _findings_in(stretches)
            rows: list[Annotation | Alarm] = [*self.labels, *self.findings]
            edges_s = [*hull, *(at_s for row in rows for at_s in self.span_of(row))]
            if (wider := (min(edges_s), max(edges_s))) == hull:
                break
            hull = wider

    def span_of(self, row: Annotation | Alarm) -> Span:
        return spans.shift([row.span], self.placed[row.recording_id][0])[0]

    def to_review(self) -> Iterator[tuple[int, Span]]:
        """Each finding that is due, with the recording in which it begins."""
        if not self.labels:
            return
        alarms = self._alarms()
        marks = list(Annotation.objects.current().seizures().filter(self.near))
        labels = sorted(self._unaccounted(alarms, marks), key=self.span_of)
        raised = spans.widen((at for a, at in alarms if a.state in WAITING_STATES), NEAR_S, NEAR_S)
        waiting = [self.span_of(f) for f in self.findings if f.state == AlarmState.UNREVIEWED]
        judged = (self.span_of(f) for f in self.findings if f.state != AlarmState.UNREVIEWED)
        asked = spans.widen(judged, MERGE_S, MERGE_S)
        for span in self._joined(labels, marks):
            is_new = not spans.overlaps(span, waiting)
            if not (spans.overlaps(span, raised) or (is_new and spans.overlaps(span, asked))):
                yield next(a.recording_id for a in labels if self.span_of(a)[0] == span[0]), span

    def _joined(self, labels: list[Annotation], marks: list[Annotation]) -> Iterator[Span]:
        """The windows of one seizure can lie well apart, but not around a gap or another one."""
        yield from spans.merge(self.span_of(a) for a in labels if a.is_drawn)
        windows = [self.span_of(a) for a in labels if not a.is_drawn]
        unbroken = spans.merge(self.placed.values(), MAX_SEAM_S + TOLERANCE_S)
        for between in spans.subtract(unbroken, map(self.span_of, marks)):
            own = (span for span in windows if spans.overlaps(span, [between]))
            yield from spans.merge(own, closer_than_s=MERGE_S)

    def _alarms(self) -> list[tuple[Alarm, Span]]:
        recording = Recording.objects.get(pk=self.recording_id)
        raised = Alarm.objects.standing().filter(self.near, purpose=Purpose.DETECT)
        entering = crossing.alarms_beside(recording, self.span)
        return [
            *((alarm, self.span_of(alarm)) for alarm in raised),
            *((alarm, crossing.counted_from(alarm, recording).span) for alarm in entering),
        ]

    def _unaccounted(
        self, alarms: list[tuple[Alarm, Span]], marks: list[Annotation]
    ) -> Iterator[Annotation]:
        """Labels at no seizure that anyone else has marked, and near no later verdict."""
        others = [source for source in Source if source != Source.LABEL]
        known = Evidence.objects.filter(
            annotation=OuterRef("pk"), seizure__evidence__annotation__source__in=others
        ).exclude(seizure__state=SeizureState.WITHDRAWN)
        current = Annotation.objects.current()
        at_edges = spans.widen(map(self.span_of, marks), NEAR_S, NEAR_S)
        # A clinician has seen all of an alarm, whatever edges they gave its seizure.
        whole = {alarm.pk: span for alarm, span in alarms}
        verdicts = current.filter(self.near | Q(alarm_id__in=whole), source=Source.VERDICT)
        seen = [(v, whole[v.alarm_id]) for v in verdicts if v.alarm_id in whole]
        seen += [(v, self.span_of(v)) for v in verdicts if v.recording_id in self.placed]
        for label in current.filter(self.near, SEIZURE_LABEL).exclude(Exists(known)):
            since = (span for v, span in seen if v.imported or v.created_at > label.created_at)
            accounted = [*spans.widen(since, NEAR_S, NEAR_S), *([] if label.is_drawn else at_edges)]
            if not spans.overlaps(self.span_of(label), accounted):
                yield label
