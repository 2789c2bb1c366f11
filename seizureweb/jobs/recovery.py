"""Finds the jobs and files that a dead worker or a lost message left behind."""

from collections.abc import Callable
from datetime import timedelta

from django.conf import settings
from django.db.models import F, Q
from django.db.models.expressions import Combinable
from django.db.models.functions import Now

from seizureweb.db.transactions import for_patients
from seizureweb.jobs.broker import wake_worker
from seizureweb.jobs.models import Job, JobQuerySet, JobState
from seizureweb.jobs.running import MAX_ATTEMPTS, Run
from seizureweb.storage import data_folder

_MAX_SENT = 20  # in one sweep; a worker that is woken runs all that is due
# What higher apps add to each sweep.
CHORES: list[Callable[[], None]] = []


def sweep() -> None:
    requeue_silent()
    unheard = Job.objects.runnable().filter(Q(sent_at=None) | Q(sent_at__lt=_long_ago()))
    for job in unheard[:_MAX_SENT]:
        if not wake_worker(job.pk):
            break
    data_folder.clear_abandoned_scratch()
    for chore in CHORES:
        chore()


def requeue_silent() -> None:
    _requeue(Job.objects.filter(state=JobState.RUNNING, heartbeat_at__lt=_long_ago()))


def _long_ago() -> Combinable:
    """By the database's clock, which all machines share."""
    return Now() - timedelta(seconds=settings.JOB_STALE_S)


def release(worker: str, crashed: bool) -> None:
    """Queue again what a worker that has ended was running. A planned stop costs no attempt."""
    _requeue(Job.objects.filter(state=JobState.RUNNING, worker=worker), costs_attempt=crashed)


def _requeue(jobs: JobQuerySet, costs_attempt: bool = True) -> None:
    for patient_id in set(jobs.values_list("patient_id", flat=True)):
        own = jobs.filter(patient_id=patient_id)
        with for_patients(patient_id):
            if not costs_attempt:
                own.update(attempts=F("attempts") - 1)
            for job in own.filter(attempts__gte=MAX_ATTEMPTS):
                cause = f"The worker died {MAX_ATTEMPTS} times during this job. It may lack memory."
                Run(job).finish(JobState.FAILED, cause)
            own.update(state=JobState.QUEUED, progress=0, sent_at=None)
