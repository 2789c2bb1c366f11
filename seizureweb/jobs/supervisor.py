"""Keeps a Celery worker running, and sweeps for jobs that need it."""

import logging
import os
import subprocess
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings
from django.db import connection

import seizureweb
from seizureweb.jobs import broker, recovery
from seizureweb.jobs.running import WORKER_VARIABLE

logger = logging.getLogger(__name__)
_SWEEP_EVERY_S = 3
# The worker's processes share the cores, and OpenMP's threads do not survive a fork.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


@contextmanager
def supervised_worker() -> Iterator[None]:
    if absence := broker.absence():
        logger.warning("Jobs wait until the broker is back. %s", absence)
    if not settings.WORKER_PROCESSES:  # they are all on other machines
        yield
        return
    stopped = threading.Event()
    thread = threading.Thread(target=_supervise, args=[stopped], daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()


def _supervise(stopped: threading.Event) -> None:
    while not stopped.is_set():
        name = uuid.uuid4().hex
        # Leaving the block closes the worker's input, which ends it and its children.
        with subprocess.Popen(
            [sys.executable, "-m", "seizureweb.jobs.worker"],
            stdin=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, WORKER_VARIABLE: name},
            cwd=Path(seizureweb.__file__).parents[1],
            # Not a session of its own: Linux shares the cores between sessions, ignoring `nice`.
            process_group=0,
        ) as worker:
            while worker.poll() is None and not stopped.wait(_SWEEP_EVERY_S):
                with _outlasting_outages():
                    recovery.sweep()
                    broker.prune()
        if not stopped.is_set():
            logger.error("The worker ended with status %s. Starting another.", worker.returncode)
        with _outlasting_outages():
            recovery.release(name, crashed=not stopped.is_set())
    connection.close()


@contextmanager
def _outlasting_outages() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # if this thread ended, so would the worker, for good
        logger.warning("The sweep for lost jobs will be tried again: %s", error)
        connection.close()
