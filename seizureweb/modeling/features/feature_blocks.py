"""A recording's features, computed as they are asked for, in small files that only grow.

A window's features depend on its own segment alone, and a segment only ever gets longer. So no
chunk of a stream, however late, makes a stored row wrong.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.features import FeatureSpec
from analysis.features.extraction import iter_features
from analysis.signal.windows import window_counts
from seizureweb.recordings.models import Recording
from seizureweb.storage import data_folder, row_files
from seizureweb.storage.formats import FEATURES
from seizureweb.storage.row_files import RowFile

_BLOCK_S = 600


def folder_of(recording: Recording) -> str:
    return f"{recording.folder}/features"


class FeatureBlocks:
    """Stands in for the (windows, features) array."""

    def __init__(self, recording: Recording, spec: FeatureSpec) -> None:
        self._recording, self._spec = recording, spec
        self._folder = data_folder.locate(f"{folder_of(recording)}/{recording.revision}-{spec.key}")
        counts = window_counts(recording.eeg.segments, spec.window_s, spec.step_s)
        self._firsts = np.cumsum([0, *counts])
        self._size = max(1, round(_BLOCK_S / spec.step_s))
        self.shape = (int(self._firsts[-1]), len(spec.channels) * len(spec.layout.names))
        self._row_bytes = 4 * self.shape[1]

    def __getitem__(self, rows: Ints) -> Floats:
        gathered = np.empty((len(rows), self.shape[1]), dtype=np.float32)
        for path, first, here in self._blocks(rows):
            wanted = rows[here] - first
            count = int(wanted.max()) + 1
            with row_files.extending(path, FEATURES, self._row_bytes) as file:
                self._write(file, first, len(file), count)
                gathered[here], sound = file.read(wanted, "<f4")
                if not sound.all():
                    self._write(file, first, int(wanted[~sound].min()), count)
                    gathered[here] = file.read(wanted, "<f4")[0]
        return gathered

    def has(self, rows: range) -> bool:
        blocks = self._blocks(np.arange(rows.start, rows.stop))
        return all(self._stored(p) > rows.start + here.max() - first for p, first, here in blocks)

    def compute(self, rows: range) -> None:
        for path, first, here in self._blocks(np.arange(rows.start, rows.stop)):
            with row_files.extending(path, FEATURES, self._row_bytes) as file:
                self._write(file, first, len(file), rows.start + int(here.max()) + 1 - first)

    def _blocks(self, rows: Ints) -> Iterator[tuple[Path, int, Ints]]:
        """Each block's file and first row, and which of `rows` lie in it."""
        segments = np.searchsorted(self._firsts, rows, side="right") - 1
        firsts = rows - (rows - self._firsts[segments]) % self._size
        source = self._recording.streamed
        for first in np.unique(firsts).tolist():
            here = np.flatnonzero(firsts == first)
            segment = int(segments[here[0]])
            # A late chunk renumbers segments, but never moves one's first sample in the file.
            name = source.runs[segment].pieces[0][0] if source else segment
            yield self._folder / f"{name}-{first - self._firsts[segment]}", first, here

    def _stored(self, path: Path) -> int:
        return row_files.count(path, self._row_bytes)

    def _write(self, file: RowFile, first: int, start: int, stop: int) -> None:
        """Two processes may do this at once, since they write the same rows to the same place."""
        if not (rows := range(first + start, first + stop)):
            return
        for part in iter_features(self._recording.eeg, self._spec, rows=rows):
            file.write(start, part.astype("<f4"))
            start += len(part)
