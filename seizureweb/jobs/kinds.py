"""Kinds of job, and how one is queued."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from django.db import transaction
from django.db.models import Model

from analysis.errors import InputError
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.broker import wake_worker
from seizureweb.jobs.models import GIVEN_UP, NO_PATIENT, Job, JobState

KINDS: dict[str, "JobKind"] = {}


class Subject(Protocol):
    @property
    def pk(self) -> int: ...

    @property
    def code(self) -> str: ...


@dataclass(frozen=True)
class Nobody:
    """The subject of a job that has no patient. Such jobs run one at a time."""

    about: str
    pk: int = NO_PATIENT

    @property
    def code(self) -> str:
        return self.about[:40]


@dataclass(frozen=True)
class JobKind:
    """`handler` names a function `(run: Run, **arguments) -> str` that says what it did.

    It is named and not imported, so that only workers load the numerical code. It must be able
    to run twice without harm. One that would store its result twice calls `Run.conclude` instead
    of returning.
    """

    name: str
    title: str
    handler: str
    aside: bool = False

    def __post_init__(self) -> None:
        KINDS[self.name] = self

    def enqueue(self, patient: Subject, **arguments: Any) -> Job:
        """Queue a job in the caller's transaction, unless the patient's last one is the same."""
        with for_patients(patient.pk):
            last = Job.objects.whole().filter(patient_id=patient.pk).first()
            wanted = (JobState.QUEUED, self.name, arguments)
            if last and (last.state, last.kind, last.arguments) == wanted:
                return last
            job = Job.objects.create(
                kind=self.name,
                title=self.title,
                patient_id=patient.pk,
                patient_code=_current_code(patient),
                arguments=arguments,
                aside=self.aside,
            )
            transaction.on_commit(partial(wake_worker, job.pk))
        return job


def _current_code(patient: Subject) -> str:
    """The caller may have loaded the patient long before they were renamed."""
    if not isinstance(patient, Model):
        return patient.code
    stored = type(patient)._base_manager.filter(pk=patient.pk).values_list("code", flat=True)
    return str(stored.first() or patient.code)


@dataclass(frozen=True)
class Parts:
    """A handler returns this to have parts run side by side. Afterwards it is called again."""

    kind: JobKind
    arguments: list[dict[str, Any]]


def retry(job: Job) -> None:
    with for_patients(job.patient_id):
        if not Job.objects.filter(pk=job.pk, state__in=GIVEN_UP).update(
            state=JobState.QUEUED,
            cancelling=False,
            progress=0,
            outcome="",
            attempts=0,
            sent_at=None,
            finished_at=None,
        ):
            raise InputError("Only a job that failed or was cancelled can be tried again.")
        transaction.on_commit(partial(wake_worker, job.pk))
