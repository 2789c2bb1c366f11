"""Recordings of one patient that claim the same time."""

from collections.abc import Iterable
from datetime import datetime
from typing import Protocol, TypeVar

from analysis import io, spans
from analysis.timeline import CLOCK_SLACK_S

_MAX_NAMED = 5


class Dated(Protocol):
    @property
    def start(self) -> datetime | None: ...

    @property
    def eeg(self) -> io.Recording: ...


Placed = TypeVar("Placed", bound=Dated)


def overlapping(recordings: Iterable[Placed]) -> dict[Placed, list[Placed]]:
    """For each that overlaps others, some of those. One that fills another's gap does not."""
    placed = [(spans.shift(r.eeg.spans, r.start.timestamp()), r) for r in recordings if r.start]
    found: dict[Placed, list[Placed]] = {}
    running: list[tuple[list[spans.Span], Placed]] = []
    for recorded, recording in sorted(placed, key=lambda pair: pair[0][0]):
        running = [pair for pair in running if pair[0][-1][1] > recorded[0][0]]
        for other_recorded, other in running[-_MAX_NAMED:]:
            if spans.total_s(spans.intersect(recorded, other_recorded)) > CLOCK_SLACK_S:
                found.setdefault(recording, []).append(other)
                found.setdefault(other, []).append(recording)
        running.append((recorded, recording))
    return {recording: others[:_MAX_NAMED] for recording, others in found.items()}
