"""A recording's features on disk: computed once, in chunks that separate jobs can take."""

from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib.format import write_array_header_1_0

from analysis.arrays import Floats
from analysis.errors import StoredDataError
from analysis.features import FeatureSpec
from analysis.features.extraction import iter_features
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.modeling.features.feature_blocks import FeatureBlocks
from seizureweb.modeling.models import WindowSet
from seizureweb.recordings.importing.plan import checksum_of
from seizureweb.recordings.models import Recording
from seizureweb.storage import data_folder, sealed_files
from seizureweb.storage.formats import FEATURES

CHUNK_S = 2 * 3600
# No job is sent after the newest of a growing recording, or it would never catch up.
_NEWEST_S = 120


def features_of(recording: Recording, spec: FeatureSpec) -> Floats | FeatureBlocks:
    """(windows, features)."""
    return FeatureBlocks(recording, spec) if recording.streamed else _whole(recording, spec)


def on_demand(recording: Recording, spec: FeatureSpec) -> Floats | FeatureBlocks:
    """For those who cannot wait for all of a recording's features."""
    if not recording.streamed and data_folder.locate(path_of(recording, spec)).exists():
        return _whole(recording, spec)
    return FeatureBlocks(recording, spec)


def extract(recording: Recording, spec: FeatureSpec, progress: Progress = unwatched) -> None:
    if not recording.streamed:
        _whole(recording, spec, progress)
        return
    blocks = FeatureBlocks(recording, spec)
    for rows in _chunks(recording, spec):
        blocks.compute(rows)
        progress(rows.stop / blocks.shape[0])


def _whole(recording: Recording, spec: FeatureSpec, progress: Progress = unwatched) -> Floats:
    """Mapped from their file unless they are few."""
    path = data_folder.locate(path_of(recording, spec))
    while True:
        with suppress(FileNotFoundError):  # not made yet, or dropped just now
            sealed_files.require_known(path, FEATURES)
            # Each map holds a file open, and a patient can have thousands of short clips.
            features: Floats = np.load(path, mmap_mode="r" if path.stat().st_size > 2**19 else None)
            return features
        _assemble(recording, spec, progress)


def require_sound(recording: Recording, spec: FeatureSpec) -> None:
    """Check the stored features whole, or else the samples that they will be made from."""
    if recording.streamed:  # its features are checked row by row, as they are read
        return
    with suppress(FileNotFoundError):
        for _ in sealed_files.blocks(data_folder.locate(path_of(recording, spec)), FEATURES):
            pass
        return
    name = recording.description["samples"]["file"]
    with suppress(FileNotFoundError):  # reading it says so
        path = data_folder.inside(data_folder.locate(recording.folder), name)
        if checksum_of(path) != recording.files[name]["sha256"]:
            raise StoredDataError(
                f"{recording} does not match its checksum. Restore it from a backup."
            )


def missing_chunks(recording: Recording, spec: FeatureSpec) -> list[int]:
    if recording.streamed:
        blocks = FeatureBlocks(recording, spec)
        due = blocks.shape[0] - (round(_NEWEST_S / spec.step_s) + 1 if recording.growing else 0)
        chunks = (range(rows.start, min(rows.stop, due)) for rows in _chunks(recording, spec))
        return [number for number, rows in enumerate(chunks) if not blocks.has(rows)]
    if data_folder.locate(path_of(recording, spec)).exists():
        return []
    numbers = range(len(_chunks(recording, spec)))
    return [n for n in numbers if not data_folder.locate(_chunk_path(recording, spec, n)).exists()]


def extract_chunk(
    recording: Recording, spec: FeatureSpec, number: int, progress: Progress = unwatched
) -> None:
    if number not in missing_chunks(recording, spec):
        return
    if recording.streamed:
        FeatureBlocks(recording, spec).compute(_chunks(recording, spec)[number])
    else:
        with sealed_files.writing(_chunk_path(recording, spec, number), FEATURES) as file:
            _write(file, recording, spec, _chunks(recording, spec)[number], progress)


def path_of(recording: Recording, spec: FeatureSpec) -> str:
    """The same features always get the same name, so two workers cannot leave an orphan."""
    name = f"{recording.pk}-{recording.revision}-{spec.key}.npy"
    return f"patients/{recording.patient_id}/features/{name}"


def _chunk_path(recording: Recording, spec: FeatureSpec, number: int) -> str:
    return f"{path_of(recording, spec)}.{CHUNK_S}s-{number}"


def _chunks(recording: Recording, spec: FeatureSpec) -> list[range]:
    windows, size = len(spec.starts_s(recording.eeg.segments)), max(1, round(CHUNK_S / spec.step_s))
    return [range(first, min(first + size, windows)) for first in range(0, windows, size)]


def _write(
    file: BinaryIO,
    recording: Recording,
    spec: FeatureSpec,
    rows: range,
    progress: Progress = unwatched,
) -> None:
    done = 0
    for part in iter_features(recording.eeg, spec, rows=rows):
        file.write(part.astype("<f4").tobytes())
        done += len(part)
        progress(done / len(rows))


def _assemble(recording: Recording, spec: FeatureSpec, progress: Progress) -> None:
    """Join the chunks that jobs have left, and extract the others."""
    path, chunks = path_of(recording, spec), _chunks(recording, spec)
    left: list[Path] = [
        data_folder.locate(_chunk_path(recording, spec, n)) for n in range(len(chunks))
    ]
    shape = (sum(map(len, chunks)), len(spec.names))
    with sealed_files.writing(path, FEATURES) as file:
        write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
        for rows, chunk_path in zip(chunks, left, strict=True):
            try:
                file.writelines(sealed_files.blocks(chunk_path, FEATURES))
            except FileNotFoundError:
                _write(file, recording, spec, rows)
            progress(rows.stop / shape[0])
        file.flush()
        # Before the file gets its name: once it has that, no later attempt comes here.
        facts = {"recording": recording, "definition": spec.to_json()}
        with for_patients(recording.patient_id):
            WindowSet.objects.get_or_create(path=path, defaults=facts)
        for chunk_path in left:
            chunk_path.unlink(missing_ok=True)
