from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from django.contrib import messages
from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.contrib.auth.models import AnonymousUser
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin
from django_htmx.http import HttpResponseClientRefresh
from rest_framework.permissions import SAFE_METHODS

from seizureweb.accounts import idle, rates
from seizureweb.accounts.refusals import too_many


class SessionGuard(MiddlewareMixin):
    def process_view(self, request: HttpRequest, *_: Any) -> None:
        if not (request.session.session_key and request.user.is_authenticated):
            return
        # A verdict that waits in an old tab must not be saved as whoever has signed in since.
        if request.headers.get("X-User") not in (None, str(request.user.pk)):
            request.user = AnonymousUser()
        elif request.resolver_match:
            idle.enforce(request, request.resolver_match.view_name)


class PageRateLimit(MiddlewareMixin):
    """The API counts its own requests, once it knows their token."""

    def process_view(self, request: HttpRequest, *_: Any) -> HttpResponse | None:
        try:
            if not request.path.startswith(("/api/", "/healthz", "/readyz")):
                rates.count_request(request)
        except rates.TooManyError as error:
            return self.process_exception(request, error)
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, rates.TooManyError):
            return too_many(request, str(error), error.wait or 0)
        return None


class SignInRequired(LoginRequiredMiddleware):
    """Every page needs a user. A part of a page reloads the whole, and so reaches sign-in."""

    def handle_no_permission(self, request: HttpRequest, view_func: Callable[..., Any]) -> Any:
        if "HX-Request" in request.headers:
            return HttpResponseClientRefresh()
        if request.method in SAFE_METHODS:
            return super().handle_no_permission(request, view_func)
        messages.error(request, "You were signed out, so that was not saved. Sign in to repeat it.")
        return redirect_to_login(_page_of_the_form(request))


def _page_of_the_form(request: HttpRequest) -> str:
    try:
        return urlsplit(request.headers.get("Referer", "")).path or "/"
    except ValueError:
        return "/"
