"""An upload's life: files arrive in chunks, are examined, and are imported or discarded."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

from django.conf import settings
from django.db import transaction

from analysis.errors import InputError
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.corrections import correct_all
from seizureweb.recordings.importing import channel_choices
from seizureweb.recordings.job_kinds import EXAMINE, IMPORT
from seizureweb.recordings.models import (
    CohortUpload,
    Patient,
    SentFile,
    Upload,
    UploadFile,
    UploadState,
)
from seizureweb.storage import data_folder

MAX_CHUNK_BYTES = 16 * 2**20


def begin(patient: Patient, author: User | None, files: Sequence[tuple[str, int]]) -> Upload:
    """`files` are names and sizes."""
    with for_patients(patient.pk):
        require_room(files)
        upload = patient.uploads.create(
            author=author, folder=data_folder.new_path(patient.pk, "uploads")
        )
        UploadFile.objects.bulk_create(
            UploadFile(upload=upload, name=name, size=size) for name, size in files
        )
        return upload


def require_room(files: Sequence[tuple[str, int]]) -> None:
    for name, size in files:
        try:
            settings.LIMITS.check_recording_bytes(size)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    needed_mb, free_mb = sum(size for _, size in files) / 1e6, data_folder.free_bytes() / 1e6
    if needed_mb > free_mb:
        raise InputError(
            f"These files need {needed_mb:,.1f} MB, and the server's disk has {free_mb:,.1f} MB "
            "free. Make room first."
        )


def receive(file: SentFile, offset: int, chunk: bytes) -> None:
    """Store a chunk. One that is sent again, because its answer was lost, does no harm."""
    if file.upload.state != UploadState.RECEIVING:
        raise InputError("This upload takes no more data.")
    if offset > file.received:
        raise InputError(f"Only {file.received} bytes have arrived. Go on from there.")
    if offset + len(chunk) > file.size:
        raise InputError(f"The file was announced as {file.size} bytes, and this goes past that.")
    path = data_folder.locate(file.path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    with path.open("rb+") as stored:
        stored.seek(file.received)
        stored.write(chunk[file.received - offset :])
        stored.flush()
        os.fsync(stored.fileno())
    if not file.received:
        data_folder.sync_folders(file.path)
    end = offset + len(chunk)
    with for_patients(file.upload.patient_id):
        type(file)._default_manager.filter(pk=file.pk, received__lt=end).update(received=end)
    file.refresh_from_db()


def examine(upload: Upload, answers: dict[str, Any]) -> None:
    """`answers` are those of `AnswersSerializer`, as JSON, and replace any earlier ones."""
    with for_patients(upload.patient_id):
        require_whole(upload)
        upload.state, upload.answers, upload.preview = UploadState.EXAMINING, answers, None
        upload.job = EXAMINE.enqueue(upload.patient, upload_id=upload.pk)
        upload.save()


def require_whole(upload: Upload | CohortUpload) -> None:
    require_state(upload, UploadState.RECEIVING, UploadState.EXAMINED)
    for file in upload.files.all():
        if file.received < file.size:
            raise InputError(f"{file.name} has not arrived whole.")


def confirm(upload: Upload, train: bool, author: User | None = None) -> None:
    """Import the files that were understood. With `train`, a detector is trained afterwards."""
    if for_patient := channel_choices.for_patient(upload):
        with for_patients(upload.patient_id):
            _require_importable(upload)
        # Not in the job, which a correction would make begin again.
        correct_all(upload.patient, author, for_patient)
    with for_patients(upload.patient_id):
        _require_importable(upload)
        upload.state = UploadState.IMPORTING
        upload.job = IMPORT.enqueue(upload.patient, upload_id=upload.pk, train=train)
        upload.save()


def _require_importable(upload: Upload) -> None:
    require_state(upload, UploadState.EXAMINED)
    if not (upload.preview and (upload.preview["recordings"] or upload.preview["relisted"])):
        raise InputError("This upload holds nothing new to import.")


def discard(upload: Upload | CohortUpload) -> None:
    with for_patients(upload.patient_id):
        if upload.state == UploadState.IMPORTED or not (upload.job and upload.job.is_given_up):
            require_state(upload, UploadState.RECEIVING, UploadState.EXAMINED)
        transaction.on_commit(partial(data_folder.remove, upload.folder))
        upload.delete()


def require_state(upload: Upload | CohortUpload, *states: UploadState) -> None:
    upload.refresh_from_db()
    if upload.state not in states:
        raise InputError(f"That cannot be done now: the upload is {upload.state}.")
