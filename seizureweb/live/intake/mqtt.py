"""Takes chunks from an MQTT broker, and sends each a receipt once it is stored."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.db import connection

from analysis.errors import InputError
from seizureweb.live import devices
from seizureweb.live.intake import messages
from seizureweb.live.intake.mqtt_link import ServerLink

logger = logging.getLogger(__name__)


@contextmanager
def mqtt_bridge() -> Iterator[None]:
    if not settings.MQTT_URL:
        yield
        return

    def answer(sender: str, payload: bytes) -> None:
        if receipt := receipt_for(payload):
            link.answer(sender, json.dumps(receipt).encode())

    link = ServerLink(answer)
    with link:
        yield


def receipt_for(payload: bytes) -> dict[str, Any] | None:
    """None if the fault is ours, so that the device sends the chunk again."""
    sent: dict[str, Any] = {}
    try:
        sent = messages.parse(payload)
        return messages.accept(devices.identify(sent.get("token")), sent)
    except InputError as error:
        number = sent.get("number")
        return {"number": number if isinstance(number, int) else None, "error": str(error)}
    except Exception:
        logger.exception("A chunk could not be stored")
        connection.close_if_unusable_or_obsolete()
        return None
