"""Keeps a Celery worker running, and sweeps for jobs that need it."""

import logging
import threading
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from django.conf import settings
from django.db import connection

from seizureweb.jobs import broker, recovery, worker_health
from seizureweb.jobs.processes import SIGN_OF_LIFE_VARIABLE, in_a_thread, start_child
from seizureweb.jobs.running import WORKER_VARIABLE

logger = logging.getLogger(__name__)
_SWEEP_EVERY_S = 3


def supervised_worker() -> AbstractContextManager[None]:
    if absence := broker.absence():
        logger.warning("Jobs wait until the broker is back. %s", absence)
    # With no processes here, they are all on other machines.
    return in_a_thread(_supervise) if settings.WORKER_PROCESSES else nullcontext()


def _supervise(stopped: threading.Event) -> None:
    with worker_health.watched() as health:
        while not stopped.is_set():
            _run_worker(health, stopped)
    connection.close()


def _run_worker(health: worker_health.WorkerHealth, stopped: threading.Event) -> None:
    name = uuid.uuid4().hex
    health.expect(name)
    variables = {WORKER_VARIABLE: name, SIGN_OF_LIFE_VARIABLE: str(health.sign_of_life)}
    with start_child("seizureweb.jobs.worker", variables) as worker:
        while worker.poll() is None and not health.hangs and not stopped.wait(_SWEEP_EVERY_S):
            with _outlasting_outages():
                recovery.sweep()
                broker.prune()
    if not stopped.is_set():
        what = "hangs" if health.hangs else f"ended with status {worker.returncode}"
        logger.error("The worker %s. Starting another.", what)
    with _outlasting_outages():
        recovery.release(name, crashed=not stopped.is_set())


@contextmanager
def _outlasting_outages() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # if this thread ended, so would the worker, for good
        logger.warning("The sweep for lost jobs will be tried again: %s", error)
        connection.close()
