"""Finding and creating patients by code, as the command line does."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError

from analysis.errors import InputError
from seizureweb.accounts.models import CareTeam
from seizureweb.recordings.models import Patient


def find_patient(code: str) -> Patient:
    patient = Patient.objects.filter(code__iexact=code).first()
    if patient is None:
        raise InputError(f'There is no patient "{code}". `ingest` and `simulate` create one.')
    return patient


def draft_patient(code: str, time_zone: str | None = None, simulated: bool = False) -> Patient:
    """A checked patient that is not stored yet, so that a failed import leaves no trace."""
    patient = Patient(code=code, simulated=simulated)
    patient.time_zone = time_zone or patient.time_zone
    try:
        patient.full_clean()
    except ValidationError as error:
        raise InputError(f'Patient "{code}": {" ".join(error.messages)}') from None
    return patient


def require_time_zone(patient: Patient, time_zone: str | None) -> None:
    if time_zone not in (None, patient.time_zone):
        raise InputError(
            f"{patient} exists already, with the time zone {patient.time_zone}. "
            "Change it under Edit on the patient's page."
        )


def find_teams(names: Sequence[str]) -> list[CareTeam]:
    teams = {team.name: team for team in CareTeam.objects.filter(name__in=names)}
    if unknown := [name for name in names if name not in teams]:
        raise InputError(f'There is no care team "{unknown[0]}". Admins create them under People.')
    return list(teams.values())
