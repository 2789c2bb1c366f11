"""Clears away what erased patients leave outside their rows."""

import shutil
import sqlite3
from contextlib import closing, suppress
from datetime import timedelta

from django.db import connection
from django.utils import timezone

from seizureweb.db.transactions import for_no_patient
from seizureweb.jobs.models import Job
from seizureweb.storage import data_folder
from seizureweb.upkeep.models import Erasure

# Longer than any job or command runs.
_WATCHED_FOR = timedelta(days=2)


def clear_all() -> None:
    for erasure in Erasure.objects.all():
        if clear(erasure) and erasure.created_at < timezone.now() - _WATCHED_FOR:
            with for_no_patient():
                erasure.delete()


def clear(erasure: Erasure) -> bool:
    """Say whether all is gone."""
    jobs = Job.objects.filter(patient_id=erasure.patient_id)
    if jobs.exists():  # a request that was under way has queued one
        jobs.delete()
    found = [path for path in map(data_folder.locate, erasure.paths) if path.exists()]
    for path in found:
        shutil.rmtree(path, ignore_errors=True)
        with suppress(OSError):
            path.unlink()
    return not any(path.exists() for path in found)


def empty_journal() -> None:
    """SQLite keeps old pages there. If a backup is reading them, later writes replace them."""
    if connection.vendor == "sqlite" and not connection.in_atomic_block:
        # On a connection of its own, since writers wait for as long as this does.
        with closing(sqlite3.connect(connection.settings_dict["NAME"], timeout=1)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
