"""Gauges for Prometheus, in its text format. They are read when it asks, and name no patient."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime

from django.db.models import Count, Min
from django.utils import timezone

from seizureweb.jobs import presence
from seizureweb.jobs.models import Job, JobState, Service
from seizureweb.live.models import streams_to_score
from seizureweb.upkeep import readiness
from seizureweb.upkeep.readiness import UNSCORED_S, State
from seizureweb.ward import notices
from seizureweb.ward.beds import SILENT_S
from seizureweb.ward.delivery_checks import undelivered
from seizureweb.ward.models import Delivery, FaultNotice, NoticeKind
from seizureweb.ward.monitor import recent_beds

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
# So that each has a series before it first happens.
_BED_STATES = ("monitored", "silent", "unusable", "lagging", "no_model", "delayed")


def exposition() -> str:
    """Without the database it says only that."""
    parts = readiness.LATEST.parts()
    up = {part.name: part.state != State.DOWN for part in parts}
    lines = [_gauge("ready", "1 if /readyz answers 200.", readiness.is_ready(parts))]
    lines.append(_gauges("part_up", "0 for each part that /readyz says is down.", "part", up))
    if up["database"]:
        lines += [*_processes(), *_scoring(), *_jobs(), *_ward()]
    return "".join(lines)


def _gauge(name: str, meaning: str, value: float) -> str:
    return f"{_heading(name, meaning)}seizureweb_{name} {float(value):.10g}\n"


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float]) -> str:
    """Labels are words of our own, which need no escaping."""
    series = (
        f'seizureweb_{name}{{{label}="{key}"}} {float(n):.10g}\n' for key, n in values.items()
    )
    return _heading(name, meaning) + "".join(series)


def _heading(name: str, meaning: str) -> str:
    return f"# HELP seizureweb_{name} {meaning}\n# TYPE seizureweb_{name} gauge\n"


def _age_s(moment: datetime | None) -> float:
    return max(0.0, (timezone.now() - moment).total_seconds()) if moment else 0.0


def _processes() -> Iterator[str]:
    working = {kind.value: presence.alive(kind).filter(trouble="").count() for kind in Service}
    yield _gauges("processes", "Processes that are alive and can work.", "service", working)


def _scoring() -> Iterator[str]:
    streams = streams_to_score().values_list(UNSCORED_S, "received_at", "ended_at")
    rows = [(max(0.0, unscored_s), _age_s(at), ended_at) for unscored_s, at, ended_at in streams]
    backlogs_s = [unscored_s for unscored_s, _, _ in rows]
    delays_s = [left_s + age_s for left_s, age_s, ended in rows if age_s <= SILENT_S and not ended]
    yield _gauge("scoring_backlog_seconds", "Live EEG that is not scored yet.", sum(backlogs_s))
    meaning = "The same, at the bed that has most."
    yield _gauge("scoring_backlog_max_seconds", meaning, max(backlogs_s, default=0))
    meaning = "The age of the newest scored EEG since its arrival, at the slowest bed that sends."
    yield _gauge("scoring_delay_seconds", meaning, max(delays_s, default=0))


def _jobs() -> Iterator[str]:
    counts = dict(Job.objects.unfinished().order_by().values_list("state").annotate(Count("pk")))
    states = {state.value: counts.get(state, 0) for state in (JobState.QUEUED, JobState.RUNNING)}
    yield _gauges("jobs", "Jobs that wait or run. A job's parts count one each.", "state", states)
    oldest = Job.objects.filter(state=JobState.QUEUED).aggregate(at=Min("created_at"))["at"]
    yield _gauge("oldest_queued_job_seconds", "The age of the oldest that waits.", _age_s(oldest))


def _ward() -> Iterator[str]:
    beds = Counter(bed.fault.code if bed.fault else "monitored" for bed in recent_beds())
    states = {**dict.fromkeys(_BED_STATES, 0), **beds}
    yield _gauges("beds", "Beds that are monitored, or that have each fault.", "state", states)
    counts = dict(notices.all_waiting().order_by().values_list("kind").annotate(Count("pk")))
    waiting = {kind: counts.get(kind, 0) for kind in NoticeKind.values}
    waiting["fault"] = FaultNotice.objects.filter(closed_at=None, acknowledged_at=None).count()
    yield _gauges("notices_waiting", "Notices that nobody has acknowledged.", "kind", waiting)
    messages = {"due": Delivery.objects.due().count(), "failing": undelivered()}
    yield _gauges("messages", "Emails and webhook messages that are unsent.", "state", messages)
