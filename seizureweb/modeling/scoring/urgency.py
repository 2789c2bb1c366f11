"""How soon an alarm should be read. It is stored, so that a worklist of thousands sorts at once."""

from django.db.models import Case, Exists, F, OuterRef, QuerySet, Value, When
from django.db.models.functions import Least

from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.models import Annotation, Kind, Patient, Source

_LONG_S = 5 * 60


def rank_alarms(patient: Patient) -> None:
    rank(Alarm.objects.standing().filter(recording__patient=patient))


def rank(alarms: QuerySet[Alarm]) -> None:
    """Disputes first, then EEG that nobody has read, then the longer and stronger."""
    around = Annotation.objects.current().filter(
        recording=OuterRef("recording"),
        onset_s__lt=OuterRef("offset_s"),
        offset_s__gt=OuterRef("onset_s"),
    )
    alarms.update(
        in_reviewed_time=Exists(around.filter(kind=Kind.REVIEWED)),
        at_known_seizure=Exists(around.filter(kind=Kind.SEIZURE).exclude(source=Source.VERDICT)),
    )
    tier = Case(
        When(state=AlarmState.DISPUTED, then=Value(12.0)),
        When(in_reviewed_time=False, at_known_seizure=False, then=Value(9.0)),
        When(in_reviewed_time=False, then=Value(6.0)),
        When(at_known_seizure=False, then=Value(3.0)),
        default=Value(0.0),
    )
    length = Least((F("offset_s") - F("onset_s")) / _LONG_S, Value(1.0))
    alarms.update(urgency=tier + length + F("peak"))
