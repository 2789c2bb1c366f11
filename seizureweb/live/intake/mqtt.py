"""Takes chunks from an MQTT broker, and sends each a receipt once it is stored."""

import json
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from django.conf import settings

from analysis.errors import InputError
from seizureweb.jobs.models import NO_PATIENT
from seizureweb.live.intake import batches, credentials, messages
from seizureweb.live.intake.mqtt_link import ServerLink

logger = logging.getLogger(__name__)
Reply = Callable[[dict[str, Any]], None]


@contextmanager
def mqtt_bridge(is_ours: Callable[[int], bool] = lambda _: True) -> Iterator[None]:
    """Every bridge hears every chunk, and leaves other patients' to the other bridges."""
    if not settings.MQTT_URL:
        yield
        return

    def hear(sender: str, payload: bytes) -> None:
        take(payload, lambda receipt: link.answer(sender, json.dumps(receipt).encode()), is_ours)

    link = ServerLink(hear)
    with link:
        yield


def take(payload: bytes, reply: Reply, is_ours: Callable[[int], bool] = lambda _: True) -> None:
    """It does not wait for the chunk to be stored, so that the next can join its batch."""
    sent: dict[str, Any] = {}
    patient_id = NO_PATIENT

    def answer(status: Future[str]) -> None:
        try:
            reply(messages.receipt(chunk, status.result()))
        except Exception as error:
            _refuse(sent, error, reply)

    try:
        sent = messages.parse(payload)
        device = credentials.identify(sent.get("token"))
        if is_ours(patient_id := device.patient_id):
            chunk = messages.chunk_of(sent)
            batches.submit(device, chunk).add_done_callback(answer)
    except Exception as error:
        if is_ours(patient_id):
            _refuse(sent, error, reply)


def _refuse(sent: dict[str, Any], error: Exception, reply: Reply) -> None:
    """If the fault is ours there is no reply, so that the device sends the chunk again."""
    if isinstance(error, InputError):
        number = sent.get("number")
        reply({"number": number if isinstance(number, int) else None, "error": str(error)})
    else:
        logger.error("A chunk could not be stored", exc_info=error)
