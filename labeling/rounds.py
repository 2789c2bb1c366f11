"""One round of the loop: retrain, score the pool, and queue a batch or stop."""

import numpy as np
from django.db import transaction

from analysis import spans
from analysis.active.ambiguity import ambiguous_hours
from analysis.active.query import Queries, choose
from analysis.active.stopping import has_settled
from analysis.arrays import Ints
from analysis.methods import Method, get_method
from analysis.targets import UNKNOWN, PredictionTarget
from labeling import campaigns
from labeling.models import Campaign, Stop, Window
from seizureweb.formatting import counted
from seizureweb.jobs.progress import part
from seizureweb.jobs.running import Run
from seizureweb.modeling import features, training
from seizureweb.modeling.features import PatientData
from seizureweb.modeling.models import Purpose, TrainedModel


def run_round(run: Run, campaign_id: int) -> str:
    campaign = Campaign.objects.get(pk=campaign_id)
    if not campaigns.is_due(campaign):
        return "No round was due."
    number = campaign.rounds.count() + 1
    patient, method = campaign.patient, get_method(campaign.method, campaign.settings)
    data = features.load(patient, features.spec_for(patient, method), part(run.progress, 0, 0.2))
    model = _up_to_date(campaign, data) or training.train_unvalidated(patient, method, data)
    run.progress(0.5)
    stop, queries = _decide(campaign, number, method, model, data)
    _keep(campaign, number, model, data, stop, queries)
    if stop or not queries:
        return f"Round {number}: {Stop(stop).label}"
    return f"Round {number}: {model} asks about {counted(len(queries.rows), 'segment')}."


def _decide(
    campaign: Campaign, number: int, method: Method, model: TrainedModel, data: PatientData
) -> tuple[str, Queries | None]:
    count = min(campaign.batch_size, campaign.budget - campaign.windows.count())
    if count <= 0:
        return Stop.BUDGET, None
    pool = _pool(campaign, method, data)
    if not len(pool):
        return Stop.EXHAUSTED, None
    fitted, timeline = training.load_model(model), data.timeline
    if campaign.purpose == Purpose.PREDICT:
        # As in the paper, a predictor asks first about the hours that left it in doubt.
        doubtful = ambiguous_hours(fitted, timeline, pool)
        pool = doubtful if len(doubtful) else pool
    classes = method.labels(timeline).classes
    queries = choose(campaign.strategy, fitted, timeline, classes, pool, count, seed=number)
    earlier = campaign.rounds.filter(number__gte=campaign.opened_at_round)
    # A model counts once: a batch that taught it nothing is no sign that it has settled.
    history = {b.model_id: b.lowest_confidence for b in earlier if b.lowest_confidence is not None}
    history[model.pk] = queries.lowest_confidence
    return Stop.SETTLED if has_settled(list(history.values())) else "", queries


def look_for_ambiguity(run: Run, campaign_id: int, model_id: int) -> str:
    campaign, model = Campaign.objects.get(pk=campaign_id), TrainedModel.objects.get(pk=model_id)
    fitted = training.load_model(model)
    data = features.load(campaign.patient, fitted.spec, run.progress)
    pool = _pool(campaign, get_method(model.method, model.settings), data)
    if campaign.stop != Stop.SETTLED or not len(ambiguous_hours(fitted, data.timeline, pool)):
        return f"{model} leaves no hour in doubt."
    campaigns.resume(campaign)
    return f"{model} leaves some hours in doubt, so {campaign} goes on."


def _up_to_date(campaign: Campaign, data: PatientData) -> TrainedModel | None:
    """A model that learned from exactly today's annotations needs no retraining."""
    wanted = (campaign.settings, data.spec.to_json(), data.annotation_ids)
    for model in campaign.patient.trained_models.filter(method=campaign.method):
        if (model.settings, model.description["features"], model.training_annotations) == wanted:
            return model
    return None


def _pool(campaign: Campaign, method: Method, data: PatientData) -> Ints:
    """Windows of no known class that touch no annotation and no earlier question.

    Reviewed time is an annotation, so nothing that is tested on is ever asked about.
    """
    timeline, target = data.timeline, method.target()
    origins_s = {r.pk: at for r, at in zip(data.recordings, timeline.offsets_s, strict=True)}
    taken = list(timeline.marks.annotated)
    asked = Window.objects.filter(
        round__campaign__purpose=campaign.purpose, recording__patient=campaign.patient
    )
    for window in asked:
        if (origin_s := origins_s.get(window.recording_id)) is not None:
            taken.append((origin_s + window.onset_s, origin_s + window.offset_s))
    if isinstance(target, PredictionTarget):
        taken += target.near(timeline.timed_seizures)
    unknown = method.labels(timeline).classes == UNKNOWN
    return np.flatnonzero(unknown & ~spans.touching(taken, timeline.start_s, timeline.end_s))


@transaction.atomic
def _keep(
    campaign: Campaign,
    number: int,
    model: TrainedModel,
    data: PatientData,
    stop: str,
    queries: Queries | None,
) -> None:
    campaign.refresh_from_db(from_queryset=Campaign.objects.select_for_update())
    # Meanwhile a label may have been taken back, or another attempt may have got here first.
    if not campaigns.is_due(campaign) or campaign.rounds.filter(number=number).exists():
        return
    confidence = queries.lowest_confidence if queries else None
    batch = campaign.rounds.create(number=number, model=model, lowest_confidence=confidence)
    Campaign.objects.filter(pk=campaign.pk).update(stop=stop)
    if stop or not queries:
        return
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
