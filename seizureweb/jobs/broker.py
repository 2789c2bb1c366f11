"""The broker, which is a SQLite file or Redis: waking workers through it, and its upkeep."""

import logging
import sqlite3
from contextlib import closing, suppress
from urllib.parse import urlsplit

from django.conf import settings
from django.db.models.functions import Now

from seizureweb.db.transactions import for_no_patient
from seizureweb.jobs.models import Job

logger = logging.getLogger(__name__)
RUN_JOB = "seizureweb.run_job"  # the one Celery task


def wake_worker(job_id: int) -> bool:
    """Tell a worker. If that fails, the job stays unsent and is sent again later."""
    from seizureweb.celery import app  # Celery is slow to import

    try:
        app.send_task(RUN_JOB, [job_id], ignore_result=True, retry=False)
        with for_no_patient():
            Job.objects.filter(pk=job_id).update(sent_at=Now())
    except Exception as error:
        logger.warning("Job %s could not be sent yet: %s", job_id, type(error).__name__)
        return False
    return True


def absence() -> str:
    """Why Redis cannot be used, if it is the broker and cannot."""
    if not settings.REDIS_URL:
        return ""
    import redis

    try:
        with redis.Redis.from_url(settings.REDIS_URL, socket_timeout=5) as client:
            client.ping()
    except (redis.RedisError, TypeError, ValueError) as error:
        place = urlsplit(settings.REDIS_URL).netloc.rpartition("@")[2]
        return f"Redis at {place} cannot be used. Check SEIZUREWEB_BROKER_URL. {error}"
    return ""


def prune() -> None:
    """Celery's SQLite transport never deletes the messages that it has delivered."""
    if not settings.REDIS_URL and settings.BROKER_FILE.exists():
        with (
            closing(sqlite3.connect(settings.BROKER_FILE, isolation_level=None)) as broker,
            suppress(sqlite3.OperationalError),  # busy, or no message was ever sent
        ):
            broker.execute("DELETE FROM kombu_message WHERE NOT visible")
