"""Trains and evaluates a method on a patient, and stores the result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO

import numpy as np

from analysis.base import Method
from analysis.classifiers.stored import require_restorable
from analysis.errors import MissingDataError, MissingPackageError
from analysis.features import FeatureSpec
from analysis.methods import get_method
from analysis.model import Model
from analysis.training import fitting
from analysis.training.warm_start import prior_in, starting_from
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.modeling.evaluation.evaluating import evaluate
from seizureweb.modeling.events import MODEL_VALIDATED
from seizureweb.modeling.features.patient_data import PatientData, StoredPatient
from seizureweb.modeling.job_kinds import VALIDATE
from seizureweb.modeling.models import AWAITS_VALIDATION, TrainedModel
from seizureweb.recordings.models import Patient
from seizureweb.storage import data_folder, sealed_files
from seizureweb.storage.formats import MODEL_ARRAYS


def train(
    patient: Patient,
    method: Method,
    data: PatientData,
    progress: Progress = unwatched,
    job_id: int | None = None,
    then: Callable[[TrainedModel], object] = lambda model: None,
) -> TrainedModel:
    """Fit on all annotations, and validate if they allow it. `then` shares the transaction."""
    fitted = fitting.train(method, data.spec, data.timeline)
    progress(0.2)
    model = _row(patient, method, fitted, data)
    model.job_id = job_id
    _evaluate(model, method, data, part(progress, 0.2, 1))
    with _storing(model, fitted):
        _save(model)
        then(model)
    return model


def train_unvalidated(
    patient: Patient, method: Method, data: PatientData, sources: Sequence[Patient] = ()
) -> TrainedModel:
    """For when someone is waiting. Validation follows as a job of its own."""
    fitted = fitting.train(method, data.spec, data.timeline)
    model = _row(patient, method, fitted, data)
    model.not_validated = AWAITS_VALIDATION
    with _storing(model, fitted):
        model.save()
        model.source_patients.set(sources)
        VALIDATE.enqueue(patient, model_id=model.pk)
    return model


def keep_unpersonalized(
    patient: Patient, fitted: Model, sources: Sequence[Patient] = ()
) -> TrainedModel:
    model = TrainedModel(
        patient=patient,
        method=fitted.method,
        purpose=fitted.target.purpose,
        personalized=False,
        description=fitted.to_json(),
        path=data_folder.new_path(patient.pk, "models", ".npz"),
        training_annotations=[],
        not_validated="It has learned nothing from this patient, and was not tested on them.",
    )
    with _storing(model, fitted):
        model.save()
        model.source_patients.set(sources)
    return model


def validate(model: TrainedModel, progress: Progress = unwatched) -> None:
    """On the annotations that the model learned from, whatever has been added since."""
    stored = StoredPatient(model.patient, model.training_annotations)
    spec = FeatureSpec.from_json(model.description["features"])
    method = get_method(model.method, model.settings)
    if model.source_patients.exists() and (prior := prior_in(load_model(model).classifier)):
        method = starting_from(method, prior)
    _evaluate(model, method, PatientData(stored, spec, stored.timeline(spec)), progress)
    with for_patients(model.patient_id):
        _save(model, update_fields=["evaluation", "not_validated"])
        MODEL_VALIDATED.publish(model)


def _row(patient: Patient, method: Method, fitted: Model, data: PatientData) -> TrainedModel:
    method.require_storable()
    require_restorable(fitted.classifier)
    return TrainedModel(
        patient=patient,
        method=method.name,
        purpose=method.purpose,
        description=fitted.to_json(),
        path=data_folder.new_path(patient.pk, "models", ".npz"),
        training_annotations=data.annotation_ids,
    )


def _evaluate(model: TrainedModel, method: Method, data: PatientData, progress: Progress) -> None:
    try:
        model.evaluation, model.not_validated = evaluate(method, data, progress=progress)[0], ""
    except MissingDataError as error:
        model.not_validated = str(error)


@contextmanager
def _storing(model: TrainedModel, fitted: Model) -> Iterator[None]:
    """Write the arrays, and open the transaction that is to save the row."""
    with data_folder.awaiting_rows(TrainedModel, "path") as expect:
        expect(model.path)
        with sealed_files.writing(model.path, MODEL_ARRAYS) as file:
            np.savez(file, allow_pickle=False, **fitted.classifier.arrays())
        with for_patients(model.patient_id):
            yield


def _save(model: TrainedModel, update_fields: list[str] | None = None) -> None:
    if evaluation := model.evaluation:
        evaluation.outdated = model.outdated
        evaluation.save()
        model.evaluation = evaluation
    model.save(update_fields=update_fields)


def load_model(model: TrainedModel) -> Model:
    content = sealed_files.read(data_folder.locate(model.path), MODEL_ARRAYS)
    with np.load(BytesIO(content), allow_pickle=False) as arrays:
        try:
            return Model.from_json(model.description, dict(arrays))
        except MissingPackageError as error:
            raise MissingPackageError(error.reason, str(model)) from None
