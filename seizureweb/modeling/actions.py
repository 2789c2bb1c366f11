"""What people ask of models. Each request is checked at once, and its work queued."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from django.db import transaction
from django.utils import timezone

from analysis.base import Method
from analysis.errors import InputError, MissingDataError
from analysis.features import FeatureSpec
from analysis.methods import METHODS, get_method
from analysis.studies import get_study
from analysis.training.fitting import NO_SEIZURE
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.cancelling import cancel_followers
from seizureweb.jobs.models import Job, JobState
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.events import MODEL_ACTIVATED
from seizureweb.modeling.features import feature_blocks
from seizureweb.modeling.job_kinds import (
    COMPARE,
    EVALUATE,
    EXTRACT,
    EXTRACT_AGAIN,
    FIND_CANDIDATES,
    SCORE,
    STUDY,
    TRAIN,
)
from seizureweb.modeling.models import BLOCKS, Purpose, TrainedModel
from seizureweb.modeling.training import first_day, packages
from seizureweb.recordings.models import Patient, Recording
from seizureweb.storage import data_folder

DEFAULT_DETECTOR = "detect"


class UnconfirmedError(InputError):
    """Gives the reason for doubt. Each caller adds how to confirm."""


def require_seizure(patient: Patient) -> None:
    if not patient.has_examples():
        raise MissingDataError(NO_SEIZURE)


def queue_extraction(patient: Patient, method: Method) -> dict[str, Any]:
    """Return the arguments that name the method, for the job that follows."""
    method.require_storable()
    chosen = {"method": method.name, "settings": asdict(method)}
    EXTRACT.enqueue(patient, **chosen)
    return chosen


def queue_dropped_features(patient: Patient, spec: FeatureSpec) -> None:
    """For a page that needs them. It does not repeat a job that waits, failed or was cancelled."""
    jobs = Job.objects.filter(patient_id=patient.pk, kind=EXTRACT_AGAIN.name)
    if all(job.arguments["spec"] != spec.to_json() for job in jobs.exclude(state=JobState.DONE)):
        EXTRACT_AGAIN.enqueue(patient, spec=spec.to_json())


def on_cancellation(job: Job) -> None:
    """Or the jobs that an extraction was for would do it themselves."""
    if job.kind == EXTRACT.name:
        waiting = Job.objects.unfinished().filter(patient_id=job.patient_id)
        needing = [
            other.pk
            for other in waiting.filter(kind__in=[TRAIN.name, EVALUATE.name, COMPARE.name])
            for named in other.arguments.get("methods", [other.arguments])
            if job.arguments.items() <= named.items()
        ]
        cancel_followers(job, waiting.filter(pk__in=needing))


def queue_training(
    patient: Patient, method: Method, activate_for: User | None = None, confirmed: bool = False
) -> Job:
    """With `activate_for`, the model is activated in that user's name once it is trained."""
    with for_patients(patient.pk):
        chosen = queue_extraction(patient, method)
        user_id = activate_for and activate_for.pk
        return TRAIN.enqueue(patient, **chosen, activate_for=user_id, confirmed=confirmed)


def queue_evaluation(patient: Patient, method: Method, protocol: str = BLOCKS) -> Job:
    with for_patients(patient.pk):
        return EVALUATE.enqueue(patient, **queue_extraction(patient, method), protocol=protocol)


def methods_to_compare(patient: Patient, every_method: bool) -> list[Method]:
    """Those of the patient's models, each once. `every_method` adds the others, as published."""
    own = patient.trained_models.filter(personalized=True)
    methods = [method_of(model) for model in own if packages.can_train_again(model)]
    if every_method:
        methods += [get_method(name) for name in METHODS]
    if not methods and own:
        packages.method_behind(own[0])  # it says what became of their package
    if not methods:
        raise MissingDataError(f"{patient} has no model to compare yet.")
    return list(dict.fromkeys(methods))


def queue_comparison(patient: Patient, every_method: bool) -> Job:
    with for_patients(patient.pk):
        methods = methods_to_compare(patient, every_method)
        return COMPARE.enqueue(patient, methods=[queue_extraction(patient, m) for m in methods])


def method_for_study(name: str, method: str | None, settings: dict[str, Any]) -> Method:
    """A paper's study has its own method. The others take any."""
    own = get_study(name).method
    if own and method not in (None, own):
        raise InputError(f"The study {name} is of {own}.")
    return get_method(own or method or DEFAULT_DETECTOR, settings)


def queue_study(
    patient: Patient, name: str, method: Method, moment: tuple[int, float] | None = None
) -> Job:
    """`moment` is a recording's id and a time in it."""
    method.require_storable()
    if moment and not patient.recordings.filter(pk=moment[0], duration_s__gt=moment[1]).exists():
        raise InputError(f"That moment is in none of the recordings of {patient}.")
    return STUDY.enqueue(
        patient,
        name=name,
        method=method.name,
        settings=asdict(method),
        moment=moment and list(moment),
    )


def queue_detector(patient: Patient, user: User) -> None:
    """A first detector becomes the active one. A later one waits until someone has compared."""
    active = patient.trained_models.filter(purpose=Purpose.DETECT, active=True).first()
    if active:
        usable = packages.can_train_again(active)
        queue_training(patient, method_of(active) if usable else get_method(DEFAULT_DETECTOR))
    else:
        queue_training(patient, get_method(DEFAULT_DETECTOR), activate_for=user)


def queue_scoring(patient: Patient) -> None:
    """The job that scores with the active models queues the general detector's in turn."""
    if patient.trained_models.filter(active=True).exists():
        SCORE.enqueue(patient)
    elif first_day.has_continuous_eeg(patient):
        FIND_CANDIDATES.enqueue(patient)


def queue_lost_scores(patient: Patient) -> None:
    """For a page that finds some damaged. It does not repeat a job that waits or was given up."""
    jobs = Job.objects.filter(patient_id=patient.pk)
    latest = (jobs.filter(kind=kind.name).first() for kind in (SCORE, FIND_CANDIDATES))
    if all(job.state == JobState.DONE for job in latest if job):
        queue_scoring(patient)


def on_new_recordings(patient: Patient, recordings: Sequence[Recording]) -> None:
    """The job works out for itself what is new."""
    queue_scoring(patient)


def drop_features(recording: Recording) -> None:
    for window_set in recording.window_sets.all():
        transaction.on_commit(partial(data_folder.remove, window_set.path))
        window_set.delete()
    transaction.on_commit(partial(data_folder.remove, feature_blocks.folder_of(recording)))


def method_of(model: TrainedModel) -> Method:
    if not model.personalized:
        raise InputError(f"{model} is not personalized, so it has no method to train or evaluate.")
    return packages.method_behind(model)


def activate(model: TrainedModel, user: User | None, confirmed: bool = False) -> None:
    """A predictor that is not shown to beat chance must be `confirmed`."""
    with for_patients(model.patient_id):
        if reason := summaries.why_never_active(model) or packages.cannot_score(model):
            raise InputError(reason)
        if not confirmed and (reason := summaries.doubt(model)):
            raise UnconfirmedError(reason)
        model.patient.trained_models.filter(purpose=model.purpose).update(active=False)
        model.active, model.activated_by, model.activated_at = True, user, timezone.now()
        model.save(update_fields=["active", "activated_by", "activated_at"])
        queue_scoring(model.patient)
        MODEL_ACTIVATED.publish(model)
