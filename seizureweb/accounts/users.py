"""Rules about users that pages, the API and the command line share."""

import json
import secrets
from typing import cast

from django.core.exceptions import ValidationError
from django.http import HttpRequest
from rest_framework.request import Request

from analysis.errors import InputError
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_accounts
from seizureweb.web.roles import Role

_MAX_SETTINGS_BYTES = 100_000


def signed_in(request: HttpRequest | Request) -> User:
    """Every page and endpoint but sign-in has turned anonymous visitors away before this."""
    return cast(User, request.user)


def generate_password(username: str, role: Role) -> str:
    """Give a user, who is created if need be, a new password."""
    password = secrets.token_urlsafe(12)
    user, _ = User.objects.update_or_create(
        username=username, defaults={"role": role, "is_active": True}
    )
    user.set_password(password)
    user.save()
    return password


def change_own_password(user: User, password: str) -> User:
    """Nothing else is stored, or it would undo what an admin did while the password was hashed."""
    user.set_password(password)
    user.save(update_fields=["password"])
    return user


def check_an_admin_remains(user: User, role: str, is_active: bool) -> None:
    admins = User.objects.filter(role=Role.ADMIN, is_active=True)
    if not (role == Role.ADMIN and is_active) and list(admins[:2]) == [user]:
        raise ValidationError("This is the only admin. Make someone else an admin first.")


def remember_viewer_settings(user: User, changes: object) -> None:
    with for_accounts():
        if not isinstance(changes, dict):
            raise InputError("Send the settings as a JSON object.")
        user.refresh_from_db()
        user.viewer_settings |= changes
        if len(json.dumps(user.viewer_settings)) > _MAX_SETTINGS_BYTES:
            raise InputError(f"The limit is {_MAX_SETTINGS_BYTES:,} bytes of viewer settings.")
        user.save(update_fields=["viewer_settings"])
