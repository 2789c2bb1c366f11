"""Samples stored as one plain binary matrix: BrainVision's own, or the result of a conversion."""

import shutil
import tempfile
import uuid
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.recording import CHUNK_VALUES, LAYOUT_VERSION, Channel

# No signal comes near this, and below it any unit's microvolts still fit a float32.
LARGEST_VALUE = 1e18


@dataclass(frozen=True)
class MatrixSource:
    """A `SampleSource` of `samples` per channel, which begin `offset` bytes into the file."""

    path: Path
    dtype: str
    channels: int
    samples: int
    multiplexed: bool  # all channels of one instant lie together; otherwise channel after channel
    offset: int = 0

    def layout(self) -> dict[str, Any]:
        matrix = {name: value for name, value in asdict(self).items() if name != "path"}
        return {"version": LAYOUT_VERSION, "kind": "matrix", "matrix": matrix}

    def read(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        values = np.empty((len(channel_ids), count), dtype=np.float32)
        if self.multiplexed:
            step = max(1, CHUNK_VALUES // self.channels)
            for done in range(0, count, step):
                size = min(step, count - done) * self.channels
                stored = self._stored((first + done) * self.channels, size)
                values[:, done : done + step] = stored.reshape(-1, self.channels).T[[*channel_ids]]
        else:
            for row, channel_id in zip(values, channel_ids, strict=True):
                row[:] = self._stored(channel_id * self.samples + first, count)
        values[_unusable(values)] = 0
        return values

    def warnings(self) -> list[str]:
        """Reads the whole file, if it is of a type that can hold anything but numbers."""
        if np.dtype(self.dtype).kind != "f":
            return []
        total = self.channels * self.samples
        count = sum(
            np.count_nonzero(_unusable(self._stored(first, min(CHUNK_VALUES, total - first))))
            for first in range(0, total, CHUNK_VALUES)
        )
        note = f"{count:,} of {total:,} samples are missing (NaN) or infinite and were read as 0."
        return [note] if count else []

    def _stored(self, first: int, count: int) -> Floats:
        offset = self.offset + first * np.dtype(self.dtype).itemsize
        values: Floats = np.fromfile(self.path, self.dtype, count, offset=offset)
        if len(values) < count:
            raise InputError("The file of samples is shorter than when it was opened.")
        return values


def _unusable(values: Floats) -> Any:
    return ~(np.abs(values) < LARGEST_VALUE)


def write_matrix(
    blocks: Iterable[Floats | Ints], channels: int, multiplexed: bool, work_dir: Path | None
) -> MatrixSource:
    """Store blocks of values, in order, as a new file.

    With no `work_dir` the file is temporary, and lasts as long as the source.
    """
    folder = work_dir or Path(tempfile.mkdtemp(prefix="seizureweb-"))
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{uuid.uuid4().hex}.samples"
    unfinished = path.with_suffix(".partial")
    try:
        with unfinished.open("wb") as file, np.errstate(over="ignore", invalid="ignore"):
            for block in blocks:
                file.write(np.ascontiguousarray(block, dtype="<f4").tobytes())
            samples = file.tell() // (4 * channels)
        if not samples:
            raise InputError("The file holds no samples.")
    except BaseException:
        unfinished.unlink(missing_ok=True)
        if work_dir is None:
            folder.rmdir()
        raise
    source = MatrixSource(unfinished.rename(path), "<f4", channels, samples, multiplexed)
    if work_dir is None:
        weakref.finalize(source, shutil.rmtree, folder, ignore_errors=True)
    return source


@contextmanager
def removed_on_failure(source: MatrixSource) -> Iterator[None]:
    """For the checks that can only follow a conversion."""
    try:
        yield
    except BaseException:
        source.path.unlink()
        raise


def plain_channels(
    source: MatrixSource, rate_hz: float, labels: Sequence[str] = (), units: Sequence[str] = ()
) -> tuple[Channel, ...]:
    return tuple(
        Channel(
            id=index,
            label=(labels[index] if labels else "") or f"Ch{index + 1}",
            rate_hz=rate_hz,
            samples=source.samples,
            unit=units[index] if units else "",
        )
        for index in range(source.channels)
    )
