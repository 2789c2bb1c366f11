"""The handlers of this app's jobs."""

from typing import Any

from analysis.errors import InputError, MissingDataError, MissingPackageError
from analysis.features import FeatureSpec
from analysis.methods import get_method
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.kinds import Parts
from seizureweb.jobs.progress import part
from seizureweb.jobs.running import Run
from seizureweb.modeling import actions
from seizureweb.modeling.evaluation import evaluating
from seizureweb.modeling.evaluation.summaries import doubt, headline
from seizureweb.modeling.features import feature_files, patient_data
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.job_kinds import EXTRACT_PART, FIND_CANDIDATES
from seizureweb.modeling.models import Comparison, StudyResult, TrainedModel
from seizureweb.modeling.scoring import offline
from seizureweb.modeling.scoring.levels import Levels
from seizureweb.modeling.training import first_day, successors, trained_models
from seizureweb.recordings.models import Patient, Recording
from seizureweb.web.formatting import counted


def _chunks(recordings: list[Recording], spec: FeatureSpec) -> list[dict[str, Any]]:
    definition = spec.to_json()
    return [
        {"recording_id": recording.pk, "spec": definition, "chunk": number}
        for recording in recordings
        for number in feature_files.missing_chunks(recording, spec)
    ]


def extract(run: Run, method: str, settings: dict[str, Any]) -> str | Parts:
    patient = Patient.objects.get(pk=run.patient_id)
    return _extract(patient, patient_data.spec_for(patient, get_method(method, settings)))


def extract_again(run: Run, spec: dict[str, Any]) -> str | Parts:
    return _extract(Patient.objects.get(pk=run.patient_id), FeatureSpec.from_json(spec))


def _extract(patient: Patient, spec: FeatureSpec) -> str | Parts:
    if chunks := _chunks(StoredPatient(patient).accepted(spec), spec):
        return Parts(EXTRACT_PART, chunks)
    data = patient_data.load(patient, spec)
    return f"{counted(len(data.timeline), 'window')} of {counted(len(spec.channels), 'channel')}."


def extract_part(run: Run, recording_id: int, spec: dict[str, Any], chunk: int) -> str:
    recording = Recording.objects.get(pk=recording_id)
    feature_files.extract_chunk(recording, FeatureSpec.from_json(spec), chunk, run.progress)
    return ""


def train(
    run: Run,
    method: str,
    settings: dict[str, Any],
    activate_for: int | None,
    confirmed: bool = False,
) -> str:
    def finish(model: TrainedModel) -> None:
        if activate_for and (confirmed or not doubt(model)):
            actions.activate(model, User.objects.get(pk=activate_for), confirmed)

    model = TrainedModel.objects.filter(job_id=run.job_id).first()
    if model is None:
        patient, chosen = Patient.objects.get(pk=run.patient_id), get_method(method, settings)
        data = patient_data.load(patient, patient_data.spec_for(patient, chosen))
        model = trained_models.train(patient, chosen, data, run.progress, run.job_id, finish)
    if activate_for and not model.activated_at:
        return f"{model} is trained, and left inactive until an admin confirms. {doubt(model)}"
    return f"{model} is trained."


def train_successor(run: Run, purpose: str) -> str | Parts:
    patient = Patient.objects.get(pk=run.patient_id)
    if not (outdated := successors.lacking_successor(patient, purpose)):
        return "No model lacks a successor."
    method = actions.method_of(outdated)
    try:
        actions.require_seizure(patient)
        spec = patient_data.spec_for(patient, method)
        if chunks := _chunks(StoredPatient(patient).accepted(spec), spec):
            return Parts(EXTRACT_PART, chunks)
        data = patient_data.load(patient, spec)
        model = trained_models.train(
            patient, method, data, run.progress, then=successors.replace_earlier
        )
    except MissingDataError as error:
        return f"No successor can be trained on what is left. {error}"
    return f"{model} is trained, and waits for an admin to activate it."


def evaluate(run: Run, method: str, settings: dict[str, Any], protocol: str) -> None:
    patient, chosen = Patient.objects.get(pk=run.patient_id), get_method(method, settings)
    data = patient_data.load(patient, patient_data.spec_for(patient, chosen))
    evaluation, _ = evaluating.evaluate(chosen, data, protocol, run.progress)
    with for_patients(patient.pk):
        evaluation.save()
        run.conclude(f"{evaluation.protocol_title}: {headline(evaluation)}")


def compare(run: Run, methods: list[dict[str, Any]]) -> None:
    def conclude(comparison: Comparison) -> None:
        run.conclude(f"Compared {counted(comparison.evaluations.count(), 'method')}.")

    chosen = [get_method(method["method"], method["settings"]) for method in methods]
    evaluating.compare(Patient.objects.get(pk=run.patient_id), chosen, run.progress, conclude)


def study(
    run: Run, name: str, method: str, settings: dict[str, Any], moment: tuple[int, float] | None
) -> None:
    def conclude(result: StudyResult) -> None:
        run.conclude(f"{result.title}.")

    patient, chosen = Patient.objects.get(pk=run.patient_id), get_method(method, settings)
    evaluating.study(patient, name, chosen, moment, run.progress, conclude)


def validate(run: Run, model_id: int) -> str:
    model = TrainedModel.objects.get(pk=model_id)
    if model.evaluation is None:
        trained_models.validate(model, run.progress)
    return f"{model}: {headline(model.evaluation) if model.evaluation else model.not_validated}"


def score(run: Run) -> str:
    """The general detector always follows, and takes up the events that these now miss."""
    patient = Patient.objects.get(pk=run.patient_id)
    if not patient.recordings.exists():
        return "There is no recording to score."
    if first_day.has_continuous_eeg(patient):
        FIND_CANDIDATES.enqueue(patient)  # first, so that it runs even if this job fails
    models = list(patient.trained_models.filter(active=True))
    said, is_whole = [], True
    for number, model in enumerate(models):
        progress = part(run.progress, number / len(models), (number + 1) / len(models))
        try:
            said.append(offline.score(model, progress))
        except MissingPackageError as error:  # the other model still scores
            said.append(str(error))
            is_whole = False
    if not is_whole:
        raise InputError(" ".join(said))
    return " ".join(said)


def find_candidates(run: Run) -> str | Parts:
    """The network's output is stored as features, so it runs only on EEG that is new."""
    patient = Patient.objects.get(pk=run.patient_id)
    if not first_day.has_continuous_eeg(patient):
        return "There is no continuous recording to score."
    try:
        model = first_day.ensure_general_detector(patient)
    except InputError as error:
        return f"The general detector cannot read this EEG. {error}"
    levels = Levels(model)
    if len(chunks := _chunks(levels.needed(), levels.fitted.spec)) > 1:  # one gains nothing apart
        return Parts(EXTRACT_PART, chunks)
    return offline.candidates_from(levels, run.progress)
