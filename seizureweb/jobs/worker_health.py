"""Tells whether this machine's worker can take jobs, and says so in its row of `presence`.

The worker only touches a file, and its supervisor writes the row. At the worker's low priority,
a write would hold SQLite's lock for long, and its connection would be forked into every job.
"""

import logging
import os
import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.db import Error, connection
from django.db.models.functions import Now

from seizureweb.jobs import broker, presence
from seizureweb.jobs.models import Job, JobState, Service
from seizureweb.jobs.processes import in_a_thread

logger = logging.getLogger(__name__)
# In looks and not in seconds, so that a machine which was suspended blames no worker.
SILENT_AFTER, HUNG_AFTER, NEVER_READY_AFTER = (
    wait_s // presence.BEAT_EVERY_S for wait_s in (presence.GONE_AFTER_S, 120, 600)
)


class WorkerHealth:
    """Of each worker in turn that one supervisor starts."""

    def __init__(self, sign_of_life: Path) -> None:
        self.sign_of_life, self.name = sign_of_life, f"worker-{uuid.uuid4().hex}"
        self._worker, self._touched_ns = "", self._last_touch_ns()
        self._missed = self._missed_by_this_one = self._idle = 0
        self._is_ready = False
        self._is_first_start = True  # of which nothing is said, since it is no fault

    def expect(self, worker: str) -> None:
        if self._worker and not self._is_ready:
            self._is_first_start, self._missed = False, SILENT_AFTER
        self._worker, self._is_ready, self._missed_by_this_one, self._idle = worker, False, 0, 0
        self._touched_ns = self._last_touch_ns()

    @property
    def hangs(self) -> bool:
        return self._missed_by_this_one >= (HUNG_AFTER if self._is_ready else NEVER_READY_AFTER)

    def look(self) -> None:
        if (touched_ns := self._last_touch_ns()) not in (0, self._touched_ns):
            self._touched_ns, self._missed, self._missed_by_this_one = touched_ns, 0, 0
            self._is_ready, self._is_first_start = True, False
        else:
            self._missed, self._missed_by_this_one = self._missed + 1, self._missed_by_this_one + 1
        if not self._is_first_start:
            presence.beat(Service.WORKER, self.name, self._trouble())

    def _last_touch_ns(self) -> int:
        with suppress(OSError):  # the worker makes it again
            return self.sign_of_life.stat().st_mtime_ns
        return 0

    def _trouble(self) -> str:
        if self._missed >= SILENT_AFTER:
            return "It does not answer. It hangs, was stopped, or cannot start."
        if broker.absence():
            self._idle = 0
            return "It cannot use the broker."
        recently = Now() - timedelta(seconds=settings.JOB_STALE_S)
        at_work = Job.objects.filter(
            state=JobState.RUNNING, worker=self._worker, heartbeat_at__gt=recently
        )
        idle = Job.objects.runnable().exists() and not at_work.exists()
        self._idle = self._idle + 1 if idle else 0
        # A lost message is sent again after JOB_STALE_S, and that is no fault.
        if self._idle * presence.BEAT_EVERY_S > settings.JOB_STALE_S + 30:
            return "Jobs wait, and it takes none. Restart it."
        return ""

    def watch(self, stopped: threading.Event) -> None:
        while not stopped.wait(presence.BEAT_EVERY_S):
            try:
                self.look()
            except Error as error:
                logger.debug("The worker's row cannot be written: %s", error)
                connection.close()
        with suppress(Error):
            presence.leave(self.name)
        connection.close()


@contextmanager
def watched() -> Iterator[WorkerHealth]:
    descriptor, path = tempfile.mkstemp(prefix="seizureweb-worker-")
    os.close(descriptor)
    health = WorkerHealth(Path(path))
    try:
        with in_a_thread(health.watch):
            yield health
    finally:
        health.sign_of_life.unlink(missing_ok=True)
