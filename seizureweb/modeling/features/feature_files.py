"""A recording's features on disk: computed once, in chunks that separate jobs can take.

They are a cache, so a file that is damaged counts as one that is missing.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib.format import write_array_header_1_0

from analysis.arrays import Floats, Ints
from analysis.errors import StoredDataError
from analysis.features import FeatureSpec
from analysis.features.extraction import iter_features
from analysis.timeline import FeatureRows
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.modeling.features.feature_blocks import FeatureBlocks
from seizureweb.modeling.models import WindowSet
from seizureweb.recordings.importing.plan import checksum_of
from seizureweb.recordings.models import Recording
from seizureweb.storage import data_folder, sealed_files
from seizureweb.storage.formats import FEATURES

CHUNK_S = 2 * 3600
_LOST = (FileNotFoundError, sealed_files.DamagedFileError)
# No job is sent after the newest of a growing recording, or it would never catch up.
_NEWEST_S = 120


def features_of(recording: Recording, spec: FeatureSpec) -> Floats | FeatureBlocks:
    """(windows, features)."""
    return FeatureBlocks(recording, spec) if recording.streamed else _whole(recording, spec)


def on_demand(recording: Recording, spec: FeatureSpec) -> FeatureRows:
    """For those who cannot wait for all of a recording's features."""
    return (
        FeatureBlocks(recording, spec) if recording.streamed else _StoredOrBlocks(recording, spec)
    )


class WhenRead:
    """`features_of`, for a recording of which no row may be asked for."""

    def __init__(self, recording: Recording, spec: FeatureSpec, shape: tuple[int, int]) -> None:
        self.shape, self._open = shape, cache(partial(features_of, recording, spec))

    def __getitem__(self, rows: Ints) -> Floats:
        return np.asarray(self._open()[rows])


class _StoredOrBlocks:
    """It holds no map, since reading one whose file was cut short ends the process."""

    def __init__(self, recording: Recording, spec: FeatureSpec) -> None:
        self._path = data_folder.locate(path_of(recording, spec))
        self._blocks, self._is_lost = FeatureBlocks(recording, spec), False
        self.shape = self._blocks.shape

    def __getitem__(self, rows: Ints) -> Floats:
        if not self._is_lost:
            try:
                return np.asarray(_stored(self._path)[rows])
            except _LOST:
                self._is_lost = True
        return self._blocks[rows]


def extract_all(recordings: Sequence[Recording], spec: FeatureSpec, progress: Progress) -> None:
    done_s, total_s = 0.0, sum(recording.recorded_s for recording in recordings)
    for recording in recordings:
        step = part(progress, done_s / total_s, (done_s + recording.recorded_s) / total_s)
        extract(recording, spec, step)
        done_s += recording.recorded_s


def extract(recording: Recording, spec: FeatureSpec, progress: Progress = unwatched) -> None:
    if not recording.streamed:
        _whole(recording, spec, progress)
        return
    blocks = FeatureBlocks(recording, spec)
    for rows in _chunks(recording, spec):
        blocks.compute(rows)
        progress(rows.stop / blocks.shape[0])


def _whole(recording: Recording, spec: FeatureSpec, progress: Progress = unwatched) -> Floats:
    path = data_folder.locate(path_of(recording, spec))
    with suppress(*_LOST):
        return _stored(path)
    while True:
        _assemble(recording, spec, progress)
        with suppress(FileNotFoundError):  # dropped just now
            return _stored(path)


def _stored(path: Path) -> Floats:
    """Mapped from their file unless they are few."""
    sealed_files.verified(path, FEATURES)
    # Each map holds a file open, and a patient can have thousands of short clips.
    features: Floats = np.load(path, mmap_mode="r" if path.stat().st_size > 2**19 else None)
    return features


def require_sound(recording: Recording, spec: FeatureSpec) -> None:
    """Check the stored features whole, or else the samples that they will be made from."""
    if recording.streamed:  # its features are checked row by row, as they are read
        return
    try:
        for _ in sealed_files.blocks(data_folder.locate(path_of(recording, spec)), FEATURES):
            pass
        return
    except sealed_files.DamagedFileError:
        data_folder.remove(path_of(recording, spec))
    except FileNotFoundError:
        pass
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
    with suppress(*_LOST):
        sealed_files.verified(data_folder.locate(path_of(recording, spec)), FEATURES)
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
    for some in iter_features(recording.eeg, spec, rows=rows):
        file.write(some.astype("<f4").tobytes())
        done += len(some)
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
            position = file.tell()
            try:
                file.writelines(sealed_files.blocks(chunk_path, FEATURES))
            except _LOST:
                file.truncate(file.seek(position))
                _write(file, recording, spec, rows)
            progress(rows.stop / shape[0])
        file.flush()
        # Before the file gets its name: once it has that, no later attempt comes here.
        facts = {"recording": recording, "definition": spec.to_json()}
        with for_patients(recording.patient_id):
            WindowSet.objects.get_or_create(path=path, defaults=facts)
        for chunk_path in left:
            chunk_path.unlink(missing_ok=True)
