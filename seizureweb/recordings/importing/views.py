"""The pages on which files are uploaded, checked and imported."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from analysis import io
from analysis.errors import InputError
from analysis.io.channel_types import CHANNEL_TYPES
from seizureweb.accounts.users import signed_in
from seizureweb.recordings import removal
from seizureweb.recordings.access import patient_or_404, visible
from seizureweb.recordings.importing import answers_form, channels_form, notices, uploads
from seizureweb.recordings.importing.answers import CLASSES
from seizureweb.recordings.models import Upload, UploadState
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
    return _page(request, upload, answers_form.as_form(upload), {})


def _page(
    request: HttpRequest, upload: Upload, form: QueryDict, mistakes: dict[str, str]
) -> HttpResponse:
    context: dict[str, Any] = {"upload": upload, "patient": upload.patient}
    if upload.state == UploadState.EXAMINED and (preview := upload.preview):
        listed = preview["recordings"] + preview["relisted"]
        names = upload.files.values_list("name", flat=True)
        opened = request.GET.get("channels", "")
        tables = channels_form.shown(form, preview.get("channel_tables", []), opened)
        context |= {
            "preview": preview,
            "notices": notices.for_page(preview, names, bool(upload.answers.get("without_lists"))),
            "form": form.dict(),
            "clip_folders": answers_form.clip_folders(form, preview),
            "mistakes": mistakes,
            "channel_tables": tables,
            "channels_open": "channel_choices" in mistakes
            or any(table["is_changed"] for table in tables)
            or not preview["recordings"],
            "channel_types": CHANNEL_TYPES,
            "units": io.UNITS,
            "classes": CLASSES,
            "has_seizure": any(row["seizures"] for row in listed) or upload.patient.has_examples(),
        }
    return render(request, "recordings/upload.html", context)


@admins_only
@require_POST
def answer_upload(request: HttpRequest, upload_id: int) -> HttpResponse:
    return _read_again(request, _upload_or_404(request, upload_id))


def _read_again(request: HttpRequest, upload: Upload, then_say: str = "") -> HttpResponse:
    with reporting_mistakes(request):
        try:
            uploads.examine(upload, answers_form.from_form(request.POST, upload))
        except answers_form.FormError as error:
            if upload.state != UploadState.EXAMINED:
                raise
            return _page(request, upload, request.POST, error.by_field)
        if then_say:
            messages.warning(request, then_say)
    return redirect(upload)


@admins_only
@require_POST
def confirm_upload(request: HttpRequest, upload_id: int) -> HttpResponse:
    upload = _upload_or_404(request, upload_id)
    is_open = upload.state == UploadState.EXAMINED and "with_answers" in request.POST
    if is_open and answers_form.is_changed(request.POST, upload):
        return _read_again(request, upload, answers_form.READ_AGAIN)
    with reporting_mistakes(request):
        uploads.confirm(upload, "train" in request.POST, signed_in(request))
    return redirect(upload.cohort_upload or upload.patient)


@admins_only
@require_POST
def discard_upload(request: HttpRequest, upload_id: int) -> HttpResponse:
    upload = _upload_or_404(request, upload_id)
    with reporting_mistakes(request):
        uploads.discard(upload)
    return redirect(upload.cohort_upload or upload.patient)


@admins_only
@require_POST
def remove_upload(request: HttpRequest, upload_id: int) -> HttpResponse:
    upload = _upload_or_404(request, upload_id)
    with reporting_mistakes(request):
        if "confirm" not in request.POST:
            raise InputError("Tick the box to confirm that the upload is to be removed.")
        removal.remove_upload(upload)
        messages.success(request, "The upload was removed.")
        return redirect(upload.cohort_upload or upload.patient)
    return redirect(upload)
