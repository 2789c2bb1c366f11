"""Threads that send what is due. They are no jobs, so that they never wait behind training."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection
from django.db.models import Case, When

from seizureweb.ward import looks
from seizureweb.ward.deliveries import attempt
from seizureweb.ward.models import URGENT_KINDS, Delivery

logger = logging.getLogger(__name__)

_LOOK_EVERY_S = 0.5
_MAIL_LANES = 4  # mail servers limit the connections from one client
_PARTING_S = 3


@contextmanager
def dispatcher() -> Iterator[None]:
    stopping = threading.Event()
    thread = threading.Thread(target=_dispatch, args=[stopping], name="dispatcher", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(_PARTING_S + 1)


def _dispatch(stopping: threading.Event) -> None:
    """Each webhook has a lane of its own, so a slow one holds up no other."""
    busy: dict[str, threading.Thread] = {}
    looks.note(looks.DISPATCHER)
    while not stopping.wait(_LOOK_EVERY_S):
        busy = {lane: thread for lane, thread in busy.items() if thread.is_alive()}
        try:
            for lane in due_by_lane().keys() - busy.keys():
                thread = threading.Thread(target=_drain, args=[lane, stopping], daemon=True)
                thread.start()
                busy[lane] = thread
            looks.note(looks.DISPATCHER)
        except Exception:
            logger.exception("The dispatcher could not look for messages")
            connection.close()
            stopping.wait(5)
    looks.forget(looks.DISPATCHER)
    connection.close()
    deadline = time.monotonic() + _PARTING_S
    for thread in busy.values():
        thread.join(max(0, deadline - time.monotonic()))


def due_by_lane() -> dict[str, list[int]]:
    """Urgent ones first and faults last, and within each those that have not failed yet."""
    urgency = Case(
        When(notice__kind__in=URGENT_KINDS, then=0), When(fault_notice=None, then=1), default=2
    )
    due = Delivery.objects.due().order_by(urgency, "attempts", "pk")
    lanes = defaultdict(list)
    for pk, webhook, recipient in due.values_list("pk", "webhook", "recipient"):
        lanes[f"webhook {webhook}" if webhook else f"mail {recipient % _MAIL_LANES}"].append(pk)
    return lanes


def _drain(lane: str, stopping: threading.Event) -> None:
    try:
        while not stopping.is_set() and (due := due_by_lane().get(lane)):
            attempt(due[0])
    except Exception:
        logger.exception("The dispatcher stopped at %s, and will go on", lane)
    finally:
        connection.close()
