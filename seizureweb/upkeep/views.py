"""The pages for disk use and for erasing a patient."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from seizureweb.audit.trail import Actor
from seizureweb.config.cautions import about_disks
from seizureweb.recordings.access import patient_or_404
from seizureweb.recordings.models import Patient, Recording
from seizureweb.upkeep import cached_features, erasing
from seizureweb.upkeep.disk_use import disk_use
from seizureweb.upkeep.erasure_summary import summarize_erasure
from seizureweb.web.formatting import size
from seizureweb.web.pages import reporting_mistakes
from seizureweb.web.roles import admins_only


@admins_only
def storage_page(request: HttpRequest) -> HttpResponse:
    return render(request, "upkeep/storage.html", {"use": disk_use(), "cautions": about_disks()})


@admins_only
@require_POST
def drop_features(request: HttpRequest, patient_id: int | None = None) -> HttpResponse:
    whose = Patient.objects.all() if patient_id is None else [patient_or_404(request, patient_id)]
    freed = size(cached_features.drop_features(whose))
    text = f"Freed {freed}. Features are computed again when they are needed."
    if Recording.objects.filter(patient__in=whose, growing=True).exists():
        text += " Those of live recordings stay, so that no alarm is delayed."
    messages.success(request, text)
    return redirect("storage")


@admins_only
def erase_patient(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient = patient_or_404(request, patient_id)
    if request.method == "POST":
        with reporting_mistakes(request):
            if erasing.erase(patient, request.POST.get("code", ""), Actor.of_request(request)):
                messages.success(request, f"{patient} was erased.")
            else:
                messages.warning(request, f"{patient} was erased. {erasing.FILES_REMAIN}")
            return redirect("storage")
    return render(
        request, "upkeep/erase.html", {"patient": patient, "summary": summarize_erasure(patient)}
    )
