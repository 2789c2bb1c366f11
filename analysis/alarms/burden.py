"""When time under alarm suggests status epilepticus. Alarms that overlap count once."""

from collections.abc import Iterable

import numpy as np

from analysis import spans
from analysis.spans import Span

PROLONGED_S = 300.0
# Twice SzCORE's 90 s: nobody recovers so soon, and an alarm sets in later than its seizure.
PAUSE_S = 180.0
HOUR_S = 3600.0
HIGH_BURDEN_S = 0.2 * HOUR_S  # the ACNS criterion for electrographic status
LASTING_BURDEN_S = 0.15 * HOUR_S  # a spell goes on above this, so that hovering begins no new one


def episode(alarm: Span, others: Iterable[Span]) -> list[Span]:
    """The time under alarm that pauses of less than `PAUSE_S` link to `alarm`, in order."""
    pieces = spans.merge([alarm, *others])
    linked = [run for run in spans.merge(pieces, PAUSE_S) if spans.overlaps(alarm, [run])]
    return spans.intersect(pieces, linked)


def busiest_hour(alarm: Span, others: Iterable[Span]) -> list[Span]:
    """The time under alarm in the fullest hour that holds `alarm`, or else in its last hour.

    The hour can end after `alarm`, since EEG that comes late has later alarms beside it.
    """
    pieces = spans.merge([alarm, *others])
    earliest_s, latest_s = alarm[1], max(alarm[1], alarm[0] + HOUR_S)
    # An hour can only stop gaining where its end leaves a piece, or its start enters one.
    turns_s = [end_s for onset, offset in pieces for end_s in (offset, onset + HOUR_S)]
    ends_s = np.unique(np.clip([earliest_s, *turns_s], earliest_s, latest_s))
    end_s = float(ends_s[np.argmax(spans.covered_s(pieces, ends_s - HOUR_S, ends_s))])
    return spans.intersect(pieces, [(end_s - HOUR_S, end_s)])


def reaches(pieces: Iterable[Span], limit_s: float) -> bool:
    return spans.total_s(pieces) >= limit_s - spans.TOLERANCE_S
