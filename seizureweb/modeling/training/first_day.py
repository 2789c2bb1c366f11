"""The general detector: all that a new patient has, and later a safety net beside their own."""

import json

from analysis.errors import MissingDataError
from analysis.first_day import GENERAL, OTHER_PATIENTS, UNUSUAL_RHYTHM, shipped_model_for
from analysis.model import Model
from seizureweb.modeling.features.listing import Listing
from seizureweb.modeling.models import Purpose, TrainedModel
from seizureweb.modeling.training import trained_models
from seizureweb.recordings.models import Patient, Recording


def has_continuous_eeg(patient: Patient) -> bool:
    return patient.recordings.filter(is_clip=False).exists()


def general_detector(patient: Patient) -> TrainedModel | None:
    return patient.trained_models.filter(method=GENERAL).first()


def ensure_general_detector(patient: Patient) -> TrainedModel:
    """The stored one, unless new channels or a new release call for another."""
    listing = Listing(patient.pk, stored := general_detector(patient), clips=False)
    if not listing.recordings:
        raise MissingDataError(f"{patient} has no recordings yet.")
    channels = {layout: row.eeg.eeg_channels for layout, row in listing.examples().items()}
    # How often each layout occurs only matters between several.
    weighed = listing.recordings if len(channels) > 1 else listing.recordings[:1]
    shipped = shipped_model_for([channels[listed.basis.layout] for listed in weighed])
    if stored and stored.description == json.loads(json.dumps(shipped.to_json())):
        return stored
    return trained_models.keep_unpersonalized(patient, shipped)


def active_models(patient: Patient) -> list[TrainedModel]:
    return list(patient.trained_models.filter(active=True).order_by("purpose"))


def has_active_detector(patient_id: int) -> bool:
    detectors = TrainedModel.objects.filter(patient=patient_id, purpose=Purpose.DETECT)
    return detectors.filter(active=True).exists()


def scoring_models(patient: Patient) -> list[TrainedModel]:
    """Those that the patient's alarms and warnings come from."""
    active, general = active_models(patient), general_detector(patient)
    return [*active, *([general] if general else _not_yet_replaced(patient, active))]


def _not_yet_replaced(patient: Patient, active: list[TrainedModel]) -> list[TrainedModel]:
    """The first release's detectors. Their candidates stand until the patient is next scored."""
    if any(model.purpose == Purpose.DETECT and model.evaluation_id for model in active):
        return []
    models = patient.trained_models.filter(personalized=False)
    latest = (models.filter(method=name).first() for name in (UNUSUAL_RHYTHM, OTHER_PATIENTS))
    return [model for model in latest if model]


def missing_channels(fitted: Model, recording: Recording) -> list[str]:
    """The general detector judges each channel by itself, and misses none that others have."""
    return [] if fitted.method == GENERAL else fitted.spec.missing(recording.eeg.eeg_channels)


def awaiting_activation(patient: Patient) -> TrainedModel | None:
    """The latest personal detector, while none is active."""
    own = patient.trained_models.filter(purpose=Purpose.DETECT, personalized=True)
    return None if own.filter(active=True).exists() else own.first()
