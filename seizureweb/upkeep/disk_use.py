"""Where the room on the data folder's disk has gone."""

import shutil
from contextlib import suppress
from dataclasses import dataclass

from django.conf import settings
from django.db import connection

from seizureweb.jobs.models import NO_PATIENT
from seizureweb.recordings.models import Patient
from seizureweb.storage import data_folder
from seizureweb.upkeep.files import FileKind, kind_of, sizes_under


@dataclass(frozen=True)
class PatientUse:
    patient: Patient
    kinds: dict[FileKind, int]

    @property
    def total(self) -> int:
        return sum(self.kinds.values())


@dataclass(frozen=True)
class DiskUse:
    """All in bytes."""

    disk: int
    free: int
    database: int
    scratch: int  # with the uploads of cohorts that are not confirmed yet
    patients: list[PatientUse]  # the largest first

    @property
    def kinds(self) -> dict[FileKind, int]:
        return {kind: sum(use.kinds[kind] for use in self.patients) for kind in FileKind}

    @property
    def total(self) -> int:
        return sum(self.kinds.values())


def disk_use() -> DiskUse:
    uses = (PatientUse(patient, bytes_by_kind(patient.pk)) for patient in Patient.objects.all())
    return DiskUse(
        free=data_folder.free_bytes(),
        disk=shutil.disk_usage(settings.DATA_DIR).total,
        database=_database_bytes(),
        scratch=sum(sizes_under("scratch").values()) + sum(bytes_by_kind(NO_PATIENT).values()),
        patients=sorted(uses, key=lambda use: -use.total),
    )


def bytes_by_kind(patient_id: int) -> dict[FileKind, int]:
    kinds = dict.fromkeys(FileKind, 0)
    for path, size in sizes_under(f"{data_folder.PATIENTS}/{patient_id}").items():
        kinds[kind_of(path)] += size
    return kinds


def _database_bytes() -> int:
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_database_size(current_database())")
            return int(cursor.fetchone()[0])
    total = 0
    for file in data_folder.locate("").glob("*.sqlite3*"):
        with suppress(FileNotFoundError):  # a journal comes and goes
            total += file.stat().st_size
    return total
