"""Takes chunks from an MQTT broker, and sends each a receipt once it is stored."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.db import connection

from analysis.errors import InputError
from seizureweb.live import devices
from seizureweb.live.client.transports import CHUNKS_TOPIC, RECEIPTS_TOPIC, mqtt_client
from seizureweb.live.intake import messages

logger = logging.getLogger(__name__)


@contextmanager
def mqtt_bridge() -> Iterator[None]:
    if not settings.MQTT_URL:
        yield
        return
    client = mqtt_client(urlsplit(settings.MQTT_URL))
    client.on_connect, client.on_message = _subscribe, _answer
    client.on_connect_fail = lambda *_: logger.warning("The MQTT broker does not answer.")
    client.loop_start()
    try:
        yield
    finally:
        client.disconnect()
        client.loop_stop()


def _subscribe(client: Any, data: Any, flags: Any, reason: Any, properties: Any) -> None:
    if reason.is_failure:
        logger.error("The MQTT broker refused us: %s", reason)
    else:
        client.subscribe(f"{CHUNKS_TOPIC}/+", qos=1)


def _answer(client: Any, data: Any, message: Any) -> None:
    if receipt := receipt_for(message.payload):
        sender = message.topic.rpartition("/")[2]
        client.publish(f"{RECEIPTS_TOPIC}/{sender}", json.dumps(receipt), qos=1)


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
