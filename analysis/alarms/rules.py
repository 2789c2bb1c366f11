"""When positive windows amount to an alarm."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from analysis.alarms.smoothing import trailing_sum
from analysis.arrays import Floats, Mask
from analysis.seams import across_seam
from analysis.spans import TOLERANCE_S

_STRONGEST_S = 10.0


@dataclass(frozen=True)
class Alarm:
    """For a detection, the suspected seizure. For a prediction, the time the rule held.

    Its times are seconds from the same origin as those of the windows that raised it.

    Attributes
    ----------
    onset_s, offset_s
        Its start and end.
    raised_s
        The first moment at which the signal so far justified it.
    peak
        The highest value of the rule's `level` in it, from 0 to 1.
    confidence
        For a detection, from 0 to 1: m / (m + 1), where m is the mean log odds of its strongest
        10 s. It ranks alarms whose peaks are all near 1, and is no probability. It never falls
        while the alarm goes on.
    """

    onset_s: float
    offset_s: float
    raised_s: float
    peak: float
    confidence: float | None = field(default=None, compare=False)


def confidence_of(end_s: Floats, scores: Floats, step_s: float) -> float:
    """`Alarm.confidence` of some windows. Time that they lack, or under even odds, adds nothing."""
    scores = np.clip(scores, 0.5, 1 - 1e-12)
    totals, _ = trailing_sum(end_s, np.log(scores / (1 - scores)), _STRONGEST_S)
    strongest = float(totals.max(initial=0.0)) * min(1.0, step_s / _STRONGEST_S)
    return strongest / (strongest + 1)


def _runs(flags: Mask, continues: Mask) -> list[tuple[int, int]]:
    """First and last position of each run of flags. A run ends where time does not continue."""
    joined = np.concatenate([[False], flags[1:] & flags[:-1] & continues, [False]])
    first, last = np.flatnonzero(flags & ~joined[:-1]), np.flatnonzero(flags & ~joined[1:])
    return list(zip(first.tolist(), last.tolist(), strict=True))


@dataclass(frozen=True)
class SustainedRule:
    """An alarm once positive windows in a row have lasted long enough.

    Attributes
    ----------
    step_s
        Seconds from one window to the next. Windows 1.5 steps or more apart have a gap between,
        unless it is a seam between files.
    minimum_s
        Seconds that a run must cover, from its first window's start to its last one's end.
    join_s
        A further such run within this many seconds, with no gap between, extends the alarm.
    sure
        A score, from 0 to 1, that one window must reach before a new alarm is raised.
    """

    kind: ClassVar[str] = "sustained/1"
    step_s: float
    minimum_s: float
    join_s: float
    sure: float = 0.0

    @property
    def look_back_s(self) -> float:
        """Seconds of earlier windows that bear on an alarm."""
        return self.minimum_s + self.join_s

    def level(self, end_s: Floats, scores: Floats, positive: Mask) -> Floats:
        """(windows,) what the rule compares with its `trigger`: the scores themselves.

        Parameters
        ----------
        end_s, scores, positive
            (windows,) each, as for `alarms`.
        """
        return scores

    def trigger(self, threshold: float) -> float:
        """The level at which the rule acts, which here is the threshold itself.

        Parameters
        ----------
        threshold
            The score, from 0 to 1, from which a window is positive.
        """
        return threshold

    def at(self, point: float, threshold: float) -> tuple["SustainedRule", float]:
        """The rule and the window threshold for another operating point. `sure` is dropped.

        Parameters
        ----------
        point
            From 0 to 1. It becomes the threshold.
        threshold
            The present one, which this rule does not need.
        """
        return replace(self, sure=0.0), point

    def alarms(
        self,
        start_s: Floats,
        end_s: Floats,
        scores: Floats,
        positive: Mask,
        seams_s: Sequence[float] = (),
    ) -> list[Alarm]:
        """The alarms in order, each from its first positive window's start to its last one's end.

        Parameters
        ----------
        start_s, end_s
            (windows,) rising seconds, from any one origin, which the alarms keep.
        scores
            (windows,) from 0 to 1.
        positive
            (windows,) whether each score reaches the threshold.
        seams_s
            As `Timeline.seams_s`. A run goes on across these, but the time that they lose does not
            count towards `minimum_s`.
        """
        if not len(end_s):
            return []
        at_seam = across_seam(start_s, end_s, seams_s, self.step_s)
        continues = at_seam | (np.diff(end_s) < 1.5 * self.step_s)
        lost_s = np.append(0.0, np.cumsum(at_seam * np.maximum(start_s[1:] - end_s[:-1], 0)))
        seen_s = end_s - lost_s
        stretch = np.concatenate([[0], np.cumsum(~continues)])
        alarms: list[Alarm] = []
        previous_stretch = -1
        for first, last in _runs(positive, continues):
            onset_s, offset_s = float(start_s[first]), float(end_s[last])
            due_s = onset_s - lost_s[first] + self.minimum_s - TOLERANCE_S
            due = max(first, int(np.searchsorted(seen_s, due_s)))
            if due > last:
                continue
            run = slice(first, last + 1)
            peak = float(scores[run].max())
            confidence = confidence_of(end_s[run], scores[run], self.step_s)
            if stretch[first] == previous_stretch and onset_s - alarms[-1].offset_s < self.join_s:
                alarms[-1] = replace(
                    alarms[-1],
                    offset_s=offset_s,
                    peak=max(peak, alarms[-1].peak),
                    confidence=max(confidence, alarms[-1].confidence or 0.0),
                )
            elif peak >= self.sure:
                due = max(due, first + int(np.argmax(scores[run] >= self.sure)))
                alarms.append(Alarm(onset_s, offset_s, float(end_s[due]), peak, confidence))
                previous_stretch = stretch[first]
        return alarms


@dataclass(frozen=True)
class ShareRule:
    """An alarm while at least `share` of the last `span_s` is positive.

    Time that was not recorded counts as negative, so a few windows after a gap raise nothing.

    Attributes
    ----------
    step_s
        Seconds from one window to the next.
    span_s
        Seconds of past windows that are judged together.
    share
        The level, from 0 to 1, at which the rule acts.
    fixed_blocks
        Whether to judge only as each whole block of `span_s` ends, and not at every window.
    """

    kind: ClassVar[str] = "share/1"
    step_s: float
    span_s: float
    share: float
    fixed_blocks: bool = False

    @property
    def look_back_s(self) -> float:
        """Seconds of earlier windows that bear on an alarm."""
        return self.span_s

    def level(self, end_s: Floats, scores: Floats, positive: Mask) -> Floats:
        """(windows,) the positive share of the last `span_s`; 0 where the rule does not judge.

        Parameters
        ----------
        end_s, scores, positive
            (windows,) each, as for `alarms`.
        """
        return self._mean(end_s, positive.astype(float))

    def _mean(self, end_s: Floats, values: Floats) -> Floats:
        total, _ = trailing_sum(end_s, values, self.span_s)
        if self.fixed_blocks:
            total *= (end_s + TOLERANCE_S) % self.span_s < self.step_s
        return total / max(1, round(self.span_s / self.step_s))

    def trigger(self, threshold: float) -> float:
        """The level at which the rule acts, which here is `share`.

        Parameters
        ----------
        threshold
            The window threshold, which this rule does not need.
        """
        return self.share

    def at(self, point: float, threshold: float) -> tuple["ShareRule", float]:
        """The rule and the window threshold for another operating point.

        Parameters
        ----------
        point
            From 0 to 1. It becomes `share`.
        threshold
            The present window threshold, which is returned unchanged.
        """
        return replace(self, share=point), threshold

    def alarms(
        self,
        start_s: Floats,
        end_s: Floats,
        scores: Floats,
        positive: Mask,
        seams_s: Sequence[float] = (),
    ) -> list[Alarm]:
        """The alarms in order, each from the end of the first window that holds it to the last's.

        Parameters
        ----------
        start_s, end_s
            (windows,) rising seconds, from any one origin, which the alarms keep.
        scores
            (windows,) from 0 to 1.
        positive
            (windows,) whether each score reaches the threshold.
        seams_s
            As `Timeline.seams_s`. An alarm goes on across these while the level holds.
        """
        return self._held(start_s, end_s, self.level(end_s, scores, positive), seams_s)

    def _held(
        self, start_s: Floats, end_s: Floats, level: Floats, seams_s: Sequence[float]
    ) -> list[Alarm]:
        if not len(end_s):
            return []
        at_seam = across_seam(start_s, end_s, seams_s, self.step_s)
        continues = at_seam | (np.diff(end_s) < 1.5 * self.step_s)
        return [
            Alarm(
                float(end_s[first]),
                float(end_s[last]),
                float(end_s[first]),
                float(level[first : last + 1].max()),
            )
            for first, last in _runs(level >= self.share - 1e-9, continues)
        ]


@dataclass(frozen=True)
class MeanRule(ShareRule):
    """An alarm while the mean score over the last `span_s` is at least `share`."""

    kind: ClassVar[str] = "mean/1"

    def level(self, end_s: Floats, scores: Floats, positive: Mask) -> Floats:
        """(windows,) the mean score over the last `span_s`, in which unrecorded time scores 0."""
        return self._mean(end_s, scores)


AlarmRule = SustainedRule | ShareRule
RULE_KINDS: dict[str, type[AlarmRule]] = {
    SustainedRule.kind: SustainedRule,
    ShareRule.kind: ShareRule,
    MeanRule.kind: MeanRule,
}


def alarms_from_levels(
    rule: AlarmRule,
    threshold: float,
    start_s: Floats,
    end_s: Floats,
    levels: Floats,
    seams_s: Sequence[float],
) -> list[Alarm]:
    """As `rule.alarms`, for windows of which only the `rule.level` was kept."""
    if isinstance(rule, ShareRule):
        return rule._held(start_s, end_s, levels, seams_s)
    return rule.alarms(start_s, end_s, levels, levels >= threshold, seams_s)
