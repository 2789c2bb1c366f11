"""The job that reads an uploaded cohort, and says what would become of each folder."""

from dataclasses import replace
from typing import Any

from analysis.errors import InputError
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.progress import Progress, part
from seizureweb.jobs.running import Run
from seizureweb.recordings.cohort_import import choices
from seizureweb.recordings.cohort_import.codes import Match, match_patients
from seizureweb.recordings.cohort_import.dividing import opened
from seizureweb.recordings.cohort_import.reading import Reading, about_shared_files, read_each
from seizureweb.recordings.cohort_import.uploads import Fate, division_of, tops_of
from seizureweb.recordings.cohorts import find_or_draft_cohort
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.people import ONE_PERSON
from seizureweb.recordings.importing.plan import Incoming, Plan
from seizureweb.recordings.importing.preview import preview
from seizureweb.recordings.importing.sent_files import as_incoming, take_checksums
from seizureweb.recordings.models import CohortUpload, CohortUploadFile, Patient, UploadState
from seizureweb.storage import data_folder
from seizureweb.web.formatting import counted

_ABOUT_ONE_PATIENT = ("subject", "start", ONE_PERSON)
_MAX_NAME_LENGTH = 1000


def examine(run: Run, cohort_upload_id: int) -> str:
    upload = CohortUpload.objects.filter(pk=cohort_upload_id).first()
    if upload is None:
        raise InputError("The upload was discarded.")
    if upload.state != UploadState.EXAMINING:
        return "The files had been read already."
    take_checksums(upload, part(run.progress, 0, 0.1))
    _unpack(upload, part(run.progress, 0.1, 0.2))
    take_checksums(upload, part(run.progress, 0.2, 0.25))
    found = _preview(upload, part(run.progress, 0.25, 1))
    waiting = CohortUpload.objects.filter(pk=upload.pk, state=UploadState.EXAMINING)
    with for_patients(upload.patient_id):
        waiting.update(state=UploadState.EXAMINED, preview=found)
    return f"Found {counted(len(found['patients']), 'patient')}."


def _unpack(upload: CohortUpload, progress: Progress) -> None:
    """An archive gives way to its members for good, so that each patient gets only their own."""
    rows = {as_incoming(row): row for row in upload.files.all()}
    with data_folder.scratch_folder() as work_dir:
        files, skipped = opened(list(rows), tops_of(list(rows)), work_dir, progress)
        members = [file for file in files if file not in rows]
        archives = [rows[file] for file in rows.keys() - set(files)]
        for member in members:
            if len(member.name) > _MAX_NAME_LENGTH:
                raise InputError(f"A name in the archive has over {_MAX_NAME_LENGTH:,} characters.")
            data_folder.sync(member.path)
        with (
            data_folder.awaiting_rows(CohortUpload, "folder") as expect,
            for_patients(upload.patient_id),
        ):
            expect(upload.folder)
            for member in members:
                _keep(upload, member)
            upload.files.filter(pk__in=[row.pk for row in archives]).delete()
            upload.skipped += skipped
            upload.save(update_fields=["skipped"])
    for row in archives:
        data_folder.remove(row.path)


def _keep(upload: CohortUpload, member: Incoming) -> None:
    size = member.path.stat().st_size
    row = CohortUploadFile.objects.create(upload=upload, name=member.name, size=size, received=size)
    data_folder.move_in(member.path, row.path)


def _preview(upload: CohortUpload, progress: Progress) -> dict[str, Any]:
    division, left_out = division_of(upload), upload.choices.get("left_out", [])
    matches = match_patients(
        [folder for folder in division.folders if folder.name not in left_out],
        find_or_draft_cohort(upload.name),
        choices.naming_in(upload.choices),
    )
    # A stored patient who may be someone else must not colour what the folder is shown to hold.
    readable = [replace(match, stored=None) if match.objection else match for match in matches]
    answers, time_zone = Answers.from_json(upload.answers), upload.choices.get("time_zone")
    readings = read_each(readable, answers, time_zone, progress)
    read = {m.folder: _row(m, reading) for m, reading in zip(matches, readings, strict=True)}
    rows = [
        read.get(folder) or _row(unread := Match(folder, ""), Reading(unread))
        for folder in division.folders
    ]
    previews = [row["preview"] for row in rows]
    questions = {hint: asked for own in previews for hint, asked in own["questions"].items()}
    shared = list(about_shared_files(readings, is_everyone=not left_out))
    return {
        "patients": rows,
        "warnings": [*upload.skipped, *division.warnings, *shared],
        # These three as in one patient's preview, since one answer serves all.
        "questions": {h: asked for h, asked in questions.items() if h not in _ABOUT_ONE_PATIENT},
        "clip_folders": [clips for own in previews for clips in own["clip_folders"]],
        "proposed_seizures": sum(own["proposed_seizures"] for own in previews),
    }


def _row(match: Match, reading: Reading) -> dict[str, Any]:
    plan = reading.plan or Plan(Patient())
    return {
        "folder": match.folder.name,
        "code": match.code,
        "stored": match.stored and match.stored.pk,
        "time_zone": plan.patient.time_zone,
        "objection": match.objection and match.objection.name.lower(),
        "error": reading.error,
        "fate": _fate(reading),
        "preview": preview(plan),
    }


def _fate(reading: Reading) -> Fate:
    if reading.error or not (plan := reading.plan) or (plan.found_nothing and not plan.questions):
        return Fate.NONE
    if not reading.is_clear:
        return Fate.WAIT
    return Fate.JOIN if plan.changes_nothing else Fate.IMPORT
