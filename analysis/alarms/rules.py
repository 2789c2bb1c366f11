"""When positive windows amount to an alarm."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from analysis.alarms.smoothing import trailing_sum
from analysis.arrays import Floats, Mask
from analysis.spans import TOLERANCE_S


@dataclass(frozen=True)
class Alarm:
    """For a detection, the suspected seizure. For a prediction, the time the rule held."""

    onset_s: float
    offset_s: float
    raised_s: float  # the first moment at which the signal so far justified it
    peak: float


def _runs(flags: Mask, continues: Mask) -> list[tuple[int, int]]:
    """First and last position of each run of flags. A run ends where time does not continue."""
    joined = np.concatenate([[False], flags[1:] & flags[:-1] & continues, [False]])
    first, last = np.flatnonzero(flags & ~joined[:-1]), np.flatnonzero(flags & ~joined[1:])
    return list(zip(first.tolist(), last.tolist(), strict=True))


@dataclass(frozen=True)
class SustainedRule:
    """An alarm once positive windows in a row cover `minimum_s`, and one has scored `sure`.

    A further run of that length within `join_s`, with no gap in the signal between, extends it.
    """

    kind: ClassVar[str] = "sustained/1"
    step_s: float
    minimum_s: float
    join_s: float
    sure: float = 0.0

    @property
    def look_back_s(self) -> float:
        return self.minimum_s + self.join_s

    def level(self, end_s: Floats, scores: Floats, positive: Mask) -> Floats:
        """The quantity that the rule watches."""
        return scores

    def trigger(self, threshold: float) -> float:
        """The level at which the rule acts."""
        return threshold

    def at(self, point: float, threshold: float) -> tuple["SustainedRule", float]:
        """The rule and the window threshold with which `trigger` is `point`."""
        return replace(self, sure=0.0), point

    def alarms(self, start_s: Floats, end_s: Floats, scores: Floats, positive: Mask) -> list[Alarm]:
        if not len(end_s):
            return []
        continues = np.diff(end_s) < 1.5 * self.step_s
        stretch = np.concatenate([[0], np.cumsum(~continues)])
        alarms: list[Alarm] = []
        previous_stretch = -1
        for first, last in _runs(positive, continues):
            onset_s, offset_s = float(start_s[first]), float(end_s[last])
            due = max(first, int(np.searchsorted(end_s, onset_s + self.minimum_s - TOLERANCE_S)))
            if due > last:
                continue
            peak = float(scores[first : last + 1].max())
            if stretch[first] == previous_stretch and onset_s - alarms[-1].offset_s < self.join_s:
                alarms[-1] = replace(alarms[-1], offset_s=offset_s, peak=max(peak, alarms[-1].peak))
            elif peak >= self.sure:
                due = max(due, first + int(np.argmax(scores[first : last + 1] >= self.sure)))
                alarms.append(Alarm(onset_s, offset_s, float(end_s[due]), peak))
                previous_stretch = stretch[first]
        return alarms


@dataclass(frozen=True)
class ShareRule:
    """An alarm while at least `share` of the last `span_s` is positive.

    Time that was not recorded counts as negative, so a few windows after a gap raise nothing.
    """

    kind: ClassVar[str] = "share/1"
    step_s: float
    span_s: float
    share: float
    fixed_blocks: bool = False  # judge only whole blocks of `span_s`, and not a sliding one

    @property
    def look_back_s(self) -> float:
        return self.span_s

    def level(self, end_s: Floats, scores: Floats, positive: Mask) -> Floats:
        return self._mean(end_s, positive.astype(float))

    def _mean(self, end_s: Floats, values: Floats) -> Floats:
        total, _ = trailing_sum(end_s, values, self.span_s)
        if self.fixed_blocks:
            total *= (end_s + TOLERANCE_S) % self.span_s < self.step_s
        return total / max(1, round(self.span_s / self.step_s))

    def trigger(self, threshold: float) -> float:
        return self.share

    def at(self, point: float, threshold: float) -> tuple["ShareRule", float]:
        return replace(self, share=point), threshold

    def alarms(self, start_s: Floats, end_s: Floats, scores: Floats, positive: Mask) -> list[Alarm]:
        if not len(end_s):
            return []
        level = self.level(end_s, scores, positive)
        return [
            Alarm(
                float(end_s[first]),
                float(end_s[last]),
                float(end_s[first]),
                float(level[first : last + 1].max()),
            )
            for first, last in _runs(level >= self.share - 1e-9, np.diff(end_s) < 1.5 * self.step_s)
        ]


@dataclass(frozen=True)
class MeanRule(ShareRule):
    """An alarm while the mean score over the last `span_s` is at least `share`."""

    kind: ClassVar[str] = "mean/1"

    def level(self, end_s: Floats, scores: Floats, positive: Mask) -> Floats:
        return self._mean(end_s, scores)


AlarmRule = SustainedRule | ShareRule
RULE_KINDS: dict[str, type[AlarmRule]] = {
    SustainedRule.kind: SustainedRule,
    ShareRule.kind: ShareRule,
    MeanRule.kind: MeanRule,
}
