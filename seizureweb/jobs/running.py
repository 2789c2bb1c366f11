"""Claims a job row, runs its handler, and records how it ended."""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from django.conf import settings
from django.db import Error, InterfaceError, OperationalError, connection, transaction
from django.db.models import F
from django.db.models.functions import Now
from django.utils import timezone
from django.utils.module_loading import import_string

from analysis.errors import InputError
from seizureweb.db.outages import outage_behind
from seizureweb.db.transactions import for_no_patient, for_patients
from seizureweb.jobs import stopping
from seizureweb.jobs.broker import wake_worker
from seizureweb.jobs.kinds import KINDS, Parts
from seizureweb.jobs.models import Job, JobState

logger = logging.getLogger(__name__)
WORKER_VARIABLE = "SEIZUREWEB_WORKER_NAME"
MAX_ATTEMPTS = 3
_PROGRESS_EVERY_S = 0.5
_OUTAGE_PAUSE_S = 2
_DATABASE_OUTAGE = (InterfaceError, OperationalError)


class Run:
    """One attempt at a job. Once the job is handed to another attempt, this one writes nothing."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.job_id, self.patient_id = job.pk, job.patient_id
        self._row = Job.objects.filter(
            pk=job.pk, state=JobState.RUNNING, attempts=job.attempts, worker=job.worker
        )
        self._wanted = self._row.filter(cancelling=False)
        self._reported_at = 0.0

    def progress(self, share: float) -> None:
        if time.monotonic() - self._reported_at >= _PROGRESS_EVERY_S:
            self._reported_at = time.monotonic()
            with for_no_patient():
                if not self._wanted.update(progress=share):
                    raise stopping.StoppedError

    def finish(self, state: JobState, outcome: str) -> None:
        with for_patients(self.patient_id):
            if state == JobState.FAILED and self._row.filter(cancelling=True).exists():
                state, outcome = JobState.CANCELLED, ""
            progress = 1 if state == JobState.DONE else F("progress")
            if self._row.update(
                state=state, outcome=outcome, progress=progress, finished_at=timezone.now()
            ):
                report_to_parent(self._job)

    def conclude(self, outcome: str) -> None:
        """Finish inside the transaction that stores the result, so that it is stored once."""
        stopping.require(self._wanted)
        self.finish(JobState.DONE, outcome)

    def end_after(self, error: Exception) -> None:
        """Waits for a database that is away or full. A job that only lacked it is queued again."""
        cause = _cause(error)
        again = isinstance(error, _DATABASE_OUTAGE) and self._job.attempts < MAX_ATTEMPTS
        while True:
            try:
                if again:
                    with for_patients(self.patient_id):
                        self._row.update(state=JobState.QUEUED, progress=0, sent_at=None)
                else:
                    self.finish(JobState.FAILED, cause)
                return
            except _DATABASE_OUTAGE:
                connection.close()
                time.sleep(_OUTAGE_PAUSE_S)

    def split(self, parts: Parts) -> None:
        with for_patients(self.patient_id):
            if not self._wanted.update(
                state=JobState.SPLIT, parts_total=len(parts.arguments), parts_done=0
            ):
                raise stopping.StoppedError
            shared = {"patient_id": self.patient_id, "patient_code": self._job.patient_code}
            created = Job.objects.bulk_create(
                Job(
                    parent=self._job,
                    kind=parts.kind.name,
                    title=parts.kind.title,
                    arguments=given,
                    **shared,
                )
                for given in parts.arguments
            )
            # A worker that is woken goes on until no part is left, and the sweep wakes any others.
            for job in created[: settings.WORKER_PROCESSES]:
                transaction.on_commit(partial(wake_worker, job.pk))

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        stopping.require(self._wanted)
        with ExitStack() as stack:
            if WORKER_VARIABLE in os.environ:  # no other process is started again
                last_act = partial(self.end_after, stopping.StoppedError())
                stack.enter_context(stopping.ending_process_unless(self._wanted, last_act))
            stack.enter_context(stopping.writing_only_while(self._wanted))
            yield

    @contextmanager
    def heartbeat(self) -> Iterator[None]:
        stopped = threading.Event()

        def beat() -> None:
            while not stopped.wait(settings.JOB_STALE_S / 4):
                try:
                    with for_no_patient():
                        self._row.update(heartbeat_at=Now())
                except Error:  # the next beat makes up for it
                    connection.close()
            connection.close()

        threading.Thread(target=beat, daemon=True).start()
        try:
            yield
        finally:
            stopped.set()


def report_to_parent(part: Job) -> None:
    """Count a finished part. The last one hands its job back, and one that failed fails it."""
    if part.parent_id is None:
        return
    waiting = Job.objects.filter(pk=part.parent_id, state=JobState.SPLIT)
    if (parent := waiting.first()) is None:
        return
    part.refresh_from_db()
    parent.parts_done += part.state == JobState.DONE
    parent.progress = parent.parts_done / parent.parts_total
    if part.state == JobState.FAILED:
        parent.state, parent.outcome, parent.finished_at = (
            part.state,
            part.outcome,
            part.finished_at,
        )
    elif parent.parts_done == parent.parts_total:
        parent.state, parent.attempts, parent.sent_at = JobState.QUEUED, 0, None
    parent.save()
    if parent.state != JobState.SPLIT:
        parent.parts.all().delete()


def claim(job_id: int) -> Job | None:
    """In its patient's turn: whoever finds a job waiting relies on it to see what they commit."""
    runnable = Job.objects.runnable().filter(pk=job_id)
    if (patient_id := runnable.values_list("patient_id", flat=True).first()) is None:
        return None
    with for_patients(patient_id):
        claimed = runnable.update(
            state=JobState.RUNNING,
            attempts=F("attempts") + 1,
            worker=os.environ.get(WORKER_VARIABLE, ""),
            heartbeat_at=Now(),
        )
        return Job.objects.get(pk=job_id) if claimed else None


def run(job_id: int) -> None:
    """Do nothing if the job is taken, finished, or not yet its patient's turn."""
    job = claim(job_id)
    if job is None:
        return
    attempt = Run(job)
    try:
        with attempt.heartbeat(), attempt.stoppable():
            outcome = import_string(KINDS[job.kind].handler)(attempt, **job.arguments)
        if isinstance(outcome, Parts):
            attempt.split(outcome)
        elif outcome is not None:
            attempt.finish(JobState.DONE, outcome)
    except Exception as error:
        if not isinstance(error, InputError | stopping.StoppedError):
            logger.exception("Job %s failed", job.pk)
        attempt.end_after(error)
    except KeyboardInterrupt:  # of a command, which no supervisor tidies up after
        if WORKER_VARIABLE not in os.environ:
            attempt.finish(JobState.CANCELLED, "")
        raise


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if outage := outage_behind(error):
        return f"{outage.cause}. When that is mended, try this job again."
    if isinstance(error, OSError) and error.strerror:
        return f"A file could not be read or written: {error.strerror}."
    return f"An unexpected {type(error).__name__} stopped this job. The server's log has more."


def run_waiting() -> None:
    """Run jobs until none can run. A job whose message came too early is picked up here."""
    while job := Job.objects.runnable().first():
        run(job.pk)
