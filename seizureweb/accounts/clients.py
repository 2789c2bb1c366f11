"""What a request says about its sender."""

from django.http import HttpRequest
from rest_framework.request import Request


def address_of(request: HttpRequest | Request) -> str:
    """No header is read here: waitress has applied the trusted proxy's, and no one else's."""
    return str(request.META.get("REMOTE_ADDR", ""))


def is_background(request: HttpRequest | Request) -> bool:
    """Our pages mark the requests that no person made."""
    return "HTTP_X_BACKGROUND" in request.META
