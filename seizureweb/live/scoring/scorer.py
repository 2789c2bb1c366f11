"""Keeps live scoring running in a process of its own, where no job can hold it up."""

import logging
import threading
from contextlib import AbstractContextManager

from django.db import Error, connection
from django.db.models import Q

from seizureweb.jobs.processes import in_a_thread, start_child
from seizureweb.live.models import Stream

logger = logging.getLogger(__name__)
_LOOK_EVERY_S = 0.5


def live_scoring() -> AbstractContextManager[None]:
    return in_a_thread(_supervise)


def _supervise(stopped: threading.Event) -> None:
    while not stopped.wait(_LOOK_EVERY_S):
        if not _has_work():
            continue
        connection.close()
        with start_child(
            "seizureweb.live.scoring.scoring_process", start_new_session=True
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
