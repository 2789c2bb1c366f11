"""The files of an upload, as the importer reads them."""

from analysis.io.lists.sharing import Share
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.progress import Progress
from seizureweb.recordings.importing.plan import Incoming, checksum_of
from seizureweb.recordings.models import CohortUpload, CohortUploadFile, Upload, UploadFile
from seizureweb.storage import data_folder


def take_checksums(upload: Upload | CohortUpload, progress: Progress) -> None:
    files = list(upload.files.all())
    data_folder.locate(upload.folder).mkdir(parents=True, exist_ok=True)
    for number, file in enumerate(files):
        if not file.checksum:
            data_folder.locate(file.path).touch()  # an empty file never had a chunk
            file.checksum = checksum_of(data_folder.locate(file.path))
            with for_patients(upload.patient_id):
                file.save(update_fields=["checksum"])
        progress((number + 1) / len(files))


def as_incoming(file: UploadFile | CohortUploadFile) -> Incoming:
    share = file.share if isinstance(file, UploadFile) else None
    return Incoming(
        file.name,
        data_folder.locate(file.path),
        file.checksum,
        uploaded=True,
        in_folder="/" in file.name,
        share=share and Share(tuple(share["names"]), tuple(share["common_stems"])),
    )
