"""Trains and evaluates a method on a patient, and stores the result."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np
from django.db import transaction

from analysis import training
from analysis.errors import MissingDataError
from analysis.evaluation.cross_validation import HeldOut, cross_validate
from analysis.methods import Method
from analysis.model import Model
from seizureweb import storage
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.modeling.features import PatientData
from seizureweb.modeling.models import Evaluation, TrainedModel
from seizureweb.recordings.models import Patient


def evaluate(
    patient: Patient, method: Method, data: PatientData, progress: Progress = unwatched
) -> tuple[Evaluation, HeldOut]:
    """The evaluation is not saved yet."""
    held_out = cross_validate(method, data.spec, data.timeline, on_progress=progress)
    evaluation = Evaluation(
        patient=patient,
        method=method.name,
        settings=asdict(method),
        figures=held_out.figures(),
        left_out=[{"recording": r.pk, "reason": reason} for r, reason in data.refused.items()],
    )
    return evaluation, held_out


def train(
    patient: Patient,
    method: Method,
    data: PatientData,
    progress: Progress = unwatched,
    job_id: int | None = None,
    then: Callable[[TrainedModel], object] = lambda model: None,
) -> TrainedModel:
    """Fit on all annotations, and validate if they allow it. `then` shares the transaction."""
    fitted = training.train(method, data.spec, data.timeline)
    progress(0.2)
    model = TrainedModel(
        patient=patient,
        method=method.name,
        purpose=method.purpose,
        description=fitted.to_json(),
        path=storage.new_path(patient.pk, "models", ".npz"),
        training_annotations=data.annotation_ids,
        job_id=job_id,
    )
    try:
        model.evaluation, _ = evaluate(patient, method, data, part(progress, 0.2, 1))
    except MissingDataError as error:
        model.not_validated = str(error)

    with storage.writing(model.path) as draft:
        np.savez(draft, allow_pickle=False, **fitted.classifier.arrays())
    with transaction.atomic():
        if model.evaluation:
            model.evaluation.save()
        model.save()
        then(model)
    return model


def load_model(model: TrainedModel) -> Model:
    with np.load(storage.locate(model.path), allow_pickle=False) as arrays:
        return Model.from_json(model.description, dict(arrays))
