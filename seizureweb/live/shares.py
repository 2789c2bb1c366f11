"""Divides the patients among the processes of one service. A process that falls silent has none.

While they disagree for a moment, two may work for one patient, which is harmless.
"""

import hashlib
import logging
import threading
import time
from collections.abc import Callable
from functools import lru_cache

from django.db import Error, connection

from seizureweb.jobs import presence
from seizureweb.jobs.models import Service

logger = logging.getLogger(__name__)


@lru_cache(4096)
def owner(patient_id: int, names: frozenset[str]) -> str:
    """Rendezvous hashing: when a process comes or goes, no other's patients change hands."""
    return max(names, key=lambda name: hashlib.sha256(f"{name} {patient_id}".encode()).digest())


class Share:
    def __init__(self, service: Service, name: str) -> None:
        self._service, self._name, self._names = service, name, frozenset([name])

    def holds(self, patient_id: int) -> bool:
        return owner(patient_id, self._names) == self._name

    def renew(self) -> None:
        """Without the database it stays as it was."""
        try:
            alive = presence.alive(self._service).values_list("name", flat=True)
            self._names = frozenset([self._name, *alive])
            presence.beat(self._service, self._name)
        except Error as error:
            logger.debug("%s cannot say that it is alive: %s", self._service.label, error)
            connection.close()

    def keep_while(self, is_working: Callable[[], bool]) -> None:
        """Renews it now, and from then on in a thread."""

        def keep() -> None:
            while True:
                time.sleep(presence.BEAT_EVERY_S)
                if is_working():
                    self.renew()

        self.renew()
        threading.Thread(target=keep, daemon=True).start()
