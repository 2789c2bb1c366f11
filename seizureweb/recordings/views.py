"""The pages for patients, uploads and reading a recording."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from seizureweb.accounts.users import signed_in
from seizureweb.pages import edit, reporting_mistakes
from seizureweb.recordings import uploads
from seizureweb.recordings.access import patient_or_404, recording_or_404, title_for, visible
from seizureweb.recordings.models import Patient, Upload
from seizureweb.roles import admins_only


class PatientForm(forms.ModelForm[Patient]):
    class Meta:
        model = Patient
        fields = ["code", "teams", "time_zone"]
        widgets = {"teams": forms.CheckboxSelectMultiple}


@admins_only
def edit_patient(request: HttpRequest, patient_id: int | None = None) -> HttpResponse:
    if patient_id is None:
        return edit(request, PatientForm, None, "New patient", _upload_url)
    patient = patient_or_404(request, patient_id)
    return edit(request, PatientForm, patient, patient.code, Patient.get_absolute_url)


def _upload_url(patient: Patient) -> str:
    return reverse("new-upload", args=[patient.pk])


def recording_page(request: HttpRequest, recording_id: int) -> HttpResponse:
    recording = recording_or_404(request, recording_id)
    context = {"recording": recording, "title": title_for(signed_in(request), recording)}
    return render(request, "recordings/recording.html", context)


@admins_only
def new_upload(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient = patient_or_404(request, patient_id)
    return render(request, "recordings/new_upload.html", {"patient": patient})


def _upload_or_404(request: HttpRequest, upload_id: int) -> Upload:
    return get_object_or_404(visible(request, Upload.objects.all(), "patient"), pk=upload_id)


@admins_only
def upload_page(request: HttpRequest, upload_id: int) -> HttpResponse:
    upload = _upload_or_404(request, upload_id)
    listed = [] if not upload.preview else upload.preview["recordings"] + upload.preview["relisted"]
    context = {
        "upload": upload,
        "patient": upload.patient,
        "has_seizure": upload.patient.has_seizure() or any(file["seizures"] for file in listed),
    }
    return render(request, "recordings/upload.html", context)


@admins_only
@require_POST
def confirm_upload(request: HttpRequest, upload_id: int) -> HttpResponse:
    upload = _upload_or_404(request, upload_id)
    with reporting_mistakes(request):
        uploads.confirm(upload, train="train" in request.POST)
    return redirect(upload.patient)


@admins_only
@require_POST
def discard_upload(request: HttpRequest, upload_id: int) -> HttpResponse:
    upload = _upload_or_404(request, upload_id)
    with reporting_mistakes(request):
        uploads.discard(upload)
    return redirect(upload.patient)
