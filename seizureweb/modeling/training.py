"""Trains and evaluates a method on a patient, and stores the result."""

from collections.abc import Callable

import numpy as np
from django.db import transaction

from analysis import training
from analysis.errors import MissingDataError
from analysis.methods import Method
from analysis.model import Model
from seizureweb import storage
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.modeling.evaluating import evaluate
from seizureweb.modeling.features import PatientData
from seizureweb.modeling.models import TrainedModel
from seizureweb.recordings.models import Patient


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
        model.evaluation, _ = evaluate(method, data, progress=part(progress, 0.2, 1))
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
