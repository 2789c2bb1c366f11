"""Scores every reviewed window with a model that never saw its block of time."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis import spans
from analysis.arrays import Ints
from analysis.errors import MissingDataError
from analysis.evaluation.detection import score_detection
from analysis.evaluation.event_metrics import EventMetrics
from analysis.evaluation.folds import time_blocked_folds
from analysis.evaluation.prediction import score_prediction
from analysis.evaluation.window_metrics import WindowMetrics, window_metrics
from analysis.features import FeatureSpec
from analysis.methods import Method
from analysis.model import Scored
from analysis.targets import POSITIVE, UNKNOWN, PredictionTarget
from analysis.timeline import Timeline
from analysis.training import NO_SEIZURE, train


@dataclass(frozen=True)
class HeldOut:
    rows: Ints  # of the timeline: every reviewed window, once
    folds: Ints  # the fold that tested each, from 1
    scored: Scored
    windows: WindowMetrics
    events: EventMetrics

    def figures(self) -> dict[str, Any]:
        """Everything measured, as JSON. Undefined values are None."""
        return {
            "auc": self.windows.auc,
            "balanced_accuracy": self.windows.balanced_accuracy,
            **self.events.figures(),
            "folds": int(self.folds.max()),
            "windows": asdict(self.windows),
        }


def cross_validate(
    method: Method,
    spec: FeatureSpec,
    timeline: Timeline,
    seed: int = 0,
    on_progress: Callable[[float], None] = lambda share: None,
) -> HeldOut:
    target, seizures = method.target(), timeline.marks.known_seizures
    if not seizures:
        raise MissingDataError(NO_SEIZURE)
    labels = target.label(timeline)
    if not np.any(labels.classes[labels.reviewed] == POSITIVE):
        raise MissingDataError(
            f"There is no {target.class_names[POSITIVE]} time in reviewed EEG to test on."
        )
    episodes = target.episodes(seizures)
    folds = time_blocked_folds(timeline.start_s, timeline.end_s, episodes, method.guard_s)
    if len(folds) < 2:
        raise MissingDataError("Validation needs a second seizure, well apart from the first.")
    folds = [fold for fold in folds if np.any(fold.test & labels.reviewed)]

    scores, positive = np.zeros(len(timeline)), np.zeros(len(timeline), dtype=bool)
    fold_of = np.zeros(len(timeline), dtype=np.int16)
    for number, fold in enumerate(folds, start=1):
        try:
            model = train(method, spec, timeline, seed, allowed=fold.train)
        except MissingDataError as error:
            raise MissingDataError(
                f"Too little data to validate. With block {number} of {len(folds)} held out: "
                f"{error}"
            ) from None
        # The guard gap is scored too: it is the past that smoothing starts from.
        unseen = np.flatnonzero(~fold.train & labels.reviewed)
        scored, tested = model.score(timeline, unseen), fold.test[unseen]
        scores[unseen[tested]] = scored.scores[tested]
        positive[unseen[tested]] = scored.positive[tested]
        fold_of[unseen[tested]] = number
        on_progress(number / len(folds))

    rows = np.flatnonzero(labels.reviewed)
    scored = Scored(timeline.start_s[rows], timeline.end_s[rows], scores[rows], positive[rows])
    classes = labels.classes[rows]
    known = classes != UNKNOWN
    windows = window_metrics(
        classes[known] == POSITIVE, scored.scores[known], scored.positive[known]
    )
    return HeldOut(rows, fold_of[rows], scored, windows, _score_events(method, timeline, scored))


def _score_events(method: Method, timeline: Timeline, scored: Scored) -> EventMetrics:
    target, alarms = method.target(), scored.alarms(method.alarm_rule())
    tested = spans.intersect(timeline.marks.reviewed, timeline.recorded)
    if isinstance(target, PredictionTarget):
        return score_prediction(timeline.marks.known_seizures, alarms, tested, target)
    return score_detection(timeline.marks.known_seizures, alarms, tested)
