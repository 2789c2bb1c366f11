"""What a device sends and gets back, whichever way they travel."""

import json
from typing import Any

from django.conf import settings

from analysis.errors import InputError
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


def chunk_of(sent: dict[str, Any]) -> Chunk:
    return Chunk.from_json(sent, settings.LIMITS)


def receipt(chunk: Chunk, status: str) -> dict[str, Any]:
    return {"stream": chunk.stream, "number": chunk.number, "status": status}
