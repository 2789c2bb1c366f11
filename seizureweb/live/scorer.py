"""Keeps live scoring running in a process of its own, where no job can hold it up."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.db import Error, connection
from django.db.models import Q

import seizureweb
from seizureweb.live.models import Stream

logger = logging.getLogger(__name__)
_LOOK_EVERY_S = 0.5
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


@contextmanager
def live_scoring() -> Iterator[None]:
    stopped = threading.Event()
    thread = threading.Thread(target=_supervise, args=[stopped], daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()


def _supervise(stopped: threading.Event) -> None:
    while not stopped.wait(_LOOK_EVERY_S):
        if not _has_work():
            continue
        connection.close()
        # Leaving the block closes the process's input, which ends it.
        with subprocess.Popen(
            [sys.executable, "-m", "seizureweb.live.scoring_process"],
            stdin=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD},
            cwd=Path(seizureweb.__file__).parents[1],
            start_new_session=True,
        ) as process:
            while process.poll() is None and not stopped.wait(_LOOK_EVERY_S):
                pass
        if not stopped.is_set():
            logger.error("Live scoring ended with status %s. Starting again.", process.returncode)
    connection.close()


def _has_work() -> bool:
    try:
        return Stream.objects.filter(Q(ended_at=None) | Q(unscored=True)).exists()
    except Error as error:
        logger.warning("Live scoring cannot look for streams yet: %s", error)
        connection.close()
        return False
