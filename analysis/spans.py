"""Arithmetic on stretches of time, each an (onset, offset) pair in seconds."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from analysis.arrays import Floats, Mask

Span: TypeAlias = tuple[float, float]

# Window edges are rounded to samples, so times closer than this count as equal.
TOLERANCE_S = 0.005


def merge(spans: Iterable[Span], closer_than_s: float = 0.0) -> list[Span]:
    """Sort spans, and join those that touch or lie less than `closer_than_s` apart."""
    merged: list[Span] = []
    for onset, offset in sorted(span for span in spans if span[1] > span[0]):
        if merged and (onset <= merged[-1][1] or onset - merged[-1][1] < closer_than_s):
            merged[-1] = (merged[-1][0], max(merged[-1][1], offset))
        else:
            merged.append((onset, offset))
    return merged


def of_windows(start_s: Floats, end_s: Floats) -> list[Span]:
    """The time that sorted windows of one length cover."""
    if not len(start_s):
        return []
    breaks = np.flatnonzero(start_s[1:] > end_s[:-1] + TOLERANCE_S)
    onsets, offsets = start_s[np.append(0, breaks + 1)], end_s[np.append(breaks, -1)]
    return list(zip(onsets.tolist(), offsets.tolist(), strict=True))


def intersect(first: Iterable[Span], second: Iterable[Span]) -> list[Span]:
    """The time that lies in both."""
    left, right = merge(first), merge(second)
    common = []
    i = j = 0
    while i < len(left) and j < len(right):
        onset, offset = max(left[i][0], right[j][0]), min(left[i][1], right[j][1])
        if offset > onset:
            common.append((onset, offset))
        if left[i][1] < right[j][1]:
            i += 1
        else:
            j += 1
    return common


def subtract(spans: Iterable[Span], removed: Iterable[Span]) -> list[Span]:
    """The time of `spans` that is not in `removed`."""
    edges = [-np.inf, *(edge for span in merge(removed) for edge in span), np.inf]
    return intersect(spans, zip(edges[::2], edges[1::2], strict=True))


def widen(spans: Iterable[Span], before_s: float, after_s: float) -> list[Span]:
    return [(onset - before_s, offset + after_s) for onset, offset in spans]


def shift(spans: Iterable[Span], by_s: float) -> list[Span]:
    return [(onset + by_s, offset + by_s) for onset, offset in spans]


def total_s(spans: Iterable[Span]) -> float:
    """Seconds covered, overlaps counted once."""
    return float(sum(offset - onset for onset, offset in merge(spans)))


def overlaps(span: Span, others: Iterable[Span]) -> bool:
    """Spans that only touch do not overlap."""
    return any(onset < span[1] and span[0] < offset for onset, offset in others)


def overlap_test(others: Iterable[Span]) -> Callable[[Span], bool]:
    """As `overlaps`, for asking often about the same many spans."""
    merged = merge(others)
    offsets = [offset for _, offset in merged]

    def test(span: Span) -> bool:
        nearest = bisect_right(offsets, span[0])
        return overlaps(span, merged[nearest : nearest + 1])

    return test


def covered_s(spans: Iterable[Span], start_s: Floats, end_s: Floats) -> Floats:
    """For each window, how many of its seconds lie in `spans`."""
    merged = np.array(merge(spans), dtype=float).reshape(-1, 2)
    if not len(merged):
        return np.zeros(len(start_s))
    lengths = merged[:, 1] - merged[:, 0]
    so_far = np.cumsum(lengths)
    edges, covered = merged.ravel(), np.column_stack([so_far - lengths, so_far]).ravel()
    return np.asarray(np.interp(end_s, edges, covered) - np.interp(start_s, edges, covered))


def inside(spans: Iterable[Span], start_s: Floats, end_s: Floats) -> Mask:
    """Which windows lie wholly in `spans`."""
    return covered_s(spans, start_s, end_s) >= end_s - start_s - TOLERANCE_S


def mostly_inside(spans: Iterable[Span], start_s: Floats, end_s: Floats) -> Mask:
    """Which windows have at least half of their time in `spans`."""
    return covered_s(spans, start_s, end_s) >= (end_s - start_s) / 2 - TOLERANCE_S


def touching(spans: Iterable[Span], start_s: Floats, end_s: Floats) -> Mask:
    """Which windows have any of their time in `spans`."""
    return covered_s(spans, start_s, end_s) > TOLERANCE_S
