"""The detectors that raise candidates until a patient has a validated one of their own."""

from analysis import first_day as library
from analysis.errors import MissingDataError
from analysis.first_day import OTHER_PATIENTS, UNUSUAL_RHYTHM
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.models import Purpose, TrainedModel
from seizureweb.modeling.training import trained_models
from seizureweb.modeling.training.source_patients import source_patients_for
from seizureweb.recordings.models import Patient

NO_SOURCE_PATIENTS = (
    "There is no detector from other patients, because none had enough marked seizures and "
    "seizure-free EEG to learn from."
)


def wants_candidates(patient: Patient) -> bool:
    """It begins with no marked seizure, and ends when a validated detector is active."""
    detectors = patient.trained_models.filter(purpose=Purpose.DETECT)
    if detectors.filter(active=True, evaluation__isnull=False).exists():
        return False
    if detectors.filter(personalized=False).exists():
        return True
    continuous = patient.recordings.filter(is_clip=False).exists()
    return continuous and not patient.has_examples() and not detectors.filter(active=True).exists()


def in_use(patient: Patient) -> list[TrainedModel]:
    """The latest of each kind, the untrained one first."""
    if not wants_candidates(patient):
        return []
    models = patient.trained_models.filter(personalized=False)
    latest = (models.filter(method=name).first() for name in (UNUSUAL_RHYTHM, OTHER_PATIENTS))
    return [model for model in latest if model]


def scoring_models(patient: Patient) -> list[TrainedModel]:
    """All that raise the patient's alarms and warnings."""
    return [*patient.trained_models.filter(active=True).order_by("purpose"), *in_use(patient)]


def fitting(patient: StoredPatient, method: str) -> TrainedModel | None:
    """The latest of a kind, unless new recordings have changed the patient's channels."""
    model = patient.row.trained_models.filter(personalized=False, method=method).first()
    fits = model and model.description["features"] == library.spec_for(patient).to_json()
    return model if fits else None


def untrained(patient: StoredPatient) -> TrainedModel:
    return fitting(patient, UNUSUAL_RHYTHM) or trained_models.keep_unpersonalized(
        patient.row, library.untrained_model(patient)
    )


def from_other_patients(patient: StoredPatient) -> TrainedModel | None:
    """None if they hold too little."""
    if model := fitting(patient, OTHER_PATIENTS):
        return model
    if not (source_patients := source_patients_for(patient.row)):
        return None
    try:
        fitted = library.general_model(patient, source_patients)
    except MissingDataError:
        return None
    return trained_models.keep_unpersonalized(
        patient.row, fitted, [source.row for source in source_patients]
    )


def awaiting_activation(patient: Patient) -> TrainedModel | None:
    """The latest personal detector, while none is active."""
    own = patient.trained_models.filter(purpose=Purpose.DETECT, personalized=True)
    return None if own.filter(active=True).exists() else own.first()
