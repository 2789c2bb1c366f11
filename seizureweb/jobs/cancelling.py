"""A cancelled job leaves what a failed one leaves, and can be tried again like one."""

from django.utils import timezone

from analysis.errors import InputError
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.events import Event
from seizureweb.jobs.models import Job, JobQuerySet, JobState

# Subscribers cancel the jobs that waited for this one.
JOB_CANCELLED: Event[[Job]] = Event()


def cancel(job: Job) -> None:
    """A running job is only marked. It holds up the patient's next until it has stopped."""
    with for_patients(job.patient_id):
        rows = Job.objects.filter(pk=job.pk)
        if not rows.unfinished().update(cancelling=True):
            raise InputError("This job has ended already.")
        rows.exclude(state=JobState.RUNNING).update(
            state=JobState.CANCELLED, finished_at=timezone.now()
        )
        job.parts.all().delete()
        JOB_CANCELLED.publish(job)


def cancel_followers(job: Job, followers: JobQuerySet) -> None:
    """Those of `followers` that wait behind `job`."""
    waiting = followers.filter(patient_id=job.patient_id, pk__gt=job.pk, state=JobState.QUEUED)
    waiting.update(
        state=JobState.CANCELLED,
        outcome=f'It waited for "{job.title}", which was cancelled.',
        finished_at=timezone.now(),
    )


def restart(jobs: JobQuerySet) -> None:
    """Stop those that have begun, and queue them again. In a transaction for their patients."""
    begun = list(jobs.filter(state__in=[JobState.RUNNING, JobState.SPLIT]))
    Job.objects.filter(parent__in=begun).delete()
    rows = Job.objects.filter(pk__in=[job.pk for job in begun])
    rows.update(state=JobState.QUEUED, progress=0, sent_at=None)
