"""An uploaded cohort's life. Until it is confirmed no patient exists; then each has an upload."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Any

from analysis.errors import InputError
from seizureweb.accounts.models import CareTeam, User
from seizureweb.db.transactions import for_all_patients, for_patients
from seizureweb.jobs.kinds import Nobody
from seizureweb.jobs.models import NO_PATIENT
from seizureweb.recordings.cohort_import.dividing import Division, Folder, divide
from seizureweb.recordings.cohorts import find_or_draft_cohort, join_cohort
from seizureweb.recordings.importing import uploads
from seizureweb.recordings.importing.duplicates import also_stored_for
from seizureweb.recordings.importing.linking import Copy, as_upload
from seizureweb.recordings.importing.plan import Incoming
from seizureweb.recordings.importing.sent_files import as_incoming
from seizureweb.recordings.job_kinds import EXAMINE_COHORT
from seizureweb.recordings.models import (
    CohortUpload,
    CohortUploadFile,
    Patient,
    Upload,
    UploadState,
)
from seizureweb.recordings.patients import draft_patient
from seizureweb.storage import data_folder

_ABOUT_ONE_PATIENT = ("subject", "start", "channel_choices", "for_patient")


class Fate(StrEnum):
    """What confirming does with a folder."""

    IMPORT = "import"
    JOIN = "join"  # all of it is stored already
    WAIT = "wait"  # its patient gets an upload that an admin has to look at
    NONE = "none"


def begin(name: str, author: User, files: Sequence[tuple[str, int]]) -> CohortUpload:
    """`files` are names and sizes."""
    with for_patients(NO_PATIENT):
        uploads.require_room(files)
        if any(not part for file, _ in files for part in file.split("/")):
            raise InputError("A file's name has its folders before it, as in study/p01/night.edf.")
        upload = CohortUpload.objects.create(
            name=find_or_draft_cohort(name).name,
            author=author,
            folder=data_folder.new_path(NO_PATIENT, "uploads"),
        )
        CohortUploadFile.objects.bulk_create(
            CohortUploadFile(upload=upload, name=file, size=size) for file, size in files
        )
        return upload


def examine(upload: CohortUpload, answers: dict[str, Any], choices: dict[str, Any]) -> None:
    """Those of `AnswersSerializer` and `ChoicesSerializer`, which replace any earlier ones."""
    with for_patients(NO_PATIENT):
        if refused := [name for name in _ABOUT_ONE_PATIENT if answers.get(name)]:
            raise InputError(
                f'"{refused[0]}" is about one patient, and cannot be said of a cohort.'
            )
        uploads.require_whole(upload)
        # The earlier preview stays meanwhile: by it, erasing a patient finds this upload.
        upload.state, upload.answers, upload.choices = UploadState.EXAMINING, answers, choices
        upload.job = EXAMINE_COHORT.enqueue(Nobody(upload.name), cohort_upload_id=upload.pk)
        upload.save()


def tops_of(files: Sequence[Incoming]) -> list[str]:
    return list(dict.fromkeys(file.name.partition("/")[0] for file in files))


def division_of(upload: CohortUpload) -> Division:
    files = sorted(map(as_incoming, upload.files.all()), key=lambda file: file.name)
    return divide(files, tops_of(files))


def confirm(
    upload: CohortUpload, author: User, teams: Sequence[CareTeam] = (), train: bool = False
) -> None:
    """Create the cohort and its patients, and start each one's import: all of that, or none."""
    with for_patients(NO_PATIENT):
        _confirmable_rows(upload)
    folders = {folder.name: folder for folder in division_of(upload).folders}  # it reads files
    with data_folder.awaiting_rows(Upload, "folder") as expect, for_all_patients():
        for row in _confirmable_rows(upload):
            patient = _as_previewed(row)
            upload.cohort = join_cohort(upload.name, patient, teams)
            if row["fate"] != Fate.JOIN:
                own = _hand_over(upload, folders[row["folder"]], patient, author, expect)
                own.state, own.preview = UploadState.EXAMINED, row["preview"]
                own.save()
                if row["fate"] == Fate.IMPORT:
                    uploads.confirm(own, train, author)
        # What it knew of each patient is now theirs, and so is erased with them.
        upload.files.all().delete()
        upload.state, upload.preview = UploadState.IMPORTED, None
        upload.answers, upload.choices, upload.skipped = {}, {}, []
        upload.save()
    data_folder.remove(upload.folder)


def _confirmable_rows(upload: CohortUpload) -> list[dict[str, Any]]:
    uploads.require_state(upload, UploadState.EXAMINED)
    rows = [row for row in (upload.preview or {})["patients"] if row["fate"] != Fate.NONE]
    if any(row["objection"] for row in rows):
        raise InputError("Nothing was imported. Settle the patients' codes first.")
    if not rows:
        raise InputError("This upload holds nothing to import.")
    return rows


def _as_previewed(row: dict[str, Any]) -> Patient:
    patient = Patient.objects.filter(code__iexact=row["code"]).first()
    if (patient and patient.pk) != row["stored"]:
        raise InputError(
            f"Nothing was imported: the code {row['code']} has meanwhile been given or changed. "
            "Read the files again."
        )
    if patient is None:
        (patient := draft_patient(row["code"], row["time_zone"])).save()
    return patient


def _hand_over(
    upload: CohortUpload,
    folder: Folder,
    patient: Patient,
    author: User,
    expect: Callable[[str], None],
) -> Upload:
    copies = [
        Copy(f.name, f.path, f.path.stat().st_size, f.checksum, f.share) for f in folder.files
    ]
    own = as_upload(patient, copies, expect, author)
    classes = upload.answers.get("folder_classes", {})
    held = {file.name.rpartition("/")[0] for file in folder.files}
    own.answers = upload.answers | {"folder_classes": {n: classes[n] for n in held & {*classes}}}
    own.cohort_upload = upload
    return own


def waiting_with(patient: Patient) -> list[CohortUpload]:
    """Those that are not confirmed yet, and were seen to hold the patient's EEG."""

    def is_theirs(row: dict[str, Any]) -> bool:
        said = (line.endswith(also_stored_for(patient)) for line in row["preview"]["warnings"])
        return (row["stored"] == patient.pk and not row["objection"]) or any(said)

    waiting = CohortUpload.objects.exclude(state=UploadState.IMPORTED)
    # A preview from before the patient had this EEG cannot name them.
    originals = {
        max(files, key=lambda file: file["size"])["sha256"]
        for stored in patient.recordings.exclude(fingerprint="").values_list("files", flat=True)
        if (files := [file for file in stored.values() if "name" in file])
    }
    held = CohortUploadFile.objects.values_list("upload", "checksum")
    holding = {upload_id for upload_id, checksum in held if checksum in originals}
    return [
        u
        for u in waiting
        if u.pk in holding or (u.preview and any(map(is_theirs, u.preview["patients"])))
    ]
