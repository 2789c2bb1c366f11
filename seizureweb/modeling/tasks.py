"""The handlers of this app's jobs."""

from typing import Any

from analysis.features import FeatureSpec
from analysis.methods import get_method
from seizureweb.accounts.models import User
from seizureweb.formatting import counted
from seizureweb.jobs.kinds import Parts
from seizureweb.jobs.progress import part
from seizureweb.jobs.running import Run
from seizureweb.modeling import evaluating, feature_files, features, requests, scoring, training
from seizureweb.modeling.job_kinds import EXTRACT_PART
from seizureweb.modeling.models import TrainedModel
from seizureweb.modeling.wording import headline
from seizureweb.recordings.models import Patient, Recording


def extract(run: Run, method: str, settings: dict[str, Any]) -> str | Parts:
    patient = Patient.objects.get(pk=run.patient_id)
    spec = features.spec_for(patient, get_method(method, settings))
    if missing := features.missing_chunks(patient, spec):
        definition = spec.to_json()
        chunks = [{"recording_id": r.pk, "spec": definition, "chunk": n} for r, n in missing]
        return Parts(EXTRACT_PART, chunks)
    data = features.load(patient, spec)
    return f"{counted(len(data.timeline), 'window')} of {counted(len(spec.channels), 'channel')}."


def extract_part(run: Run, recording_id: int, spec: dict[str, Any], chunk: int) -> str:
    recording = Recording.objects.get(pk=recording_id)
    feature_files.extract_chunk(recording, FeatureSpec.from_json(spec), chunk)
    return ""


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


def evaluate(run: Run, method: str, settings: dict[str, Any], protocol: str) -> str:
    patient, chosen = Patient.objects.get(pk=run.patient_id), get_method(method, settings)
    data = features.load(patient, features.spec_for(patient, chosen))
    evaluation, _ = evaluating.evaluate(chosen, data, protocol, run.progress)
    evaluation.save()
    return f"{evaluation.protocol_title}: {headline(evaluation)}"


def compare(run: Run, methods: list[dict[str, Any]]) -> str:
    chosen = [get_method(method["method"], method["settings"]) for method in methods]
    comparison = evaluating.compare(Patient.objects.get(pk=run.patient_id), chosen, run.progress)
    return f"Compared {counted(comparison.evaluations.count(), 'method')}."


def study(
    run: Run, name: str, method: str, settings: dict[str, Any], moment: tuple[int, float] | None
) -> str:
    patient, chosen = Patient.objects.get(pk=run.patient_id), get_method(method, settings)
    return f"{evaluating.study(patient, name, chosen, moment, run.progress).title}."


def validate(run: Run, model_id: int) -> str:
    model = TrainedModel.objects.get(pk=model_id)
    if model.evaluation is None:
        training.validate(model, run.progress)
    return f"{model}: {headline(model.evaluation) if model.evaluation else model.not_validated}"


def score(run: Run) -> str:
    models = list(TrainedModel.objects.filter(patient_id=run.patient_id, active=True))
    return " ".join(
        scoring.score(model, part(run.progress, number / len(models), (number + 1) / len(models)))
        for number, model in enumerate(models)
    )
