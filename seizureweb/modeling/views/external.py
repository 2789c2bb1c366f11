"""Adding an external model, and its own page."""

from dataclasses import asdict
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from analysis.charts import Chart, Series
from seizureweb.accounts.users import signed_in
from seizureweb.modeling.external import changing, figures
from seizureweb.modeling.models import ExternalModel, Purpose
from seizureweb.recordings.access import patient_or_404, title_for, visible
from seizureweb.web.api import validated
from seizureweb.web.pages import reporting_mistakes
from seizureweb.web.roles import admins_only

_MAX_WARNINGS = 10
_SETTINGS = ("name", "threshold", "minimum_s", "for_review")


def _sent(request: HttpRequest) -> dict[str, Any]:
    """A box that is not ticked is not sent, and a field that is left empty says nothing."""
    fields = {name: value for name, value in request.POST.items() if value}
    return fields | {"for_review": "for_review" in fields, "table": request.FILES.getlist("table")}


def _tell(request: HttpRequest, model: ExternalModel, warnings: list[str]) -> None:
    messages.success(request, changing.outcome(model))
    if warnings:
        more = ["There are more warnings."] if warnings[_MAX_WARNINGS:] else []
        messages.warning(request, "\n".join([*warnings[:_MAX_WARNINGS], *more]))


@admins_only
def add(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient = patient_or_404(request, patient_id)
    if request.method == "POST":
        with reporting_mistakes(request):
            chosen = validated(changing.NewExternalSettings, _sent(request))
            sent = validated(changing.TableUpload, _sent(request))
            tables = changing.read_uploaded(patient, sent["table"], sent["column"])
            model = changing.add(patient, tables, **chosen)
            _tell(request, model, tables.warnings)
            return redirect(model)
    context = {
        "patient": patient,
        "typed": request.POST or {"threshold": "0.5", "minimum_s": "0", "for_review": True},
        "purposes": Purpose.choices,
    }
    return render(request, "modeling/external_new.html", context)


def _model_or_404(request: HttpRequest, external_id: int) -> ExternalModel:
    return get_object_or_404(
        visible(request, ExternalModel.objects.all(), "patient"), pk=external_id
    )


def model_page(request: HttpRequest, external_id: int) -> HttpResponse:
    model, user = _model_or_404(request, external_id), signed_in(request)
    measured, corrected = figures.measured(model), figures.corrected_since(model)
    scores = {row.recording_id: row for row in model.scores.all()}
    context = {
        "model": model,
        "patient": model.patient,
        "measured": measured,
        "waiting": model.alarms.all().waiting().count(),
        "judged": model.alarms.exclude(verdicts=None).count(),
        "typed": {key: _typed(getattr(model, key)) for key in _SETTINGS},
        "recordings": [
            {
                "row": recording,
                "title": title_for(user, recording),
                "scores": (own := scores.get(recording.pk)),
                "share": own and min(1.0, own.scored_s / recording.recorded_s),
                "damaged": recording.pk in measured.damaged,
                "corrected": recording.pk in corrected,
            }
            for recording in model.patient.recordings.all()
        ],
    }
    if series := roc_series([measured], model.purpose):
        title = "ROC of reviewed windows: external, not validated by us"
        context["roc"] = [
            asdict(Chart("line", title, "False positive rate", "Sensitivity", series))
        ]
    return render(request, "modeling/external.html", context)


def _typed(value: object) -> object:
    return str(value).removesuffix(".0") if isinstance(value, float) else value


def roc_series(found: list[figures.Measured], purpose: str) -> list[Series]:
    curves = ((each.model, each.figures["roc"]) for each in found if each.figures)
    return [
        Series(f"{model.name} (external, not validated by us)", roc["fpr"], roc["tpr"])
        for model, roc in curves
        if roc["fpr"] and model.purpose == purpose
    ]


@admins_only
@require_POST
def correct(request: HttpRequest, external_id: int) -> HttpResponse:
    model = _model_or_404(request, external_id)
    with reporting_mistakes(request):
        changing.change(model, **validated(changing.ExternalSettings, _sent(request)))
        _tell(request, model, [])
    return redirect(model)


@admins_only
@require_POST
def add_scores(request: HttpRequest, external_id: int) -> HttpResponse:
    model = _model_or_404(request, external_id)
    with reporting_mistakes(request):
        sent = validated(changing.MoreScores, _sent(request))
        tables = changing.read_uploaded(model.patient, sent["table"], sent["column"])
        changing.change(model, tables, sent["replace"])
        _tell(request, model, tables.warnings)
    return redirect(model)


@admins_only
@require_POST
def remove(request: HttpRequest, external_id: int) -> HttpResponse:
    model = _model_or_404(request, external_id)
    changing.remove(model)
    messages.success(request, f"{model} is removed. Alarms with a verdict stay.")
    return redirect("patient-models", model.patient_id)
