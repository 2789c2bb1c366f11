"""The handlers of this app's jobs."""

from contextlib import AbstractContextManager
from typing import Any

from analysis.errors import InputError
from analysis.simulation import SimulatedPatient
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.progress import Progress, part
from seizureweb.jobs.running import Run
from seizureweb.recordings.events import DETECTOR_REQUESTED
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.plan import Plan
from seizureweb.recordings.importing.planning import planned
from seizureweb.recordings.importing.preview import differs, preview, summary
from seizureweb.recordings.importing.sent_files import as_incoming, take_checksums
from seizureweb.recordings.importing.simulated import add_simulation
from seizureweb.recordings.importing.store import store
from seizureweb.recordings.models import Patient, Upload, UploadState
from seizureweb.storage import data_folder


def examine(run: Run, upload_id: int) -> str:
    upload = _find(upload_id)
    if upload.state != UploadState.EXAMINING:
        return "The files had been read already."
    take_checksums(upload, part(run.progress, 0, 0.7))
    with _planned(upload, part(run.progress, 0.7, 1)) as plan:
        waiting = Upload.objects.filter(pk=upload.pk, state=UploadState.EXAMINING)
        found = preview(plan)
        with for_patients(upload.patient_id):
            waiting.update(state=UploadState.EXAMINED, preview=found)
    return f"Found {summary(plan)}."


def import_upload(run: Run, upload_id: int, train: bool) -> str:
    upload = _find(upload_id)

    def finish() -> None:
        Upload.objects.filter(pk=upload.pk).update(state=UploadState.IMPORTED)
        if train and upload.author:
            DETECTOR_REQUESTED.publish(upload.patient, upload.author)

    outcome = "The files had been imported already."
    if upload.state != UploadState.IMPORTED:
        with _planned(upload, part(run.progress, 0, 0.5)) as plan:
            _require_as_confirmed(upload, plan)
            store(plan, upload.author, part(run.progress, 0.5, 1), finish, upload)
        outcome = f"Imported {summary(plan)}."
    data_folder.remove(upload.folder)
    return outcome


def _require_as_confirmed(upload: Upload, plan: Plan) -> None:
    if upload.state != UploadState.IMPORTING:
        raise InputError("Nothing was imported. Check the upload's preview, and import it again.")
    if upload.preview is None or differs(upload.preview, plan):
        found = preview(plan) | {"changed": True}
        with for_patients(upload.patient_id):
            Upload.objects.filter(pk=upload.pk).update(state=UploadState.EXAMINED, preview=found)
        raise InputError(
            "Nothing was imported, because the result would differ from the preview. "
            "Check the upload's new preview, and import it again."
        )


def simulate(run: Run, file_hours: float, unannotated_files: int, **course: Any) -> str:
    patient = Patient.objects.get(pk=run.patient_id)
    plan = add_simulation(
        patient, SimulatedPatient(**course), file_hours, unannotated_files, run.progress
    )
    return f"Simulated {summary(plan)}."


def _find(upload_id: int) -> Upload:
    upload = Upload.objects.filter(pk=upload_id).first()
    if upload is None:
        raise InputError("The upload was discarded.")
    return upload


def _planned(upload: Upload, progress: Progress) -> AbstractContextManager[Plan]:
    files = [as_incoming(file) for file in upload.files.all()]
    return planned(upload.patient, files, Answers.from_json(upload.answers), progress)
