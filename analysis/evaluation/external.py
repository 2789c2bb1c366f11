"""Alarms and figures from window scores that were computed elsewhere. Nothing here is held out."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis import spans
from analysis.alarms import Alarm
from analysis.arrays import Floats
from analysis.evaluation.details import roc
from analysis.io.lists import WindowScores
from analysis.metrics.detection import score_detection
from analysis.metrics.events import EventMetrics
from analysis.metrics.intervals import ratio
from analysis.metrics.prediction import score_prediction
from analysis.metrics.windows import window_metrics
from analysis.patient import Annotated
from analysis.seams import MAX_SEAM_S
from analysis.spans import TOLERANCE_S, Span
from analysis.targets import POSITIVE, UNKNOWN, DetectionTarget, PredictionTarget, Target
from analysis.timeline import Timeline, Track

JOIN_S = 60.0
_UNSCORED = WindowScores(np.empty(0), np.empty(0), np.empty(0))


class ScoredTimeline(Timeline):
    """A patient's recordings, with the windows of another program, which may differ in length."""

    def __init__(self, recordings: Sequence[Annotated], scored: Mapping[str, WindowScores]) -> None:
        own = {r.name: scored.get(r.name, _UNSCORED) for r in recordings}
        tracks = [
            Track(r.name, r.start, r.eeg.spans, r.marks, w.start_s, w.scores[:, None], r.is_clip)
            for r, w in zip(recordings, own.values(), strict=True)
        ]
        lengths_s = np.concatenate([w.end_s - w.start_s for w in own.values()])
        super().__init__(tracks, float(np.median(lengths_s)) if len(lengths_s) else 0.0)
        placed = [(own[t.name], at_s) for t, at_s in zip(self.tracks, self.offsets_s, strict=True)]
        self.end_s = np.concatenate([w.end_s + at_s for w, at_s in placed])
        self.scores: Floats = np.concatenate([w.scores for w, _ in placed])


@dataclass(frozen=True)
class Thresholding:
    """An alarm once windows in a row, each of at least `threshold`, have lasted `minimum_s`."""

    threshold: float
    minimum_s: float = 0.0
    target: Target = DetectionTarget()  # noqa: RUF009

    def alarms(self, timeline: ScoredTimeline) -> list[Alarm]:
        """On the timeline's axis, each with its highest score as its peak. Clips raise none."""
        rows = np.flatnonzero((timeline.scores >= self.threshold) & ~timeline.in_clip)
        if not len(rows):
            return []
        start_s, end_s = timeline.start_s[rows], timeline.end_s[rows]
        unbroken = spans.merge(timeline.recorded, MAX_SEAM_S + TOLERANCE_S)
        stretch = np.searchsorted([at_s for _, at_s in unbroken], start_s, side="right")
        tracks, apart_s = timeline.locate(rows)[0], start_s[1:] - end_s[:-1]
        # A file's last seconds can fill no window, and some are lost where the next begins.
        allowed_s = np.where(np.diff(tracks), MAX_SEAM_S + timeline.window_s, 0) + TOLERANCE_S
        goes_on = (np.diff(rows) == 1) & (apart_s <= allowed_s) & (np.diff(stretch) == 0)
        seen_s = end_s - np.append(0.0, np.cumsum(apart_s.clip(min=0) * goes_on))
        firsts = np.append(0, np.flatnonzero(~goes_on) + 1)
        lasts = np.append(firsts[1:], len(rows)) - 1
        due_s = start_s[firsts] - (end_s - seen_s)[firsts] + self.minimum_s - TOLERANCE_S
        due = np.maximum(firsts, np.searchsorted(seen_s, due_s))
        peaks = np.maximum.reduceat(timeline.scores[rows], firsts)
        firsts, lasts, due, peaks = (each[due <= lasts] for each in (firsts, lasts, due, peaks))
        if not len(firsts):
            return []
        predicts = isinstance(self.target, PredictionTarget)
        onsets_s, offsets_s = end_s[due] if predicts else start_s[firsts], end_s[lasts]
        apart = (onsets_s[1:] - offsets_s[:-1] >= JOIN_S) | (np.diff(stretch[firsts]) > 0)
        heads = np.append(0, np.flatnonzero(apart) + 1)
        fields = (
            onsets_s[heads],
            np.maximum.reduceat(offsets_s, heads),
            end_s[due][heads],
            np.maximum.reduceat(peaks, heads),
        )
        return [Alarm(*each) for each in np.column_stack(fields).tolist()]


def measure(timeline: ScoredTimeline, rule: Thresholding) -> dict[str, Any]:
    """As `HeldOut.figures`, with `roc`, over the reviewed time that has scores.

    `coverage` is that time's share of all reviewed time. The seizures in the rest are neither
    caught nor missed, and `seizures_not_scored` counts them.
    """
    labels = rule.target.label(timeline)
    known = labels.reviewed & (labels.classes != UNKNOWN)
    truth, scores = labels.classes[known] == POSITIVE, timeline.scores[known]
    windows = window_metrics(truth, scores, scores >= rule.threshold)
    reviewed = spans.intersect(timeline.marks.reviewed, timeline.recorded)
    scored = spans.intersect(reviewed, spans.of_windows(timeline.start_s, timeline.end_s))
    events = _events(timeline, rule, spans.subtract(scored, timeline.clips))
    in_all = _count(timeline, rule.target, [], spans.subtract(reviewed, timeline.clips))
    figures = events.figures()
    return {
        "auc": windows.auc,
        "balanced_accuracy": windows.balanced_accuracy,
        **(figures if events.tested_s else dict.fromkeys(figures)),
        "windows": asdict(windows),
        "reviewed_hours": spans.total_s(reviewed) / 3600,
        "coverage": ratio(spans.total_s(scored), spans.total_s(reviewed)),
        "seizures_not_scored": max(0, in_all.seizures - events.seizures),
        "roc": roc(truth, scores),
    }


def _events(timeline: ScoredTimeline, rule: Thresholding, tested: list[Span]) -> EventMetrics:
    alarms = rule.alarms(timeline)
    onsets_s, offsets_s = np.reshape([(a.onset_s, a.offset_s) for a in alarms], (-1, 2)).T
    if isinstance(rule.target, PredictionTarget):
        onsets_s -= 2 * TOLERANCE_S  # one that a single window raises has no length
    inside = spans.touching(tested, onsets_s, offsets_s)
    kept = [alarm for alarm, is_inside in zip(alarms, inside, strict=True) if is_inside]
    return _count(timeline, rule.target, kept, tested)


def _count(
    timeline: Timeline, target: Target, alarms: list[Alarm], tested: list[Span]
) -> EventMetrics:
    if isinstance(target, PredictionTarget):
        return score_prediction(timeline.timed_seizures, alarms, tested, target)
    return score_detection(timeline.timed_seizures, alarms, tested)
