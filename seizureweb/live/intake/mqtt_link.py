"""The server's link to the MQTT broker. It tests that link, and tells the log and admins of it."""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Self
from urllib.parse import urlsplit

from django.conf import settings
from django.db import Error, connection

from seizureweb.jobs import presence
from seizureweb.jobs.models import Service
from seizureweb.live.client import broker
from seizureweb.live.client.broker import CHUNKS_TOPIC, RECEIPTS_TOPIC

logger = logging.getLogger(__name__)
_PROBE = b"SeizureWeb tests its subscription."
_REFUSAL_STANDS_S = 30  # a device that lacks its receipt asks again well within this


class ServerLink:
    """While it is entered, `on_chunk(sender, payload)` is called in the link's thread.

    Mosquitto grants a subscription that its ACL forbids, and then delivers nothing. So an idle link
    publishes to its own topic, and expects that back. Only in MQTT 5, since a broker of 3.1.1 does
    not say whether it took the message.
    """

    def __init__(self, on_chunk: Callable[[str, bytes], None]) -> None:
        address = urlsplit(settings.MQTT_URL)
        self._link = broker.Link(address, settings.MQTT_CA_FILE, f"{CHUNKS_TOPIC}/+", self._hear)
        self._on_chunk, self._own_topic = on_chunk, f"{CHUNKS_TOPIC}/{broker.name_of(address)}"
        self._heard_at = self._probed_at = self._probe_after = 0.0
        self._probe: Future[Any] | None = None
        self._deaf = False
        self._refusal = (0.0, "", "")  # until when, of whose receipt, and why
        self._closing = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="mqtt-watch", daemon=True)

    def __enter__(self) -> Self:
        self._link.open()
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._watcher.join()
        self._link.close()

    def answer(self, sender: str, receipt: bytes) -> None:
        """From any thread. A receipt that is lost makes the device send its chunk again."""

        def note(answer: Future[Any]) -> None:
            if (reason := answer.result()) is not None and reason.is_failure:
                self._refusal = (time.monotonic() + _REFUSAL_STANDS_S, sender, str(reason))
            elif reason is not None and sender == self._refusal[1]:
                self._refusal = (0.0, "", "")

        self._link.publish(f"{RECEIPTS_TOPIC}/{sender}", receipt).add_done_callback(note)

    @property
    def trouble(self) -> str:
        link, (until, _, reason) = self._link, self._refusal
        if link.trouble:
            return link.trouble
        if self._deaf:
            return (
                f"{link.broker} grants the subscription to {CHUNKS_TOPIC}/+, but delivers nothing. "
                "Let this user read that topic."
            )
        if time.monotonic() < until:
            return (
                f"{link.broker} refuses receipts ({reason}), so devices cannot go on. "
                f"Let this user write to {RECEIPTS_TOPIC}/+."
            )
        return ""

    def _hear(self, topic: str, payload: bytes) -> None:
        self._heard_at, self._deaf = time.monotonic(), False
        if payload != _PROBE:
            try:
                self._on_chunk(topic.rpartition("/")[2], payload)
            except Exception:
                logger.exception("A message from the MQTT broker could not be handled")

    def _watch(self) -> None:
        name, told, limit = f"mqtt-{secrets.token_hex(8)}", "", None
        self._link.subscribed.wait(presence.BEAT_EVERY_S)
        while True:
            self._test_subscription()
            if (trouble := self.trouble) != told:
                logger.warning("%s", trouble or f"{self._link.broker} shows no more fault.")
                told = trouble
            if self._link.packet_limit != limit:
                limit = self._link.packet_limit
                self._tell_limit(limit)
            try:
                presence.beat(Service.MQTT, name, trouble)
            except Error:  # the database's outage is reported by those who need it
                connection.close()
            if self._closing.wait(presence.BEAT_EVERY_S):
                break
        with suppress(Error):
            presence.leave(name)
        connection.close()

    def _test_subscription(self) -> None:
        link, now = self._link, time.monotonic()
        if self._probe:
            if not self._probe.done() or now < self._probed_at + broker.PATIENCE_S:
                return
            reason, self._probe = self._probe.result(), None
            taken = reason is not None and not reason.is_failure
            self._deaf = taken and self._heard_at < self._probed_at
            if not taken:
                # Some brokers hang up on what they forbid, and others fill their logs with it.
                self._probe_after = now + 600
        idle = now > self._heard_at + broker.PATIENCE_S
        if link.subscribed.is_set() and link.gives_reasons and idle and now > self._probe_after:
            self._probed_at, self._probe = now, link.publish(self._own_topic, _PROBE)

    def _tell_limit(self, limit: int | None) -> None:
        if limit and limit < settings.LIMITS.chunk_bytes:
            logger.warning(
                "%s takes packets of at most %s bytes, or about %s samples of all channels "
                "together. Larger chunks never arrive: send shorter ones, or raise that limit.",
                self._link.broker,
                f"{limit:,}",
                f"{max(0, limit - 1000) * 3 // 16:,}",
            )
