"""Failed sign-ins. django-axes locks a username at one address, and so nobody else who is there."""

from typing import Any

from axes.handlers.database import AxesDatabaseHandler
from axes.models import AccessAttempt, AccessLog
from django.conf import settings
from django.contrib.auth import authenticate
from django.contrib.auth.backends import ModelBackend
from django.db.models import QuerySet, Sum
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from seizureweb.accounts.clients import address_of
from seizureweb.accounts.models import User
from seizureweb.accounts.rates import GUESSES
from seizureweb.accounts.refusals import too_many
from seizureweb.db.prepared import prepared
from seizureweb.db.transactions import for_accounts
from seizureweb.web.formatting import duration


@prepared
def _active_user(user_id: int) -> QuerySet[User]:
    return User.objects.filter(pk=user_id, is_active=True)


class Passwords(ModelBackend):
    """Slows an address that tries one username after another, except for its regular users."""

    def get_user(self, user_id: int) -> User | None:
        return next(iter(_active_user(user_id)), None)

    def authenticate(
        self,
        request: HttpRequest | None,
        username: str | None = None,
        password: str | None = None,
        **kwargs: Any,
    ) -> User | None:
        address = address_of(request) if request else None
        if AccessLog.objects.filter(username=username, ip_address=address).exists():
            return super().authenticate(request, username, password)
        GUESSES.spend(address)
        if user := super().authenticate(request, username, password):
            GUESSES.refund(address)
        return user


class Attempts(AxesDatabaseHandler):
    """Axes' own plain transactions would wait for every patient's writer, and hold up the rest."""

    user_login_failed = for_accounts()(AxesDatabaseHandler.user_login_failed)
    user_logged_in = for_accounts()(AxesDatabaseHandler.user_logged_in)
    user_logged_out = for_accounts()(AxesDatabaseHandler.user_logged_out)


def user_with(request: HttpRequest, username: str, password: str) -> User | None:
    """Wherever a password is asked for, a wrong one counts towards the lockout."""
    if user := authenticate(request, username=username, password=password):
        with for_accounts():
            AccessAttempt.objects.filter(username=username, ip_address=address_of(request)).delete()
    return user


def locked_usernames() -> set[str]:
    recent = AccessAttempt.objects.filter(
        attempt_time__gte=timezone.now() - settings.AXES_COOLOFF_TIME
    )
    # Axes keeps a row for each browser.
    totals = recent.values("username", "ip_address").annotate(failures=Sum("failures_since_start"))
    locked = totals.filter(failures__gte=settings.AXES_FAILURE_LIMIT)
    return {str(row["username"]) for row in locked}


def refusal(request: HttpRequest, *_: Any) -> HttpResponse:
    """The same whether the username exists or not."""
    wait_s = settings.AXES_COOLOFF_TIME.total_seconds()
    reason = (
        f"After too many wrong passwords, this username is locked here for {duration(wait_s)}. "
        "An admin can unlock it sooner."
    )
    return too_many(request, reason, wait_s)
