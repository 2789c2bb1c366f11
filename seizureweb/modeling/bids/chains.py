"""Recordings that an export lays on one time axis: each alone, or those that follow each other."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from analysis import io
from analysis.io.bids_export.cutting import LONG_GAP_S
from analysis.io.joined import have_same_channels, joined
from seizureweb.recordings.models import Recording


@dataclass(frozen=True)
class Chain:
    onsets_s: dict[Recording, float]  # in order, from the first one's first sample

    @property
    def first(self) -> Recording:
        return next(iter(self.onsets_s))

    @cached_property
    def eeg(self) -> io.Recording:
        return joined([recording.eeg for recording in self.onsets_s], list(self.onsets_s.values()))


def chains_of(recordings: Iterable[Recording], join: bool) -> list[Chain]:
    """`recordings` are one patient's, by start."""
    chains: list[dict[Recording, float]] = []
    for recording in recordings:
        if join and chains and (onset_s := _onset_after(chains[-1], recording)) is not None:
            chains[-1][recording] = onset_s
        else:
            chains.append({recording: 0.0})
    return list(map(Chain, chains))


def _onset_after(chain: dict[Recording, float], recording: Recording) -> float | None:
    """At the nearest sample. None if it does not follow, or cannot share a file."""
    first, last = next(iter(chain)), next(reversed(chain))
    if not (first.start and recording.start) or first.is_clip or recording.is_clip:
        return None
    onset_s = (recording.start - first.start).total_seconds()
    end_s = chain[last] + last.eeg.duration_s
    rate_hz = max(channel.rate_hz for channel in recording.eeg.channels)
    gap_s = round((onset_s - end_s) * rate_hz) / rate_hz
    follows = 0 <= gap_s < LONG_GAP_S and have_same_channels(last.eeg, recording.eeg)
    return end_s + gap_s if follows else None
