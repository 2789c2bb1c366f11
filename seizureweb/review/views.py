"""The worklist, and the page on which an alarm is judged."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from seizureweb.accounts.users import signed_in
from seizureweb.modeling.models import AlarmState, Purpose
from seizureweb.pages import page_of
from seizureweb.recordings.access import visible_patients
from seizureweb.recordings.models import Patient
from seizureweb.review.worklist import visible_alarms, waiting
from seizureweb.roles import clinicians_only


class WorklistFilter(forms.Form):
    patient = forms.ModelChoiceField(Patient.objects.none(), required=False, empty_label="All")
    state = forms.ChoiceField(choices=AlarmState.choices, required=False)

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request.GET)
        self.fields["patient"].queryset = visible_patients(signed_in(request))  # type: ignore[attr-defined]
        self.is_valid()


@clinicians_only
def worklist(request: HttpRequest) -> HttpResponse:
    form = WorklistFilter(request)
    state = form.cleaned_data.get("state") or AlarmState.UNREVIEWED
    alarms = visible_alarms(request).filter(purpose=Purpose.DETECT, state=state)
    if patient := form.cleaned_data.get("patient"):
        alarms = alarms.filter(recording__patient=patient)
    context = {"form": form, "state": state, "patient": patient, "alarms": page_of(request, alarms)}
    return render(request, "review/worklist.html", context)


@clinicians_only
def alarm_page(request: HttpRequest, alarm_id: int) -> HttpResponse:
    alarms = visible_alarms(request).filter(purpose=Purpose.DETECT)
    alarm = get_object_or_404(alarms, pk=alarm_id)
    context = {
        "alarm": alarm,
        "patient": alarm.recording.patient,
        "verdicts": alarm.verdicts.select_related("author"),
        "waiting": waiting(alarms).count(),
    }
    return render(request, "review/alarm.html", context)


@clinicians_only
def next_alarm(request: HttpRequest, alarm_id: int) -> HttpResponse:
    """Stay with one patient while they have alarms: a reader has just learned their EEG."""
    alarms = visible_alarms(request)
    patient = get_object_or_404(alarms, pk=alarm_id).recording.patient
    others = waiting(alarms).exclude(pk=alarm_id)
    return redirect(
        others.filter(recording__patient=patient).first() or others.first() or "worklist"
    )
