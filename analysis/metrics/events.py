"""The figures that detection and prediction share."""

from dataclasses import dataclass
from typing import Any

from analysis.metrics.intervals import binomial_interval, poisson_interval, ratio
from analysis.spans import TOLERANCE_S, Span


@dataclass(frozen=True)
class EventMetrics:
    seizures: int
    caught: int
    false_alarms: int
    tested_s: float
    background_s: float  # the time that the false alarm rate is taken over
    seizure_spans: tuple[Span, ...]  # those counted, in order

    def figures(self) -> dict[str, Any]:
        hours = self.background_s / 3600 if self.background_s > TOLERANCE_S else 0.0
        return {
            "seizures": self.seizures,
            "caught": self.caught,
            "sensitivity": ratio(self.caught, self.seizures),
            "sensitivity_interval": binomial_interval(self.caught, self.seizures),
            "false_alarms": self.false_alarms,
            "tested_hours": self.tested_s / 3600,
            "background_hours": hours,
            "fp_per_hour": ratio(self.false_alarms, hours),
            "fp_per_hour_interval": poisson_interval(self.false_alarms, hours),
        }
