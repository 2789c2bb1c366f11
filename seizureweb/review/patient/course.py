"""A patient's course: seizures, false alarms and warnings, by day and by hour of day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from analysis import spans
from analysis.metrics.intervals import ratio
from analysis.spans import Span
from seizureweb.modeling.models import Purpose, TrainedModel
from seizureweb.review.patient.drift_warnings import DriftWarning, false_alarm_drift, signal_drift
from seizureweb.review.patient.false_alarms import ModelRecord, record_of
from seizureweb.review.patient.history import History, beginning_in, hours
from seizureweb.review.patient.replay import Replay

_MAX_DETECTORS = 5


@dataclass(frozen=True)
class Totals:
    recorded_hours: float
    reviewed_hours: float
    seizures: int
    time_in_warning: float | None  # the share of the time that the active predictor scored
    day: date | None = None
    hour: int | None = None


@dataclass(frozen=True)
class Course:
    simulated: bool
    time_zone: str
    total: Totals
    undated_seizures: int
    disputed_seizures: int
    days: list[Totals]
    hours: list[Totals]
    detectors: list[ModelRecord]
    drift_warnings: list[DriftWarning]


def totals_in(
    history: History,
    time: list[Span],
    watched: Sequence[Span] = (),
    warned: Sequence[Span] = (),
    day: date | None = None,
    hour: int | None = None,
) -> Totals:
    return Totals(
        recorded_hours=hours(spans.intersect(history.recorded, time)),
        reviewed_hours=hours(spans.intersect(history.reviewed, time)),
        seizures=len(beginning_in(history.seizures, time)),
        time_in_warning=ratio(
            hours(spans.intersect(warned, time)), hours(spans.intersect(watched, time))
        ),
        day=day,
        hour=hour,
    )


def course_of(history: History) -> Course:
    scored = history.patient.trained_models.filter(traces__path__gt="").distinct()
    scored = scored.select_related("evaluation").prefetch_related("traces")
    detectors = scored.filter(purpose=Purpose.DETECT).order_by("-active", "-pk")
    records = [record_of(history, model) for model in detectors[:_MAX_DETECTORS]]
    active = list(scored.filter(active=True).order_by("purpose"))
    watched, warned = _warnings(history, active)
    totals = partial(totals_in, history, watched=watched, warned=warned)
    drift_warnings = [false_alarm_drift(record) for record in records if record.active]
    drift_warnings += [signal_drift(history, model) for model in active]
    return Course(
        simulated=history.patient.simulated,
        time_zone=history.patient.time_zone,
        total=totals([*history.recorded, *history.seizures]),
        undated_seizures=sum(not history.clock(onset_s) for onset_s, _ in history.seizures),
        disputed_seizures=len(history.disputed),
        days=[totals(time, day=day) for day, time in history.days.items()],
        hours=[totals(history.hour_of_day(hour), hour=hour) for hour in range(24)],
        detectors=records,
        drift_warnings=[warning for warning in drift_warnings if warning],
    )


def _warnings(history: History, active: list[TrainedModel]) -> tuple[list[Span], list[Span]]:
    """The time that the active predictor scored, and the part of it under warning."""
    for model in active:
        if model.purpose == Purpose.PREDICT:
            watched = history.monitored(model)
            raised = Replay(history, model).at(model.operating_point)
            return watched, spans.intersect(watched, [warning.span for warning in raised])
    return [], []
