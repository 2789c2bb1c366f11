"""Scores a recording while it grows, with the alarms that scoring it whole would give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis import spans
from analysis.alarms import Alarm, SustainedRule
from analysis.arrays import Floats, Ints
from analysis.classifiers.stored import PAST_ROWS, ROW_GRID
from analysis.io.recording import Segment
from analysis.metrics.prediction import warnings_from
from analysis.model import Model, Scored
from analysis.seams import seams_between, unscored_at_most_s
from analysis.signal.windows import window_counts, window_starts_s, windows_ended
from analysis.targets import PredictionTarget, Target
from analysis.timeline import FeatureRows, Marks, Timeline, Track


@dataclass(frozen=True)
class Update:
    """What newly scored windows brought, in the time of the stream or follower that gave it.

    Attributes
    ----------
    end_s
        (windows,) when each new window ends, in seconds.
    levels
        (windows,) from 0 to 1: what the alarm rule compares with the operating point.
    alarms
        Alarms, or a predictor's warnings, each from its onset to as far as it has come. A later
        update can repeat them. A follower's alarm that began in an earlier recording has a negative
        onset; such a warning begins anew at 0.
    """

    end_s: Floats
    levels: Floats
    alarms: list[Alarm]


class AlarmStream:
    """From log odds to alarms, or to warnings. It forgets what can no longer matter.

    Its times are seconds from any one origin, which the caller chooses.

    Parameters
    ----------
    model
        Gives the smoothing, the threshold and the alarm rule.
    target
        With a `PredictionTarget`, alarms become warnings, which last for the horizon and the
        occurrence period longer.
    settled_s
        Alarms that have ended by this time are left out.
    seams_s
        As `Timeline.seams_s`: where one file follows another, and alarms run on.
    """

    def __init__(
        self,
        model: Model,
        target: Target,
        settled_s: float = -np.inf,
        seams_s: Sequence[float] = (),
    ) -> None:
        self._model, self._target, self._settled_s = model, target, settled_s
        self._seams_s = tuple(seams_s)
        self._unsmoothed, self._going_on = np.empty((3, 0)), False
        self._scored = model.smooth(*self._unsmoothed)

    def add(self, start_s: Floats, end_s: Floats, log_odds: Floats) -> Update:
        """Take further windows, which follow all earlier ones.

        Parameters
        ----------
        start_s, end_s
            (windows,) rising seconds.
        log_odds
            (windows,) as `Model.log_odds` gives them.
        """
        if not (count := len(end_s)):
            return Update(end_s, end_s, [])
        model = self._model
        unsmoothed = np.hstack([self._unsmoothed, [start_s, end_s, log_odds]])
        new = model.smooth(*unsmoothed)
        self._unsmoothed = unsmoothed[:, unsmoothed[1] >= end_s[-1] - model.smoothing_s]
        joined = {
            part: np.concatenate([getattr(self._scored, part), getattr(new, part)[-count:]])
            for part in ("start_s", "end_s", "scores", "positive")
        }
        scored = Scored(**joined, seams_s=self._seams_s)
        levels = model.rule.level(scored.end_s, scored.scores, scored.positive)[-count:]
        alarms = [a for a in scored.alarms(model.rule) if a.offset_s > self._settled_s]
        self._going_on = bool(alarms) and alarms[-1].offset_s >= end_s[-1]
        if isinstance(self._target, PredictionTarget):
            alarms = warnings_from(alarms, self._target)
        self._forget(scored, alarms)
        return Update(end_s, levels, alarms)

    @property
    def calm_until_s(self) -> float:
        """No window that ends before this can raise a new alarm, whatever its score."""
        scored, rule, step_s = self._scored, self._model.rule, self._model.spec.step_s
        if not len(scored.end_s):
            return -np.inf
        next_end_s = float(scored.end_s[-1]) + step_s
        if not isinstance(rule, SustainedRule):
            return next_end_s
        run_from = np.flatnonzero(~scored.positive).max(initial=-1) + 1
        onset_s = scored.start_s[-1] + step_s
        if run_from < len(scored.end_s) and not self._going_on:
            onset_s = scored.start_s[run_from]
        return max(next_end_s, float(onset_s) + rule.minimum_s)

    def _forget(self, scored: Scored, alarms: Sequence[Alarm]) -> None:
        """Settle up to a moment that no alarm, and no run that could become one, reaches over."""
        reach_s, settled_s = rule_reach_s(self._model), scored.end_s[-1] - rule_reach_s(self._model)
        lost_s = unscored_at_most_s(self._model.spec.step_s)
        seams = []
        for seam_s in reversed(self._seams_s):
            if seam_s > settled_s:  # a run needs that much longer to last long enough
                settled_s -= lost_s
            if seam_s > self._settled_s:
                seams.append((seam_s - lost_s, seam_s))
        runs = spans.of_windows(scored.start_s[scored.positive], scored.end_s[scored.positive])
        busy = [*runs, *seams, *((alarm.onset_s, alarm.offset_s) for alarm in alarms)]
        for onset_s, offset_s in spans.merge(spans.widen(busy, 2 * spans.TOLERANCE_S, 0)):
            if onset_s < settled_s < offset_s:
                settled_s = onset_s
        self._settled_s = max(self._settled_s, settled_s)
        self._scored = scored.take(scored.end_s >= self._settled_s - reach_s)


def rule_reach_s(model: Model) -> float:
    """How far apart two windows can be and still bear on each other in the alarm rule."""
    return model.rule.look_back_s + model.spec.window_s + 2 * model.spec.step_s


@dataclass(frozen=True)
class Placed:
    """A recording as it is now, and where it begins on its patient's time axis.

    Attributes
    ----------
    offset_s
        The time of its first sample, in seconds on that axis.
    segments
        Its gap-free stretches so far.
    features
        (windows, features), for every window of `segments`.
    artifacts
        Marked artifacts, in seconds from its first sample.
    """

    offset_s: float
    segments: Sequence[Segment]
    features: Floats | FeatureRows
    artifacts: Sequence[spans.Span] = ()


@dataclass(frozen=True)
class _LaterRows:
    whole: Floats | FeatureRows
    first: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.whole.shape[0] - self.first, self.whole.shape[1])

    def __getitem__(self, rows: Ints) -> Floats:
        return self.whole[rows + self.first]


class Follower:
    """One model on one growing recording. Its times are seconds from that recording's first sample.

    Parameters
    ----------
    model
        The features that it is given must be those of `model.spec`.
    target
        With a `PredictionTarget`, alarms become warnings.
    earlier
        The patient's recordings before this one, in order. They give its first windows a past.
    from_s
        Where to resume. Windows and alarms that have ended by then are not reported. If it is
        negative, alarms that began since then in the earlier recordings are found whole.

    Attributes
    ----------
    scored_s
        The time up to which the recording has been scored.
    calm_until_s
        While the recording is shorter than this, scoring more of it cannot raise a new alarm.
    """

    def __init__(
        self, model: Model, target: Target, earlier: Sequence[Placed] = (), from_s: float = 0.0
    ) -> None:
        self.model, self.scored_s = model, max(0.0, from_s)
        self._back_s, self.calm_until_s = max(0.0, -from_s), 0.0
        self._target, self._earlier = target, earlier
        self._alarms: AlarmStream | None = None
        self._carried: dict[int, Any] = {}

    def advance(self, now: Placed, most_s: float = np.inf) -> Update:
        """Score the windows that end after `scored_s`.

        Parameters
        ----------
        now
            The whole recording so far. What was there before must be unchanged.
        most_s
            The most seconds of signal to score in this call, though never less than a window.
        """
        model, spec = self.model, self.model.spec
        timing = (now.segments, spec.window_s, spec.step_s)
        first, total = windows_ended(*timing, self.scored_s), sum(window_counts(*timing))
        stop = int(min(total, first + max(1, most_s / spec.step_s)))
        if stop == first:
            self.scored_s = now.segments[-1].offset_s
            return Update(np.empty(0), np.empty(0), [])

        # The first windows are smoothed and judged together with those before them.
        lead_s = self._back_s + model.smoothing_s + rule_reach_s(model)
        lead = 0 if self._alarms else int(lead_s / spec.step_s) + 1
        timeline = self._recent(now, first - lead - PAST_ROWS, stop)
        timeline.carried = self._carried
        rows = model.scorable(timeline)
        rows = rows[rows >= len(timeline) - (stop - first) - lead]
        last_s = timeline.end_s[-1] - now.offset_s
        if self._alarms is None:
            rows = rows[timeline.end_s[rows] >= timeline.end_s[first - stop] - lead_s]
            settled_s = now.offset_s + self.scored_s - self._back_s + spans.TOLERANCE_S
            files = [
                (p.offset_s, p.offset_s + p.segments[-1].offset_s) for p in (*self._earlier, now)
            ]
            self._alarms = AlarmStream(model, self._target, settled_s, seams_between(files))
        update = self._alarms.add(
            timeline.start_s[rows], timeline.end_s[rows], model.log_odds(timeline, rows)
        )
        self.scored_s = now.segments[-1].offset_s if stop == total else float(last_s)
        self.calm_until_s = self._alarms.calm_until_s - now.offset_s - spans.TOLERANCE_S
        new = rows >= len(timeline) - (stop - first)
        earliest_s = 0.0 if isinstance(self._target, PredictionTarget) else -np.inf
        return Update(
            update.end_s[new] - now.offset_s,
            update.levels[new],
            [_counted_from(alarm, now.offset_s, earliest_s) for alarm in update.alarms],
        )

    def _recent(self, now: Placed, first: int, stop: int) -> Timeline:
        """Those rows of `now`. Rows before its first are taken from the earlier recordings."""
        spec = self.model.spec
        tracks, offsets_s = [self._track(now, first, stop)], [now.offset_s]
        for placed in reversed(self._earlier):
            if first >= 0:
                break
            count = sum(window_counts(placed.segments, spec.window_s, spec.step_s))
            first += count
            tracks.append(self._track(placed, first, count))
            offsets_s.append(placed.offset_s)
        return Timeline(tracks[::-1], spec.window_s, offsets_s[::-1])

    def _track(self, placed: Placed, first: int, stop: int) -> Track:
        spec, first = self.model.spec, max(0, first) // ROW_GRID * ROW_GRID
        starts_s = window_starts_s(placed.segments, spec.window_s, spec.step_s, range(first, stop))
        marks, features = Marks(artifacts=[*placed.artifacts]), _LaterRows(placed.features, first)
        return Track("", None, [(0.0, placed.segments[-1].offset_s)], marks, starts_s, features)


def _counted_from(alarm: Alarm, origin_s: float, earliest_s: float) -> Alarm:
    times = {at: getattr(alarm, at) - origin_s for at in ("onset_s", "offset_s", "raised_s")}
    return replace(alarm, **{at: max(earliest_s, round(time_s, 3)) for at, time_s in times.items()})
