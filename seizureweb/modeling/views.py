from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from analysis.methods import METHODS, get_method
from seizureweb.accounts.users import signed_in
from seizureweb.modeling import requests
from seizureweb.modeling.forms import SettingsForm
from seizureweb.modeling.models import TrainedModel
from seizureweb.pages import reporting_mistakes
from seizureweb.recordings.access import patient_or_404, visible
from seizureweb.roles import admins_only


@admins_only
def train(request: HttpRequest, patient_id: int) -> HttpResponse:
    patient = patient_or_404(request, patient_id)
    name = request.GET.get("method", requests.DEFAULT_DETECTOR)
    if name not in METHODS:
        raise Http404
    form = SettingsForm(METHODS[name], request.POST or None)
    if form.is_valid():
        with reporting_mistakes(request):
            requests.require_seizure(patient)
            activate_for = signed_in(request) if "activate" in request.POST else None
            requests.queue_training(patient, get_method(name, form.cleaned_data), activate_for)
            return redirect(patient)
    methods = [method() for method in METHODS.values()]
    context = {"patient": patient, "form": form, "methods": methods, "chosen": name}
    return render(request, "modeling/train.html", context)


@admins_only
@require_POST
def activate(request: HttpRequest, model_id: int) -> HttpResponse:
    model = get_object_or_404(visible(request, TrainedModel.objects.all(), "patient"), pk=model_id)
    requests.activate(model, signed_in(request))
    return redirect(model.patient)
