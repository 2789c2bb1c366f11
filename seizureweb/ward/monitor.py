"""A thread of the server that raises and closes fault notices. It needs no scorer and no worker."""

import logging
import threading
import time
from contextlib import AbstractContextManager

from django.db import Error, connection
from django.utils import timezone

from seizureweb.jobs.processes import in_a_thread
from seizureweb.live.intake.receiving import SILENCE
from seizureweb.live.models import Device
from seizureweb.ward import fault_notices, looks
from seizureweb.ward.beds import Bed, beds_of
from seizureweb.ward.models import SILENT, FaultNotice, Outcome

logger = logging.getLogger(__name__)
LOOK_EVERY_S = 3
# How long a tile shows each fault before the care team is told.
WAITS_S = {SILENT: 15, "unusable": 60, "no_model": 60, "lagging": 120, "delayed": 120}
WAITS_S |= {"starting": 600}
RETURN_S = 30  # for devices to come back, after the server or its database was away
SETTLED_S = 60  # a fault that returns sooner is the same one

_latest: tuple[float, list[Bed]] | None = None


def bed_monitor() -> AbstractContextManager[None]:
    return in_a_thread(_watch)


def recent_beds() -> list[Bed]:
    """All of them, as of the last look if that is recent, so that many open pages cost no more."""
    if (latest := _latest) and time.monotonic() - latest[0] < 2 * LOOK_EVERY_S:
        return latest[1]
    return beds_of(Device.objects.all())


def _watch(stopped: threading.Event) -> None:
    global _latest
    monitor = Monitor()
    looks.note(looks.MONITOR)
    while not stopped.wait(LOOK_EVERY_S):
        try:
            _latest = (time.monotonic(), monitor.look())
            looks.note(looks.MONITOR)
        except Exception as error:  # if this thread ended, no silent bed would be told of again
            unforeseen = not isinstance(error, Error)
            logger.warning("The beds will be looked at again: %s", error, exc_info=unforeseen)
            connection.close()
            monitor = Monitor()
    looks.forget(looks.MONITOR)
    _latest = None
    connection.close()


class Monitor:
    """It times faults from when it first saw them, so the server's own downtime never counts."""

    def __init__(self) -> None:
        self._started_at = time.monotonic()
        self._seen_at: dict[tuple[int, str], float] = {}

    def look(self) -> list[Bed]:
        notices = list(FaultNotice.objects.filter(closed_at=None).select_related("device"))
        beds = {bed.device: bed for bed in beds_of(Device.objects.all())}
        for notice in notices:
            _follow(notice, beds.get(notice.device_id))
        told = {(notice.device_id, notice.code == SILENT) for notice in notices}
        now, seen_at = time.monotonic(), {}
        for bed in beds.values():
            if code := _code_of(bed):
                # One fault can turn into another, and the bed is unwatched all along.
                key = (bed.device, code if code in (SILENT, "starting") else "")
                seen_at[key] = self._seen_at.get(key, now)
                lasted_s = now - seen_at[key]
                due = lasted_s >= WAITS_S[code] and now - self._started_at >= RETURN_S
                if due and (bed.device, code == SILENT) not in told and not _is_history(bed):
                    fault_notices.announce(bed, code, lasted_s)
        self._seen_at = seen_at
        return list(beds.values())


def _code_of(bed: Bed) -> str | None:
    """Of a fault that the care team is told of. A stream that silence has ended is still silent."""
    if bed.fault and bed.fault.silent_since:
        return SILENT
    return bed.fault.code if bed.fault and bed.fault.code in WAITS_S else None


def _is_history(bed: Bed) -> bool:
    """Such as a stream that silence ended long before an upgrade."""
    since = bed.fault.silent_since if bed.fault and bed.fault.code != SILENT else None
    return since is not None and timezone.now() - since > 2 * SILENCE


def _follow(notice: FaultNotice, bed: Bed | None) -> None:
    if bed is None:
        fault_notices.close(notice, Outcome.REVOKED)
        return
    code = _code_of(bed)
    if notice.code == code == SILENT:
        fault_notices.note_back(notice, False)
    elif bed.fault and bed.fault.code in ("ended", "never_started"):
        fault_notices.close(notice, Outcome.ENDED)
    elif code and notice.code != SILENT:
        fault_notices.note_back(notice, False)
    elif notice.back_at and (timezone.now() - notice.back_at).total_seconds() >= SETTLED_S:
        fault_notices.close(notice, Outcome.BACK)
    else:
        fault_notices.note_back(notice, True)
