"""The figures that an experiment compares across patients."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any

from analysis.metrics.events import has_rate

Figures = dict[str, Any]


@dataclass(frozen=True)
class Figure:
    """`of` reads it from `HeldOut.figures`, and gives None where it would mislead."""

    key: str
    title: str
    of: Callable[[Figures], float | None]
    style: str = ".3f"
    higher_is_better: bool = True
    bounds: tuple[float, float] = (0.0, 1.0)


def _away_from_seizures(key: str) -> Callable[[Figures], float | None]:
    """Excerpts around seizures give neither a rate of false alarms, nor a fair delay."""
    return lambda figures: figures.get(key) if has_rate(figures) else None


def _plain(key: str) -> Callable[[Figures], float | None]:
    return lambda figures: figures.get(key)


_LISTED = (
    Figure("auc", "Window AUC", _plain("auc")),
    Figure("balanced_accuracy", "Balanced accuracy", _plain("balanced_accuracy")),
    Figure("window_sensitivity", "Window sensitivity", lambda f: f["windows"]["sensitivity"]),
    Figure("window_specificity", "Window specificity", lambda f: f["windows"]["specificity"]),
    Figure("clip_auc", "Clip AUC", lambda f: (f["clips"] or {}).get("auc")),
    Figure("sensitivity", "Seizures caught", _plain("sensitivity"), ".0%"),
    Figure("fp_per_hour", "FP/h", _away_from_seizures("fp_per_hour"), ".2f", False, (0, inf)),
    Figure("time_in_warning", "Time in warning", _plain("time_in_warning"), ".0%", False),
    Figure(
        "median_delay_s",
        "Median delay (s)",
        _away_from_seizures("median_delay_s"),
        ".1f",
        higher_is_better=False,
        bounds=(-inf, inf),
    ),
    Figure(
        "median_lead_time_s",
        "Median lead time (s)",
        _plain("median_lead_time_s"),
        ".0f",
        bounds=(0, inf),
    ),
)
FIGURES = {figure.key: figure for figure in _LISTED}
