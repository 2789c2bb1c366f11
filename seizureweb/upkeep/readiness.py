"""Whether each part that a seizure's way to a clinician, or a job, depends on can do its work."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from enum import StrEnum

from django.conf import settings
from django.db import Error
from django.db.models import F, Q
from django.db.models.functions import Coalesce, Now
from django.utils import timezone

from seizureweb.db.outages import NO_DATABASE
from seizureweb.jobs import broker, presence
from seizureweb.jobs.models import Presence, Service
from seizureweb.live.models import streams_to_score
from seizureweb.ward import looks
from seizureweb.ward.beds import SILENT_S
from seizureweb.ward.models import Delivery
from seizureweb.web.formatting import counted, duration

START_S = 30  # what a process gets, from when it is needed
_OWN_WORKERS_START_S = 120  # its priority is low, and its supervisor tells at once if it dies
UNSCORED_S = F("recording__duration_s") - F("scored_s")
_BEHIND_S = 60
_OVERDUE = timedelta(minutes=1)
_MISSED_FOR = timedelta(hours=1)
_KEPT_S = 1
started_at = time.monotonic()  # the server loads this as it starts


class State(StrEnum):
    OK = "ok"
    UNUSED = "unused"
    STARTING = "starting"
    DEGRADED = "degraded"
    DOWN = "down"


@dataclass(frozen=True)
class Part:
    name: str
    state: State
    headline: str  # this and the detail are for admins alone, and empty while all is well
    detail: str


Finding = tuple[State, str]
_FINE: Finding = (State.OK, "")
_UNUSED: Finding = (State.UNUSED, "")


def _down_unless_starting(why: str, start_s: float = START_S) -> Finding:
    return (State.STARTING, "") if time.monotonic() - started_at < start_s else (State.DOWN, why)


def _troubles(rows: list[Presence]) -> list[str]:
    return list(dict.fromkeys(f"On {row.host}: {row.trouble}" for row in rows if row.trouble))


def _broker() -> Finding:
    return (State.DOWN, why) if (why := broker.absence()) else _FINE


def _worker() -> Finding:
    alive = list(presence.alive(Service.WORKER))
    # A row that was not taken away is of a process that was killed, or of a machine that is gone.
    gone = Presence.objects.filter(service=Service.WORKER, seen_at__gt=Now() - _MISSED_FOR)
    gone = gone.exclude(host__in=[row.host for row in alive])
    hosts = sorted(set(gone.values_list("host", flat=True)))
    why = " ".join([*_troubles(alive), *(f"The one on {host} has vanished." for host in hosts)])
    if any(not row.trouble for row in alive):
        return (State.DEGRADED, why) if why else _FINE
    if alive:
        return (State.DOWN, why)
    if settings.WORKER_PROCESSES:
        why = f"None has started. See the server's log. {why}".strip()
        return _down_unless_starting(why, _OWN_WORKERS_START_S)
    advice = "SEIZUREWEB_WORKERS is 0, and no worker runs elsewhere."
    return _down_unless_starting(f"{advice} {why}".strip())


def _scorer() -> Finding:
    now, streams = timezone.now(), streams_to_score().annotate(unscored_s=UNSCORED_S)
    alive = list(presence.alive(Service.SCORER))
    if troubles := _troubles(alive):
        return (State.DOWN, " ".join(troubles))
    if not alive:
        if not streams.exists():
            return _UNUSED
        # One is started for the first stream, or for an old one that a device takes up again.
        since = now - timedelta(seconds=START_S)
        waited = Q(unscored_s__gt=SILENT_S) | Q(received_at__lt=since)
        if streams.filter(waited, recording__created_at__lt=since).exists():
            if settings.SCORER_PROCESSES:
                return _down_unless_starting("No scoring process runs. See the server's log.")
            return _down_unless_starting("SEIZUREWEB_SCORERS is 0, and no other server scores.")
        return (State.STARTING, "")
    behind = streams.annotate(caught_up_at=Coalesce("scored_at", "recording__created_at")).filter(
        unscored_s__gt=_BEHIND_S, caught_up_at__lt=now - timedelta(seconds=_BEHIND_S)
    )
    if lags_s := list(behind.values_list("unscored_s", flat=True)):
        beds = counted(len(lags_s), "bed")
        return _down_unless_starting(f"It is up to {duration(max(lags_s))} behind, at {beds}.")
    return _FINE


def _mqtt() -> Finding:
    if not settings.MQTT_URL:
        return _UNUSED
    if not (alive := list(presence.alive(Service.MQTT))):
        return _down_unless_starting("No process holds the link. See the server's log.")
    return (State.DOWN, " ".join(troubles)) if (troubles := _troubles(alive)) else _FINE


def _notices() -> Finding:
    """A target that refuses messages is not ours to mend. The ward page counts those."""
    if threads := looks.overdue():
        stuck = " ".join(f"The thread that {does} is stuck." for does in threads)
        return (State.DOWN, f"{stuck} See the server's log.")
    if late := Delivery.objects.due().filter(due_at__lt=timezone.now() - _OVERDUE).count():
        why = f"{counted(late, 'message')} should have gone out over a minute ago."
        return _down_unless_starting(why)
    return _FINE


_CHECKS: dict[str, tuple[Callable[[], Finding], str]] = {
    "scorer": (_scorer, "Live scoring is down or far behind, so seizures go unannounced."),
    "mqtt": (_mqtt, "The MQTT link is down, so EEG that is sent through it does not arrive."),
    "notices": (_notices, "Notices are held up."),
    "worker": (_worker, "The worker is down, so uploads, training and other jobs wait."),
    "broker": (_broker, "The job broker is down, so jobs wait."),
}
_DEGRADED = "A worker is down, and the others take its jobs."


def examine() -> list[Part]:
    """The gravest first. Without the database, nothing is known of the others."""
    parts = [Part("database", State.OK, "", "")]
    try:
        for name, (check, if_down) in _CHECKS.items():
            state, detail = check()
            headline = {State.DOWN: if_down, State.DEGRADED: _DEGRADED}.get(state, "")
            parts.append(Part(name, state, headline, detail))
    except Error:
        return [Part("database", State.DOWN, f"{NO_DATABASE.cause}.", "")]
    return parts


class _Kept:
    """Anyone may ask, and a broker that is away takes seconds to tell. So one thread looks."""

    def __init__(self) -> None:
        self._looking = threading.Lock()
        self._parts: list[Part] = []
        self._found_at = float("-inf")

    def parts(self) -> list[Part]:
        if not self._looking.acquire(blocking=time.monotonic() - self._found_at > 10 * _KEPT_S):
            return self._parts
        try:
            if time.monotonic() - self._found_at > _KEPT_S:
                self._parts, self._found_at = examine(), time.monotonic()
            return self._parts
        finally:
            self._looking.release()

    def forget(self) -> None:
        self._found_at = float("-inf")


LATEST = _Kept()


def is_ready(parts: list[Part]) -> bool:
    return all(part.state != State.DOWN for part in parts)
