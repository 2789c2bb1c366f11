"""The figures that detection and prediction share."""

from dataclasses import dataclass
from typing import Any

from analysis.metrics.intervals import binomial_interval, poisson_interval, ratio
from analysis.spans import TOLERANCE_S, Span

# With less, even no false alarm at all is compatible with more than seven an hour.
MIN_BACKGROUND_HOURS = 0.5


def has_rate(figures: dict[str, Any]) -> bool:
    return bool((figures["background_hours"] or 0) >= MIN_BACKGROUND_HOURS)


@dataclass(frozen=True)
class EventMetrics:
    """Seizures and alarms, counted over the tested time.

    Attributes
    ----------
    seizures, caught
        How many seizures count, and how many of them were detected or predicted.
    false_alarms
        How many detections or warnings belong to no seizure.
    tested_s
        Seconds of EEG that were tested.
    background_s
        Those of them, away from seizures, over which the false alarm rate is taken.
    seizure_spans
        The seizures that count, in order, in seconds on the timeline's axis.
    """

    seizures: int
    caught: int
    false_alarms: int
    tested_s: float
    background_s: float
    seizure_spans: tuple[Span, ...]

    def figures(self) -> dict[str, Any]:
        """As JSON: shares from 0 to 1, rates over background time, and exact 95% intervals."""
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
