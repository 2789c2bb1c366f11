"""The two ways in which a device gets a chunk to the server, and its receipt back."""

import json
import queue
import threading
import uuid
from contextlib import suppress
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import TYPE_CHECKING, Any, Protocol
from urllib.parse import SplitResult, unquote, urlsplit

from analysis.errors import InputError

if TYPE_CHECKING:
    from paho.mqtt.client import Client

CHUNKS_TOPIC, RECEIPTS_TOPIC = "seizureweb/chunks", "seizureweb/receipts"
_PATIENCE_S = 10.0


class AwayError(Exception):
    """No receipt came, and one may come on another try."""


class Transport(Protocol):
    def send(self, message: dict[str, Any]) -> str:
        """The receipt's status. A refusal is an `InputError`."""

    def close(self) -> None: ...


def open_transport(url: str, secret: str) -> Transport:
    with suppress(ValueError):
        address = urlsplit(url)
        scheme = address.scheme.removesuffix("s")
        if scheme in ("http", "mqtt") and address.hostname and address.port != 0:
            return Rest(address, secret) if scheme == "http" else Mqtt(address, secret)
    raise InputError("The address must look like http://HOST:PORT or mqtt://HOST:PORT.")


class Rest:
    def __init__(self, address: SplitResult, secret: str) -> None:
        kind = HTTPSConnection if address.scheme == "https" else HTTPConnection
        self._connection = kind(address.hostname or "", address.port, timeout=_PATIENCE_S)
        self._path = f"{address.path.rstrip('/')}/api/v1/chunks/"
        self._headers = {"Authorization": f"Bearer {secret}", "Content-Type": "application/json"}

    def send(self, message: dict[str, Any]) -> str:
        try:
            self._connection.request("POST", self._path, json.dumps(message), self._headers)
            response = self._connection.getresponse()
            body = response.read()
        except (OSError, HTTPException) as error:
            self.close()
            raise AwayError(getattr(error, "strerror", None) or type(error).__name__) from None
        answer = f"{response.status} {response.reason}"
        with suppress(ValueError, KeyError, TypeError):
            if response.status == HTTPStatus.OK:
                return str(json.loads(body)["status"])
            answer = json.loads(body)["detail"]
        if response.status >= 500 or response.status == HTTPStatus.TOO_MANY_REQUESTS:
            raise AwayError(answer)
        raise InputError(f"The server answered: {answer}")

    def close(self) -> None:
        self._connection.close()


def mqtt_client(address: SplitResult) -> "Client":
    """Once its loop is started it connects, and connects again whenever it must."""
    from paho.mqtt.client import Client
    from paho.mqtt.enums import CallbackAPIVersion

    client, secure = Client(CallbackAPIVersion.VERSION2), address.scheme == "mqtts"
    if secure:
        client.tls_set()
    if address.username:
        client.username_pw_set(unquote(address.username), unquote(address.password or ""))
    client.reconnect_delay_set(1, 4)
    client.connect_async(address.hostname or "", address.port or (8883 if secure else 1883), 20)
    return client


class Mqtt:
    """The broker's own acknowledgement says nothing of storage, so the server sends a receipt."""

    def __init__(self, address: SplitResult, secret: str) -> None:
        self._secret, self._name = secret, unquote(address.username or uuid.uuid4().hex)
        self._receipts: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._listening = threading.Event()
        self._client = client = mqtt_client(address)
        client.on_connect = self._subscribe
        client.on_subscribe = lambda *_: self._listening.set()
        client.on_disconnect = lambda *_: self._listening.clear()
        client.on_message = lambda _, __, message: self._receipts.put(bytes(message.payload))
        client.loop_start()

    def _subscribe(self, *_: object) -> None:
        self._client.subscribe(f"{RECEIPTS_TOPIC}/{self._name}", qos=1)

    def send(self, message: dict[str, Any]) -> str:
        if not self._listening.wait(_PATIENCE_S / 2):
            raise AwayError("the broker does not answer, or refuses this user")
        payload = json.dumps({**message, "token": self._secret})
        self._client.publish(f"{CHUNKS_TOPIC}/{self._name}", payload, qos=1)
        while True:
            try:
                receipt = json.loads(self._receipts.get(timeout=_PATIENCE_S / 2))
            except queue.Empty:
                raise AwayError("no receipt came through the broker") from None
            # Others are second receipts, of chunks that were sent twice.
            own = receipt.get("stream", message["stream"]) == message["stream"]
            if own and receipt.get("number") in (message["number"], None):
                if "error" in receipt:
                    raise InputError(f"The server answered: {receipt['error']}")
                return str(receipt["status"])

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()
