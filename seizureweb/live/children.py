"""Keeps the processes that take in and score live EEG running, and replaces those that hang."""

import logging
import os
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.db import Error, connection

from seizureweb.jobs import presence
from seizureweb.jobs.models import Service
from seizureweb.jobs.processes import start_child
from seizureweb.live import pulse
from seizureweb.live.models import streams_to_score

logger = logging.getLogger(__name__)
# In looks and not in seconds, so that a machine which was suspended blames no child.
_HUNG_AFTER, _DOUBTFUL_AFTER = (round(wait_s / pulse.EVERY_S) for wait_s in (10, 3))


class Child:
    def __init__(self, service: Service) -> None:
        self.service, self.name = service, f"{service}-{uuid.uuid4().hex}"
        self._missed, self._heard = 0, pulse.STARTING

    @property
    def is_ready(self) -> bool:
        return self._heard == pulse.READY and self._missed < _DOUBTFUL_AFTER

    def run(
        self, module: str, stopped: threading.Event, variables: dict[str, str], **options: Any
    ) -> None:
        """Until it dies, hangs, or `stopped` is set. Its patients then pass to the others."""
        variables = {pulse.NAME_VARIABLE: self.name, **variables}
        with (
            self._listening() as output,
            start_child(module, variables, stdout=output, **options) as process,
        ):
            while process.poll() is None and self._missed < _HUNG_AFTER:
                if stopped.wait(pulse.EVERY_S):
                    break
                self._missed += 1
            status, self._missed = process.poll(), _HUNG_AFTER
        if not stopped.is_set():
            what = "hangs" if status is None else f"ended with status {status}"
            logger.error("%s %s. Starting another process.", self.service.label, what)
        with suppress(Error):  # then its row grows old instead
            presence.leave(self.name)
        connection.close()

    @contextmanager
    def _listening(self) -> Iterator[int]:
        def listen(descriptor: int) -> None:
            with open(descriptor, "rb", 0) as heard:
                while sign := heard.read(1):
                    self._missed, self._heard = 0, sign

        ours, theirs = os.pipe()
        threading.Thread(target=listen, args=[ours], daemon=True).start()
        try:
            yield theirs
        finally:
            os.close(theirs)


def while_needed(
    is_needed: Callable[[], bool], run_one: Callable[[threading.Event], None]
) -> Callable[[threading.Event], None]:
    """Work for `in_a_thread`. An installation with no live EEG starts no process for it."""

    def supervise(stopped: threading.Event) -> None:
        while not stopped.wait(pulse.EVERY_S):
            try:
                if is_needed():
                    connection.close()
                    run_one(stopped)
            except (Error, OSError) as error:
                logger.warning("A process for live EEG cannot be started yet: %s", error)
                connection.close()
                stopped.wait(2)
        connection.close()

    return supervise


def has_streams() -> bool:
    return streams_to_score().exists()
