"""Finding and creating cohorts by name, as the command line and the upload page do."""

from collections.abc import Iterable

from django.core.exceptions import ValidationError

from analysis.errors import InputError
from seizureweb.accounts.models import CareTeam
from seizureweb.recordings.models import Cohort, Patient


def find_cohort(name: str) -> Cohort:
    cohort = Cohort.objects.filter(name__iexact=name).first()
    if cohort is None:
        raise InputError(f'There is no cohort "{name}". `ingest --cohort` creates one.')
    return cohort


def find_or_draft_cohort(name: str) -> Cohort:
    """A new one is checked and not stored yet, so that a failed import leaves no trace."""
    if cohort := Cohort.objects.filter(name__iexact=name).first():
        return cohort
    cohort = Cohort(name=name)
    try:
        cohort.full_clean()
    except ValidationError as error:
        raise InputError(f'Cohort "{name}": {" ".join(error.messages)}') from None
    return cohort


def join_cohort(name: str, patient: Patient, teams: Iterable[CareTeam] = ()) -> Cohort:
    """In the transaction that stores the patient. It creates the cohort if need be."""
    cohort = find_or_draft_cohort(name)
    if not cohort.pk:  # another patient's import may be creating it too
        cohort, _ = Cohort.objects.get_or_create({"name": name}, name__iexact=name)
    cohort.patients.add(patient)
    patient.teams.add(*teams)
    return cohort
