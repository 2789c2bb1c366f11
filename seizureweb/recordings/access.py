"""Who sees which patient. Every page, endpoint and export goes through these functions."""

from typing import TypeVar

from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404
from rest_framework.request import Request

from seizureweb.accounts.models import User
from seizureweb.accounts.users import signed_in
from seizureweb.db.prepared import prepared
from seizureweb.recordings.models import Patient, Recording

Row = TypeVar("Row", bound=Model)


def visible_patients(user: User) -> QuerySet[Patient]:
    return Patient.objects.all() if user.is_admin else _seen(Patient.objects.all(), "pk", user.pk)


def _seen(rows: QuerySet[Row], path: str, member_id: int | None) -> QuerySet[Row]:
    """By a member of care teams, or else by an admin."""
    if member_id is None:
        return rows.filter(**{f"{path}__isnull": False})
    cared_for = Patient.teams.through.objects.filter(careteam__members=member_id)
    return rows.filter(**{f"{path}__in": cared_for.values("patient")})


def _member_id(request: HttpRequest | Request) -> int | None:
    user = signed_in(request)
    return None if user.is_admin else user.pk


def visible(request: HttpRequest | Request, rows: QuerySet[Row], path: str) -> QuerySet[Row]:
    """Those of `rows` whose patient, found at the lookup `path`, the user sees."""
    return _seen(rows, path, _member_id(request))


def patient_or_404(request: HttpRequest | Request, patient_id: int) -> Patient:
    return get_object_or_404(visible_patients(signed_in(request)), pk=patient_id)


def recording_or_404(request: HttpRequest | Request, recording_id: int) -> Recording:
    if not (found := _recording(recording_id, _member_id(request))):
        raise Http404("No Recording matches the given query.")
    return found[0]


@prepared
def _recording(recording_id: int, member_id: int | None) -> QuerySet[Recording]:
    rows = Recording.objects.filter(pk=recording_id).select_related("patient").order_by()
    return _seen(rows, "patient", member_id)


def title_for(user: User, recording: Recording) -> str:
    """File names can identify a person, so only admins see them."""
    return recording.name if user.is_admin else str(recording)
