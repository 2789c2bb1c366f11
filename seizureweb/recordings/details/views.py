"""A recording's Details page, and what its forms do."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from analysis import io
from analysis.errors import InputError
from analysis.io.screening import types_of
from seizureweb.accounts.users import signed_in
from seizureweb.recordings import channel_settings, corrections, removal
from seizureweb.recordings.access import recording_or_404, title_for
from seizureweb.recordings.clock_times import clock_warnings
from seizureweb.recordings.details.form import DetailsForm
from seizureweb.recordings.models import Recording
from seizureweb.recordings.overlaps import overlapping
from seizureweb.web.pages import reporting_mistakes
from seizureweb.web.roles import admins_only


def recording_details(request: HttpRequest, recording_id: int) -> HttpResponse:
    recording = recording_or_404(request, recording_id)
    return details_page(request, recording)


def details_page(
    request: HttpRequest,
    recording: Recording,
    form: DetailsForm | None = None,
    export: Mapping[str, Any] | None = None,
) -> HttpResponse:
    """`form` and `export` are what was typed and refused."""
    form, channels = form or DetailsForm(recording), recording.eeg.channels
    quality = {channel["id"]: channel for channel in recording.quality["channels"]}
    by_name = types_of([replace(channel, stated_type="") for channel in channels])
    context = {
        "recording": recording,
        "title": title_for(signed_in(request), recording),
        "form": form,
        "channels": [(c, form.row(c), quality.get(c.id)) for c in channels],
        "typed_otherwise": [
            c for c, type_ in zip(channels, by_name, strict=True) if c.type != type_
        ],
        "for_patient": channel_settings.by_setting(recording.patient.channel_settings),
        "units": io.UNITS,
        "types": io.CHANNEL_TYPES,
        "export": export or {"onset_s": 0, "offset_s": int(recording.duration_s)},
        "warnings": [
            *filter(None, [recording.clock_warning]),
            *recording.quality["warnings"],
            *clock_warnings(recording),
        ],
        "overlaps": overlapping(recording.patient.recordings.all()).get(recording, []),
    }
    return render(request, "recordings/details.html", context)


@admins_only
@require_POST
def correct_recording(request: HttpRequest, recording_id: int) -> HttpResponse:
    recording = recording_or_404(request, recording_id)
    form = DetailsForm(recording, request.POST)
    try:
        if corrections.correct(recording, signed_in(request), **form.correction()):
            messages.success(request, "Corrected. What depends on it is being recomputed.")
    except InputError as error:
        form.refusal = str(error)
        return details_page(request, recording_or_404(request, recording_id), form)
    return redirect("recording-details", recording.pk)


@admins_only
@require_POST
def remove_recording(request: HttpRequest, recording_id: int) -> HttpResponse:
    recording = recording_or_404(request, recording_id)
    with reporting_mistakes(request):
        if "confirm" not in request.POST:
            raise InputError("Tick the box to confirm that the recording is to be removed.")
        removal.remove(recording)
        messages.success(request, f"{recording.name} was removed.")
        return redirect("patient-recordings", recording.patient_id)
    return redirect("recording-details", recording.pk)
