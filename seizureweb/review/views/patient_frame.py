"""What every tab of a patient's page has: its heading, its period, and the jobs that run."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django_htmx.http import HttpResponseClientRefresh

from analysis import spans
from analysis.errors import InputError
from seizureweb.jobs.models import Job, JobState
from seizureweb.modeling.job_kinds import EXTRACT, EXTRACT_AGAIN
from seizureweb.recordings.access import patient_or_404
from seizureweb.recordings.coverage import Coverage, coverage_of
from seizureweb.recordings.job_kinds import EXAMINE, STAY_TRENDS, TRENDS
from seizureweb.recordings.models import Patient, SeizureState
from seizureweb.recordings.periods import LATEST_HOURS, WHOLE_STAY, period_in
from seizureweb.recordings.seizures.record import seizures_of
from seizureweb.web.pages import page_of

_LATEST_JOBS = 6
_WITHOUT_RESULTS_HERE = [k.name for k in (EXAMINE, TRENDS, STAY_TRENDS, EXTRACT, EXTRACT_AGAIN)]


def frame(patient: Patient) -> dict[str, Any]:
    """Call it first, so that the page holds the results of all the jobs that it calls done."""
    jobs = _jobs(patient)
    coverage, seizures = coverage_of(patient), seizures_of(patient)
    return {
        "patient": patient,
        "coverage": coverage,
        "totals": {
            "seizures": seizures.count(),
            "disputed": seizures.filter(state=SeizureState.DISPUTED).count(),
            "recorded_hours": spans.total_s(coverage.recorded) / 3600,
            "reviewed_hours": spans.total_s(coverage.reviewed) / 3600,
        },
        **jobs,
    }


def chosen_period(request: HttpRequest, coverage: Coverage, default: str) -> dict[str, Any]:
    """One that makes no sense gives way to the default, with a message."""
    try:
        period = period_in(request.GET, coverage, default)
    except InputError as error:
        messages.error(request, str(error))
        period = period_in({}, coverage, default)
    names = {name: f"{hours} h" for name, hours in LATEST_HOURS.items()} | {
        WHOLE_STAY: "Whole stay"
    }
    current = period.name or ("" if period.first else WHOLE_STAY)
    return {"period": period, "period_names": names, "period_name": current}


def patient_jobs(request: HttpRequest, patient_id: int) -> HttpResponse:
    """With `done`, it is polled. A job with results to show reloads the page, as does the last."""
    patient = patient_or_404(request, patient_id)
    if "done" not in request.GET:
        context = frame(patient)
        context["page"] = page_of(request, Job.objects.whole().filter(patient_id=patient.pk))
        return render(request, "review/patient_job_list.html", context)
    context = {"patient": patient, **_jobs(patient)}
    if not context["busy"] or request.GET["done"] != str(context["done"]):
        return HttpResponseClientRefresh()
    return render(request, "review/patient_jobs.html", context)


def _jobs(patient: Patient) -> dict[str, object]:
    """The one whose turn it is, and any of the latest that gave up."""
    jobs = Job.objects.whole().filter(patient_id=patient.pk, aside=False)
    waiting = list(jobs.unfinished().order_by("pk"))
    return {
        "jobs": [*(job for job in jobs[:_LATEST_JOBS] if job.is_given_up), *waiting[:1]],
        "busy": bool(waiting),
        "more_jobs": len(waiting[1:]),
        "done": jobs.filter(state=JobState.DONE).exclude(kind__in=_WITHOUT_RESULTS_HERE).count(),
    }
