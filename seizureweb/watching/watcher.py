"""The thread that polls the watched folder, since a network share reports no changes."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db import Error, connection
from django.utils import timezone

from analysis.errors import InputError
from seizureweb.db.outages import outage_behind
from seizureweb.db.transactions import for_no_patient
from seizureweb.storage import data_folder
from seizureweb.storage.locks import locked
from seizureweb.watching import deciding, looking, taking
from seizureweb.watching.models import Watch

logger = logging.getLogger(__name__)
_LOOK_EVERY_S, _STEP_EVERY_S = 10.0, 0.5
_MAX_SHARE_OF_TIME = 0.1  # that goes into listing a large or slow folder
_STOP_WITHIN_S = 5
_MAX_STRAYS = 100


class _StoppedError(Exception):
    pass


class Watcher:
    def __init__(self, stopped: threading.Event | None = None) -> None:
        self._stopped = stopped or threading.Event()
        self._sight = looking.Sight()
        self._problem = ""
        self._reported_at = 0.0

    def look(self) -> None:
        problem = ""
        try:
            self._sight = looking.look()
        except InputError as error:
            self._sight, problem = looking.Sight(), str(error)
        self.report(problem)

    def step(self, has_looked: bool = True) -> None:
        due = deciding.due()
        for delivery_id in due:
            with self._despite_one(delivery_id):
                deciding.advance(delivery_id)
        for patient, found in self._sight.files.items() if has_looked or due else ():
            with self._despite_one():
                taking.take_next(patient, found, self._pulse)

    def report(self, problem: str) -> None:
        if problem and problem != self._problem:
            logger.warning("The watched folder is not being imported. %s", problem)
        self._problem, self._reported_at = problem, time.monotonic()
        with for_no_patient():
            Watch(1, timezone.now(), problem, self._sight.strays[:_MAX_STRAYS]).save()

    def _pulse(self) -> None:
        """During a copy, which can take many minutes."""
        if self._stopped.is_set():
            raise _StoppedError
        if time.monotonic() - self._reported_at > _LOOK_EVERY_S:
            self.report(self._problem)

    @contextmanager
    def _despite_one(self, delivery_id: int | None = None) -> Iterator[None]:
        """What goes wrong with one upload or patient must not hold up the others."""
        try:
            yield
        except Exception as error:
            if isinstance(error, _StoppedError) or outage_behind(error):
                raise
            if delivery_id:
                deciding.leave_to_an_admin(delivery_id, _cause(error))
            else:
                self.report(_cause(error))


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if outage := outage_behind(error):
        return str(outage)
    logger.error("The watcher met an error", exc_info=error)
    return f"An unexpected {type(error).__name__} occurred. The server's log has more."


@contextmanager
def watched_folder() -> Iterator[None]:
    if not settings.WATCH_DIR:
        yield
        return
    _check(Path(settings.WATCH_DIR))
    stopped = threading.Event()
    thread = threading.Thread(target=_watch, args=[stopped], daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join(_STOP_WITHIN_S)  # a share that hangs must not keep the server from stopping


def _check(folder: Path) -> None:
    """A missing folder is only reported, since a share that is away must not stop the ward."""
    folder, data = folder.resolve(), Path(settings.DATA_DIR)
    if folder.is_relative_to(data) or data.is_relative_to(folder):
        raise InputError("SEIZUREWEB_WATCH_DIR and the data folder must not lie in one another.")
    with suppress(OSError):
        if folder.is_file():
            raise InputError(f"SEIZUREWEB_WATCH_DIR must be a folder, and {folder} is a file.")


def _watch(stopped: threading.Event) -> None:
    watcher, next_look = Watcher(stopped), 0.0
    every_s = min(_LOOK_EVERY_S, settings.WATCH_SETTLE_S / 2)
    pause_s = 0.0
    while not stopped.wait(pause_s):
        pause_s = _STEP_EVERY_S
        try:
            with _turn() as is_ours:
                began = time.monotonic()
                if has_looked := is_ours and began >= next_look:
                    watcher.look()
                    took_s = time.monotonic() - began
                    next_look = began + min(60, max(every_s, took_s / _MAX_SHARE_OF_TIME))
                if is_ours:
                    watcher.step(has_looked)
        except _StoppedError:
            break
        except Exception as error:  # if this thread ended, nothing would be imported again
            connection.close()
            pause_s = every_s
            with suppress(Error):
                watcher.report(_cause(error))
    connection.close()


@contextmanager
def _turn() -> Iterator[bool]:
    """Spares two watchers copying the same file. Their transactions alone keep them right."""
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(data_folder.locate("watch.lock")))
            is_ours = True
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            is_ours = False
        yield is_ours
