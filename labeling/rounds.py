"""One round of the loop: retrain, score the pool, and queue a batch or stop."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.active.ambiguity import ambiguous_hours
from analysis.active.hours import HOUR_S, hour_starts_s
from analysis.active.query import choose
from analysis.active.spacing import spread_out
from analysis.active.stopping import has_settled
from analysis.arrays import Ints
from analysis.errors import MissingDataError
from analysis.methods import get_method
from analysis.targets import NEGATIVE, POSITIVE
from labeling import activating, campaigns
from labeling.models import Campaign, Stop, Window
from labeling.pool import labeled_count, pool_of
from labeling.round_models import model_for
from labeling.seizure_free import ENOUGH_S, PAGE_S, ordinary_s, random_pages
from labeling.withdrawing import review_batch
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.models import Job
from seizureweb.jobs.progress import part
from seizureweb.jobs.running import Run
from seizureweb.modeling.features import patient_data
from seizureweb.modeling.features.patient_data import PatientData
from seizureweb.modeling.job_kinds import VALIDATE
from seizureweb.modeling.models import Purpose, TrainedModel
from seizureweb.modeling.training import trained_models
from seizureweb.recordings.models import Patient
from seizureweb.web.formatting import counted


@dataclass(frozen=True)
class _Batch:
    """What a round decided: to stop, or to ask about `windows`, which are not saved yet."""

    stop: str = ""
    windows: list[Window] = field(default_factory=list)
    lowest_confidence: float | None = None


def run_round(run: Run, campaign_id: int) -> str:
    campaign = Campaign.objects.get(pk=campaign_id)
    if not campaigns.is_due(campaign):
        return "No round was due."
    number = campaign.rounds.count() + 1
    patient, method = campaign.patient, campaign.chosen_method
    if not patient.recordings.exists():
        _stop(campaign, Stop.EXHAUSTED)
        return "There is no recording to ask about."
    data = patient_data.load(
        patient, patient_data.spec_for(patient, method), part(run.progress, 0, 0.2)
    )
    if campaign.purpose == Purpose.DETECT:
        classes = method.labels(data.timeline).classes
        if POSITIVE not in classes:
            _stop(campaign, Stop.NO_SEIZURE)
            return Stop.NO_SEIZURE.label
        if outcome := _ask_for_background(campaign, number, data, NEGATIVE in classes):
            return outcome
    model = model_for(campaign, data, part(run.progress, 0.2, 0.4))
    run.progress(0.5)
    batch = _decide(campaign, number, model, data)
    _keep(campaign, number, model, data, batch)
    if batch.stop:
        return (
            f"Round {number}: {Campaign(stop=batch.stop, purpose=campaign.purpose).stopped_because}"
        )
    asked = counted(len(batch.windows), "window")
    return f"Round {number}: {model or 'a first predictor'} asks about {asked}."


def _ask_for_background(campaign: Campaign, number: int, data: PatientData, can_train: bool) -> str:
    """A round that comes before the first detector. Empty if it is time to train instead."""
    patient = campaign.patient
    if can_train and (campaigns.has_detector(patient) or ordinary_s(patient) >= ENOUGH_S):
        return ""
    count = min(campaign.batch_size, campaign.budget_left)
    pool = pool_of(campaign, campaign.chosen_method, data)
    rows = random_pages(data.spec, data.timeline, pool, count, seed=number)
    if can_train and not len(rows):
        return ""
    stop = "" if len(rows) else Stop.EXHAUSTED if count > 0 else Stop.BUDGET
    pages = _windows(campaign, data, rows, max(PAGE_S, data.spec.window_s))
    _keep(campaign, number, None, data, _Batch(stop, pages))
    needed = f"Round {number}: a personal detector needs seizure-free EEG too"
    if stop:
        return f"{needed}. Mark a minute of it as reviewed, or add a recording."
    return f"{needed}, so experts are asked about {counted(len(rows), 'page')}."


def train_first_detector(run: Run, method: str, settings: dict[str, Any]) -> str:
    patient, chosen = Patient.objects.get(pk=run.patient_id), get_method(method, settings)
    if campaigns.has_detector(patient):
        return "The patient has a personal detector already."
    data = patient_data.load(patient, patient_data.spec_for(patient, chosen), run.progress)
    try:
        model = trained_models.train_unvalidated(patient, chosen, data)
    except MissingDataError as error:
        return f"It cannot be trained yet. {error}"
    return f"{model} is trained, and waits for an admin to activate it."


def _decide(
    campaign: Campaign, number: int, model: TrainedModel | None, data: PatientData
) -> _Batch:
    method, timeline = campaign.chosen_method, data.timeline
    if not (count := min(campaign.batch_size, campaign.budget_left)):
        return _Batch(Stop.BUDGET)
    if not len(pool := pool_of(campaign, method, data)):
        return _Batch(Stop.EXHAUSTED)
    if not (model and model.personalized):
        # Every other strategy, and the stopping rule, need a labeled window of each class.
        shuffled = np.random.default_rng(number).permutation(pool)
        rows = spread_out(shuffled, hour_starts_s(timeline), HOUR_S, count)
        return _Batch(windows=_windows(campaign, data, rows, data.spec.window_s))

    fitted, by_hour = trained_models.load_model(model), campaign.purpose == Purpose.PREDICT
    if by_hour and campaign.strategy == "bgmm":
        # As in the paper, it asks first about the hours that left the predictor in doubt.
        doubtful = ambiguous_hours(fitted, timeline, pool)
        pool = doubtful if len(doubtful) else pool
    classes = method.labels(timeline).classes
    queries = choose(campaign.strategy, fitted, timeline, classes, pool, count, number, by_hour)
    earlier = campaign.rounds.filter(number__gte=campaign.opened_at_round)
    # A model counts once: a batch that taught it nothing is no sign that it has settled.
    history = {b.model_id: b.lowest_confidence for b in earlier if b.lowest_confidence is not None}
    history[model.pk] = queries.lowest_confidence
    if has_settled(list(history.values())):
        return _Batch(Stop.SETTLED, lowest_confidence=queries.lowest_confidence)
    windows = _windows(campaign, data, queries.rows, data.spec.window_s)
    for window, confidence, score in zip(windows, queries.confidence, queries.scores, strict=True):
        window.confidence, window.score = confidence, score
    return _Batch("", windows, queries.lowest_confidence)


def _windows(campaign: Campaign, data: PatientData, rows: Ints, length_s: float) -> list[Window]:
    timeline, by_hour = data.timeline, campaign.purpose == Purpose.PREDICT
    tracks, onsets_s = timeline.locate(rows)
    hours_s = (hour_starts_s(timeline)[rows] - timeline.offsets_s[tracks]).round(4)
    return [
        Window(
            recording=data.recordings[track],
            onset_s=onset_s,
            offset_s=onset_s + length_s,
            hour_onset_s=hour_s if by_hour else None,
        )
        for track, onset_s, hour_s in zip(tracks, onsets_s, hours_s, strict=True)
    ]


def look_for_ambiguity(run: Run, campaign_id: int, model_id: int) -> str:
    campaign = Campaign.objects.get(pk=campaign_id)
    if not (model := TrainedModel.objects.filter(pk=model_id).first()):
        return "The model was erased with a patient whom it had learned from."
    fitted = trained_models.load_model(model)
    data = patient_data.load(campaign.patient, fitted.spec, run.progress)
    pool = pool_of(campaign, get_method(model.method, model.settings), data)
    if campaign.stop != Stop.SETTLED or not len(ambiguous_hours(fitted, data.timeline, pool)):
        return f"{model} leaves no hour in doubt."
    campaigns.resume(campaign)
    return f"{model} leaves some hours in doubt, so {campaign} goes on."


def _stop(campaign: Campaign, reason: Stop) -> None:
    with for_patients(campaign.patient_id):
        Campaign.objects.filter(pk=campaign.pk, stop="").update(stop=reason)


def _keep(
    campaign: Campaign, number: int, model: TrainedModel | None, data: PatientData, batch: _Batch
) -> None:
    labeled = (
        labeled_count(campaign, campaign.chosen_method, data) if model and model.personalized else 0
    )
    with for_patients(campaign.patient_id):
        campaign.refresh_from_db()
        # Meanwhile a label may have been taken back, or another attempt may have got here first.
        if not campaigns.is_due(campaign) or campaign.rounds.filter(number=number).exists():
            return
        Campaign.objects.filter(pk=campaign.pk).update(stop=batch.stop)
        last = campaign.rounds.last()
        if batch.stop and last and last.model == model and not last.windows.exists():
            return  # it has stopped again with nothing new to show
        kept = campaign.rounds.create(
            number=number,
            model=model,
            lowest_confidence=batch.lowest_confidence,
            labeled_windows=labeled,
        )
        for window in batch.windows:
            window.round = kept
        Window.objects.bulk_create(batch.windows)
        review_batch(campaign)
        validating = Job.objects.unfinished().filter(kind=VALIDATE.name)
        if model and not validating.filter(arguments__model_id=model.pk).exists():
            activating.consider(kept)
