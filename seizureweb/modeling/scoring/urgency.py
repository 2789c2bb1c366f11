"""How soon an alarm should be read. It is stored, so that a worklist of thousands sorts at once."""

from django.db.models import Case, Exists, F, OuterRef, QuerySet, Value, When
from django.db.models.functions import Coalesce, Least

from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.models import Annotation, Kind, Patient, Source

LONG_S = 5 * 60
_NEUTRAL = 0.5


def rank_alarms(patient: Patient) -> None:
    rank(Alarm.objects.standing().filter(recording__patient=patient))


def rank(alarms: QuerySet[Alarm]) -> None:
    """Disputes first, then EEG that nobody has read, then five minutes, then confidence."""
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
    long = Case(When(offset_s__gte=F("onset_s") + LONG_S, then=Value(1.0)), default=Value(0.0))
    # Those with no confidence lie together in the middle, the longer and stronger first.
    length = Least((F("offset_s") - F("onset_s")) / LONG_S, Value(1.0))
    unknown = _NEUTRAL + (length + F("peak")) / 1000
    alarms.update(urgency=tier + long + Coalesce("confidence", unknown))
