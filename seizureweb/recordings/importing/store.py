"""Keeps what a plan holds: all of it, or none."""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from django.db import transaction

from analysis import spans
from seizureweb.accounts.models import User
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.recordings.annotations import replace_listed
from seizureweb.recordings.clock_times import remember_clock_times
from seizureweb.recordings.description import describe
from seizureweb.recordings.events import RECORDINGS_READY
from seizureweb.recordings.importing.plan import Entry, Plan, base_name, checksum_of
from seizureweb.recordings.models import Patient, Recording
from seizureweb.storage import data_folder

_CONVERTED = "samples"


def store(
    plan: Plan,
    author: User | None = None,
    progress: Progress = unwatched,
    then: Callable[[], object] = lambda: None,
) -> None:
    """A new patient is saved too. `then` runs last, in the same transaction."""
    with data_folder.scratch_folder() as scratch:
        drafts, new = [], plan.new
        for number, entry in enumerate(new):
            drafts.append(_draft(plan.patient, entry, scratch / str(number)))
            progress((number + 1) / len(new))
        with data_folder.awaiting_rows(Recording, "folder") as expect, transaction.atomic():
            if not plan.patient.pk:
                plan.patient.save()
            for number, (entry, recording) in enumerate(zip(new, drafts, strict=True)):
                recording.folder = data_folder.new_path(plan.patient.pk, "recordings")
                recording.save()
                expect(recording.folder)
                data_folder.move_in(scratch / str(number), recording.folder)
                _annotate(recording, entry, author)
            for entry in plan.relisted:
                _relist(entry, author)
            if new:
                RECORDINGS_READY.publish(plan.patient)
            then()


def _annotate(recording: Recording, entry: Entry, author: User | None) -> None:
    replace_listed(recording, entry.listed or [], author)
    remember_clock_times(recording, entry.by_clock)


def _relist(entry: Entry, author: User | None) -> None:
    if entry.stored:
        _annotate(entry.stored, entry, author)
        if entry.clip_class:
            Recording.objects.filter(pk=entry.stored.pk).update(is_clip=True)


def _draft(patient: Patient, entry: Entry, folder: Path) -> Recording:
    """Fill `folder` with the entry's files, and return its row, unsaved."""
    folder.mkdir()
    files: dict[str, dict[str, Any]] = {}
    samples_file = _CONVERTED
    for number, original in enumerate(entry.originals):
        kept_as = f"original-{number}"
        original.copy.rename(folder / kept_as)
        name = base_name(original.file.name)
        files[kept_as] = {"name": name, "size": original.size, "sha256": original.checksum}
        if original.file.path == entry.eeg.source.path:
            samples_file = kept_as
    if samples_file == _CONVERTED:
        converted = Path(shutil.move(entry.eeg.source.path, folder / _CONVERTED))
        data_folder.sync(converted)
        files[_CONVERTED] = {"size": converted.stat().st_size, "sha256": checksum_of(converted)}
    return Recording(
        patient=patient,
        name=base_name(entry.name),
        paths=list(dict.fromkeys(entry.paths)),
        checksum=entry.checksum,
        fingerprint=entry.fingerprint,
        files=files,
        description=describe(entry.eeg, samples_file),
        quality=entry.quality,
        is_clip=bool(entry.clip_class),
        start=entry.start,
        time_zone=patient.time_zone,
        duration_s=entry.duration_s,
        recorded_s=spans.total_s(entry.eeg.spans),
    )
