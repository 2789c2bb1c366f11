"""The pages on which a cohort is uploaded, checked and imported."""

from collections import Counter
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from analysis import io
from seizureweb.accounts.models import CareTeam
from seizureweb.accounts.users import signed_in
from seizureweb.recordings.cohort_import import choices
from seizureweb.recordings.cohort_import import uploads as cohort_uploads
from seizureweb.recordings.cohort_import.codes import Objection
from seizureweb.recordings.cohort_import.uploads import Fate
from seizureweb.recordings.importing import answers_form, notices, uploads
from seizureweb.recordings.importing.answers import CLASSES
from seizureweb.recordings.models import Cohort, CohortUpload, UploadState
from seizureweb.web.pages import reporting_mistakes
from seizureweb.web.roles import admins_only

_WAYS_ON = {
    Objection.MAY_BE_A_NAME: "Type a code, or choose above what the codes are made of.",
    Objection.PART_OF_A_STAY: "If it is a patient, type a code.",
    Objection.MAY_BE_EVERYONES: "If that is right, type another code.",
    Objection.NO_CODE: "Type one.",
    Objection.TWICE: "Type another.",
    Objection.STORED: "Type another code, give a prefix, or tick that it is the same person.",
    Objection.SIMULATED: "Type another code, or give a prefix.",
}


@admins_only
@require_safe
def new_upload(request: HttpRequest) -> HttpResponse:
    context = {"name": request.GET.get("cohort", ""), "cohorts": Cohort.objects.all()}
    return render(request, "recordings/new_cohort_upload.html", context)


def _upload_or_404(cohort_upload_id: int) -> CohortUpload:
    return get_object_or_404(CohortUpload.objects.select_related("job"), pk=cohort_upload_id)


@admins_only
@require_safe
def upload_page(request: HttpRequest, cohort_upload_id: int) -> HttpResponse:
    upload = _upload_or_404(cohort_upload_id)
    form = answers_form.as_form(upload)
    for name, values in choices.as_form(upload).lists():
        form.setlist(name, values)
    return _page(request, upload, form, {})


def _page(
    request: HttpRequest, upload: CohortUpload, form: QueryDict, mistakes: dict[str, str]
) -> HttpResponse:
    context: dict[str, Any] = {"upload": upload}
    if upload.state == UploadState.EXAMINED and (preview := upload.preview):
        rows = [_shown(number, row, form) for number, row in enumerate(preview["patients"])]
        kept = [row for row in rows if row["fate"] != Fate.NONE]
        context |= {
            "preview": preview,
            "rows": rows,
            "totals": {
                key: sum(row[key] for row in kept) for key in ("new", "length_s", "seizures")
            },
            "fates": Counter(row["fate"] for row in rows),
            "patient_count": len(kept),
            "objections": sum(bool(row["objection"]) for row in kept),
            "cohort": Cohort.objects.filter(name__iexact=upload.name).first(),
            "teams": CareTeam.objects.all(),
            "default_time_zone": settings.TIME_ZONE,
            "form": form.dict(),
            "ticked_teams": request.POST.getlist("teams") or request.GET.getlist("teams"),
            "clip_folders": answers_form.clip_folders(form, preview),
            "mistakes": mistakes,
            "units": io.UNITS,
            "classes": CLASSES,
        }
    elif upload.state == UploadState.IMPORTED:
        own = upload.uploads.select_related("patient", "job").defer("preview").order_by("pk")
        parts = list(own)
        context |= {
            "parts": parts,
            "imported": sum(part.state == UploadState.IMPORTED for part in parts),
            "is_busy": any(part.job and not part.job.is_finished for part in parts),
        }
    return render(request, "recordings/cohort_upload.html", context)


def _shown(number: int, row: dict[str, Any], form: QueryDict) -> dict[str, Any]:
    own = row["preview"]
    listed = [*own["recordings"], *own["relisted"]]
    problems = [*(asked["reason"] for asked in own["questions"].values()), *own["refusals"]]
    remarks = [
        f"{recording['name']}: {warning}"
        for recording in own["recordings"]
        for warning in (*recording["warnings"], *recording["quality_warnings"])
    ]
    remarks += [f"{n}: {own['why_skipped'].get(n, notices.NOT_USABLE)}" for n in own["skipped"]]
    objection = row["objection"] and Objection[row["objection"].upper()]
    names = {entry["name"] for entry in listed}
    return row | {
        "number": number,
        "typed": form.get(f"code-{number}", row["code"]),
        "is_same": f"same-{number}" in form,
        "is_left_out": f"left-out-{number}" in form,
        "asks_if_same": objection == Objection.STORED or f"same-{number}" in form,
        "objection": objection and f"{objection} {_WAYS_ON[objection]}",
        "new": len(own["recordings"]),
        "length_s": sum(recording["recorded_s"] for recording in own["recordings"]),
        "seizures": sum(len(entry["seizures"]) for entry in listed),
        "problems": [*filter(None, [row["error"]]), *problems],
        "warnings": notices.grouped(own["warnings"], names),
        "remarks": notices.grouped(remarks, names),
    }


@admins_only
@require_POST
def answer_upload(request: HttpRequest, cohort_upload_id: int) -> HttpResponse:
    return _read_again(request, _upload_or_404(cohort_upload_id))


def _read_again(request: HttpRequest, upload: CohortUpload, then_say: str = "") -> HttpResponse:
    with reporting_mistakes(request):
        try:
            answers = answers_form.from_form(request.POST, upload)
            cohort_uploads.examine(upload, answers, choices.from_form(request.POST, upload))
        except answers_form.FormError as error:
            if upload.state != UploadState.EXAMINED:
                raise
            return _page(request, upload, request.POST, error.by_field)
        if then_say:
            messages.warning(request, then_say)
    ticked = QueryDict(mutable=True)
    ticked.setlist("teams", request.POST.getlist("teams"))
    return redirect(f"{upload.get_absolute_url()}?{ticked.urlencode()}".removesuffix("?"))


def _is_changed(form: QueryDict, upload: CohortUpload) -> bool:
    try:
        before = choices.from_form(choices.as_form(upload), upload)
        return choices.from_form(form, upload) != before or answers_form.is_changed(form, upload)
    except answers_form.FormError:
        return True


@admins_only
@require_POST
def confirm_upload(request: HttpRequest, cohort_upload_id: int) -> HttpResponse:
    upload = _upload_or_404(cohort_upload_id)
    if upload.state == UploadState.EXAMINED and _is_changed(request.POST, upload):
        return _read_again(request, upload, answers_form.READ_AGAIN)
    ticked = request.POST.getlist("teams")
    teams = [team for team in CareTeam.objects.all() if str(team.pk) in ticked]
    with reporting_mistakes(request):
        cohort_uploads.confirm(upload, signed_in(request), teams, "train" in request.POST)
    return redirect(upload)


@admins_only
@require_POST
def discard_upload(request: HttpRequest, cohort_upload_id: int) -> HttpResponse:
    upload = _upload_or_404(cohort_upload_id)
    with reporting_mistakes(request):
        uploads.discard(upload)
        return redirect("cohorts")
    return redirect(upload)
