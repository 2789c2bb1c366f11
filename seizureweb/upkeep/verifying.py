"""Compares the files under `patients/` with the database. It changes nothing."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum

from analysis.errors import StoredDataError
from seizureweb.jobs.models import NO_PATIENT
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.recordings.models import Patient
from seizureweb.storage import data_folder
from seizureweb.upkeep.files import sizes_under
from seizureweb.upkeep.inventory import Inventory

# Files are removed just after their rows, so for a moment they look like orphans.
SECOND_LOOK_S = 3


class Fault(StrEnum):
    DAMAGED = "damaged"
    MISSING = "missing"
    ORPHAN = "orphans"


@dataclass(frozen=True)
class Finding:
    fault: Fault
    path: str
    reason: str


@dataclass(frozen=True)
class Report:
    files: int
    bytes: int
    findings: list[Finding]

    @property
    def is_sound(self) -> bool:
        """An orphan takes room, and loses nothing."""
        return all(finding.fault == Fault.ORPHAN for finding in self.findings)


def verify(progress: Progress = unwatched) -> Report:
    sizes, findings = sizes_under(data_folder.PATIENTS), []
    total, done = sum(sizes.values()), 0
    found = _by_patient(sizes)
    for patient_id in sorted({NO_PATIENT, *found, *Patient.objects.values_list("pk", flat=True)}):
        inventory = Inventory(patient_id)
        for path in sorted({*found.get(patient_id, ()), *inventory.required}):
            if finding := _examine(path, inventory):
                findings.append(finding)
            done += sizes.get(path, 0)
            progress(done / max(total, 1))
    damaged = [finding for finding in findings if finding.fault == Fault.DAMAGED]
    doubtful = [finding.path for finding in findings if finding.fault != Fault.DAMAGED]
    return Report(len(sizes), total, [*damaged, *_look_again(doubtful)])


def _look_again(paths: list[str]) -> Iterator[Finding]:
    """The running system may have been between a row and its file."""
    if paths:
        time.sleep(SECOND_LOOK_S)
    awaited = tuple(data_folder.awaited_paths())  # before the rows, which commit before it shrinks
    for patient_id, own in _by_patient(paths).items():
        inventory = Inventory(patient_id)
        for path in own:
            finding = _examine(path, inventory)
            if finding and not (finding.fault == Fault.ORPHAN and path.startswith(awaited)):
                yield finding


def _by_patient(paths: Iterable[str]) -> dict[int, list[str]]:
    """Under 0, which is nobody's id, go those outside any patient's folder."""
    groups: dict[int, list[str]] = {}
    for path in paths:
        name = path.split("/")[1]
        groups.setdefault(int(name) if name.isdecimal() and len(name) < 19 else 0, []).append(path)
    return groups


def _examine(path: str, inventory: Inventory) -> Finding | None:
    try:
        if check := inventory.check_for(path):
            check(data_folder.locate(path))
            return None
        data_folder.locate(path).stat()
    except (FileNotFoundError, NotADirectoryError):
        gone = Finding(Fault.MISSING, path, "A row names it, and it is not there.")
        return gone if path in inventory.required else None
    except OSError as error:
        return Finding(Fault.DAMAGED, path, f"It cannot be read: {error.strerror}.")
    except StoredDataError as error:
        return Finding(Fault.DAMAGED, path, str(error))
    return Finding(Fault.ORPHAN, path, "No row accounts for it.")
