"""The handlers of this app's jobs."""

from typing import Any

from analysis.methods import get_method
from seizureweb.accounts.models import User
from seizureweb.formatting import counted
from seizureweb.jobs.progress import part
from seizureweb.jobs.running import Run
from seizureweb.modeling import features, requests, scoring, training
from seizureweb.modeling.models import TrainedModel
from seizureweb.modeling.wording import headline
from seizureweb.recordings.models import Patient


def extract(run: Run, method: str, settings: dict[str, Any]) -> str:
    patient = Patient.objects.get(pk=run.patient_id)
    spec = features.spec_for(patient, get_method(method, settings))
    data = features.load(patient, spec, run.progress)
    return f"{counted(len(data.timeline), 'window')} of {counted(len(spec.channels), 'channel')}."


def train(run: Run, method: str, settings: dict[str, Any], activate_for: int | None) -> str:
    def finish(model: TrainedModel) -> None:
        if activate_for:
            requests.activate(model, User.objects.get(pk=activate_for))

    model = TrainedModel.objects.filter(job_id=run.job_id).first()
    if model is None:
        patient, chosen = Patient.objects.get(pk=run.patient_id), get_method(method, settings)
        data = features.load(patient, features.spec_for(patient, chosen))
        model = training.train(patient, chosen, data, run.progress, run.job_id, finish)
    return f"{model} is trained."


def evaluate(run: Run, method: str, settings: dict[str, Any]) -> str:
    patient, chosen = Patient.objects.get(pk=run.patient_id), get_method(method, settings)
    data = features.load(patient, features.spec_for(patient, chosen))
    evaluation, _ = training.evaluate(patient, chosen, data, run.progress)
    evaluation.save()
    return headline(evaluation)


def score(run: Run) -> str:
    models = list(TrainedModel.objects.filter(patient_id=run.patient_id, active=True))
    return " ".join(
        scoring.score(model, part(run.progress, number / len(models), (number + 1) / len(models)))
        for number, model in enumerate(models)
    )
