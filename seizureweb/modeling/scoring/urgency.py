"""How soon an alarm should be read. It is stored, so that a worklist of thousands sorts at once."""

from collections.abc import Iterable, Sequence

from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, Value, When
from django.db.models.expressions import Combinable
from django.db.models.functions import Coalesce, Least

from seizureweb.db.prepared import prepared, prepared_update
from seizureweb.modeling.models import Alarm, AlarmState, Purpose
from seizureweb.modeling.scoring import crossing
from seizureweb.modeling.scoring.findings import NEAR_S, SEIZURE_LABEL, list_findings
from seizureweb.modeling.scoring.presses import list_presses, list_presses_at
from seizureweb.recordings.models import Annotation, AnnotationQuerySet, Kind, Patient, Recording
from seizureweb.recordings.stay import (
    Stretch,
    in_each,
    lying_in,
    overlapping_any,
    recordings_around,
)

_Place = tuple[int, int, float, float]  # an alarm's id, recording, onset and offset
LONG_S = 5 * 60
_NEUTRAL = 0.5
_NOT_ITS_OWN = Q(alarm_id=None) | ~Q(alarm_id=OuterRef("pk"))
_MAX_RANKED_SINGLY = 24  # recordings


def rank_alarms(patient: Patient) -> None:
    labels = Annotation.objects.filter(SEIZURE_LABEL, recording__patient=patient)
    labeled = patient.recordings.filter(pk__in=labels.values("recording"))
    for recording_id, duration_s in labeled.values_list("pk", "duration_s"):
        list_findings(Stretch(recording_id, (0.0, duration_s)))
    list_presses(patient)
    rank(Alarm.objects.filter(recording__patient=patient).exclude(state=AlarmState.WITHDRAWN))


def rank_in(patient: Patient, recordings: Sequence[Recording], purpose: str) -> None:
    """After the alarms of that purpose have changed in these."""
    if purpose != Purpose.DETECT:
        warnings = Alarm.objects.standing().filter(recording__in=recordings, purpose=purpose)
        rank(warnings)
    elif len(recordings) > _MAX_RANKED_SINGLY:
        rank_alarms(patient)
    else:
        for recording in recordings:
            rank_within(Stretch(recording.pk, (-NEAR_S, recording.duration_s + NEAR_S)))


def rank_presses_in(patient: Patient, recordings: Sequence[Recording]) -> None:
    """A press can be noted before its EEG arrives."""
    if len(recordings) > _MAX_RANKED_SINGLY:
        rank_presses(patient)
    elif new := [row for r in recordings for row in list_presses_at(r, (0.0, r.duration_s))]:
        rank(Alarm.objects.filter(pk__in=[row.pk for row in new]))


def rank_presses(patient: Patient) -> None:
    list_presses(patient)
    rank(Alarm.objects.filter(recording__patient=patient, button_press=True))


def rank_within(changed: Stretch) -> None:
    """A verdict or a mark costs the same however many alarms lie elsewhere."""
    recording = Recording.objects.defer("description", "quality").get(pk=changed.recording_id)
    more = [*list_findings(changed), *crossing.alarms_beside(recording, changed.span)]
    more += list_presses_at(recording, changed.span)
    stretches = in_each(recordings_around(changed.recording_id, changed.span), changed.span)
    if ids := list({row.pk for row in (*more, *_standing_in(stretches))}):
        _note_own_marks(ids)
        _note_marks_across(_at_an_edge_among(ids))
        _set_urgency(ids)


def _own_marks() -> dict[str, Combinable]:
    """What people have marked at an alarm, in its own recording."""
    current = Annotation.objects.current()

    def within(margin_s: float) -> AnnotationQuerySet:
        return current.filter(
            recording=OuterRef("recording"),
            onset_s__lt=OuterRef("offset_s") + margin_s,
            offset_s__gt=OuterRef("onset_s") - margin_s,
        )

    marked = within(0).seizures()
    at_seizure = Case(
        When(purpose=Purpose.DETECT, then=Exists(marked.filter(_NOT_ITS_OWN))),
        default=Exists(marked.filter(alarm_id=None)),  # a warning's, as released
    )
    return {
        "in_reviewed_time": Exists(within(0).filter(kind=Kind.REVIEWED)),
        "at_known_seizure": at_seizure,
        "at_seizure_label": Exists(within(NEAR_S).filter(SEIZURE_LABEL)),
    }


def _at_an_edge(alarms: QuerySet[Alarm]) -> QuerySet[Alarm, _Place]:
    at_an_edge = Q(onset_s__lt=NEAR_S) | Q(offset_s__gt=F("recording__duration_s") - NEAR_S)
    edges = alarms.filter(at_an_edge, purpose=Purpose.DETECT).order_by()
    return edges.values_list("pk", "recording", "onset_s", "offset_s")


def _note_marks_across(alarms: Iterable[_Place]) -> None:
    """Those in the recordings around them too."""
    for pk, recording_id, onset_s, offset_s in alarms:
        wide = (onset_s - NEAR_S, offset_s + NEAR_S)
        if len(placed := recordings_around(recording_id, wide)) > 1:
            current = Annotation.objects.current()
            seizures = current.filter(overlapping_any(in_each(placed, (onset_s, offset_s))))
            labels = current.filter(overlapping_any(in_each(placed, wide)), SEIZURE_LABEL)
            Alarm.objects.filter(pk=pk).update(
                at_known_seizure=Exists(seizures.seizures().filter(_NOT_ITS_OWN)),
                at_seizure_label=Exists(labels),
            )


def rank(alarms: QuerySet[Alarm]) -> None:
    alarms.update(**_own_marks())
    _note_marks_across(_at_an_edge(alarms))
    rank_as_marked(alarms)


def rank_as_marked(alarms: QuerySet[Alarm]) -> None:
    alarms.update(urgency=_urgency())


def _urgency() -> Combinable:
    """Disputes first, then EEG that nobody has read, then five minutes, then confidence."""
    tier = Case(
        When(state=AlarmState.DISPUTED, then=Value(12.0)),
        When(in_reviewed_time=False, at_known_seizure=False, then=Value(9.0)),
        When(in_reviewed_time=False, then=Value(6.0)),
        When(at_known_seizure=False, then=Value(3.0)),
        default=Value(0.0),
    )
    long = Case(
        When(offset_s__gte=F("onset_s") + LONG_S, external=None, then=Value(1.0)),
        default=Value(0.0),
    )
    # Those with no confidence lie together in the middle, the longer and stronger first.
    length = Least((F("offset_s") - F("onset_s")) / LONG_S, Value(1.0))
    # An external model's, however many, come after ours.
    middle = Case(When(external=None, then=Value(_NEUTRAL)), default=Value(-0.01))
    unknown = middle + (length + F("peak")) / 1000
    return tier + long + Coalesce("confidence", unknown)


# Every verdict and label runs these.
_standing_in = lying_in(Alarm.objects.exclude(state=AlarmState.WITHDRAWN).only("pk").order_by())
_at_an_edge_among = prepared(lambda ids: _at_an_edge(Alarm.objects.filter(pk__in=ids)))
_note_own_marks = prepared_update(Alarm, **_own_marks())
_set_urgency = prepared_update(Alarm, urgency=_urgency())
