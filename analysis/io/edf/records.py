"""Fits a span of a recording into EDF's data records, which all have one length."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.recording import Recording

_LONGEST_RECORD_S, _SHORT_RECORD_S = 10.0, 0.1
_MAX_RECORD_VALUES = 4_000_000  # EDFlib refuses records over 10 MB
_MAX_SHORT_RECORDS = 100_000
_MAX_COMPARISONS = 10_000_000
_SLACK = 1e-4  # of a tick, against rounding in times


@dataclass(frozen=True)
class Piece:
    """Records that follow each other in one segment."""

    segment: int
    first_s: float  # from the segment's onset
    records: int


@dataclass(frozen=True)
class _Stretch:
    """The wanted part of a segment, in ticks from the segment's onset."""

    segment: int
    first: int
    wanted: int
    recorded: float  # up to the segment's end
    room: float  # up to the next stretch


def plan_records(
    recording: Recording, rates_hz: Sequence[float], onset_s: float, offset_s: float
) -> tuple[float, list[Piece]]:
    """A record's length in seconds, and the records that cover the span.

    `rates_hz` has an entry per channel. The length is the one that needs the least padding past
    the end of a segment, and then the least signal from outside the span.
    """
    tick_s = _tick_s(set(rates_hz))
    stretches = _stretches(recording, tick_s, onset_s, offset_s)
    if not stretches:
        raise InputError("Nothing was recorded in this span: it lies in a gap.")
    wanted = sum(stretch.wanted for stretch in stretches)
    ticks = _record_ticks(tick_s, rates_hz, wanted)[: _MAX_COMPARISONS // len(stretches)]

    written, padding = np.zeros(len(ticks)), np.zeros(len(ticks))
    fits = np.ones(len(ticks), dtype=bool)
    for stretch in stretches:
        covered = -(-stretch.wanted // ticks) * ticks
        written += covered
        padding += np.maximum(0, np.round(covered - stretch.recorded, 3))
        fits &= covered <= stretch.room + _SLACK
    if not fits.any():
        raise InputError(
            "This span has a gap shorter than an EDF data record. Export each side of it alone."
        )
    short = ticks * tick_s < _SHORT_RECORD_S
    too_many = short & (written / ticks > _MAX_SHORT_RECORDS)
    best = int(ticks[np.lexsort((short, written, padding, too_many, ~fits))[0]])
    return best * tick_s, [
        Piece(s.segment, s.first * tick_s, -(-s.wanted // best)) for s in stretches
    ]


def _tick_s(rates_hz: Collection[float]) -> float:
    """The shortest time that holds a whole number of samples at every rate."""
    slowest = min(rates_hz)
    ratios = [Fraction(rate / slowest).limit_denominator(100_000) for rate in rates_hz]
    tick_s = math.lcm(*(ratio.denominator for ratio in ratios)) / slowest
    if len(rates_hz) > 1 and tick_s * max(rates_hz) > _MAX_RECORD_VALUES:
        raise InputError("The channels' sampling rates do not fit into one EDF data record.")
    return tick_s


def _stretches(
    recording: Recording, tick_s: float, onset_s: float, offset_s: float
) -> list[_Stretch]:
    stretches = []
    for index, segment in enumerate(recording.segments):
        begin = max(0.0, onset_s - segment.onset_s) / tick_s
        end = min(segment.duration_s, offset_s - segment.onset_s) / tick_s
        first, last = math.floor(begin + _SLACK), math.ceil(end - _SLACK)
        if end > begin and last > first:
            next_s = min((s.onset_s for s in recording.segments[index + 1 : index + 2]), default=0)
            room = (next_s - segment.onset_s) / tick_s if 0 < next_s < offset_s else math.inf
            recorded = segment.duration_s / tick_s
            stretches.append(_Stretch(index, first, last - first, recorded - first, room - first))
    return stretches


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
