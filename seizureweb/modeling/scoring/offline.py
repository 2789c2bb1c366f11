"""Runs a model over all of a patient's recordings, and keeps its scores and alarms."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis import alarms as found
from analysis.arrays import Floats
from analysis.errors import MissingPackageError
from analysis.streaming import AlarmStream
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.modeling import unused_channels
from seizureweb.modeling.features import patient_data
from seizureweb.modeling.features.patient_data import PatientData
from seizureweb.modeling.models import Alarm, Purpose, TrainedModel
from seizureweb.modeling.scoring.crossing import as_rows
from seizureweb.modeling.scoring.reconciling import near_an_edge, reconcile
from seizureweb.modeling.scoring.traces import write as write_trace
from seizureweb.modeling.scoring.urgency import rank_alarms
from seizureweb.modeling.training import first_day
from seizureweb.modeling.training.trained_models import load_model
from seizureweb.recordings.models import Patient, Recording
from seizureweb.web.formatting import counted

_ROWS_PER_STEP = 10_240


@dataclass(frozen=True)
class _Scored:
    model: TrainedModel
    traces: dict[Recording, dict[str, Any]]  # the fields of each `ScoreTrace`
    alarms: dict[Recording, list[Alarm]]  # not saved

    def keep_traces(self) -> None:
        for recording, outcome in self.traces.items():
            self.model.traces.update_or_create(recording=recording, defaults=outcome)

    def keep_alarms(self, recordings: Iterable[Recording]) -> None:
        at_edges = [alarm for own in self.alarms.values() for alarm in own if near_an_edge(alarm)]
        for recording in recordings:
            reconcile(recording, self.model, self.alarms.get(recording, []), at_edges)


def score(model: TrainedModel, progress: Progress = unwatched) -> str:
    """Say what an active model raises. Scoring twice changes nothing."""
    try:
        scored = _run(model, progress)
    except MissingPackageError as error:
        # Its earlier scores and alarms stand. The pages must not take the rest for quiet.
        with for_patients(model.patient_id):
            for recording in model.patient.recordings.exclude(traces__model=model):
                model.traces.create(recording=recording, refusal=str(error))
        raise
    with for_patients(model.patient_id):
        if not TrainedModel.objects.filter(pk=model.pk, active=True).exists():
            return f"{model} is no longer the active one."
        scored.keep_traces()
        scored.keep_alarms(scored.traces)
        rank_alarms(model.patient)
    noun = "alarm" if model.purpose == Purpose.DETECT else "warning"
    count = sum(map(len, scored.alarms.values()))
    return f"{model} raises {counted(count, noun)}{_simulated(model.patient)}."


def raise_candidates(model: TrainedModel, progress: Progress = unwatched) -> str:
    """With the general detector. Its candidates take the place of any others that wait."""
    patient, scored = model.patient, _run(model, progress)
    with for_patients(patient.pk):
        scored.keep_traces()
        # Where it cannot score, the earlier candidates are all there is.
        readable = [recording for recording, trace in scored.traces.items() if trace["path"]]
        clips = patient.recordings.filter(is_clip=True, alarms__model__personalized=False)
        scored.keep_alarms([*readable, *clips.distinct()])
        rank_alarms(patient)
    if first_day.has_active_detector(patient.pk):
        alone = Alarm.objects.standing().filter(recording__patient=patient, safety_net=True)
        said = f"as a safety net, adds {counted(alone.count(), 'alarm')}"
    else:
        count = sum(map(len, scored.alarms.values()))
        said = f"which is not personalized, raises {counted(count, 'candidate')}"
    return f"The general detector, {said}{_simulated(patient)}."


def _simulated(patient: Patient) -> str:
    return " (simulated)" if patient.simulated else ""


def _run(model: TrainedModel, progress: Progress) -> _Scored:
    fitted = load_model(model)
    data = patient_data.load(
        model.patient, fitted.spec, part(progress, 0, 0.6), clips=model.personalized
    )
    timeline, scorable = data.timeline, fitted.scorable(data.timeline)
    log_odds: list[Floats] = [np.empty(0)]
    for first in range(0, len(scorable), _ROWS_PER_STEP):
        log_odds.append(fitted.log_odds(timeline, scorable[first : first + _ROWS_PER_STEP]))
        progress(0.6 + 0.4 * first / len(scorable))
    scored = AlarmStream(fitted, fitted.target, seams_s=timeline.seams_s).add(
        timeline.start_s[scorable], timeline.end_s[scorable], np.concatenate(log_odds)
    )

    traces: dict[Recording, dict[str, Any]] = {
        recording: {
            "path": "",
            "refusal": why,
            "missing_channels": [],
            "unused_channels": unused_channels.of_model(model, [recording.eeg.channels]),
        }
        for recording, why in data.refused.items()
    }
    for track, recording in enumerate(data.recordings):
        own = timeline.rows_of(track)
        rows = slice(*np.searchsorted(scorable, [own.start, own.stop]))
        end_s = scored.end_s[rows] - timeline.offsets_s[track]
        traces[recording] = {
            "path": write_trace(model, recording, end_s, scored.levels[rows]),
            "refusal": "",
            "missing_channels": first_day.missing_channels(fitted, recording),
            "unused_channels": unused_channels.of_model(model, [recording.eeg.channels]),
        }
    return _Scored(model, traces, _by_recording(scored.alarms, data, model))


def _by_recording(
    alarms: list[found.Alarm], data: PatientData, model: TrainedModel
) -> dict[Recording, list[Alarm]]:
    groups: dict[Recording, list[Alarm]] = {}
    axis = list(zip(data.timeline.offsets_s.tolist(), data.recordings, strict=True))
    for row in as_rows(alarms, axis, model.purpose, model=model):
        groups.setdefault(row.recording, []).append(row)
    return groups
