"""Fits a span of a recording into EDF's data records, which all have one length."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.edf.filled_gaps import sample_at
from analysis.io.recording import Recording

_LONGEST_RECORD_S, _SHORT_RECORD_S = 10.0, 0.1
_MAX_RECORD_VALUES = 4_000_000  # EDFlib refuses records over 10 MB
_MAX_SHORT_RECORDS = 100_000
_SLACK = 1e-4  # of a tick, against rounding in times


@dataclass(frozen=True)
class Piece:
    """What is exported of one segment."""

    segment: int
    first_s: float  # from the segment's onset
    onset_s: float  # in the export, at the nearest sample of the fastest channel
    duration_s: float

    @property
    def offset_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class RecordPlan:
    """Records that follow each other without a break, also where no piece lies."""

    first_s: float  # from the recording's start
    record_s: float
    records: int
    pieces: Sequence[Piece]

    @property
    def duration_s(self) -> float:
        return self.records * self.record_s


def plan_records(
    recording: Recording, rates_hz: Sequence[float], onset_s: float, offset_s: float
) -> RecordPlan:
    """`rates_hz` has an entry per channel.

    The records get the length that needs the least padding past the end of the last segment, and
    then the least signal from outside the span.
    """
    tick_s = _tick_s(set(rates_hz))
    pieces = _pieces(recording, tick_s, max(rates_hz), onset_s, offset_s)
    if not pieces:
        raise InputError("Nothing was recorded in this span: it lies in a gap.")
    first_s, last = recording.segments[pieces[0].segment].onset_s + pieces[0].first_s, pieces[-1]
    available_s = recording.segments[last.segment].duration_s - last.first_s
    wanted = math.ceil(last.offset_s / tick_s - _SLACK)

    ticks = _record_ticks(tick_s, rates_hz, wanted)
    written = -(-wanted // ticks) * ticks
    padding = np.maximum(0, np.round(written - (last.onset_s + available_s) / tick_s, 3))
    short = ticks * tick_s < _SHORT_RECORD_S
    too_many = short & (written / ticks > _MAX_SHORT_RECORDS)
    best = int(ticks[np.lexsort((short, written, padding, too_many))[0]])
    records = -(-wanted // best)
    pieces[-1] = replace(last, duration_s=min(available_s, records * best * tick_s - last.onset_s))
    return RecordPlan(first_s, best * tick_s, records, pieces)


def _tick_s(rates_hz: Collection[float]) -> float:
    """The shortest time that holds a whole number of samples at every rate."""
    slowest = min(rates_hz)
    ratios = [Fraction(rate / slowest).limit_denominator(100_000) for rate in rates_hz]
    tick_s = math.lcm(*(ratio.denominator for ratio in ratios)) / slowest
    if len(rates_hz) > 1 and tick_s * max(rates_hz) > _MAX_RECORD_VALUES:
        raise InputError("The channels' sampling rates do not fit into one EDF data record.")
    return tick_s


def _pieces(
    recording: Recording, tick_s: float, fastest_hz: float, onset_s: float, offset_s: float
) -> list[Piece]:
    pieces: list[Piece] = []
    origin_s = 0.0
    for index, segment in enumerate(recording.segments):
        begin = max(0.0, onset_s - segment.onset_s) / tick_s
        end = min(segment.duration_s, offset_s - segment.onset_s) / tick_s
        first, last = math.floor(begin + _SLACK), math.ceil(end - _SLACK)
        if end > begin and last > first:
            first_s = first * tick_s
            if not pieces:
                origin_s = segment.onset_s + first_s
            at_s = sample_at(segment.onset_s + first_s - origin_s, fastest_hz) / fastest_hz
            at_s = max(at_s, pieces[-1].offset_s if pieces else 0.0)
            pieces.append(
                Piece(index, first_s, at_s, min(last * tick_s, segment.duration_s) - first_s)
            )
    return pieces


def _record_ticks(tick_s: float, rates_hz: Sequence[float], wanted: int) -> Ints:
    """Record lengths that the header can state well enough, those nearest to a second first."""
    longest_s = min(_LONGEST_RECORD_S, _MAX_RECORD_VALUES / sum(rates_hz))
    ticks = np.arange(1, max(1, int(longest_s / tick_s + _SLACK)) + 1)
    lengths_s = ticks * tick_s
    error = np.abs(as_stated(lengths_s) / lengths_s - 1)
    # Where no length is exact, the stated rate may drift by a tenth of a sample over the span.
    allowed = 1e-12 if error.min() < 1e-12 else min(1e-6, 0.1 / (wanted * tick_s * max(rates_hz)))
    usable = error <= max(allowed, error.min())
    order = np.argsort(np.abs(np.log(lengths_s[usable])), kind="stable")
    return np.asarray(ticks[usable][order])


def as_stated(lengths_s: Floats) -> Floats:
    """Rounded to the eight characters that the header has for a record's length."""
    scale = 10 ** np.clip(6 - np.floor(np.log10(lengths_s)), 0, 6)
    return np.asarray(np.rint(lengths_s * scale) / scale)
