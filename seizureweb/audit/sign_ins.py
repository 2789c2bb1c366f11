"""Receivers of Django's signals, which every way of signing in sends."""

from dataclasses import replace
from typing import Any

from django.http import HttpRequest

from seizureweb.accounts.models import User
from seizureweb.audit import trail
from seizureweb.audit.models import Action


def on_sign_in(request: HttpRequest, user: User, **details: Any) -> None:
    _record(request, Action.SIGN_IN, user)


def on_sign_out(request: HttpRequest, user: User | None, **details: Any) -> None:
    if user:
        _record(request, Action.SIGN_OUT, user)


def on_failure(
    credentials: dict[str, Any], request: HttpRequest | None = None, **details: Any
) -> None:
    """What was typed is not kept: it can be a password in the wrong field."""
    if request:
        meant = User.objects.filter(username=credentials.get("username", "")).first()
        _record(request, Action.FAILED_SIGN_IN, meant)


def _record(request: HttpRequest, action: Action, user: User | None) -> None:
    actor = replace(trail.Actor.of_request(request), user_id=user.pk if user else None)
    trail.record_or_log(actor, action, {})
