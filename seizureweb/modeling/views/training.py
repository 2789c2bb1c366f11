"""Training a model, and a model's own page."""

from dataclasses import fields

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from analysis.errors import InputError
from analysis.methods import METHODS, get_method
from analysis.studies import STUDIES
from seizureweb.accounts.users import signed_in
from seizureweb.modeling import actions
from seizureweb.modeling.api.studies import Moment, moment_in
from seizureweb.modeling.evaluation.results import other_results
from seizureweb.modeling.evaluation.summaries import training_notes
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.models import ERASED, PROTOCOLS, TrainedModel
from seizureweb.modeling.training.first_day import scoring_models
from seizureweb.modeling.views.evaluation import evaluation_context
from seizureweb.modeling.views.forms import SettingsForm
from seizureweb.recordings.access import patient_or_404, visible
from seizureweb.recordings.models import Patient
from seizureweb.web.api import validated
from seizureweb.web.pages import reporting_mistakes
from seizureweb.web.roles import admins_only


def _protocol(request: HttpRequest) -> str:
    if (protocol := request.POST.get("protocol", "")) not in PROTOCOLS:
        raise InputError("Choose how to evaluate.")
    return protocol


@admins_only
def train(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient = patient_or_404(request, patient_id)
    name = request.GET.get("method", actions.DEFAULT_DETECTOR)
    if name not in METHODS:
        raise Http404
    form = SettingsForm(METHODS[name], request.POST or None)
    if form.is_valid():
        with reporting_mistakes(request):
            actions.require_seizure(patient)
            method = get_method(name, form.cleaned_data)
            if "evaluate" in request.POST:
                actions.queue_evaluation(patient, method, _protocol(request))
            else:
                activate_for = signed_in(request) if "activate" in request.POST else None
                actions.queue_training(patient, method, activate_for)
            return redirect("patient-models", patient.pk)
    context = {
        "patient": patient,
        "form": form,
        "methods": [method() for method in METHODS.values()],
        "chosen": name,
        "protocols": PROTOCOLS,
        "unused": _unused_by_default(patient, name),
    }
    return render(request, "modeling/train.html", context)


def _unused_by_default(patient: Patient, name: str) -> list[str]:
    stored = StoredPatient(patient, annotation_ids=())
    try:
        return stored.unused(stored.spec_for(get_method(name)))
    except InputError:  # training says why
        return []


def _model_or_404(request: HttpRequest, model_id: int) -> TrainedModel:
    models = TrainedModel.objects.exclude(method=ERASED)
    return get_object_or_404(visible(request, models, "patient"), pk=model_id)


def model_page(request: HttpRequest, model_id: int) -> HttpResponse:
    model = _model_or_404(request, model_id)
    known = fields(METHODS[model.method]) if model.method in METHODS else ()
    labels = {setting.name: setting.metadata["label"] for setting in known}
    context = {
        "model": model,
        "patient": model.patient,
        "in_use": model in scoring_models(model.patient),
        "learned": model.description["learned"],
        "notes": training_notes(model),
        "settings": [(labels.get(name, name), value) for name, value in model.settings.items()],
        "protocols": PROTOCOLS,
        "studies": [study for study in STUDIES.values() if study.method in (model.method, "")],
        **other_results(signed_in(request), model.patient, method=model.method),
        **(evaluation_context(request, model.evaluation, model) if model.evaluation else {}),
    }
    return render(request, "modeling/model.html", context)


@admins_only
@require_POST
def activate(request: HttpRequest, model_id: int) -> HttpResponse:
    model = _model_or_404(request, model_id)
    with reporting_mistakes(request):
        try:
            actions.activate(model, signed_in(request), confirmed="confirm" in request.POST)
        except actions.UnconfirmedError:
            context = {"model": model, "patient": model.patient}
            return render(request, "modeling/confirm_activation.html", context)
    return redirect("patient-models", model.patient_id)


class PointForm(forms.Form):
    operating_point = forms.FloatField(required=False)
    budget_fp_h = forms.FloatField(required=False)


@admins_only
@require_POST
def move_point(request: HttpRequest, model_id: int) -> HttpResponse:
    """Models are immutable, so another operating point is another model."""
    model, form = _model_or_404(request, model_id), PointForm(request.POST)
    with reporting_mistakes(request):
        if not form.is_valid() or not any(form.cleaned_data.values()):
            raise InputError("Give an operating point or a budget above 0.")
        point = {name: value or 0.0 for name, value in form.cleaned_data.items()}
        name = actions.method_of(model).name
        actions.queue_training(model.patient, get_method(name, model.settings | point))
        return redirect("patient-models", model.patient_id)
    return redirect(model)


@admins_only
@require_POST
def evaluate(request: HttpRequest, model_id: int) -> HttpResponse:
    model = _model_or_404(request, model_id)
    with reporting_mistakes(request):
        actions.queue_evaluation(model.patient, actions.method_of(model), _protocol(request))
    return redirect("patient-models", model.patient_id)


@admins_only
@require_POST
def run_study(request: HttpRequest, model_id: int) -> HttpResponse:
    model = _model_or_404(request, model_id)
    with reporting_mistakes(request):
        moment = moment_in(validated(Moment, request.POST))
        name = request.POST.get("study", "")
        method = actions.method_for_study(name, actions.method_of(model).name, model.settings)
        actions.queue_study(model.patient, name, method, moment)
    return redirect("patient-models", model.patient_id)
