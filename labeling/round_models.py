"""The model that a round asks with."""

from dataclasses import replace

from analysis.arrays import Floats, Ints
from analysis.base import Method
from analysis.classifiers.prior import Prior
from analysis.errors import InputError, MissingDataError
from analysis.features import FeatureSpec
from analysis.targets import NEGATIVE, POSITIVE
from analysis.training import warm_start
from labeling.models import Campaign
from seizureweb.jobs.progress import Progress
from seizureweb.modeling.features.patient_data import (
    PatientData,
    StoredPatient,
    others_with_examples,
)
from seizureweb.modeling.models import TrainedModel
from seizureweb.modeling.training import trained_models
from seizureweb.recordings.models import Patient

MAX_SOURCES = 20


def model_for(campaign: Campaign, data: PatientData, progress: Progress) -> TrainedModel | None:
    """Until the patient has both classes, one that is not personalized, or none."""
    patient, method = campaign.patient, campaign.chosen_method
    classes = method.labels(data.timeline).classes
    has_both = NEGATIVE in classes and POSITIVE in classes
    if model := _up_to_date(campaign, data, has_both):
        return model
    start = _start(campaign, method, data.spec, progress) if campaign.from_others else None
    if not start:
        if campaign.from_others and not campaign.rounds.exists():
            raise MissingDataError(
                "No other patient has both preictal and interictal EEG, at a sampling rate that "
                "gives the same features, to start from."
            )
        return trained_models.train_unvalidated(patient, method, data) if has_both else None
    prior, sources = start
    if has_both:
        started = warm_start.starting_from(method, prior)
        return trained_models.train_unvalidated(patient, started, data, sources)
    fitted = warm_start.unpersonalized(method, data.spec, data.timeline, prior)
    return trained_models.keep_unpersonalized(patient, fitted, sources)


def _up_to_date(campaign: Campaign, data: PatientData, personalized: bool) -> TrainedModel | None:
    """A model that learned from exactly today's annotations needs no retraining."""
    wanted = (campaign.settings, data.spec.to_json(), data.annotation_ids if personalized else [])
    alike = campaign.patient.trained_models.filter(
        method=campaign.method,
        outdated="",
        personalized=personalized,
        source_patients__isnull=not campaign.from_others,
    )
    for model in alike.distinct():
        if (model.settings, model.description["features"], model.training_annotations) == wanted:
            return model
    return None


def _start(
    campaign: Campaign, method: Method, spec: FeatureSpec, progress: Progress
) -> tuple[Prior, list[Patient]] | None:
    """The other patients are read once. Each later round has what they taught from the last."""
    last = campaign.rounds.exclude(model=None).select_related("model").last()
    if last and last.model:
        fitted = trained_models.load_model(last.model)
        prior = warm_start.prior_in(fitted.classifier)
        if prior and fitted.spec.layout.names == spec.layout.names:
            return prior, list(last.model.source_patients.all())
    others = sorted(others_with_examples(campaign.patient), key=lambda other: -other.pk)
    examples: dict[Patient, tuple[Floats, Ints]] = {}
    for done, other in enumerate(others):
        if len(examples) == MAX_SOURCES:
            break
        progress(done / len(others))
        stored = StoredPatient(other)
        try:
            if (
                own := stored.spec_for(replace(method, channels=""))
            ).layout.names != spec.layout.names:
                continue
            timeline = stored.timeline(own)
        except InputError:
            continue  # their EEG does not suit the method, or cannot be read
        if found := warm_start.examples_of(timeline, method.labels(timeline).classes):
            examples[other] = found
    if not examples:
        return None
    return warm_start.fit_prior(list(examples.values()), len(spec.layout.names)), list(examples)
