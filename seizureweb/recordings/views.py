"""The pages for patients and reading a recording."""

from functools import partial
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from rest_framework import serializers

from analysis import spans
from seizureweb.accounts.users import signed_in
from seizureweb.recordings.access import patient_or_404, recording_or_404, title_for
from seizureweb.recordings.coverage import coverage_of
from seizureweb.recordings.device_clocks import MISDATED
from seizureweb.recordings.models import Patient
from seizureweb.recordings.patient_form import PatientForm
from seizureweb.recordings.periods import WHOLE_STAY, period_in
from seizureweb.web.api import Finite, validated
from seizureweb.web.pages import edit, reporting_mistakes
from seizureweb.web.roles import admins_only

_LEAD_IN_S = 3


class _Moment(serializers.Serializer[Any]):
    time = Finite()


@admins_only
def edit_patient(request: HttpRequest, patient_id: int | None = None) -> HttpResponse:
    form = partial(PatientForm, author=signed_in(request))
    if patient_id is None:
        return edit(request, form, None, "New patient", _upload_url)
    patient = patient_or_404(request, patient_id)
    return edit(request, form, patient, patient.code, Patient.get_absolute_url)


def _upload_url(patient: Patient) -> str:
    return reverse("new-upload", args=[patient.pk])


def open_eeg(request: HttpRequest, patient_id: int) -> HttpResponse:
    """At `time`, in seconds since 1970, or else at the period's first unread minute."""
    coverage = coverage_of(patient := patient_or_404(request, patient_id))
    with reporting_mistakes(request):
        if "time" in request.GET:
            time_s, lead_in_s = validated(_Moment, request.GET)["time"], _LEAD_IN_S
        else:
            within = period_in(request.GET, coverage, WHOLE_STAY).span
            left = coverage.unread(within) or spans.intersect(coverage.recorded, [within])
            time_s, lead_in_s = left[0][0] if left else within[0], 0
        if place := coverage.locate(time_s):
            if lead_in_s and abs(coverage.origin_s[place[0]] + place[1] - time_s) > lead_in_s:
                messages.info(request, "Nothing was recorded then. This is the nearest EEG.")
            return redirect(
                f"{reverse('recording', args=place[:1])}?at={int(place[1]) - lead_in_s}"
            )
    return redirect(patient)


def recording_page(request: HttpRequest, recording_id: int) -> HttpResponse:
    recording = recording_or_404(request, recording_id)
    arriving = recording.patient.recordings.filter(growing=True)
    on_the_clock = recording.start and not recording.is_clip
    live = recording if recording.growing or not on_the_clock else arriving.last() or recording
    warnings = recording.patient.recordings.values_list("pk", "quality__warnings")
    context = {
        "recording": recording,
        "title": title_for(signed_in(request), recording),
        "stream": getattr(live, "stream", None),
        "doubtful": [pk for pk, said in warnings if said],
        "misdated": recording.patient.recordings.filter(MISDATED).values_list("pk", flat=True),
    }
    return render(request, "recordings/recording.html", context)
