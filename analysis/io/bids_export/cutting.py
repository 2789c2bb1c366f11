"""Cuts a recording into runs that are reviewed throughout, or not at all.

SzCORE takes all of a file with an `events.tsv` for read EEG, and counts in whole seconds.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from analysis import spans
from analysis.spans import TOLERANCE_S, Span

# Events this far apart are never joined or matched, so a cut at such a gap changes no count.
LONG_GAP_S = 90.0
_STEP_S = 1.0


@dataclass(frozen=True, order=True)
class Cut:
    span: Span  # it begins and ends with recorded signal
    reviewed: bool


def cut_into_runs(
    recorded: Sequence[Span], reviewed: Sequence[Span], seizures: Sequence[Span]
) -> list[Cut]:
    """In order, and with every sample. A seizure that reaches into reviewed time is in it whole."""
    seizures = _trimmed(seizures, recorded)
    stretches = spans.merge([*recorded, *seizures], LONG_GAP_S)
    unread = spans.subtract(recorded, reviewed)
    read = spans.merge(_trimmed(spans.subtract(stretches, unread), recorded), _STEP_S)
    # Inwards, so that no second of a doubted event beside it comes to count.
    whole = [_rounded(span, recorded, math.ceil, math.floor) for span in read]
    whole += [
        _rounded(span, recorded, math.floor, math.ceil)
        for span in seizures
        if spans.total_s(spans.intersect([span], read)) > TOLERANCE_S
    ]
    joined = _trimmed(spans.subtract(stretches, spans.subtract(recorded, whole)), recorded)
    counted = [(a, b) for a, b in joined if b - a >= _STEP_S]
    rest = _trimmed(spans.subtract(stretches, counted), recorded)
    return sorted([*(Cut(span, True) for span in counted), *(Cut(span, False) for span in rest)])


def _trimmed(some: Iterable[Span], recorded: Sequence[Span]) -> list[Span]:
    """Each from its first recorded sample to its last, if it has any."""
    kept = []
    for onset_s, offset_s in some:
        first = bisect_right(recorded, onset_s + 1e-6, key=lambda segment: segment[1])
        end = bisect_left(recorded, offset_s - 1e-6, key=lambda segment: segment[0])
        if first < end and offset_s > onset_s:
            kept.append((max(onset_s, recorded[first][0]), min(offset_s, recorded[end - 1][1])))
    return kept


def _rounded(
    span: Span,
    recorded: Sequence[Span],
    of_onset: Callable[[float], int],
    of_offset: Callable[[float], int],
) -> Span:
    """To whole seconds of its segments, or to a segment's edge that is under a second away."""
    onset_s, offset_s = span
    first_s = recorded[bisect_right(recorded, onset_s, key=lambda segment: segment[0]) - 1][0]
    last_s, end_s = recorded[bisect_left(recorded, offset_s, key=lambda segment: segment[0]) - 1]
    into_s = round(onset_s - first_s, 3)
    begins_s = first_s + (of_onset(into_s) if into_s >= _STEP_S else 0)
    ends_s = last_s + of_offset(round(offset_s - last_s, 3))
    return begins_s, end_s if end_s - max(ends_s, offset_s) < _STEP_S else ends_s
