"""Finds the jobs and files that a dead worker or a lost message left behind."""

from collections.abc import Callable
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import F, Q
from django.db.models.expressions import Combinable
from django.db.models.functions import Now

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
    jobs = Job.objects.filter(state=JobState.RUNNING, worker=worker)
    if not crashed:
        jobs.update(attempts=F("attempts") - 1)
    _requeue(jobs)


def _requeue(jobs: JobQuerySet) -> None:
    if not jobs.exists():  # spares SQLite a write lock every few seconds
        return
    with transaction.atomic():
        for job in jobs.filter(attempts__gte=MAX_ATTEMPTS):
            cause = f"The worker died {MAX_ATTEMPTS} times during this job. It may lack memory."
            Run(job).finish(JobState.FAILED, cause)
        jobs.update(state=JobState.QUEUED, progress=0, sent_at=None)
