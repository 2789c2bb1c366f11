"""Samples in one file that only grows: in order of arrival, which need not be the order of time."""

import os
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.io.matrix import MatrixSource
from analysis.io.recording import LAYOUT_VERSION, Segment

KIND = "appended"
# Its position in the file and its length. Both count instants, which hold every channel.
Piece = tuple[int, int]


def as_stored(samples: Floats) -> bytes:
    """(channels, count), instant by instant."""
    return samples.T.astype("<f4").tobytes()


@dataclass(frozen=True)
class Run:
    """Pieces that follow each other with no gap in time."""

    first: int  # instants since the recording's start, gaps included
    pieces: tuple[Piece, ...]

    @cached_property
    def count(self) -> int:
        return sum(count for _, count in self.pieces)

    @property
    def stop(self) -> int:
        return self.first + self.count

    def followed_by(self, other: "Run") -> "Run":
        last, following = self.pieces[-1], other.pieces[0]
        seam = [(last[0], last[1] + following[1])] if sum(last) == following[0] else None
        return Run(self.first, (*self.pieces[:-1], *(seam or (last, following)), *other.pieces[1:]))


@dataclass(frozen=True)
class AppendedSource:
    """Whatever else the file holds is ignored, so a later file serves an earlier layout."""

    path: Path
    channels: int
    runs: tuple[Run, ...] = ()

    @staticmethod
    def from_layout(path: Path, layout: Mapping[str, Any]) -> "AppendedSource":
        runs = (Run(first, tuple(map(tuple, pieces))) for first, pieces in layout["runs"])
        return AppendedSource(path, layout["channels"], tuple(runs))

    def layout(self) -> dict[str, Any]:
        runs = [[run.first, [list(piece) for piece in run.pieces]] for run in self.runs]
        return {"version": LAYOUT_VERSION, "kind": KIND, "channels": self.channels, "runs": runs}

    @cached_property
    def pieces(self) -> list[Piece]:
        return [piece for run in self.runs for piece in run.pieces]

    @cached_property
    def _before(self) -> list[int]:
        return [0, *accumulate(count for _, count in self.pieces)]

    @property
    def samples(self) -> int:
        return self._before[-1]

    @property
    def end_position(self) -> int:
        """The position at which the latest arrival ends."""
        return max(map(sum, self.pieces), default=0)

    def segments(self, rate_hz: float) -> tuple[Segment, ...]:
        return tuple(Segment(run.first / rate_hz, run.count / rate_hz) for run in self.runs)

    def read(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        file = MatrixSource(self.path, "<f4", self.channels, self.samples, multiplexed=True)
        values = np.empty((len(channel_ids), count), dtype=np.float32)
        index, done = bisect_right(self._before, first) - 1, 0
        while done < count:
            position, length = self.pieces[index]
            skipped = first + done - self._before[index]
            taken = min(length - skipped, count - done)
            values[:, done : done + taken] = file.read(channel_ids, position + skipped, taken)
            index, done = index + 1, done + taken
        return values

    def first_since(self, end_position: int) -> int | None:
        """The earliest instant, gaps included, of all that was stored from `end_position` on."""
        for run in self.runs:
            first = run.first
            for position, count in run.pieces:
                if position + count > end_position:
                    return first + max(0, end_position - position)
                first += count
        return None

    def append(self, samples: Floats, sync: bool = True) -> Piece:
        """Put (channels, count) on the disk. Only one process may do so at a time."""
        instant_bytes = 4 * self.channels
        with self.path.open("rb+") as file:
            # What an interrupted write has left is skipped, since a backup may hold it already.
            position = max(self.end_position, -(-file.seek(0, os.SEEK_END) // instant_bytes))
            file.seek(position * instant_bytes)
            file.write(as_stored(samples))
            if sync:
                file.flush()
                os.fsync(file.fileno())
        return position, samples.shape[1]

    def with_piece(
        self, piece: Piece, after: Piece | None, gap_before: int, gap_after: int | None
    ) -> "AppendedSource":
        """Place `piece` in time behind `after`, which ends a run, or else before everything.

        A gap of 0 joins it to that neighbour. `gap_after` is None if nothing follows.

        Gaps are in samples per channel.
        """
        ends = [sum(run.pieces[-1]) for run in self.runs]
        index = ends.index(sum(after)) + 1 if after else 0
        earlier, later = list(self.runs[:index]), list(self.runs[index:])
        new = Run(earlier[-1].stop + gap_before if earlier else 0, (piece,))
        if not earlier:
            later = [replace(r, first=r.first + new.count + (gap_after or 0)) for r in later]
        elif gap_before == 0:
            new = earlier.pop().followed_by(new)
        elif gap_after == 0:
            new = replace(new, first=max(earlier[-1].stop + 1, later[0].first - new.count))
        if gap_after == 0:
            new = new.followed_by(later.pop(0))
        runs = [*earlier, new]
        for run in later:
            # Unsteady timestamps must not close a gap.
            runs.append(replace(run, first=max(run.first, runs[-1].stop + 1)))
        return replace(self, runs=tuple(runs))
