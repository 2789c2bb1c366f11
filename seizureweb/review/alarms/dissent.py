"""Where people differ, so that each of them is told."""

from datetime import timedelta

from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone

from seizureweb.accounts.users import signed_in
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.access import visible
from seizureweb.recordings.models import Annotation, Evidence, Seizure
from seizureweb.recordings.seizures.deciding import SAME_EDGE_S, same_event
from seizureweb.recordings.seizures.record import IN_QUESTION, seizures_at
from seizureweb.recordings.stay import lying_in, stretches_of
from seizureweb.review.models import Decision, Verdict
from seizureweb.review.patient.seizures import Described, described

_MAX_TOLD = 5
_TOLD_FOR = timedelta(days=3)
_seizure_marks_in = lying_in(Annotation.objects.current().seizures())


def contradicted(verdict: Verdict) -> list[Annotation]:
    """Marks of a seizure that a rejection denies, or that reach past an edge that was chosen.

    They stand until someone removes them: one hasty key must not change what models are tested on.
    """
    if not verdict.stands or verdict.decision == Decision.UNSURE:
        return []
    stretches = stretches_of(verdict.alarm.recording_id, verdict.span)
    marks = _seizure_marks_in(stretches)
    if verdict.decision == Decision.REJECTED:
        denied = {stretch.recording_id: stretch.span for stretch in stretches}
        return [mark for mark in marks if same_event(mark.span, denied[mark.recording_id])]
    first, last = stretches[0], stretches[-1]

    def reaches_past(mark: Annotation) -> bool:
        early = (
            mark.recording_id == first.recording_id and mark.onset_s < first.span[0] - SAME_EDGE_S
        )
        late = mark.recording_id == last.recording_id and mark.offset_s > last.span[1] + SAME_EDGE_S
        early &= verdict.onset_chosen and mark.onset_chosen
        return early or (late and verdict.offset_chosen and mark.offset_chosen)

    return list(filter(reaches_past, marks))


def seizures_of_alarm(alarm: Alarm) -> list[Described]:
    return described(seizures_at(alarm.recording_id, alarm.span))


def own_in_question(request: HttpRequest) -> list[Described]:
    """The latest seizures on which the user and someone else differ."""
    own = Evidence.objects.filter(annotation__author=signed_in(request), annotation__imported=False)
    seizures = visible(request, Seizure.objects.filter(IN_QUESTION), "patient")
    return described(seizures.filter(pk__in=own.values("seizure")).order_by("-pk")[:_MAX_TOLD])


def own_overruled(request: HttpRequest) -> QuerySet[Verdict]:
    """By a colleague, lately, unless the user has judged that alarm again."""
    user = signed_in(request)
    lately = Verdict.objects.filter(
        author=user, overruled_by__created_at__gt=timezone.now() - _TOLD_FOR
    ).exclude(overruled_by__author=user)
    judged_again = Verdict.objects.filter(author=user, stands=True).values("alarm")
    told = visible(request, lately.exclude(alarm__in=judged_again), "alarm__recording__patient")
    related = ("overruled_by__author", "alarm__recording__patient")
    return told.select_related(*related).order_by("-pk")[:_MAX_TOLD]
