"""Runs a model over all of a patient's recordings, and keeps its scores and alarms."""

from dataclasses import replace

import numpy as np
from django.db import transaction

from analysis import alarms as found
from analysis import spans
from analysis.arrays import Floats
from analysis.evaluation.prediction import warnings_from
from analysis.methods import get_method
from analysis.model import Model
from analysis.spans import TOLERANCE_S
from analysis.targets import PredictionTarget
from seizureweb import storage
from seizureweb.formatting import counted
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.modeling import features
from seizureweb.modeling.features import PatientData
from seizureweb.modeling.models import Alarm, AlarmState, Purpose, ScoreTrace, TrainedModel
from seizureweb.modeling.training import load_model
from seizureweb.modeling.urgency import rank_alarms
from seizureweb.recordings.models import Recording

_ROWS_PER_STEP = 10_240


def score(model: TrainedModel, progress: Progress = unwatched) -> str:
    """Say what the model raises. Scoring twice changes nothing."""
    fitted = load_model(model)
    data = features.load(model.patient, fitted.spec, part(progress, 0, 0.6))
    timeline, scorable = data.timeline, fitted.scorable(data.timeline)
    log_odds: list[Floats] = [np.empty(0)]
    for first in range(0, len(scorable), _ROWS_PER_STEP):
        log_odds.append(fitted.log_odds(timeline, scorable[first : first + _ROWS_PER_STEP]))
        progress(0.6 + 0.4 * first / len(scorable))
    # Smoothing and alarms run on across files that follow each other without a gap.
    scored = fitted.smooth(
        timeline.start_s[scorable], timeline.end_s[scorable], np.concatenate(log_odds)
    )
    levels = fitted.rule.level(scored.end_s, scored.scores, scored.positive)
    raised = _by_recording(_as_shown(fitted, scored.alarms(fitted.rule)), data, model.purpose)

    paths = {}
    for track, recording in enumerate(data.recordings):
        own = timeline.rows_of(track)
        rows = slice(*np.searchsorted(scorable, [own.start, own.stop]))
        end_s = scored.end_s[rows] - timeline.offsets_s[track]
        paths[recording] = _write_trace(model, recording, end_s, levels[rows])
    with transaction.atomic():
        if not TrainedModel.objects.filter(pk=model.pk, active=True).exists():
            return f"{model} is no longer the active one."
        for recording in [*paths, *data.refused]:
            outcome = {"path": paths.get(recording, ""), "refusal": data.refused.get(recording, "")}
            ScoreTrace.objects.update_or_create(model=model, recording=recording, defaults=outcome)
            _reconcile(model, recording, raised.get(recording, []))
        rank_alarms(model.patient)
    noun = "alarm" if model.purpose == Purpose.DETECT else "warning"
    simulated = " (simulated)" if model.patient.simulated else ""
    return f"{model} raises {counted(sum(map(len, raised.values())), noun)}{simulated}."


def _as_shown(fitted: Model, alarms: list[found.Alarm]) -> list[found.Alarm]:
    target = get_method(fitted.method, fitted.settings).target()
    return warnings_from(alarms, target) if isinstance(target, PredictionTarget) else alarms


def _by_recording(
    alarms: list[found.Alarm], data: PatientData, purpose: str
) -> dict[Recording, list[found.Alarm]]:
    """An alarm belongs to the recording in which it begins. Only a warning outlasts that."""
    groups: dict[Recording, list[found.Alarm]] = {}
    offsets_s = data.timeline.offsets_s
    for alarm in alarms:
        # A warning begins as a window ends, which can be its recording's very last moment.
        nudge_s = TOLERANCE_S if purpose == Purpose.DETECT else -TOLERANCE_S
        track = int(np.searchsorted(offsets_s, alarm.onset_s + nudge_s, side="right")) - 1
        recording, origin_s = data.recordings[track], float(offsets_s[track])
        latest_s = recording.duration_s if purpose == Purpose.DETECT else np.inf
        groups.setdefault(recording, []).append(
            replace(
                alarm,
                onset_s=round(alarm.onset_s - origin_s, 3),
                offset_s=round(min(alarm.offset_s - origin_s, latest_s), 3),
                raised_s=round(alarm.raised_s - origin_s, 3),
            )
        )
    return groups


def _write_trace(model: TrainedModel, recording: Recording, end_s: Floats, levels: Floats) -> str:
    path = f"patients/{recording.patient_id}/scores/{model.pk}-{recording.pk}.npy"
    with storage.writing(path) as draft:
        np.save(draft, np.stack([end_s, levels]))
    return path


def _reconcile(model: TrainedModel, recording: Recording, raised: list[found.Alarm]) -> None:
    """Reviewed alarms stay and are not raised again. The others become what `model` raises."""
    standing = list(Alarm.objects.standing().filter(recording=recording, purpose=model.purpose))
    confirmed = [alarm.span for alarm in standing if alarm.state == AlarmState.CONFIRMED]
    judged = [alarm.span for alarm in standing if alarm.state != AlarmState.UNREVIEWED]
    waiting = {
        (alarm.model_id, alarm.span): alarm.pk
        for alarm in standing
        if alarm.state == AlarmState.UNREVIEWED
    }
    new = []
    for alarm in raised:
        span = (alarm.onset_s, alarm.offset_s)
        # A short rejected alarm must not hide a long new one around it.
        mostly_judged = 2 * spans.total_s(spans.intersect([span], judged)) >= span[1] - span[0]
        if mostly_judged or spans.overlaps(span, confirmed):
            continue
        if waiting.pop((model.pk, span), None) is None:
            new.append(
                Alarm(recording=recording, model=model, purpose=model.purpose, **vars(alarm))
            )
    outdated = Alarm.objects.filter(pk__in=waiting.values(), state=AlarmState.UNREVIEWED)
    outdated.update(state=AlarmState.WITHDRAWN)
    Alarm.objects.bulk_create(new)
