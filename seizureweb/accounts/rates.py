"""Rate limits. They are kept in memory, since one `serve` answers every request."""

import math
import threading
import time
from collections.abc import Callable, Hashable
from typing import Any

from django.conf import settings
from django.http import HttpRequest
from rest_framework.exceptions import Throttled
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from seizureweb.accounts.clients import address_of, is_background
from seizureweb.accounts.models import ApiToken

_SWEEP_EVERY_S = 600


class TooManyError(Throttled):
    def __init__(self, limit: str, wait_s: float) -> None:
        super().__init__()
        self.wait = math.ceil(wait_s)
        self.detail = f"The limit is {limit}. Try again in {self.wait} s."  # type: ignore[assignment]


class Allowance:
    """`most()` uses in a period for each key, all at once if need be. Zero means no limit."""

    def __init__(self, most: Callable[[], int], period_s: float, what: str) -> None:
        self._most, self._period_s, self._what = most, period_s, what
        self._whole_again_at: dict[Hashable, float] = {}
        self._swept_at = time.monotonic()
        self._lock = threading.Lock()

    def spend(self, key: Hashable) -> None:
        if not (most := self._most()):
            return
        with self._lock:
            now = time.monotonic()
            self._sweep(now)
            owed_s = max(0, self._whole_again_at.get(key, now) - now) + self._period_s / most
            if owed_s > self._period_s:
                raise TooManyError(f"{most:,} {self._what}", owed_s - self._period_s)
            self._whole_again_at[key] = now + owed_s

    def refund(self, key: Hashable) -> None:
        with self._lock:
            if (most := self._most()) and key in self._whole_again_at:
                self._whole_again_at[key] -= self._period_s / most

    def forget(self) -> None:
        with self._lock:
            self._whole_again_at.clear()

    def _sweep(self, now: float) -> None:
        if now - self._swept_at > _SWEEP_EVERY_S:
            self._whole_again_at = {k: at for k, at in self._whole_again_at.items() if at > now}
            self._swept_at = now


REQUESTS = Allowance(lambda: settings.REQUESTS_PER_MINUTE, 60, "requests a minute")
GUESSES = Allowance(
    lambda: settings.GUESSES_PER_MINUTE, 60, "failed sign-ins and reset requests a minute"
)
RESET_EMAILS = Allowance(lambda: 3, 3600, "emails an hour")


def count_request(request: HttpRequest | Request, token: ApiToken | None = None) -> None:
    """Polls count apart, so that nothing which a person does can starve their ward page."""
    if token:
        client = token.digest
    elif request.user.is_authenticated:
        client = str(request.session.session_key)
    else:
        client = address_of(request)
    REQUESTS.spend((client, is_background(request)))


class RequestLimit(BaseThrottle):
    def allow_request(self, request: Request, view: Any) -> bool:
        count_request(request, request.auth if isinstance(request.auth, ApiToken) else None)
        return True
