"""Recordings that follow each other, read as one."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.io.recording import Recording, Segment


@dataclass(frozen=True)
class JoinedSource:
    """It lives in memory only, so it has no file or layout to store."""

    members: Sequence[Recording]
    _edges: dict[int, list[int]] = field(default_factory=dict, compare=False, repr=False)

    @property
    def path(self) -> Path:
        raise TypeError("Joined recordings have no one file.")

    def layout(self) -> dict[str, Any]:
        raise TypeError("Joined recordings are not stored.")

    def read(self, channel_ids: Sequence[int], first: int, count: int) -> Floats:
        if (one := channel_ids[0]) not in self._edges:
            samples = (member.channels[one].samples for member in self.members)
            self._edges[one] = list(accumulate(samples, initial=0))
        edges, pieces, end = self._edges[one], [], first + count
        while first < end:
            index = bisect_right(edges, first) - 1
            size = min(end, edges[index + 1]) - first
            pieces.append(self.members[index].source.read(channel_ids, first - edges[index], size))
            first += size
        return np.hstack(pieces)


def have_same_channels(one: Recording, other: Recording) -> bool:
    ours, theirs = (
        [replace(channel, samples=0, stated_type="") for channel in recording.channels]
        for recording in (one, other)
    )
    return ours == theirs


def joined(members: Sequence[Recording], onsets_s: Sequence[float]) -> Recording:
    """They have the same channels, and do not overlap. `onsets_s` count from the first one's."""
    if len(members) == 1:
        return members[0]
    channels = tuple(
        replace(channel, samples=sum(member.channels[channel.id].samples for member in members))
        for channel in members[0].channels
    )
    segments = tuple(
        Segment(onset_s + segment.onset_s, segment.duration_s)
        for member, onset_s in zip(members, onsets_s, strict=True)
        for segment in member.segments
    )
    return Recording("Joined", JoinedSource(members), channels, segments, members[0].start)
