"""The pages on which files are uploaded, checked and imported."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from analysis import io
from analysis.errors import InputError
from seizureweb.recordings import removal
from seizureweb.recordings.access import patient_or_404, visible
from seizureweb.recordings.importing import uploads
from seizureweb.recordings.importing.answers import CLASSES
from seizureweb.recordings.importing.answers_form import checked, from_form
from seizureweb.recordings.models import Upload
from seizureweb.web.pages import reporting_mistakes
from seizureweb.web.roles import admins_only


@admins_only
def new_upload(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient = patient_or_404(request, patient_id)
    return render(request, "recordings/new_upload.html", {"patient": patient})


def _upload_or_404(request: HttpRequest, upload_id: int) -> Upload:
    # In one query: an older upload beside its newer, finished job would stop the page's polling.
    with_jobs = Upload.objects.select_related("job")
    return get_object_or_404(visible(request, with_jobs, "patient"), pk=upload_id)


@admins_only
def upload_page(request: HttpRequest, upload_id: int) -> HttpResponse:
    upload = _upload_or_404(request, upload_id)
    listed = [] if not upload.preview else upload.preview["recordings"] + upload.preview["relisted"]
    context = {
        "upload": upload,
        "patient": upload.patient,
        "units": io.UNITS,
        "classes": CLASSES,
        "has_seizure": upload.patient.has_examples() or any(file["seizures"] for file in listed),
    }
    return render(request, "recordings/upload.html", context)


@admins_only
@require_POST
def answer_upload(request: HttpRequest, upload_id: int) -> HttpResponse:
    upload = _upload_or_404(request, upload_id)
    with reporting_mistakes(request):
        uploads.examine(upload, checked(from_form(request.POST)))
    return redirect(upload)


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


@admins_only
@require_POST
def remove_upload(request: HttpRequest, upload_id: int) -> HttpResponse:
    upload = _upload_or_404(request, upload_id)
    with reporting_mistakes(request):
        if "confirm" not in request.POST:
            raise InputError("Tick the box to confirm that the upload is to be removed.")
        removal.remove_upload(upload)
        messages.success(request, "The upload was removed.")
        return redirect(upload.patient)
    return redirect(upload)
