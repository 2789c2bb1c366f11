"""A link to an MQTT broker that keeps itself up, and says why when it cannot. Both ends use it."""

import re
import secrets
import ssl
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any
from urllib.parse import SplitResult, unquote

CHUNKS_TOPIC, RECEIPTS_TOPIC = "seizureweb/chunks", "seizureweb/receipts"
PATIENCE_S = 5.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 4.0
_KEEPALIVE_S = 10
_IN_FLIGHT = 10  # MQTT 5 brokers hang up on more than they allow, and some allow no more
# MQTT 5's reason codes.
NO_SUBSCRIBERS, TOO_LARGE = 0x10, 0x95
_OTHER_VERSION, _BAD_PASSWORD, _NOT_AUTHORIZED = 0x84, 0x86, 0x87
# OpenSSL's.
_UNKNOWN_ISSUER, _OTHER_HOST = (2, 18, 19, 20, 21), (62, 64)


def name_of(address: SplitResult) -> str:
    """The last part of this end's topics: its user, which is what an ACL's patterns allow."""
    user = unquote(address.username or "")
    return user if re.fullmatch(r"[^/+#]+", user) else secrets.token_hex(16)


class Link:
    """Subscribes to `topic`, and calls `on_message(topic, payload)` in a thread of its own.

    It speaks MQTT 5, in which a broker gives its reasons and limits, or else 3.1.1. A message dies
    with its connection, so that one which made the broker hang up is not sent again unasked.
    """

    def __init__(
        self,
        address: SplitResult,
        ca_file: str,
        topic: str,
        on_message: Callable[[str, bytes], None],
    ) -> None:
        self._address, self._ca_file = address, ca_file
        self._topic, self._on_message = topic, on_message
        self._port = address.port or (8883 if address.scheme == "mqtts" else 1883)
        self.broker = f"The MQTT broker at {address.hostname}:{self._port}"
        self.trouble = f"{self.broker} does not answer."  # empty while subscribed
        self.gives_reasons = False
        self.packet_limit: int | None = None  # in bytes, if the broker names one
        self.subscribed = threading.Event()
        self._closing, self._lock = threading.Event(), threading.Lock()
        self._client: Any = None
        self._unanswered: dict[int, Future[Any]] = {}
        self._answers: list[tuple[int, Any]] = []
        self._accepted: Any = None
        self._cause = ""
        self._thread = threading.Thread(target=self._keep_up, name="mqtt", daemon=True)

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self.reconnect()
        self._thread.join(PATIENCE_S)

    def reconnect(self) -> None:
        with self._lock:
            if self._client:
                self.subscribed.clear()
                self._client.disconnect()

    def publish(self, topic: str, payload: bytes) -> Future[Any]:
        """The broker's reason code, or None if the connection ends first. For any thread."""
        answer: Future[Any] = Future()
        with self._lock:
            if self._client:
                self._unanswered[self._client.publish(topic, payload, qos=1).mid] = answer
                return answer
        answer.set_result(None)
        return answer

    def _keep_up(self) -> None:
        from paho.mqtt.client import MQTTv5, MQTTv311

        pause_s = _FIRST_PAUSE_S
        while not self._closing.is_set():
            for version in (MQTTv5, MQTTv311):
                self.gives_reasons, self._accepted, self._cause = version == MQTTv5, None, ""
                try:
                    client = self._connected(version)
                except (OSError, ValueError) as error:
                    self._cause = self._unreachable(error)
                    break
                self._listen(client)
                del client  # which closes its sockets
                # An older broker says that it is, or just hangs up.
                if self._closing.is_set() or self._accepted not in (None, _OTHER_VERSION):
                    break
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S) if self.trouble else _FIRST_PAUSE_S
            self.trouble = self._cause
            self._closing.wait(pause_s)

    def _connected(self, version: Any) -> Any:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        # A broker hangs up on whoever had the same id. All must take 23 letters and digits.
        client = Client(CallbackAPIVersion.VERSION2, f"sw{secrets.token_hex(10)}", protocol=version)
        address = self._address
        if address.scheme == "mqtts":
            client.tls_set(self._ca_file or None)
        if address.username:
            client.username_pw_set(unquote(address.username), unquote(address.password or ""))
        client.max_inflight_messages = _IN_FLIGHT
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_disconnect = self._on_disconnect
        client.on_publish = lambda _, __, mid, reason, ___: self._answers.append((mid, reason))
        client.on_message = lambda _, __, got: self._on_message(got.topic, bytes(got.payload))
        client.on_socket_register_write = lambda *_: None  # so that only `_listen` writes
        client.connect(address.hostname or "", self._port, _KEEPALIVE_S)
        return client

    def _listen(self, client: Any) -> None:
        """Until the connection ends, with its `_cause`."""
        deadline = time.monotonic() + PATIENCE_S
        try:
            while not client.loop(0.2):
                self._hand_over_answers()
                if not self._client and (self._closing.is_set() or time.monotonic() > deadline):
                    self._cause = self._cause or f"{self.broker} does not answer in MQTT."
                    break
        except Exception as error:  # whatever paho makes of bytes that are no MQTT
            self._cause = f"{self.broker} sent what cannot be read ({type(error).__name__})."
        self._cause = self._cause or f"{self.broker} closed the connection."
        self._hand_over_answers()
        with self._lock:
            self.subscribed.clear()
            self._client, lost, self._unanswered = None, self._unanswered, {}
        for answer in lost.values():
            answer.set_result(None)
        with suppress(OSError, AttributeError):
            client.socket().close()

    def _hand_over_answers(self) -> None:
        """Not in paho's callback, which holds a lock that `publish` may be waiting for."""
        while self._answers:
            mid, reason = self._answers.pop(0)
            with self._lock:
                answer = self._unanswered.pop(mid, None)
            if answer:
                answer.set_result(reason)

    def _on_connect(self, client: Any, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        self._accepted = reason
        if reason.value in (_BAD_PASSWORD, _NOT_AUTHORIZED):
            whom = "this user or password" if self._address.username else "those with no user"
            self._cause = f"{self.broker} refuses {whom} ({reason})."
        elif reason.is_failure:
            self._cause = f"{self.broker} refuses the connection ({reason})."
        else:
            self.packet_limit = getattr(properties, "MaximumPacketSize", None)
            client.subscribe(self._topic, qos=1)

    def _on_subscribe(self, client: Any, _: Any, mid: int, reasons: Any, properties: Any) -> None:
        if reasons[0].is_failure:
            self._cause = (
                f"{self.broker} refuses the subscription to {self._topic} ({reasons[0]}). "
                "Let this user read that topic."
            )
            client.disconnect()
        else:
            self._client, self.trouble = client, ""
            self.subscribed.set()

    def _on_disconnect(self, client: Any, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if self._cause:
            return
        if flags.is_disconnect_packet_from_server:
            self._cause = f"{self.broker} closed the connection ({reason})."
        elif reason == "Keep alive timeout":
            self._cause = f"{self.broker} has stopped answering."
        elif self._accepted is None:
            secure = self._address.scheme == "mqtts"
            guess = "want a client certificate" if secure else "expect TLS, which is mqtts://"
            self._cause = f"{self.broker} hangs up without an answer. It may {guess}."

    def _unreachable(self, error: Exception) -> str:
        if isinstance(error, ssl.SSLCertVerificationError):
            advice = ""
            if error.verify_code in _UNKNOWN_ISSUER:
                advice = " Set SEIZUREWEB_MQTT_CA_FILE to the certificate of the CA that signed it."
            elif error.verify_code in _OTHER_HOST:
                advice = " Address the broker by a name that its certificate holds."
            why = error.verify_message.rstrip(".")
            return f"{self.broker} has a certificate that is not trusted ({why}).{advice}"
        why = getattr(error, "strerror", None) or str(error)
        if isinstance(error, FileNotFoundError | PermissionError) and self._ca_file:
            return f"SEIZUREWEB_MQTT_CA_FILE cannot be read ({why})."
        if isinstance(error, ssl.SSLError | ConnectionResetError):
            why = getattr(error, "reason", None) or why
            return f"{self.broker} fails at TLS ({why}). If it has none, use mqtt://."
        return f"{self.broker} cannot be reached ({why})."
