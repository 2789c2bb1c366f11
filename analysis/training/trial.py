"""Held-out scores, and what the alarm rule makes of them at any operating point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis import spans
from analysis.alarms import Alarm, AlarmRule, ShareRule
from analysis.arrays import Floats, Ints, Mask
from analysis.base import Method
from analysis.folds import Fold
from analysis.metrics.detection import score_detection
from analysis.metrics.events import EventMetrics
from analysis.metrics.intervals import ratio
from analysis.metrics.prediction import score_prediction
from analysis.model import Model, Scored
from analysis.spans import Span
from analysis.targets import NEGATIVE, POSITIVE, PredictionTarget
from analysis.timeline import Timeline

_CURVE_FIGURES = ("caught", "seizures", "sensitivity", "false_alarms", "fp_per_hour")
_MIN_POINT = 1e-6  # 0 is no operating point: as a setting it means the method's own


@dataclass(frozen=True)
class FoldScores:
    """One model's scores of its test windows, and of the guard gap that its alarms start from."""

    rows: Ints
    scored: Scored
    tested: Mask  # of `rows`
    rule: AlarmRule
    threshold: float

    @staticmethod
    def of(
        model: Model, timeline: Timeline, fold: Fold, reviewed: Mask, look_back_s: float
    ) -> "FoldScores":
        block = spans.of_windows(timeline.start_s[fold.test], timeline.end_s[fold.test])
        near = spans.inside(spans.widen(block, look_back_s, 0), timeline.start_s, timeline.end_s)
        rows = np.flatnonzero((fold.test | near) & ~fold.train & reviewed)
        scored = model.score(timeline, rows)
        return FoldScores(rows, scored, fold.test[rows], model.rule, model.threshold)

    def at(self, point: float) -> "FoldScores":
        """The same scores at another operating point, from 0 to 1."""
        rule, threshold = self.rule.at(point, self.threshold)
        scored = replace(self.scored, positive=self.scored.scores >= threshold)
        return replace(self, scored=scored, rule=rule, threshold=threshold)

    def levels(self) -> Floats:
        """What the rule watches at each window, whether or not it would judge just then."""
        rule, scored = self.rule, self.scored
        if isinstance(rule, ShareRule):
            rule = replace(rule, fixed_blocks=False)
        return rule.level(scored.end_s, scored.scores, scored.positive)

    def alarms(self, in_clip: Mask) -> list[Alarm]:
        """Those of tested time. One that began in the guard gap is raised as the block begins."""
        timed = ~in_clip[self.rows]
        tested_s = np.append(self.scored.end_s[timed & self.tested], np.inf)
        alarms = []
        for alarm in self.scored.take(timed).alarms(self.rule):
            raised_s = float(tested_s[np.searchsorted(tested_s, alarm.raised_s)])
            if raised_s <= alarm.offset_s:
                onset_s = alarm.onset_s + (raised_s - alarm.raised_s)
                alarms.append(replace(alarm, onset_s=onset_s, raised_s=raised_s))
        return alarms


def tested_time(timeline: Timeline, folds: Sequence[Fold]) -> list[Span]:
    """The reviewed, continuous time of the folds' test blocks, as spans on the timeline's axis."""
    continuous = spans.subtract(timeline.recorded, timeline.clips)
    reviewed = spans.intersect(timeline.marks.reviewed, continuous)
    test = np.any([fold.test for fold in folds], axis=0)
    if test.all():
        return reviewed
    return spans.intersect(reviewed, spans.of_windows(timeline.start_s[test], timeline.end_s[test]))


class Trial:
    """The folds' tested windows, together and in order of time.

    Events are counted in `tested` time, which is empty where scores have no order in time.
    """

    def __init__(
        self, method: Method, timeline: Timeline, parts: Sequence[FoldScores], tested: list[Span]
    ) -> None:
        self.method, self.timeline, self.parts, self.tested = method, timeline, parts, tested
        rows = np.concatenate([part.rows[part.tested] for part in parts])
        order = np.argsort(rows)

        def joined(arrays: Sequence[Any]) -> Any:
            kept = [array[part.tested] for array, part in zip(arrays, parts, strict=True)]
            return np.concatenate(kept)[order]

        self.rows: Ints = rows[order]
        self.folds: Ints = joined([np.full(len(p.rows), n) for n, p in enumerate(parts, start=1)])
        self.classes: Ints = method.labels(timeline).classes[self.rows]
        self.scored = Scored(
            timeline.start_s[self.rows],
            timeline.end_s[self.rows],
            joined([part.scored.scores for part in parts]),
            joined([part.scored.positive for part in parts]),
        )
        # Without a past to watch, a window's level is its score.
        watched = ~timeline.in_clip[self.rows] & bool(tested)
        self.levels = np.where(watched, joined([p.levels() for p in parts]), self.scored.scores)
        self._seizures = timeline.timed_seizures
        self._unscored: list[Span] = []
        if method.drops_artifacts and timeline.marks.artifacts:
            scored = spans.of_windows(self.scored.start_s, self.scored.end_s)
            self._unscored = spans.subtract(tested, scored)

    def alarms(self, point: float | None = None) -> list[Alarm]:
        """At `point`, or else at each fold's own."""
        parts = [part if point is None else part.at(point) for part in self.parts]
        alarms = [a for part in parts if self.tested for a in part.alarms(self.timeline.in_clip)]
        return sorted(alarms, key=lambda alarm: alarm.onset_s)

    def events(self, point: float | None = None) -> EventMetrics:
        alarms, target = self.alarms(point), self.method.target()
        if isinstance(target, PredictionTarget):
            return score_prediction(self._seizures, alarms, self.tested, target, self._unscored)
        return score_detection(self._seizures, alarms, self.tested, self._unscored)

    def points(self) -> list[float]:
        """About 40, rising: an even grid, and more where the levels of each class lie."""
        points = [*np.linspace(0.05, 1, 20), *(p.rule.trigger(p.threshold) for p in self.parts[:1])]
        for value, shares in (
            (POSITIVE, np.linspace(0.05, 0.95, 10)),
            (NEGATIVE, 1 - np.geomspace(0.9, 1e-4, 10)),
        ):
            if np.any(self.classes == value):
                points.extend(np.quantile(self.levels[self.classes == value], shares))
        return [float(point) for point in np.unique(np.clip(points, _MIN_POINT, 1).round(6))]

    def figures_at(self, point: float) -> dict[str, Any]:
        """Event and window figures at an operating point from 0 to 1, as JSON."""
        events = self.events(point).figures() if self.tested else {}
        reached = self.levels >= point - 1e-9
        positives, negatives = reached[self.classes == POSITIVE], reached[self.classes == NEGATIVE]
        return {
            "point": point,
            **{name: events.get(name) for name in (*_CURVE_FIGURES, "time_in_warning")},
            "window_sensitivity": ratio(int(positives.sum()), len(positives)),
            "window_specificity": ratio(int((~negatives).sum()), len(negatives)),
        }
