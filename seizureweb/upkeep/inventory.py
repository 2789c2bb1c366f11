"""The files that a patient's rows account for, and how each is checked."""

import hashlib
import re
import zlib
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from analysis.errors import StoredDataError
from seizureweb.jobs.models import NO_PATIENT
from seizureweb.live.models import StoredChunk
from seizureweb.modeling.models import ExternalScores, ScoreTrace, TrainedModel
from seizureweb.modeling.scoring import traces
from seizureweb.recordings.models import (
    CohortUploadFile,
    Recording,
    SentFile,
    UploadFile,
    UploadState,
)
from seizureweb.reports.models import SignedReport
from seizureweb.storage import data_folder, formats, row_files, sealed_files
from seizureweb.storage.formats import Format

# Raises `StoredDataError` for a file that is not as it was stored.
Check = Callable[[Path], None]
_BLOCK_BYTES = 2**20
_MISMATCH = "It does not match its checksum. Restore it from a backup."


class Inventory:
    def __init__(self, patient_id: int) -> None:
        self._top = f"{data_folder.PATIENTS}/{patient_id}/"
        self._checks: dict[str, Check] = {}
        self.required: set[str] = set()
        recordings = list(Recording.objects.filter(patient=patient_id))
        self._folders = {recording.folder for recording in recordings}
        self._recording_ids = {recording.pk for recording in recordings}
        models = dict(TrainedModel.objects.filter(patient=patient_id).values_list("pk", "path"))
        self._model_ids = set(models)

        for recording in recordings:
            self._add_recording(recording)
        for path in filter(None, models.values()):
            self._add(path, partial(_check_sealed, formats.MODEL_ARRAYS))
        for uploaded in ExternalScores.objects.filter(model__patient=patient_id):
            self._add(uploaded.path, partial(_check_sealed, formats.EXTERNAL_SCORES))
        for report in SignedReport.objects.filter(patient=patient_id).only("folder", "pictures"):
            for number in range(report.pictures):
                self._add(report.picture_path(number), partial(_check_sealed, formats.REPORT))
        # A stream's scores are written after their row, and only once it has a whole window.
        scored = ScoreTrace.objects.filter(model__patient=patient_id, recording__stream=None)
        self.required.update(scored.exclude(path="").values_list("path", flat=True))
        for file in _sent_files(patient_id):
            waits = file.received > 0 and file.upload.state != UploadState.IMPORTED
            self._add(file.path, partial(_check_upload, file), required=waits)

    def check_for(self, path: str) -> Check | None:
        """None for an orphan. What can be computed again is accounted for by its name."""
        if check := self._checks.get(path):
            return check
        name = path.removeprefix(self._top)
        if (found := re.fullmatch(r"features/(\d+)-[\w.-]+", name)) and self._has(found[1]):
            return partial(_check_sealed, formats.FEATURES)
        found = re.fullmatch(r"scores/(\d+)-(\d+)(\.\w+)", name)
        if found and int(found[1]) in self._model_ids and self._has(found[2]):
            checks = {".npy": _check_sealed, traces.LIVE_SUFFIX: _check_rows}
            return partial(checks[found[3]], formats.SCORES) if found[3] in checks else None
        found = re.fullmatch(
            r"(recordings/\w+)/(?:(trends-\d+(-\d+)?)|features/[\w-]+/[\d-]+)", name
        )
        if found and self._top + found[1] in self._folders:
            if found[2]:
                return partial(_check_sealed, formats.STAY_TRENDS if found[3] else formats.TRENDS)
            return partial(_check_rows, formats.FEATURES)
        return None

    def _has(self, recording_id: str) -> bool:
        return int(recording_id) in self._recording_ids

    def _add(self, path: str, check: Check, required: bool = True) -> None:
        self._checks[path] = check
        if required:
            self.required.add(path)

    def _add_recording(self, recording: Recording) -> None:
        for name in recording.files or [recording.description["samples"]["file"]]:
            self._add(f"{recording.folder}/{name}", partial(_check_recording, recording))


def _sent_files(patient_id: int) -> Iterable[SentFile]:
    if patient_id == NO_PATIENT:
        return CohortUploadFile.objects.select_related("upload")
    return UploadFile.objects.filter(upload__patient=patient_id).select_related("upload")


def _check_recording(recording: Recording, path: Path) -> None:
    formats.RECORDING.require_known(recording.description["version"])
    if not recording.files:
        _check_chunks(recording, path)
        return
    facts = recording.files[path.name]
    # A late chunk can lengthen a sealed stream's file at any moment.
    too_long = path.stat().st_size > facts["size"] and not recording.streamed
    if too_long or _sha256(path, facts["size"]) != facts["sha256"]:
        raise StoredDataError(_MISMATCH)


def _check_chunks(recording: Recording, path: Path) -> None:
    instant_bytes = 4 * recording.description["samples"]["layout"]["channels"]
    chunks = StoredChunk.objects.filter(stream__recording=recording).order_by("position")
    with path.open("rb") as file:
        for number, position, count, crc in chunks.values_list(
            "number", "position", "count", "crc"
        ):
            file.seek(position * instant_bytes)
            if zlib.crc32(file.read(count * instant_bytes)) != crc:
                raise StoredDataError(f"Chunk {number} does not match its checksum.")


def _check_upload(file: SentFile, path: Path) -> None:
    """It has no checksum until it has arrived whole and been examined."""
    cut_short = path.stat().st_size < file.received
    if cut_short or (file.checksum and _sha256(path, file.size) != file.checksum):
        raise StoredDataError("It is not what was sent. Discard the upload, and send it again.")


def _check_sealed(kind: Format, path: Path) -> None:
    for _ in sealed_files.blocks(path, kind):
        pass


def _check_rows(kind: Format, path: Path) -> None:
    if not row_files.read_all(path, kind, "<u4")[1]:
        raise sealed_files.DamagedFileError(kind)


def _sha256(path: Path, length: int) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(min(length, _BLOCK_BYTES)):
            digest.update(block)
            length -= len(block)
    return digest.hexdigest()
