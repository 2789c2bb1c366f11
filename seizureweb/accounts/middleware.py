from collections.abc import Callable
from typing import Any

from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.http import HttpRequest, HttpResponse
from django_htmx.http import HttpResponseClientRefresh


class SignInRequired(LoginRequiredMiddleware):
    """Every page needs a user. A part of a page reloads the whole, and so reaches sign-in."""

    def handle_no_permission(self, request: HttpRequest, view_func: Callable[..., Any]) -> Any:
        response: HttpResponse = super().handle_no_permission(request, view_func)
        return HttpResponseClientRefresh() if "HX-Request" in request.headers else response
