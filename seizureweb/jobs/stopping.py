"""Stops an attempt that is no longer wanted: its job was cancelled, erased or handed on."""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from django.db import Error, connection

from seizureweb.db.statements import before_each_write
from seizureweb.db.transactions import is_for_no_patient
from seizureweb.jobs.models import Job, JobQuerySet

logger = logging.getLogger(__name__)
_LOOK_EVERY_S = 1
_GRACE_S = 5


class StoppedError(Exception):
    """Unwinds a handler, so that its transaction rolls back and its drafts are removed."""


def require(wanted: JobQuerySet) -> None:
    if not wanted.exists():
        raise StoppedError


def writing_only_while(wanted: JobQuerySet) -> AbstractContextManager[None]:
    def check(table: str) -> None:
        # A handler that has stored its result still wakes workers for the jobs that follow from it.
        if table != Job._meta.db_table or not is_for_no_patient():
            require(wanted)

    return before_each_write(check)


@contextmanager
def ending_process_unless(wanted: JobQuerySet, last_act: Callable[[], None]) -> Iterator[None]:
    """For a handler deep in a computation. To end it is safe, as any job can be killed."""
    left = threading.Event()

    def watch() -> None:
        while not left.wait(_LOOK_EVERY_S):
            try:
                if not wanted.exists() and not left.wait(_GRACE_S):
                    logger.warning("A job did not stop when it was told to. Its process ends.")
                    last_act()
                    os._exit(1)
            except Error:  # the next look makes up for it
                connection.close()
        connection.close()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        left.set()
        watcher.join()  # or it might end the process in the middle of the next job
