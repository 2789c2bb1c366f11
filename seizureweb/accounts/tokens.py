"""API tokens. Only their hashes are stored."""

import hashlib
import secrets
from contextlib import suppress
from typing import Any

from django.db import DatabaseError
from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from seizureweb.accounts.models import ApiToken, User
from seizureweb.db.transactions import for_accounts, for_no_patient


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def issue_token(user: User, name: str = "") -> tuple[ApiToken, str]:
    secret = new_secret()
    with for_accounts():
        return ApiToken.objects.create(user=user, name=name, digest=digest_of(secret)), secret


def revocable_by(user: User) -> QuerySet[ApiToken]:
    return ApiToken.objects.all() if user.is_admin else user.tokens.all()


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, ApiToken] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.casefold() not in ("bearer", "token"):
            return None
        valid = ApiToken.objects.filter(digest=digest_of(secret.strip()), user__is_active=True)
        token = valid.select_related("user").first()
        if token is None:
            raise AuthenticationFailed("This token is unknown or revoked.")
        if token.used_on != (today := timezone.localdate()):
            # A full disk must not keep anyone from reading.
            with suppress(DatabaseError), for_no_patient():
                ApiToken.objects.filter(pk=token.pk).update(used_on=today)
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class _BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
