"""The order in which clinicians get alarms."""

from django.db.models import Exists, F, OuterRef, QuerySet
from django.http import HttpRequest
from rest_framework.request import Request

from seizureweb.modeling.models import Alarm, AlarmState, Purpose
from seizureweb.recordings.access import visible
from seizureweb.recordings.models import Annotation, Kind, Source


def visible_alarms(request: HttpRequest | Request) -> QuerySet[Alarm]:
    """Alarms in EEG that nobody has read come first, then the strongest."""
    around = Annotation.objects.current().filter(
        recording=OuterRef("recording"),
        onset_s__lt=OuterRef("offset_s"),
        offset_s__gt=OuterRef("onset_s"),
    )
    alarms = Alarm.objects.select_related("recording__patient").annotate(
        in_reviewed_time=Exists(around.filter(kind=Kind.REVIEWED)),
        at_known_seizure=Exists(around.filter(kind=Kind.SEIZURE).exclude(source=Source.VERDICT)),
    )
    ordered = alarms.order_by("in_reviewed_time", "at_known_seizure", F("peak").desc(), "pk")
    return visible(request, ordered, "recording__patient")


def waiting(alarms: QuerySet[Alarm]) -> QuerySet[Alarm]:
    return alarms.filter(purpose=Purpose.DETECT, state=AlarmState.UNREVIEWED)
