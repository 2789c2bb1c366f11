"""The worklist, and the page on which an alarm is judged."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import cache_control

from seizureweb.accounts.models import User
from seizureweb.accounts.users import signed_in
from seizureweb.db.transactions import for_patients
from seizureweb.modeling.models import AlarmState, Purpose
from seizureweb.modeling.scoring.crossing import eeg_stops_in, end_unseen, runs_on
from seizureweb.recordings.access import recording_or_404
from seizureweb.recordings.device_clocks import MISDATED
from seizureweb.recordings.models import SELECTED_SOURCES, Recording
from seizureweb.recordings.viewer.reading import is_editable
from seizureweb.review.alarms.dissent import (
    contradicted,
    own_in_question,
    own_overruled,
    seizures_of_alarm,
)
from seizureweb.review.alarms.edges import Edges
from seizureweb.review.alarms.verdicts import decides_dispute
from seizureweb.review.alarms.worklist import (
    WorklistFilter,
    colleagues_viewing,
    just_judged,
    visible_alarms,
)
from seizureweb.review.models import Reason, Verdict, Viewing
from seizureweb.review.patient.seizures import Described, classification_form
from seizureweb.review.trace_svg import trace_svg
from seizureweb.web.pages import page_of
from seizureweb.web.roles import clinicians_only

_REASON_KEYS = dict(zip(Reason, "mylhi", strict=True))


@clinicians_only
def worklist(request: HttpRequest) -> HttpResponse:
    form = WorklistFilter(request)
    alarms = page_of(
        request, form.alarms().prefetch_related("recording__patient", "model", "external")
    )
    context = {
        "form": form,
        "state": form.cleaned_data.get("state") or "waiting",
        "filters": form.query,
        "between": None
        if form.cleaned_data.get("day")
        else next(iter(form.periods.values()), None),
        "previous": just_judged(request),
        "in_question": own_in_question(request),
        "overruled": own_overruled(request),
        "alarms": alarms,
        "zones": sorted({alarm.recording.patient.time_zone for alarm in alarms}),
        "misdated": set(
            Recording.objects.filter(
                MISDATED, pk__in=[alarm.recording_id for alarm in alarms]
            ).values_list("pk", flat=True)
        ),
        "has_safety_net": any(alarm.safety_net for alarm in alarms),
    }
    return render(request, "review/worklist.html", context)


@clinicians_only
def alarm_page(request: HttpRequest, alarm_id: int) -> HttpResponse:
    alarms, user, form = visible_alarms(request), signed_in(request), WorklistFilter(request)
    alarm = get_object_or_404(
        alarms.select_related("recording__patient"), pk=alarm_id, purpose=Purpose.DETECT
    )
    with for_patients(alarm.recording.patient_id):
        # In one statement, since the writer of the last alarm's patient can delete the row.
        Viewing.objects.bulk_create(
            [Viewing(user=user, alarm=alarm)],
            update_conflicts=True,
            update_fields=["alarm", "since"],
            unique_fields=["user"],
        )
    verdicts = list(alarm.verdicts.select_related("author", "overruled_by__author"))
    standing = [verdict for verdict in verdicts if verdict.stands]
    own = next((verdict for verdict in standing if verdict.author == user), None)
    edges = Edges.of(own) if own else Edges()
    seizures = seizures_of_alarm(alarm)
    context = {
        "alarm": alarm,
        "patient": alarm.recording.patient,
        "verdicts": verdicts,
        "seen": verdicts[-1].pk if verdicts else 0,
        "own": own,
        "span": edges.on(alarm),
        "seizures": seizures,
        "runs_on": runs_on(alarm),
        "end_unseen": end_unseen(alarm),
        "cut_short": alarm.live and not alarm.going_on and eeg_stops_in(alarm),
        "disputed": alarm.state == AlarmState.DISPUTED,
        "decides": decides_dispute(alarm, user),
        "may_settle": alarm.state == AlarmState.DISPUTED
        or any(_can_settle(user, s) for s in seizures),
        **_contradiction(own or (standing[-1] if standing else None)),
        **classification_form(alarm.recording.patient),
        "previous": just_judged(request, but=alarm),
        "colleagues": [v.user for v in colleagues_viewing(user).filter(alarm=alarm)],
        "reasons": _REASON_KEYS.items(),
        "filters": form.query,
        "waiting": (alarms.waiting() if form.cleaned_data.get("state") else form.alarms()).count(),
    }
    return render(request, "review/alarm.html", context)


def _can_settle(user: User, seizure: Described) -> bool:
    """A verdict overrules other verdicts and labels, and never a list or a reader's mark."""
    marks = (evidence.annotation for evidence in seizure.row.evidence.all())
    return seizure.in_question and any(
        mark.source in SELECTED_SOURCES and (mark.imported or mark.author_id != user.pk)
        for mark in marks
        if mark.is_seizure or mark.is_rejection
    )


def _contradiction(verdict: Verdict | None) -> dict[str, object]:
    marks = [mark for mark in contradicted(verdict) if is_editable(mark)] if verdict else []
    return {
        "contradicting": verdict,
        "removable": [mark.pk for mark in marks],
        "contradicted": [
            (mark.recording.clock_at(mark.onset_s), mark.offset_s - mark.onset_s, mark)
            for mark in marks
        ],
    }


@clinicians_only
def next_alarm(request: HttpRequest, alarm_id: int) -> HttpResponse:
    form = WorklistFilter(request)
    following = form.following(get_object_or_404(visible_alarms(request), pk=alarm_id))
    return redirect(
        (following.get_absolute_url() if following else reverse("worklist")) + form.query
    )


@cache_control(private=True, max_age=600)
def preview(request: HttpRequest, recording_id: int, start_s: int) -> HttpResponse:
    """A few of the most active channels, small."""
    recording = recording_or_404(request, recording_id)
    if start_s > recording.duration_s:
        raise Http404
    drawing = trace_svg(recording, start_s, 8, most_channels=3, width=260, height=52, labels=False)
    return HttpResponse(drawing, "image/svg+xml")
