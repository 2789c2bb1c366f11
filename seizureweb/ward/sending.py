"""One attempt to hand a message to a mail server or a webhook."""

import hashlib
import hmac
import json
import smtplib
import socket
import threading
import time
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import get_connection

from seizureweb.ward import messages
from seizureweb.ward.models import Delivery, Webhook

TIMEOUT_S = 10.0


class NotDeliveredError(Exception):
    """Its text is the cause, for admins."""


def send(delivery: Delivery) -> None:
    try:
        if delivery.webhook:
            _post(delivery, delivery.webhook)
        elif delivery.recipient:
            _mail(delivery, delivery.recipient.email)
    except TimeoutError:
        raise NotDeliveredError(f"No answer within {TIMEOUT_S:g} s.") from None
    except smtplib.SMTPException as error:
        raise NotDeliveredError(f"The mail server did not take it: {error}") from None
    except HTTPException:
        raise NotDeliveredError("The target gave no HTTP answer.") from None
    except OSError as error:
        raise NotDeliveredError(f"Cannot connect: {error.strerror or error}.") from None


def _mail(delivery: Delivery, address: str) -> None:
    if not settings.EMAIL_HOST:
        raise NotDeliveredError("Email is off. Set SEIZUREWEB_SMTP_URL.")
    get_connection(timeout=TIMEOUT_S).send_messages([messages.email(delivery, address)])


def signature(secret: str, timestamp: str, body: bytes) -> str:
    digest = hmac.new(secret.encode(), f"{timestamp}.".encode() + body, hashlib.sha256)
    return f"sha256={digest.hexdigest()}"


def _post(delivery: Delivery, webhook: Webhook) -> None:
    body, timestamp = json.dumps(messages.payload(delivery)).encode(), str(int(time.time()))
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "SeizureWeb",
        "X-SeizureWeb-Delivery": str(delivery.key),
        "X-SeizureWeb-Timestamp": timestamp,
        "X-SeizureWeb-Signature": signature(webhook.secret, timestamp, body),
    }
    status = _status_of_post(webhook.url, body, headers)
    if not 200 <= status < 300:
        hint = " Redirects are not followed." if 300 <= status < 400 else ""
        raise NotDeliveredError(f"The target answered {status}.{hint}")


def _status_of_post(url: str, body: bytes, headers: dict[str, str]) -> int:
    """http.client follows no redirect, and the answer's body is never read."""
    parts = urlsplit(url)
    kind = HTTPSConnection if parts.scheme == "https" else HTTPConnection
    path = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    with closing(kind(parts.netloc, timeout=TIMEOUT_S)) as connection:
        connection.connect()
        # The socket's timeout is for each read, so an answer that trickles would never end.
        deadline = threading.Timer(TIMEOUT_S, _cut, [connection.sock])
        deadline.daemon = True
        started = time.monotonic()
        deadline.start()
        try:
            connection.request("POST", path, body, headers)
            with connection.getresponse() as response:
                return response.status
        except (OSError, HTTPException):
            if time.monotonic() - started >= TIMEOUT_S:
                raise TimeoutError from None
            raise
        finally:
            deadline.cancel()


def _cut(line: socket.socket) -> None:
    with suppress(OSError):
        line.shutdown(socket.SHUT_RDWR)
