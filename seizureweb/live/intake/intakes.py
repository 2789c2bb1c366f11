"""Keeps the processes that take in chunks running, and passes each its patients' connections.

So no page waits behind a chunk. While none is ready, the web process takes chunks in itself.
"""

import re
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from django.conf import settings
from django.db import Error, connection

from seizureweb.accounts.tokens import digest_of
from seizureweb.jobs.models import Service
from seizureweb.jobs.processes import in_a_thread
from seizureweb.live.children import Child, has_streams, while_needed
from seizureweb.live.intake.batches import batching
from seizureweb.live.intake.mqtt import mqtt_bridge
from seizureweb.live.models import Device
from seizureweb.live.shares import owner
from seizureweb.live.wire import CHUNKS_PATH
from seizureweb.web import connections

CHUNK_REQUEST = f"POST {CHUNKS_PATH} ".encode()
DOORWAYS_VARIABLE = "SEIZUREWEB_DOORWAYS"
_CREDENTIAL = re.compile(rb"\nauthorization:\s*\S+ +(\S+)", re.IGNORECASE)
_DEVICES_READ_EVERY_S = 2


class Intakes:
    def __init__(self) -> None:
        self._count = settings.INTAKE_PROCESSES if connections.CAN_PASS_CONNECTIONS else 0
        self._doorways: dict[Child, socket.socket] = {}
        self._patient_ids: dict[str, int] = {}  # by the digest of a credential
        self._way_back, self._returned = connections.doorway()

    @contextmanager
    def running(self) -> Iterator[None]:
        with self._way_back, self._returned, batching(gather=False), ExitStack() as running:
            for _ in range(self._count):
                running.enter_context(in_a_thread(while_needed(_is_needed, self._run_one)))
            running.enter_context(in_a_thread(self._read_devices) if self._count else mqtt_bridge())
            yield

    def return_other_requests_to(self, server: Any) -> None:
        """A proxy can send a page's request on the connection that carried a chunk."""
        connections.Arrivals(server, self._returned)

    def route(self, client: socket.socket, request: bytes) -> bool:
        if not request.startswith(CHUNK_REQUEST):
            return False
        ready = {c.name: doorway for c, doorway in self._doorways.copy().items() if c.is_ready}
        if not ready:
            return False
        secret = found[1].decode("latin-1") if (found := _CREDENTIAL.search(request)) else ""
        patient_id = self._patient_ids.get(digest_of(secret), 0)
        return connections.pass_on(client, ready[owner(patient_id, frozenset(ready))])

    def _run_one(self, stopped: threading.Event) -> None:
        child, (ours, theirs) = Child(Service.INTAKE), connections.doorway()
        with ours, theirs:
            given = (theirs.fileno(), self._way_back.fileno())
            self._doorways[child] = ours
            try:
                variables = {DOORWAYS_VARIABLE: " ".join(map(str, given))}
                child.run(
                    "seizureweb.live.intake.intake_process", stopped, variables, pass_fds=given
                )
            finally:
                del self._doorways[child]

    def _read_devices(self, stopped: threading.Event) -> None:
        """Only to choose a process: any would store the chunk rightly."""
        while not stopped.wait(_DEVICES_READ_EVERY_S):
            try:
                if len(self._doorways) > 1:
                    valid = Device.objects.filter(revoked_at=None).order_by()
                    self._patient_ids = dict(valid.values_list("digest", "patient"))
            except Error:
                connection.close()
        connection.close()


def _is_needed() -> bool:
    return bool(settings.MQTT_URL) or has_streams()
