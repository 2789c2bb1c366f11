"""A patient's clinical events: the list, and the forms that add, correct and remove them."""

from datetime import datetime

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST
from rest_framework.exceptions import ValidationError

from analysis.errors import InputError
from analysis.io.strings import fold
from seizureweb.accounts.users import signed_in
from seizureweb.recordings.access import patient_or_404, visible
from seizureweb.recordings.clinical import storing
from seizureweb.recordings.models import ClinicalEvent, EventKind, Patient
from seizureweb.recordings.periods import WHOLE_STAY
from seizureweb.review.patient.clinical_events import clinical_events, spikes_by_region
from seizureweb.review.views.patient_frame import chosen_period, frame
from seizureweb.web.api import WallClock
from seizureweb.web.pages import back, reporting_mistakes
from seizureweb.web.roles import clinicians_only

_SHOWN, _REMOVED_SHOWN = 50, 20


class EventForm(forms.Form):
    kind = forms.ChoiceField(choices=EventKind.choices, initial=EventKind.MEDICATION)
    clock = forms.CharField(
        label="Time", widget=forms.TextInput({"type": "datetime-local", "step": 1})
    )
    text = forms.CharField(label="What happened", max_length=2000, required=False)

    def clean_clock(self) -> datetime | None:
        if not (text := self.cleaned_data["clock"]):
            return None
        try:
            return WallClock().to_internal_value(text)
        except ValidationError:
            raise forms.ValidationError("Give a date and a time, by the patient's clock.") from None


def events_tab(request: HttpRequest, patient_id: int) -> HttpResponse:
    return _events_page(request, patient_or_404(request, patient_id))


def _events_page(
    request: HttpRequest, patient: Patient, form: EventForm | None = None
) -> HttpResponse:
    context = frame(patient)
    context |= chosen_period(request, context["coverage"], WHOLE_STAY)
    listed = clinical_events(context["coverage"], context["period"])
    words, kind = fold(request.GET.get("search", "")).split(), request.GET.get("kind", "")
    found = [
        each
        for each in reversed(listed)
        if kind in ("", each.kind)
        for said in [
            fold(f"{each.kind.label} {each.text} {each.region} {each.outcome} {each.author}")
        ]
        if all(word in said for word in words)
    ]
    removed = patient.clinical_events.exclude(superseded_at=None).filter(successors=None)
    now = f"{patient.clock_at(timezone.now()):%Y-%m-%dT%H:%M}"
    context |= {
        "page": Paginator(found, _SHOWN).get_page(request.GET.get("page")),
        "kinds": EventKind.choices,
        "spikes": spikes_by_region(listed),
        "removed": removed.select_related("superseded_by").order_by("-superseded_at")[
            :_REMOVED_SHOWN
        ],
        "form": form or EventForm(initial={"clock": now}),
    }
    return render(request, "review/patient_events.html", context)


@clinicians_only
@require_POST
def add_event(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient, form = patient_or_404(request, patient_id), EventForm(request.POST)
    if form.is_valid():
        given = dict(form.cleaned_data)
        try:
            place = storing.by_the_clock(patient, given.pop("clock"))
            event = storing.add(patient, signed_in(request), place, **given)
        except InputError as error:
            form.add_error(None, str(error))
        else:
            messages.success(request, f"Saved: {event.get_kind_display().lower()}.")
            return redirect("patient-events", patient.pk)
    return _events_page(request, patient, form)


def _event_or_404(request: HttpRequest, event_id: int) -> ClinicalEvent:
    return get_object_or_404(visible(request, ClinicalEvent.objects.all(), "patient"), pk=event_id)


@clinicians_only
def correct_event(request: HttpRequest, event_id: int) -> HttpResponse:
    event = _event_or_404(request, event_id)
    clock = f"{event.patient.clock_at(event.start):%Y-%m-%dT%H:%M:%S}" if event.start else ""
    sent = request.POST if request.method == "POST" else None
    form = EventForm(sent, initial={"kind": event.kind, "text": event.text, "clock": clock})
    form.fields["clock"].required = bool(clock)
    form.fields["clock"].help_text = f"In {event.patient.time_zone}."
    if form.is_valid():
        try:
            storing.correct(event, signed_in(request), **form.cleaned_data)
        except InputError as error:
            form.add_error(None, str(error))
        else:
            messages.success(request, "The event was corrected.")
            return redirect("patient-events", event.patient_id)
    title = f"{event.patient}: correct a clinical event"
    return render(request, "form_page.html", {"form": form, "title": title})


@clinicians_only
@require_POST
def withdraw_event(request: HttpRequest, event_id: int) -> HttpResponse:
    event = _event_or_404(request, event_id)
    with reporting_mistakes(request):
        storing.remove(event, signed_in(request))
        messages.success(request, "The event was removed. It can be brought back below.")
    return back(request)


@clinicians_only
@require_POST
def restore_event(request: HttpRequest, event_id: int) -> HttpResponse:
    event = _event_or_404(request, event_id)
    with reporting_mistakes(request):
        storing.restore(event)
    return back(request)
