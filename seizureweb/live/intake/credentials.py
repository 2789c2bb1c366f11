"""Knows the devices that keep sending, so that a chunk needs no query of its own."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from django.db import Error, connection

from seizureweb.live import devices
from seizureweb.live.models import Device

# Storing a chunk checks its device and patient again, so a revoked or renamed one is noticed.
_KNOWN_FOR_S = 10
_known: dict[str, tuple[float, Device]] = {}
_reader: ThreadPoolExecutor | None = None


@contextmanager
def remembering() -> Iterator[None]:
    """Meanwhile one thread asks the database, or each that waits for a batch would connect."""
    global _reader
    with ThreadPoolExecutor(1) as _reader:
        try:
            yield
        finally:
            _reader = None


def identify(secret: object) -> Device:
    if not (reader := _reader) or not isinstance(secret, str):
        return devices.identify(secret)
    known = _known.get(secret)
    if not known or time.monotonic() > known[0]:
        _known.pop(secret, None)
        device = reader.submit(_ask, secret).result()
        known = _known[secret] = (time.monotonic() + _KNOWN_FOR_S, device)
    return known[1]


def _ask(secret: str) -> Device:
    try:
        return devices.identify(secret)
    except Error:
        connection.close()
        raise
