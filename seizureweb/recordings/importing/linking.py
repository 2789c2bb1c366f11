"""An upload of files that lie in the data folder already."""

import os
import shutil
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from analysis.io.lists.sharing import Share
from seizureweb.accounts.models import User
from seizureweb.recordings.importing import uploads
from seizureweb.recordings.models import Patient, Upload
from seizureweb.storage import data_folder


@dataclass(frozen=True)
class Copy:
    name: str
    path: Path
    size: int
    checksum: str
    share: Share | None = None


def as_upload(
    patient: Patient,
    copies: Sequence[Copy],
    expect: Callable[[str], None],
    author: User | None = None,
) -> Upload:
    """In a transaction, inside the `awaiting_rows` that gives `expect`."""
    upload = uploads.begin(patient, author, [(copy.name, copy.size) for copy in copies])
    expect(upload.folder)
    data_folder.locate(upload.folder).mkdir(parents=True)
    for file, copy in zip(upload.files.all(), copies, strict=True):
        target = data_folder.locate(file.path)
        try:
            os.link(copy.path, target)
        except OSError:  # this disk has no hard links
            shutil.copyfile(copy.path, target)
            data_folder.sync(target)
        file.received, file.checksum = copy.size, copy.checksum
        file.share = copy.share and asdict(copy.share)
        file.save()
    data_folder.sync_folders(file.path)
    return upload
