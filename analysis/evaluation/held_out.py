"""The result of an evaluation, whatever its protocol."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from statistics import mean
from typing import Any

import numpy as np

from analysis.alarms import Alarm
from analysis.arrays import Ints
from analysis.evaluation import details
from analysis.metrics.clips import ClipMetrics, clip_metrics
from analysis.metrics.events import EventMetrics
from analysis.metrics.windows import WindowMetrics, window_metrics
from analysis.model import Model, Scored
from analysis.tables import Table, figure_row, window_table
from analysis.targets import POSITIVE, UNKNOWN
from analysis.training.calibration import reliability
from analysis.training.trial import Trial


@dataclass(frozen=True)
class HeldOut:
    """How models did on windows that they never saw. Times are seconds on the timeline's axis.

    Attributes
    ----------
    rows
        (tested,) the timeline's row of every tested window, once and in order.
    folds
        (tested,) the fold that tested each, from 1.
    scored
        Their times and scores.
    windows
        The figures over tested windows of known class.
    events
        The figures over seizures and alarms, in continuous recordings alone.
    clips
        The figures over whole clips, or None without clips.
    protocol
        A key of `PROTOCOLS`, "other-patients" or "similar-patients".
    details
        Curves and tables, as JSON. Seizure onsets there count from their recording's first sample.
    fit_s, model_bytes
        Seconds of training and the size of a model's arrays, as means over folds.
    alarms
        Those raised in tested time, in order.
    places
        The columns of `score_table` that say where each tested window lies, and its class.
    """

    rows: Ints
    folds: Ints
    scored: Scored
    windows: WindowMetrics
    events: EventMetrics
    clips: ClipMetrics | None = None
    protocol: str = "blocks"
    details: dict[str, Any] = field(default_factory=dict)
    fit_s: float = 0.0
    model_bytes: int = 0
    alarms: list[Alarm] = field(default_factory=list)
    places: Table = field(default_factory=dict, repr=False)

    def figures(self) -> dict[str, Any]:
        """Everything measured, as JSON. Undefined values are None."""
        events = self.events.figures()
        return {
            "protocol": self.protocol,
            "optimistic": self.protocol == "shuffled",
            "auc": self.windows.auc,
            "balanced_accuracy": self.windows.balanced_accuracy,
            **(events if self.events.tested_s else dict.fromkeys(events)),
            "folds": int(self.folds.max()),
            "windows": asdict(self.windows),
            "clips": asdict(self.clips) if self.clips else None,
        }

    def figure_table(self) -> list[dict[str, Any]]:
        """The `figures` as a table of one row, flattened by `figure_row`."""
        return [figure_row(self.figures())]

    def score_table(self) -> Table:
        """A row for each tested window: the columns of `tables.score_table`, and its `fold`."""
        scored = self.scored
        return {
            **self.places,
            "fold": self.folds,
            "score": scored.scores,
            "positive": scored.positive,
        }


@dataclass(frozen=True)
class Fit:
    """What is kept of a fold's model."""

    seconds: float
    size_bytes: int
    point: float
    features: list[str]

    @staticmethod
    def of(model: Model, seconds: float) -> "Fit":
        return Fit(seconds, model.size_bytes, model.operating_point, model.learned["features"])


def summarize(trial: Trial, fits: Sequence[Fit], protocol: str) -> HeldOut:
    known = trial.classes != UNKNOWN
    truth, judged = trial.classes[known] == POSITIVE, trial.scored.take(known)
    events, method, timeline = trial.events(), trial.method, trial.timeline
    counts = Counter(str(name) for fit in fits for name in dict.fromkeys(fit.features))
    return HeldOut(
        rows=trial.rows,
        folds=trial.folds,
        scored=trial.scored,
        windows=window_metrics(truth, judged.scores, judged.positive),
        events=events,
        clips=_score_clips(trial),
        protocol=protocol,
        alarms=trial.alarms(),
        places=window_table(timeline, trial.rows, method.target(), method.labels(timeline)),
        details={
            "roc": details.roc(truth, judged.scores),
            "calibration": reliability(truth, judged.scores),
            "curve": [trial.figures_at(point) for point in trial.points()],
            "seizures": details.seizure_rows(trial, events),
            "points": [float(fit.point) for fit in fits],
            "feature_counts": dict(counts.most_common()),
            "poisson": details.poisson(trial.method.target(), trial.timeline),
        },
        fit_s=mean(fit.seconds for fit in fits),
        model_bytes=round(mean(fit.size_bytes for fit in fits)),
    )


def _score_clips(trial: Trial) -> ClipMetrics | None:
    timeline = trial.timeline
    kept = timeline.in_clip[trial.rows] & (trial.classes != UNKNOWN)
    too_short = sum(t.is_clip and not len(t.window_starts_s) for t in timeline.tracks)
    if not (kept.any() or too_short):
        return None
    thresholds = np.array([part.threshold for part in trial.parts])[trial.folds[kept] - 1]
    clips, truth = timeline.locate(trial.rows[kept])[0], trial.classes[kept] == POSITIVE
    return clip_metrics(clips, truth, trial.scored.scores[kept], thresholds, too_short)
