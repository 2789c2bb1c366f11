"""A detector's false alarms in use, by day, apart from the time that it learned from."""

import math
from dataclasses import dataclass
from datetime import date

from analysis import spans
from analysis.metrics.detection import LONGEST_S, MERGE_S
from analysis.metrics.events import MIN_BACKGROUND_HOURS, has_rate
from analysis.metrics.intervals import poisson_interval
from analysis.spans import Span
from seizureweb.modeling.models import TrainedModel
from seizureweb.review.patient.history import History, beginning_in, hours
from seizureweb.review.patient.replay import Outcome, Replay


@dataclass(frozen=True)
class Rate:
    """With too few hours there is a count, and no rate."""

    count: int
    hours: float
    per_hour: float | None = None
    low: float | None = None
    high: float | None = None

    @classmethod
    def of(cls, count: int, hours: float) -> "Rate":
        interval = poisson_interval(count, hours) if hours >= MIN_BACKGROUND_HOURS else None
        return cls(count, hours, count / hours, *interval) if interval else cls(count, hours)


@dataclass(frozen=True)
class Tally:
    reviewed: Rate  # false alarms in reviewed time away from seizures: FP/h
    rejected: Rate  # rejected alarms in monitored time
    false: int  # of either kind
    unreviewed: int
    day: date | None = None


@dataclass(frozen=True)
class ModelRecord:
    model: int
    active: bool
    personalized: bool
    validated: Rate | None
    new: Tally
    training: Tally
    days: list[Tally]  # of new time alone


def record_of(history: History, model: TrainedModel) -> ModelRecord:
    """From its own scores, since the stored alarms change whenever a model is replaced."""
    replay = Replay(history, model)
    raised = replay.at(model.operating_point)
    alarms = {kind: [a.span for a in raised if a.outcome == kind] for kind in Outcome}
    false = [*alarms[Outcome.FALSE], *alarms[Outcome.REJECTED]]
    background = spans.subtract(history.reviewed, [*replay.near_seizures, *history.undecided])

    def tally(time: list[Span], day: date | None = None) -> Tally:
        read = spans.intersect(time, background)
        return Tally(
            reviewed=Rate.of(_events(beginning_in(false, read)), hours(read)),
            rejected=Rate.of(len(beginning_in(alarms[Outcome.REJECTED], time)), hours(time)),
            false=_events(beginning_in(false, time)),
            unreviewed=len(beginning_in(alarms[Outcome.UNREVIEWED], time)),
            day=day,
        )

    monitored, learned = history.monitored(model), history.learned(model)
    # An annotation's rounded end can leave a sliver of its recording.
    new = [span for span in spans.subtract(monitored, learned) if span[1] - span[0] > 1]
    by_day = {day: spans.intersect(new, time) for day, time in history.days.items()}
    return ModelRecord(
        model=model.pk,
        active=model.active,
        personalized=model.personalized,
        validated=_validated(model),
        new=tally(new),
        training=tally(spans.intersect(monitored, learned)),
        days=[tally(time, day) for day, time in by_day.items() if time],
    )


def _events(alarms: list[Span]) -> int:
    """Counted as in validation: close alarms are one, and a long one is several."""
    joined = spans.merge(alarms, closer_than_s=MERGE_S)
    return sum(math.ceil((offset_s - onset_s) / LONGEST_S) for onset_s, offset_s in joined)


def _validated(model: TrainedModel) -> Rate | None:
    if not model.evaluation or not has_rate(figures := model.evaluation.figures):
        return None
    return Rate.of(figures["false_alarms"], figures["background_hours"])
