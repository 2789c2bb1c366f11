"""Keeps what a plan holds: all of it, or none."""

import shutil
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from analysis import spans
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_new_patient, for_patients
from seizureweb.jobs.models import Job
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.recordings import earlier_lists
from seizureweb.recordings.clinical.from_lists import replace_marks
from seizureweb.recordings.clinical.storing import keep_marks
from seizureweb.recordings.clock_times import remember_clock_times
from seizureweb.recordings.description import describe
from seizureweb.recordings.events import LISTS_REPLACED, RECORDINGS_READY
from seizureweb.recordings.importing.outcome import replaces_marks
from seizureweb.recordings.importing.plan import Entry, Plan, base_name, checksum_of
from seizureweb.recordings.importing.stray_marks import find_strays
from seizureweb.recordings.listed.changes import Changes, changes_by, replace_listed
from seizureweb.recordings.listed.overruns import continue_overruns
from seizureweb.recordings.models import Patient, Recording, Upload, UploadState
from seizureweb.recordings.viewer import trend_files
from seizureweb.storage import data_folder

_CONVERTED = "samples"


def store(
    plan: Plan,
    author: User | None = None,
    progress: Progress = unwatched,
    then: Callable[[], object] = lambda: None,
    upload: Upload | None = None,
) -> None:
    """A new patient is saved too. `then` runs last, in the same transaction.

    All of it can later be removed as `upload`, which need not be saved yet.
    """
    with data_folder.scratch_folder() as scratch:
        drafts, new = [], plan.new
        for number, entry in enumerate(new):
            drafts.append(_draft(plan.patient, entry, scratch / str(number)))
            if not drafts[-1].is_clip:
                own = part(progress, number / len(new), (number + 1) / len(new))
                trend_files.write_beside(drafts[-1], scratch / str(number), own)
            progress((number + 1) / len(new))
        turn = for_patients(plan.patient.pk) if plan.patient.pk else for_new_patient(plan.patient)
        with data_folder.awaiting_rows(Recording, "folder") as expect, turn:
            if upload and not upload.pk:
                upload.patient, upload.state = plan.patient, UploadState.IMPORTED
                upload.folder = data_folder.new_path(plan.patient.pk, "uploads")
                upload.save()
            jobs = Job.objects.whole().filter(patient_id=plan.patient.pk)
            last_job = jobs.values_list("pk", flat=True).first() or 0
            for number, recording in enumerate(drafts):
                recording.folder = data_folder.new_path(plan.patient.pk, "recordings")
                recording.upload = upload
                recording.save()
                keep_marks(recording, recording.eeg.events)
                expect(recording.folder)
                data_folder.move_in(scratch / str(number), recording.folder)
            _keep_strays(plan, dict(zip(new, drafts, strict=True)))
            relisted = {entry.stored: entry for entry in plan.relisted if entry.stored}
            if upload:
                for recording in relisted:
                    earlier_lists.remember(upload, recording)
            entries = dict(zip(drafts, new, strict=True)) | relisted
            changes = changes_by({row: entry.listed or [] for row, entry in entries.items()})
            for recording, entry in entries.items():
                _annotate(recording, entry, changes[recording], author)
            if new or any(own.new for own in changes.values()):
                continue_overruns(plan.patient, near=list(entries))
            if any(changes[row].new or changes[row].dropped for row in relisted):
                LISTS_REPLACED.publish(plan.patient)
            if new:
                RECORDINGS_READY.publish(plan.patient, drafts)
            then()
            if upload:
                upload.later_jobs.set(jobs.filter(pk__gt=last_job))


def _keep_strays(plan: Plan, saved: dict[Entry, Recording]) -> None:
    marks = defaultdict(list)
    for stray in find_strays(plan):
        if stray.is_new:
            marks[stray.host.stored or saved[stray.host]].append(stray.event)
    for recording, own in marks.items():
        keep_marks(recording, own)


def _annotate(recording: Recording, entry: Entry, changes: Changes, author: User | None) -> None:
    if entry.stored and entry.clip_class:
        Recording.objects.filter(pk=recording.pk).update(is_clip=True)
    replace_listed(recording, changes, author)
    if entry.stored is None or replaces_marks(entry):
        replace_marks(recording, entry.listed_marks)
    # An export's times are seconds, whatever the list behind them gave.
    if entry.by_clock or not entry.exported:
        remember_clock_times(recording, entry.by_clock)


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
