"""The patient's page: what happened in a period, and the seizures."""

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST

from analysis.errors import InputError
from seizureweb.accounts.users import signed_in
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.models import Job
from seizureweb.modeling import unused_channels
from seizureweb.modeling.models import Purpose, ScoreTrace
from seizureweb.modeling.scoring.findings import uncounted_findings
from seizureweb.modeling.training import first_day
from seizureweb.recordings.access import patient_or_404
from seizureweb.recordings.clock_times import with_misplaced_seizures
from seizureweb.recordings.models import Patient, UploadState
from seizureweb.recordings.seizures.record import IN_QUESTION, seizures_of
from seizureweb.review.patient.course import course_of
from seizureweb.review.patient.damage import damage_of
from seizureweb.review.patient.history import History
from seizureweb.review.patient.overnight import overnight
from seizureweb.review.patient.seizures import classification_form, described
from seizureweb.review.views.patient_frame import chosen_period, frame
from seizureweb.web.pages import back, reporting_mistakes
from seizureweb.web.roles import clinicians_only

_SEIZURES_SHOWN, _QUESTIONS_SHOWN, _NOTES_SHOWN, _NOTE_LENGTH = 10, 5, 20, 4000


def patient_page(request: HttpRequest, patient_id: int) -> HttpResponse:
    context = frame(patient := patient_or_404(request, patient_id))
    context |= chosen_period(request, context["coverage"], "24h")
    in_use = first_day.scoring_models(patient)
    detectors = [model for model in in_use if model.purpose == Purpose.DETECT]
    scored = ScoreTrace.objects.filter(model__in=detectors[:1])
    listed_by_clock = patient.recordings.filter(annotations__listed_clock__gt="").values("pk")
    context |= {
        "overnight": overnight(context["coverage"], context["period"]),
        "notes": list(patient.handover_notes.select_related("author")[:_NOTES_SHOWN]),
        "note_length": _NOTE_LENGTH,
        **_seizures(request, patient),
        "misplaced": with_misplaced_seizures(
            patient, patient.recordings.filter(pk__in=listed_by_clock)
        ),
        "damage": damage_of(patient),
        "active_models": [model for model in in_use if model.active],
        "detector": next(iter(detectors), None),
        "safety_net": any(model.is_general for model in detectors[1:]),
        "external": [m for m in patient.external_models.all() if m.raises_alarms],
        "ready": first_day.awaiting_activation(patient),
        "unscored": scored.exclude(refusal="").count(),
        "degraded": sum(map(bool, scored.values_list("missing_channels", flat=True))),
        "unused": unused_channels.together(scored.values_list("unused_channels", flat=True)),
        "uploads": patient.uploads.exclude(state=UploadState.IMPORTED).exclude(
            state=UploadState.IMPORTING, job__in=Job.objects.unfinished()
        ),
    }
    return render(request, "review/patient.html", context)


def _seizures(request: HttpRequest, patient: Patient) -> dict[str, object]:
    """The latest first, each with the number that it has in the report."""
    seizures = seizures_of(patient)
    pages = Paginator(seizures.reverse(), _SEIZURES_SHOWN)
    page = pages.get_page(request.GET.get("seizures"))
    numbers = range(pages.count - page.start_index() + 1, 0, -1)
    shown = seizures.reverse()[max(0, page.start_index() - 1) : page.end_index()]
    return {
        "seizure_page": page,
        "seizures": list(zip(numbers, described(shown), strict=False)),
        "in_question": described(seizures.filter(IN_QUESTION).reverse()[:_QUESTIONS_SHOWN]),
        "findings": uncounted_findings(patient).count(),
        **classification_form(patient),
    }


def drift_warnings(request: HttpRequest, patient_id: int) -> HttpResponse:
    """They take all of a stay's scores, so the patient's page asks for them once it is shown."""
    patient = patient_or_404(request, patient_id)
    context = {"patient": patient, "course": course_of(History(patient))}
    return render(request, "review/drift_warnings.html", context)


@clinicians_only
@require_POST
def hand_over(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient, author = patient_or_404(request, patient_id), signed_in(request)
    with reporting_mistakes(request), for_patients(patient.pk):
        try:
            sent = request.POST.get("text", "").replace("\r\n", "\n")
            text = forms.CharField(max_length=_NOTE_LENGTH).clean(sent)
        except forms.ValidationError:
            raise InputError(
                f"A handover note has from 1 to {_NOTE_LENGTH:,} characters."
            ) from None
        last = patient.handover_notes.first()
        if not last or (last.author, last.text) != (author, text):
            patient.handover_notes.create(author=author, text=text)
        if last and last.author != author and request.POST.get("seen", "") != str(last.pk):
            messages.warning(
                request, f"While you wrote, {last.author} left a note too: {last.text}"
            )
    return back(request)
