"""What a request gets when an error escapes a view or a middleware."""

import sys
from http import HTTPStatus

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.views import defaults

from analysis.errors import StoredDataError
from seizureweb.db.outages import Outage, outage_behind


def server_error(request: HttpRequest) -> HttpResponse:
    if outage := outage_behind(sys.exception()):
        return _tell(request, outage)
    if isinstance(error := sys.exception(), StoredDataError):
        return _tell(request, Outage("This cannot be shown", str(error), HTTPStatus.CONFLICT))
    return defaults.server_error(request)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Django blames the request for a session that could not be saved."""
    if outage := outage_behind(exception):
        return _tell(request, outage)
    return defaults.bad_request(request, exception)


def _tell(request: HttpRequest, outage: Outage) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": str(outage)}, status=outage.status)
    # Without the request, whose user and messages would need the database.
    return HttpResponse(render_to_string("outage.html", {"outage": outage}), status=outage.status)
