"""From the bytes that a device sent to its receipt, whichever way they came."""

import json
from typing import Any

from django.conf import settings

from analysis.errors import InputError
from seizureweb.live.intake.batches import receive
from seizureweb.live.models import Device
from seizureweb.live.wire import Chunk


def parse(body: bytes) -> dict[str, Any]:
    settings.LIMITS.check_chunk_bytes(len(body))
    try:
        sent = json.loads(body)
    except (ValueError, RecursionError):
        sent = None
    if not isinstance(sent, dict):
        raise InputError("A chunk is a JSON object.")
    return sent


def accept(device: Device, sent: dict[str, Any]) -> dict[str, Any]:
    """The receipt, once the chunk is stored."""
    # A credential left in a device that moved to the next bed must not mix two people's EEG.
    if str(sent.get("patient", device.patient.code)).casefold() != device.patient.code.casefold():
        raise InputError("This device credential is for another patient.")
    chunk = Chunk.from_json(sent, settings.LIMITS)
    return {"stream": chunk.stream, "number": chunk.number, "status": receive(device, chunk)}
