"""The two ways in which a device gets a chunk to the server, and its receipt back."""

import json
import math
import queue
import ssl
import time
from contextlib import suppress
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any, Protocol
from urllib.parse import SplitResult, urlsplit

from analysis.errors import InputError
from seizureweb.live.client import broker
from seizureweb.live.wire import CHUNKS_PATH

_PATIENCE_S = 10.0
_PACKET_HEADER_BYTES = 10  # at most
_SHORTER = "Send shorter chunks (--chunk), or raise the broker's limit."


class AwayError(Exception):
    """No receipt came, and one may come on another try. Its message names the cause."""


class Transport(Protocol):
    def send(self, message: dict[str, Any]) -> str:
        """The receipt's status. A refusal is an `InputError`."""

    def close(self) -> None: ...


def open_transport(url: str, secret: str, ca_file: str = "") -> Transport:
    with suppress(ValueError):
        address = urlsplit(url)
        scheme = address.scheme.removesuffix("s")
        if scheme in ("http", "mqtt") and address.hostname and address.port != 0:
            return Rest(address, secret) if scheme == "http" else Mqtt(address, secret, ca_file)
    raise InputError("The address must look like http://HOST:PORT or mqtt://HOST:PORT.")


class Rest:
    def __init__(self, address: SplitResult, secret: str) -> None:
        kind = HTTPSConnection if address.scheme == "https" else HTTPConnection
        self._connection = kind(address.hostname or "", address.port, timeout=_PATIENCE_S)
        self._path = f"{address.path.rstrip('/')}{CHUNKS_PATH}"
        self._headers = {"Authorization": f"Bearer {secret}", "Content-Type": "application/json"}

    def send(self, message: dict[str, Any]) -> str:
        try:
            self._connection.request("POST", self._path, json.dumps(message), self._headers)
            response = self._connection.getresponse()
            body = response.read()
        except (OSError, HTTPException) as error:
            self.close()
            if isinstance(error, ssl.SSLCertVerificationError):
                why = error.verify_message.rstrip(".")
                raise AwayError(f"The server's certificate is not trusted ({why}).") from None
            why = getattr(error, "strerror", None) or type(error).__name__
            raise AwayError(f"The server is away ({why}).") from None
        answer = f"{response.status} {response.reason}"
        with suppress(ValueError, KeyError, TypeError):
            if response.status == HTTPStatus.OK:
                return str(json.loads(body)["status"])
            answer = json.loads(body)["detail"]
        if response.status >= 500 or response.status == HTTPStatus.TOO_MANY_REQUESTS:
            raise AwayError(f"The server cannot store chunks now ({answer.rstrip('.')}).")
        raise InputError(f"The server answered: {answer}")

    def close(self) -> None:
        self._connection.close()


class Mqtt:
    """The broker's own acknowledgement says nothing of storage, so the server sends a receipt."""

    def __init__(self, address: SplitResult, secret: str, ca_file: str = "") -> None:
        self._secret, name = secret, broker.name_of(address)
        self._chunks_topic = f"{broker.CHUNKS_TOPIC}/{name}"
        self._receipts_topic = f"{broker.RECEIPTS_TOPIC}/{name}"
        self._receipts: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._link = broker.Link(
            address, ca_file, self._receipts_topic, lambda _, receipt: self._receipts.put(receipt)
        )
        self._opened = False

    def send(self, message: dict[str, Any]) -> str:
        if not self._opened:
            self._link.open()
            self._opened = True
        if not self._link.subscribed.wait(broker.PATIENCE_S):
            raise AwayError(self._link.trouble or f"{self._link.broker} does not answer.")
        reason = self._publish(json.dumps({**message, "token": self._secret}).encode())
        deadline = time.monotonic() + broker.PATIENCE_S
        with suppress(queue.Empty):
            while True:
                receipt = self._receipts.get(timeout=max(0, deadline - time.monotonic()))
                if status := _status_in(receipt, message):
                    return status
        if reason == broker.NO_SUBSCRIBERS:
            raise AwayError(f"{self._link.broker} works, but the server is not subscribed to it.")
        unseen = "" if self._link.gives_reasons else ", or drops chunks as forbidden or too large"
        raise AwayError(
            f"{self._link.broker} took the chunk, but no receipt came. The server is not storing "
            f"chunks, or the broker keeps them from it or {self._receipts_topic} from this user"
            f"{unseen}."
        )

    def _publish(self, payload: bytes) -> int:
        """The reason code with which the broker took it."""
        link, size = self._link, _PACKET_HEADER_BYTES + len(self._chunks_topic.encode() + payload)
        # Rounded up, so that it reads the same for each chunk.
        chunk = f"a chunk of {math.ceil(size / 100) / 10:,.1f} kB"
        if (limit := link.packet_limit) and size > limit:
            link.reconnect()  # a broker names its limit only then
            raise AwayError(
                f"{link.broker} takes packets of at most {limit:,} bytes, so not {chunk}. "
                + _SHORTER
            )
        try:
            reason = link.publish(self._chunks_topic, payload).result(_PATIENCE_S)
        except TimeoutError:
            raise AwayError(f"{link.broker} is slow to take {chunk}, or has stopped.") from None
        if reason is None:
            raise AwayError(
                f"{link.broker} hung up on {chunk}. If it does so each time, it limits their size "
                f"or forbids {self._chunks_topic}. {_SHORTER}"
            )
        if reason.value == broker.TOO_LARGE:
            raise AwayError(f"{link.broker} refuses {chunk} as too large. {_SHORTER}")
        if reason.is_failure:
            raise AwayError(f"{link.broker} refuses {chunk} on {self._chunks_topic} ({reason}).")
        return int(reason.value)

    def close(self) -> None:
        if self._opened:
            self._link.close()


def _status_in(payload: bytes, message: dict[str, Any]) -> str | None:
    """None for what is no receipt of this chunk, such as a second one of an earlier chunk."""
    try:
        receipt = json.loads(payload)
        own = receipt.get("stream", message["stream"]) == message["stream"]
    except (ValueError, AttributeError):
        return None
    if own and "error" in receipt and receipt.get("number") in (message["number"], None):
        raise InputError(f"The server answered: {receipt['error']}")
    return receipt.get("status") if own and receipt.get("number") == message["number"] else None
