"""The curves and tables behind an evaluation's figures, as JSON."""

from itertools import pairwise
from statistics import mean
from typing import Any

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.metrics.chance import poisson_predictor
from analysis.metrics.detection import DetectionMetrics
from analysis.metrics.events import EventMetrics
from analysis.metrics.prediction import PredictionMetrics, lead_seizures
from analysis.targets import PredictionTarget, Target
from analysis.timeline import Timeline, on_clock
from analysis.training.trial import Trial

_MAX_ROC_POINTS = 300


def roc(truth: Mask, scores: Floats) -> dict[str, list[float]]:
    """False and true positive rates, thinned evenly along the curve. Empty without both classes."""
    from sklearn.metrics import roc_curve  # a second to load, which most commands can spare

    if truth.all() or not truth.any():
        return {"fpr": [], "tpr": []}
    fpr, tpr, _ = roc_curve(truth, scores)
    if len(fpr) > _MAX_ROC_POINTS:
        kept = np.unique(np.searchsorted(fpr + tpr, np.linspace(0, 2, _MAX_ROC_POINTS)))
        fpr, tpr = fpr[kept], tpr[kept]
    return {"fpr": fpr.round(6).tolist(), "tpr": tpr.round(6).tolist()}


def seizure_rows(trial: Trial, events: EventMetrics) -> list[dict[str, Any]]:
    """A row for each seizure that `events` counts, with times from its recording's start."""
    timings: list[dict[str, float | None]] = []
    if isinstance(events, DetectionMetrics):
        timings = [{"delay_s": delay_s} for delay_s in events.delays_s]
    elif isinstance(events, PredictionMetrics):
        timings = [{"lead_time_s": lead_s} for lead_s in events.lead_times_s]
    timeline, rows = trial.timeline, []
    for (onset_s, offset_s), timing in zip(events.seizure_spans, timings, strict=True):
        track = timeline.track_at(onset_s)
        rows.append(
            {
                "recording": timeline.tracks[track].name,
                "onset_s": round(onset_s - float(timeline.offsets_s[track]), 3),
                "duration_s": round(offset_s - onset_s, 3),
                "caught": None not in timing.values(),
                **timing,
                "fold": int(trial.folds[np.abs(trial.scored.start_s - onset_s).argmin()]),
            }
        )
    return rows


def poisson(target: Target, timeline: Timeline) -> dict[str, float] | None:
    """The random predictor at this patient's mean interval between lead seizures."""
    if not isinstance(target, PredictionTarget):
        return None
    seizures = timeline.timed_seizures
    track_of = {seizure: timeline.track_at(seizure[0]) for seizure in seizures}
    # A recording of unknown start has a clock of its own.
    clocks: dict[int | None, list[tuple[float, float]]] = {}
    for seizure, track in track_of.items():
        onset_s, offset_s = on_clock(np.array(seizure)).tolist()
        clock = None if timeline.tracks[track].start else track
        clocks.setdefault(clock, []).append((onset_s, offset_s))
    intervals_s = [
        later[0] - earlier[0]
        for timed in clocks.values()
        for earlier, later in pairwise(lead_seizures(sorted(timed)))
    ]
    if not intervals_s:
        return None
    return poisson_predictor(mean(intervals_s), target.horizon_s, target.occurrence_s)
