"""One round of the loop: retrain, fit the BGMM, and queue the windows it is least sure of."""

import numpy as np
from django.db import transaction

from analysis import spans
from analysis.active.query import Queries, least_confident
from analysis.arrays import Ints
from analysis.methods import get_method
from labeling.campaigns import is_answered
from labeling.models import Campaign, Window
from seizureweb.formatting import counted
from seizureweb.jobs.progress import part
from seizureweb.jobs.running import Run
from seizureweb.modeling import features, training
from seizureweb.modeling.features import PatientData
from seizureweb.modeling.models import TrainedModel

NOTHING_TO_ASK = "All recorded EEG is annotated or was asked about. New recordings reopen it."


def run_round(run: Run, campaign_id: int) -> str:
    campaign = Campaign.objects.get(pk=campaign_id)
    if not is_answered(campaign):
        return "The last batch is still being labeled."
    number = campaign.rounds.count() + 1
    patient, method = campaign.patient, get_method(campaign.method, campaign.settings)
    data = features.load(patient, features.spec_for(patient, method), part(run.progress, 0, 0.2))
    model = _up_to_date(campaign, data) or training.train(
        patient, method, data, part(run.progress, 0.2, 0.8)
    )
    pool = _pool(campaign, data)
    if not len(pool):
        Campaign.objects.filter(pk=campaign.pk).update(stopped_because=NOTHING_TO_ASK)
        return NOTHING_TO_ASK
    classes = method.target().label(data.timeline).classes
    queries = least_confident(
        training.load_model(model), data.timeline, classes, pool, campaign.batch_size, seed=number
    )
    _queue(campaign, number, model, data, queries)
    return f"Round {number}: {model} asks about {counted(len(queries.rows), 'segment')}."


def _up_to_date(campaign: Campaign, data: PatientData) -> TrainedModel | None:
    """A model that learned from exactly today's annotations needs no retraining."""
    wanted = (campaign.settings, data.spec.to_json(), data.annotation_ids)
    for model in campaign.patient.trained_models.filter(method=campaign.method):
        description = model.description
        if (description["settings"], description["features"], model.training_annotations) == wanted:
            return model
    return None


def _pool(campaign: Campaign, data: PatientData) -> Ints:
    """Windows that touch no annotation and no earlier question."""
    timeline = data.timeline
    origins_s = {r.pk: at for r, at in zip(data.recordings, timeline.offsets_s, strict=True)}
    asked = [
        (
            origins_s[window.recording_id] + window.onset_s,
            origins_s[window.recording_id] + window.offset_s,
        )
        for window in Window.objects.filter(round__campaign=campaign)
        if window.recording_id in origins_s
    ]
    taken = [*timeline.marks.annotated, *asked]
    return np.flatnonzero(~spans.touching(taken, timeline.start_s, timeline.end_s))


@transaction.atomic
def _queue(
    campaign: Campaign, number: int, model: TrainedModel, data: PatientData, queries: Queries
) -> None:
    batch, created = campaign.rounds.get_or_create(number=number, defaults={"model": model})
    if not created:
        return
    Campaign.objects.filter(pk=campaign.pk).update(stopped_because="")
    tracks, onsets_s = data.timeline.locate(queries.rows)
    Window.objects.bulk_create(
        Window(
            round=batch,
            recording=data.recordings[track],
            onset_s=onset_s,
            offset_s=onset_s + data.spec.window_s,
            confidence=confidence,
            score=score,
        )
        for track, onset_s, confidence, score in zip(
            tracks, onsets_s, queries.confidence, queries.scores, strict=True
        )
    )
