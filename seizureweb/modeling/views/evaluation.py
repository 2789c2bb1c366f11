"""The pages of an evaluation, a study, a comparison, and all patients."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from analysis.charts import Chart, Series
from analysis.methods import METHODS, get_method
from analysis.metrics.events import has_rate
from seizureweb.accounts.users import signed_in
from seizureweb.modeling import actions
from seizureweb.modeling.evaluation import own_validations, results, summaries
from seizureweb.modeling.external import figures as external
from seizureweb.modeling.models import Evaluation, Purpose, TrainedModel
from seizureweb.modeling.views.external import roc_series
from seizureweb.recordings.access import patient_or_404, title_for, visible, visible_patients
from seizureweb.recordings.models import Patient
from seizureweb.web.formatting import counted
from seizureweb.web.pages import reporting_mistakes
from seizureweb.web.roles import admins_only

_ON_THE_CURVE = ("caught", "seizures", "sensitivity", "fp_per_hour", "time_in_warning")


def _roc(
    evaluations: list[Evaluation], title: str, beside: Sequence[Series] = ()
) -> dict[str, Any]:
    series = [
        Series(
            " ".join([row.method, summaries.changed_settings(row.method, row.settings)]).strip(),
            row.details["roc"]["fpr"],
            row.details["roc"]["tpr"],
        )
        for row in evaluations
    ]
    return asdict(Chart("line", title, "False positive rate", "Sensitivity", [*series, *beside]))


def _reliability(evaluation: Evaluation) -> list[dict[str, Any]]:
    if not (bins := [row for row in evaluation.details.get("calibration", []) if row["windows"]]):
        return []
    kind = "preictal" if "p_value" in evaluation.figures else "seizure"
    series = [
        Series("Held out", [row["score"] for row in bins], [row["observed"] for row in bins]),
        Series("Perfectly calibrated", [0, 1], [0, 1]),
    ]
    note = (
        f"On the diagonal, a score means what it says. Both classes are weighted equally, so in "
        f"ordinary EEG {kind} windows are far rarer than this. The smallest bin has "
        f"{counted(min(row['windows'] for row in bins), 'window')}."
    )
    title, observed = "Reliability of the score", f"Share of {kind} windows"
    return [asdict(Chart("line", title, "Score", observed, series, note=note))]


def evaluation_context(
    request: HttpRequest, evaluation: Evaluation, model: TrainedModel | None = None
) -> dict[str, Any]:
    recordings = {str(r.pk): r for r in evaluation.patient.recordings.all()}
    seizures = [
        row
        | {
            "in": recording,
            "title": title_for(signed_in(request), recording),
            "clock": recording.clock_at(row["onset_s"]),
        }
        for row in evaluation.details["seizures"]
        if (recording := recordings.get(row["recording"]))
    ]
    figures = evaluation.figures
    predicts = "p_value" in figures
    return {
        "evaluation": evaluation,
        "patient": evaluation.patient,
        "predicts": predicts,
        "seizures": seizures,
        "roc": [_roc([evaluation], "ROC of held-out windows"), *_reliability(evaluation)],
        "curve": {
            "points": evaluation.details["curve"],
            "hasRate": has_rate(figures),
            "predicts": predicts,
            "used": {
                "point": model.operating_point if model else None,
                **{name: figures.get(name) for name in _ON_THE_CURVE},
                "window_sensitivity": figures["windows"]["sensitivity"],
                "window_specificity": figures["windows"]["specificity"],
                "points": evaluation.details["points"],
            },
        },
    }


def evaluation_page(request: HttpRequest, evaluation_id: int) -> HttpResponse:
    evaluations = visible(request, Evaluation.objects.all(), "patient")
    context = evaluation_context(request, get_object_or_404(evaluations, pk=evaluation_id))
    return render(request, "modeling/evaluation.html", context)


def study_page(request: HttpRequest, study_id: int) -> HttpResponse:
    study = get_object_or_404(results.visible_studies(signed_in(request)), pk=study_id)
    return render(request, "modeling/study.html", {"study": study, "patient": study.patient})


def comparison_page(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient = patient_or_404(request, patient_id)
    if request.method == "POST":
        return _compare(request, patient)
    measured = external.of_patients([patient])
    context: dict[str, Any] = {"patient": patient, "external_rows": [each.row for each in measured]}
    if comparison := patient.comparisons.first():
        evaluations = list(comparison.evaluations.order_by("pk"))
        groups = {
            ("Detectors", Purpose.DETECT): [
                row for row in evaluations if "p_value" not in row.figures
            ],
            ("Predictors", Purpose.PREDICT): [
                row for row in evaluations if "p_value" in row.figures
            ],
        }
        context |= {
            "comparison": comparison,
            "rows": results.comparison_rows(comparison),
            "own_rows": own_validations.rows_beside(comparison),
            "roc": [
                _roc(rows, f"{name}: ROC", roc_series(measured, purpose))
                for (name, purpose), rows in groups.items()
                if rows
            ],
            "outdated": patient.trained_models.filter(
                personalized=True, created_at__gt=comparison.created_at
            ).exists(),
        }
    return render(request, "modeling/comparison.html", context)


@admins_only
def _compare(request: HttpRequest, patient: Patient) -> HttpResponse:
    with reporting_mistakes(request):
        actions.queue_comparison(patient, "every_method" in request.POST)
    return redirect("patient-models", patient.pk)


def all_patients(request: HttpRequest) -> HttpResponse:
    name = request.GET.get("method", actions.DEFAULT_DETECTOR)
    if name not in (names := results.methods_with_results()):
        raise Http404
    settings = request.GET.get("settings", "")
    found = results.method_results(signed_in(request), name, settings)
    if settings and settings not in found.settings:  # they were chosen for another method
        settings, found = "", results.method_results(signed_in(request), name)
    if request.method == "POST":
        return _evaluate_all(request, name, found.settings.get(settings, {}))
    context = {
        "methods": names,
        "installed": name in METHODS,
        "chosen": name,
        "tried": list(found.settings),
        "chosen_settings": settings,
        "rows": [*found.patients, *results.totals(found.patients)],
        "other_rows": found.others,
        "external_rows": external.with_totals(
            external.of_patients(visible_patients(signed_in(request)))
        ),
    }
    return render(request, "modeling/results.html", context)


@admins_only
def _evaluate_all(request: HttpRequest, name: str, settings: dict[str, Any]) -> HttpResponse:
    with reporting_mistakes(request):
        method = get_method(name, settings)
        patients = [patient for patient in Patient.objects.all() if patient.has_examples()]
        for patient in patients:
            actions.queue_evaluation(patient, method)
        queued = f"Evaluations are queued for {counted(len(patients), 'patient')}"
        words = summaries.changed_settings(name, settings) or "the default settings"
        messages.success(request, f"{queued}, with {words}.")
    return redirect("jobs")
