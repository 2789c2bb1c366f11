"""Prediction events, scored by horizon and occurrence period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median
from typing import Any

from analysis import spans
from analysis.alarms import Alarm
from analysis.metrics.chance import chance_p_value, chance_sensitivity
from analysis.metrics.events import EventMetrics
from analysis.metrics.intervals import binomial_interval, ratio
from analysis.spans import Span
from analysis.targets import PredictionTarget

LEAD_GAP_S = 4 * 3600
# The most that the 2018 paper takes as clinically usable.
USABLE_FP_PER_HOUR = 0.15


@dataclass(frozen=True)
class PredictionMetrics(EventMetrics):
    """The event figures of a predictor.

    Attributes
    ----------
    lead_times_s
        Per seizure, seconds from its first true alarm to its onset; None if it was missed.
    lead_seizures, lead_seizures_caught
        The counts for seizures with no other in the four hours before.
    time_in_warning
        The share of tested time, from 0 to 1.
    chance_sensitivity
        The share of seizures that random alarms would predict with that time in warning.
    """

    lead_times_s: tuple[float | None, ...]
    lead_seizures: int
    lead_seizures_caught: int
    time_in_warning: float
    chance_sensitivity: float

    def figures(self) -> dict[str, Any]:
        leads = [lead for lead in self.lead_times_s if lead is not None]
        p_value = chance_p_value(self.caught, self.seizures, self.chance_sensitivity)
        return {
            **super().figures(),
            "lead_seizures": self.lead_seizures,
            "lead_sensitivity": ratio(self.lead_seizures_caught, self.lead_seizures),
            "lead_sensitivity_interval": binomial_interval(
                self.lead_seizures_caught, self.lead_seizures
            ),
            "median_lead_time_s": median(leads) if leads else None,
            "time_in_warning": self.time_in_warning,
            "chance_sensitivity": self.chance_sensitivity,
            "p_value": p_value if self.seizures else None,
        }


def lead_seizures(seizures: Sequence[Span]) -> list[Span]:
    """Of merged `seizures`, those with no other in the four hours before."""
    later = (now for before, now in pairwise(seizures) if now[0] - before[1] >= LEAD_GAP_S)
    return [*seizures[:1], *later]


def warnings_from(alarms: Sequence[Alarm], target: PredictionTarget) -> list[Alarm]:
    """Each alarm warns for the horizon and the occurrence period; one within extends it."""
    warnings: list[Alarm] = []
    for alarm in alarms:
        until_s = alarm.offset_s + target.horizon_s + target.occurrence_s
        if warnings and alarm.onset_s <= warnings[-1].offset_s:
            peak = max(alarm.peak, warnings[-1].peak)
            warnings[-1] = replace(warnings[-1], offset_s=until_s, peak=peak)
        else:
            warnings.append(replace(alarm, offset_s=until_s))
    return warnings


def _first_true_alarm_s(
    onset_s: float, alarms: Sequence[Alarm], target: PredictionTarget
) -> float | None:
    latest_s = onset_s - target.horizon_s
    earliest_s = latest_s - target.occurrence_s
    in_time = (a for a in alarms if a.onset_s <= latest_s and a.offset_s >= earliest_s)
    return min((max(alarm.onset_s, earliest_s) for alarm in in_time), default=None)


def score_prediction(
    seizures: Sequence[Span],
    alarms: Sequence[Alarm],
    tested: Sequence[Span],
    target: PredictionTarget,
    unscored: Sequence[Span] = (),
) -> PredictionMetrics:
    """`alarms` are sorted and lie in `tested` time. Seizures outside it count for nothing.

    No alarm can be raised in `unscored` time, so it is no background. Its seizures still count.

    All spans and alarms are in seconds from one origin.
    """
    seizures = spans.merge(seizures)
    true_alarms_s = [_first_true_alarm_s(onset, alarms, target) for onset, _ in seizures]
    leading = set(lead_seizures(seizures))
    counted, lead_times, lead_caught = [], [], []
    for seizure, alarm_s in zip(seizures, true_alarms_s, strict=True):
        if not spans.overlaps(seizure, tested):
            continue
        counted.append(seizure)
        lead_times.append(None if alarm_s is None else seizure[0] - alarm_s)
        if seizure in leading:
            lead_caught.append(alarm_s is not None)

    warnings = [(w.onset_s, w.offset_s) for w in warnings_from(alarms, target)]
    false_warnings = sum(
        not any(at is not None and onset <= at <= offset for at in true_alarms_s)
        for onset, offset in warnings
    )
    peri_ictal = spans.widen(seizures, target.horizon_s + target.occurrence_s, target.postictal_s)
    tested_s = spans.total_s(tested)
    in_warning = ratio(spans.total_s(spans.intersect(warnings, tested)), tested_s) or 0.0
    return PredictionMetrics(
        seizures=len(lead_times),
        caught=sum(lead is not None for lead in lead_times),
        false_alarms=false_warnings,
        tested_s=tested_s,
        background_s=spans.total_s(spans.subtract(tested, [*peri_ictal, *unscored])),
        seizure_spans=tuple(counted),
        lead_times_s=tuple(lead_times),
        lead_seizures=len(lead_caught),
        lead_seizures_caught=sum(lead_caught),
        time_in_warning=in_warning,
        chance_sensitivity=chance_sensitivity(in_warning, target.horizon_s, target.occurrence_s),
    )
