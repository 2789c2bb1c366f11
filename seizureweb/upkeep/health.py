"""The routes that monitoring reads. None of them names a patient."""

import hmac
from typing import Any

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse, JsonResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view, permission_classes
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request
from rest_framework.response import Response

from seizureweb.accounts.tokens import BearerAuthentication, digest_of
from seizureweb.jobs.models import Job
from seizureweb.upkeep import metrics, readiness
from seizureweb.upkeep.readiness import Part, State
from seizureweb.web.roles import IsAdmin, Role, acts_as


@login_not_required
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        Job.objects.exists()
    except DatabaseError:
        return JsonResponse({"status": "the database does not answer"}, status=503)
    return JsonResponse({"status": "ok"})


@login_not_required
def readyz(request: HttpRequest) -> JsonResponse:
    """Anyone may ask, so it holds no host and no cause."""
    parts = readiness.LATEST.parts()
    down = [part.name for part in parts if part.state == State.DOWN]
    reply = {
        "status": "not ready" if down else "ready",
        "down": down,
        "parts": {part.name: part.state for part in parts},
    }
    response = JsonResponse(reply, status=503 if down else 200)
    vars(response)["_has_been_logged"] = True  # or Django buries the cause under a line per probe
    return response


@login_not_required
def metrics_page(request: HttpRequest) -> HttpResponse:
    """For the scraper's own token, which can do nothing else, or for an admin."""
    if not _has_metrics_token(request):
        try:
            user, _ = BearerAuthentication().authenticate(Request(request)) or (request.user, None)
        except AuthenticationFailed:
            user = None
        if not acts_as(user, Role.ADMIN):
            why = "This is for admins, and for the token in SEIZUREWEB_METRICS_TOKEN.\n"
            status = 403 if user and user.is_authenticated else 401
            return HttpResponse(why, "text/plain", status, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(metrics.exposition(), metrics.CONTENT_TYPE)


def _has_metrics_token(request: HttpRequest) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    if not settings.METRICS_TOKEN or scheme.casefold() != "bearer":
        return False
    return hmac.compare_digest(digest_of(given.strip()), digest_of(settings.METRICS_TOKEN))


class PartSerializer(serializers.Serializer[Part]):
    name = serializers.CharField()
    state = serializers.ChoiceField([state.value for state in State])
    headline = serializers.CharField(help_text="Empty unless it is `down` or `degraded`.")
    detail = serializers.CharField(help_text="Where, and why.")


class Readiness(serializers.Serializer[Any]):
    ready = serializers.BooleanField()
    parts = PartSerializer(many=True)


@extend_schema(responses=Readiness)
@api_view()
@permission_classes([IsAdmin])
def readiness_in_full(request: Request) -> Response:
    """What `/readyz` says, with the causes. It answers 200 either way."""
    parts = readiness.LATEST.parts()
    return Response(Readiness({"ready": readiness.is_ready(parts), "parts": parts}).data)
