"""Scores every reviewed window with a model that never saw its block of time or its clip."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis import spans
from analysis.arrays import Floats, Ints
from analysis.errors import MissingDataError
from analysis.evaluation.clip_metrics import ClipMetrics, clip_metrics
from analysis.evaluation.detection import score_detection
from analysis.evaluation.event_metrics import EventMetrics
from analysis.evaluation.folds import Fold, patient_folds
from analysis.evaluation.prediction import score_prediction
from analysis.evaluation.window_metrics import WindowMetrics, window_metrics
from analysis.features import FeatureSpec
from analysis.methods import Method
from analysis.model import Scored
from analysis.targets import NEGATIVE, POSITIVE, UNKNOWN, PredictionTarget, WindowLabels
from analysis.timeline import Timeline
from analysis.training import require_examples, train


@dataclass(frozen=True)
class HeldOut:
    rows: Ints  # of the timeline: every reviewed window, once
    folds: Ints  # the fold that tested each, from 1
    scored: Scored
    windows: WindowMetrics
    events: EventMetrics  # of the continuous recordings alone
    clips: ClipMetrics | None = None

    def figures(self) -> dict[str, Any]:
        """Everything measured, as JSON. Undefined values are None."""
        events = self.events.figures()
        return {
            "auc": self.windows.auc,
            "balanced_accuracy": self.windows.balanced_accuracy,
            **(events if self.events.tested_s else dict.fromkeys(events)),
            "folds": int(self.folds.max()),
            "windows": asdict(self.windows),
            "clips": asdict(self.clips) if self.clips else None,
        }


def cross_validate(
    method: Method,
    spec: FeatureSpec,
    timeline: Timeline,
    seed: int = 0,
    on_progress: Callable[[float], None] = lambda share: None,
) -> HeldOut:
    require_examples(method, timeline)
    target = method.target()
    labels = target.label(timeline)
    if not np.any(labels.classes[labels.reviewed] == POSITIVE):
        raise MissingDataError(
            f"There is no {target.class_names[POSITIVE]} time in reviewed EEG to test on."
        )
    folds = _test_folds(method, timeline, labels, seed)

    scores, positive = np.zeros(len(timeline)), np.zeros(len(timeline), dtype=bool)
    thresholds = np.zeros(len(timeline))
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
        thresholds[unseen[tested]] = model.threshold
        fold_of[unseen[tested]] = number
        on_progress(number / len(folds))

    rows = np.flatnonzero(labels.reviewed)
    scored = Scored(timeline.start_s[rows], timeline.end_s[rows], scores[rows], positive[rows])
    classes = labels.classes[rows]
    known = classes != UNKNOWN
    windows = window_metrics(
        classes[known] == POSITIVE, scored.scores[known], scored.positive[known]
    )
    events = _score_events(method, timeline, rows, scored)
    clips = _score_clips(timeline, labels, scores, thresholds)
    return HeldOut(rows, fold_of[rows], scored, windows, events, clips)


def _test_folds(method: Method, timeline: Timeline, labels: WindowLabels, seed: int) -> list[Fold]:
    target, rows = method.target(), np.arange(len(timeline))
    for value in (POSITIVE, NEGATIVE):
        examples = rows[labels.classes == value]
        if timeline.in_clip[examples].all() and len(np.unique(timeline.locate(examples)[0])) == 1:
            raise MissingDataError(f"Validation needs a second {target.class_names[value]} clip.")
    episodes = target.episodes(timeline.timed_seizures)
    if isinstance(target, PredictionTarget):
        episodes += timeline.marks.preictal
    folds = patient_folds(timeline, rows, labels.classes, episodes, method.guard_s, seed)
    if len(folds) < 2:
        raise MissingDataError("Validation needs a second seizure, well apart from the first.")
    return [fold for fold in folds if np.any(fold.test & labels.reviewed)]


def _score_clips(
    timeline: Timeline, labels: WindowLabels, scores: Floats, thresholds: Floats
) -> ClipMetrics | None:
    if not timeline.clips:
        return None
    rows = np.flatnonzero(timeline.in_clip & labels.reviewed & (labels.classes != UNKNOWN))
    too_short = sum(t.is_clip and not len(t.window_starts_s) for t in timeline.tracks)
    truth = labels.classes[rows] == POSITIVE
    return clip_metrics(timeline.locate(rows)[0], truth, scores[rows], thresholds[rows], too_short)


def _score_events(method: Method, timeline: Timeline, rows: Ints, scored: Scored) -> EventMetrics:
    timed = ~timeline.in_clip[rows]
    alarms = Scored(
        scored.start_s[timed], scored.end_s[timed], scored.scores[timed], scored.positive[timed]
    ).alarms(method.alarm_rule())
    target, continuous = method.target(), spans.subtract(timeline.recorded, timeline.clips)
    tested = spans.intersect(timeline.marks.reviewed, continuous)
    if isinstance(target, PredictionTarget):
        return score_prediction(timeline.timed_seizures, alarms, tested, target)
    return score_detection(timeline.timed_seizures, alarms, tested)
