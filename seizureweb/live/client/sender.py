"""Plays a recording as a bedside device would. It needs no Django."""

import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import count
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.io.recording import Channel, Recording, by_rate
from seizureweb.live.client.transports import AwayError, Transport
from seizureweb.live.wire import REPEATED, Chunk

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 2.0


def streamed_channels(recording: Recording) -> list[Channel]:
    """A stream has one rate: that of most EEG channels."""
    if not recording.eeg_channels:
        raise InputError("The file has no EEG channel.")
    return max(by_rate(recording.eeg_channels).values(), key=len)


def chunks_of(
    recording: Recording, start: datetime, chunk_s: float, replayed: bool = False
) -> Iterator[Chunk]:
    channels, key, numbers = streamed_channels(recording), uuid.uuid4().hex, count()
    rate_hz, ids = channels[0].rate_hz, [channel.id for channel in channels]
    labels = tuple(channel.label.strip() or f"Ch{channel.id + 1}" for channel in channels)
    size, held = max(1, round(chunk_s * rate_hz)), None
    for index, segment in enumerate(recording.segments):
        samples = recording.segment_samples(index, rate_hz)
        for first in range(0, samples, size):
            if held:
                yield held
            values = np.nan_to_num(recording.read(ids, index, first, min(size, samples - first)))
            at = start + timedelta(seconds=segment.onset_s + first / rate_hz)
            held = Chunk(key, next(numbers), at, rate_hz, labels, values, replayed=replayed)
    if held:
        yield replace(held, last=True)


@dataclass
class Report:
    round_trips_s: list[float] = field(default_factory=list)  # of the tries that got a receipt
    retries: int = 0
    repeated: int = 0
    most_buffered_s: float = 0.0

    def to_json(self) -> dict[str, Any]:
        shares = {"median": 50, "p95": 95, "max": 100}
        times_ms = 1000 * np.array(self.round_trips_s)
        return {
            "chunks": len(times_ms),
            "round_trip_ms": {k: float(np.percentile(times_ms, q)) for k, q in shares.items()},
            "retries": self.retries,
            "repeated": self.repeated,
            "most_buffered_s": self.most_buffered_s,
        }


def play(
    chunks: Iterator[Chunk],
    transport: Transport,
    patient: str,
    speed: float,
    on_sent: Callable[[float], None] = lambda sent_s: None,
    on_away: Callable[[str], None] = lambda why: None,
) -> Report:
    """Each chunk goes once it would be complete, and again until it has a receipt.

    The clock runs on while the server is away, and what fell due is then sent without a pause.
    """
    report, began, origin = Report(), time.monotonic(), None
    for chunk in chunks:
        origin = origin or chunk.start
        end_s = (chunk.start - origin).total_seconds() + chunk.duration_s
        if speed:
            early_s = began + end_s / speed - time.monotonic()
            report.most_buffered_s = max(report.most_buffered_s, -early_s * speed)
            time.sleep(max(early_s, 0))
        _deliver({"patient": patient, **chunk.to_json()}, transport, report, on_away)
        on_sent(end_s)
    return report


def _deliver(
    message: dict[str, Any], transport: Transport, report: Report, on_away: Callable[[str], None]
) -> None:
    pause_s, told = _FIRST_PAUSE_S, ""
    while True:
        sent_at = time.monotonic()
        try:
            report.repeated += transport.send(message) == REPEATED
        except AwayError as error:
            if str(error) != told:
                on_away(told := str(error))
            report.retries += 1
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
        else:
            report.round_trips_s.append(time.monotonic() - sent_at)
            return
