"""Idle sign-out. A session with the ward open is locked to the ward, and does not end."""

import time
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.contrib.auth import logout
from django.contrib.auth.models import AnonymousUser
from django.contrib.sessions.backends.base import UpdateError
from django.db import DatabaseError
from django.http import HttpRequest

from seizureweb.accounts.clients import is_background

ACTIVE_AT, WARD_SEEN_AT = "active_at", "ward_seen_at"
# A wall screen comes back by itself after the server or the network was away for this long.
WARD_GRACE_S = 12 * 3600
_WARD_PAGE_VIEWS = {"ward", "api:ward"}
_VIEWS_WHILE_LOCKED = {*_WARD_PAGE_VIEWS, "api:notices", "api:readiness", "api:session", "sign-out"}
_MAX_UNNOTED_S = 30


def begin(request: HttpRequest, **_: Any) -> None:
    request.session[ACTIVE_AT] = time.time()
    request.session.pop(WARD_SEEN_AT, None)
    request.session.clear_expired()


def seconds_left(request: HttpRequest) -> float | None:
    """None if sessions never go idle."""
    if not settings.IDLE_SIGN_OUT_S:
        return None
    ends_at: float = request.session.get(ACTIVE_AT, 0) + settings.IDLE_SIGN_OUT_S
    return max(0, ends_at - time.time())


def enforce(request: HttpRequest, view_name: str) -> None:
    """Take the user from a request whose session is idle, or else note their activity."""
    if seconds_left(request) != 0:
        if not is_background(request):
            _note(request, ACTIVE_AT)
    elif time.time() - request.session.get(WARD_SEEN_AT, 0) > WARD_GRACE_S:
        logout(request)
        return
    elif view_name not in _VIEWS_WHILE_LOCKED:
        request.user = AnonymousUser()
        return
    if view_name in _WARD_PAGE_VIEWS:
        _note(request, WARD_SEEN_AT)


def _note(request: HttpRequest, key: str) -> None:
    """Seldom, since it is a write; and a full disk must not keep anyone from reading."""
    step_s = min(_MAX_UNNOTED_S, settings.IDLE_SIGN_OUT_S / 10 or _MAX_UNNOTED_S)
    if time.time() - request.session.get(key, 0) < step_s:
        return
    request.session[key] = time.time()
    with suppress(DatabaseError, UpdateError):
        request.session.save()
    request.session.modified = False


def page_context(request: HttpRequest) -> dict[str, int]:
    return {"idle_sign_out_s": settings.IDLE_SIGN_OUT_S}
