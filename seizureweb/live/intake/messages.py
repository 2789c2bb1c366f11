"""What a device sends and gets back, whichever way they travel."""

import json
from typing import Any

from django.conf import settings

from analysis.errors import InputError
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


def chunk_of(device: Device, sent: dict[str, Any]) -> Chunk:
    # A credential left in a device that moved to the next bed must not mix two people's EEG.
    if (
        "patient" in sent
        and (code := str(sent["patient"]).casefold()) != device.patient.code.casefold()
    ):
        device.patient.refresh_from_db(fields=["code"])  # they may have just been renamed
        if code != device.patient.code.casefold():
            raise InputError("This device credential is for another patient.")
    return Chunk.from_json(sent, settings.LIMITS)


def receipt(chunk: Chunk, status: str) -> dict[str, Any]:
    return {"stream": chunk.stream, "number": chunk.number, "status": status}
