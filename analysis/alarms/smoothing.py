"""Sums and means over the recent past, by time and not by count, so that gaps are honoured."""

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.spans import TOLERANCE_S


def trailing_sum(end_s: Floats, values: Floats, span_s: float) -> tuple[Floats, Ints]:
    """The sum and number of values whose windows end less than `span_s` before each one's."""
    after_last = np.arange(1, len(values) + 1)
    first = np.searchsorted(end_s, end_s - span_s + TOLERANCE_S, side="left")
    first = np.minimum(first, after_last - 1)
    running = np.concatenate([[0.0], np.cumsum(values, dtype=np.float64)])
    return running[after_last] - running[first], after_last - first


def trailing_mean(end_s: Floats, values: Floats, span_s: float) -> Floats:
    """Average each window's value with those of the recent past.

    Parameters
    ----------
    end_s
        (windows,) when each ends, in rising seconds from any one origin.
    values
        (windows,) in any unit.
    span_s
        Windows that end less than this many seconds earlier are included. 0 smooths nothing.

    Returns
    -------
    means
        (windows,) in the unit of `values`.
    """
    total, count = trailing_sum(end_s, values, span_s)
    return total / count
