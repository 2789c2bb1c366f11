"""Finds the jobs and files that a dead worker or a lost message left behind."""

import sqlite3
from contextlib import closing, suppress
from datetime import timedelta

from django.conf import settings
from django.db.models import F, Q
from django.utils import timezone

from seizureweb import storage
from seizureweb.jobs.kinds import ring
from seizureweb.jobs.models import Job, JobQuerySet, JobState
from seizureweb.jobs.running import Run

MOST_ATTEMPTS = 3
_MOST_SENT = 20  # in one sweep; a worker that is woken runs all that is due


def sweep() -> None:
    long_ago = timezone.now() - timedelta(seconds=settings.JOB_STALE_S)
    _requeue(Job.objects.filter(state=JobState.RUNNING, heartbeat_at__lt=long_ago))
    for job in Job.objects.runnable().filter(Q(sent_at=None) | Q(sent_at__lt=long_ago))[
        :_MOST_SENT
    ]:
        ring(job.pk)
    storage.clear_abandoned_scratch()


def release(worker: str, crashed: bool) -> None:
    """Queue again what a worker that has ended was running. A planned stop costs no attempt."""
    jobs = Job.objects.filter(state=JobState.RUNNING, worker=worker)
    if not crashed:
        jobs.update(attempts=F("attempts") - 1)
    _requeue(jobs)


def _requeue(jobs: JobQuerySet) -> None:
    if not jobs.exists():  # spares SQLite a write lock every few seconds
        return
    for job in jobs.filter(attempts__gte=MOST_ATTEMPTS):
        cause = f"The worker died {MOST_ATTEMPTS} times during this job. It may lack memory."
        Run(job).finish(JobState.FAILED, cause)
    jobs.update(state=JobState.QUEUED, progress=0, sent_at=None)


def prune_broker() -> None:
    """Celery's SQLite transport never deletes the messages that it has delivered."""
    if settings.BROKER_FILE.exists():
        with (
            closing(sqlite3.connect(settings.BROKER_FILE, isolation_level=None)) as broker,
            suppress(sqlite3.OperationalError),  # busy, or no message was ever sent
        ):
            broker.execute("DELETE FROM kombu_message WHERE NOT visible")
