"""Brings the rows up to date with the folder. A file that has not changed is never opened."""

import os
from dataclasses import dataclass, field
from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from analysis import io
from analysis.errors import InputError
from analysis.io.strings import readable
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.models import Patient
from seizureweb.watching import grouping, source, tombstones
from seizureweb.watching.models import WatchedFile
from seizureweb.watching.source import Found
from seizureweb.web.formatting import counted

UNFINISHED_WAITS = 10  # times as long as other files
_AT_ONCE = 500


@dataclass
class Sight:
    files: dict[Patient, dict[str, Found]] = field(default_factory=dict)
    strays: list[tuple[str, str]] = field(default_factory=list)


def look() -> Sight:
    """Raises `InputError` if the folder as a whole is out of reach."""
    patients = {patient.code.casefold(): patient for patient in Patient.objects.all()}
    sight = Sight()
    for entry in _top_entries():
        name, found = readable(entry.name), list(source.files_under(entry))
        if found and found[0].name == name:
            misplaced = "It lies in no patient's subfolder. Move it into one."
            sight.strays.append((name, found[0].problem or misplaced))
        elif patient := patients.get(name.casefold()):
            sight.files.setdefault(patient, {}).update({file.name: file for file in found})
        elif found:
            sight.strays.append(_without_patient(name, len(found)))
    for patient, files in sight.files.items():
        _note_changes(patient, files)
    # Other rows stay, so that a subfolder which is back is not read all over again.
    gone = WatchedFile.objects.filter(taken=False).exclude(patient__in=sight.files)
    for patient_id in set(gone.values_list("patient", flat=True)):
        with for_patients(patient_id):
            gone.filter(patient=patient_id).delete()
    return sight


def _top_entries() -> list[os.DirEntry[str]]:
    advice = "Check that it is mounted, and that SEIZUREWEB_WATCH_DIR names it."
    try:
        entries = source.entries_of(settings.WATCH_DIR)
    except OSError as error:
        raise InputError(f"The folder cannot be read: {error.strerror}. {advice}") from None
    if not entries and WatchedFile.objects.exists():
        raise InputError(f"The folder is empty, and has not even its subfolders. {advice}")
    return entries


def _without_patient(code: str, files: int) -> tuple[str, str]:
    if tombstones.is_erased(code):
        return "A subfolder", (
            f"Its patient was erased, and it still holds {counted(files, 'file')}. "
            "Delete it, since SeizureWeb never does."
        )
    return code, (
        f"No patient has this code. It holds {counted(files, 'file')}, to be imported once you "
        "create the patient or rename the subfolder."
    )


def _note_changes(patient: Patient, files: dict[str, Found]) -> None:
    rows = WatchedFile.objects.filter(patient=patient)
    stamps = dict(rows.values_list("name", "stamp"))
    new = tombstones.without_erased(patient, [files[name] for name in files.keys() - stamps])
    changed = [files[name] for name in files.keys() & stamps if files[name].stamp != stamps[name]]
    # What lies in a folder that cannot be read just now has not gone.
    hidden = tuple(f"{file.name}/" for file in files.values() if file.problem)
    gone = [name for name in stamps.keys() - files if not name.startswith(hidden)]
    if new or changed or gone:
        now = timezone.now()
        with for_patients(patient.pk):
            if not Patient.objects.filter(pk=patient.pk).exists():
                return
            noted = set(rows.values_list("name", flat=True)) if new else ()
            WatchedFile.objects.bulk_create(
                WatchedFile(patient=patient, name=f.name, stamp=f.stamp, unchanged_since=now)
                for f in new
                if f.name not in noted
            )
            for file in changed:
                rows.filter(name=file.name).update(
                    stamp=file.stamp,
                    unchanged_since=now,
                    is_recording=None,
                    taken=False,
                    problem="",
                )
            for first in range(0, len(gone), _AT_ONCE):
                rows.filter(name__in=gone[first : first + _AT_ONCE]).delete()
    for row in rows.filter(is_recording=None):
        if row.name in files:
            _classify_if_settled(row, files[row.name])


def _classify_if_settled(row: WatchedFile, file: Found) -> None:
    """By our own clock, since the share's may be wrong, and copies keep old times."""
    waits = (timezone.now() - row.unchanged_since) / timedelta(seconds=settings.WATCH_SETTLE_S)
    same = WatchedFile.objects.filter(pk=row.pk, stamp=file.stamp)
    problem = file.problem
    try:
        if (
            not problem
            and waits >= 1
            and (waits >= UNFINISHED_WAITS or not file.looks_unfinished())
        ):
            is_recording = io.is_recording(file.path, file.name)
            mentions = grouping.names_in_header(file) if is_recording else []
            with for_patients(row.patient_id):
                same.update(is_recording=is_recording, mentions=mentions, problem="")
            return
    except OSError as error:
        problem = source.unreadable(error)
    except Exception:  # its upload will say why, and the other files must go on
        with for_patients(row.patient_id):
            same.update(is_recording=True, problem="")
        return
    if problem != row.problem:
        with for_patients(row.patient_id):
            same.update(problem=problem)
