"""Who sees which patient. Every page, endpoint and export goes through `visible_patients`."""

from typing import TypeVar

from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from rest_framework.request import Request

from seizureweb.accounts.models import User
from seizureweb.accounts.users import signed_in
from seizureweb.recordings.models import Patient, Recording

Row = TypeVar("Row", bound=Model)


def visible_patients(user: User) -> QuerySet[Patient]:
    if user.is_admin:
        return Patient.objects.all()
    return Patient.objects.filter(pk__in=Patient.objects.filter(teams__members=user))


def visible(request: HttpRequest | Request, rows: QuerySet[Row], path: str) -> QuerySet[Row]:
    """Those of `rows` whose patient, found at the lookup `path`, the user sees."""
    return rows.filter(**{f"{path}__in": visible_patients(signed_in(request))})


def patient_or_404(request: HttpRequest | Request, patient_id: int) -> Patient:
    return get_object_or_404(visible_patients(signed_in(request)), pk=patient_id)


def recording_or_404(request: HttpRequest | Request, recording_id: int) -> Recording:
    recordings = visible(request, Recording.objects.select_related("patient"), "patient")
    return get_object_or_404(recordings, pk=recording_id)


def title_for(user: User, recording: Recording) -> str:
    """File names can identify a person, so only admins see them."""
    return recording.name if user.is_admin else str(recording)
