"""Cuts a feature into bins that tell classes apart, by Fayyad and Irani's MDL rule."""

import math

import numpy as np
from scipy.special import xlogy

from analysis.arrays import Floats, Ints


def mdl_cuts(X: Floats, classes: Ints) -> list[Floats]:
    """Each column's sorted cut points. `classes` count from 0.

    A column has none if no cut saves more bits than it takes to describe.
    """
    counts = np.arange(len(X) + 1)
    n_log_n = xlogy(counts, counts) / math.log(2)
    members = classes == np.arange(classes.max() + 1)[:, None]
    cuts = []
    for column in np.ascontiguousarray(X.T, dtype=np.float64):
        order = np.argsort(column)
        running = np.zeros((len(members), len(X) + 1), dtype=np.intp)
        np.cumsum(members.take(order, axis=1), axis=1, out=running[:, 1:])
        cuts.append(_cuts(column[order], running, n_log_n))
    return cuts


def binned(X: Floats, cuts: list[Floats]) -> Ints:
    """(rows, columns) values to (columns, rows) bins. A value on a cut falls below it."""
    bins = [np.searchsorted(points, column) for points, column in zip(cuts, X.T, strict=True)]
    return np.array(bins, dtype=np.intp).reshape(len(cuts), len(X))


def _cuts(values: Floats, running: Ints, n_log_n: Floats) -> Floats:
    """`running[c, i]` counts class c among the first i of the sorted `values`."""

    def bits(counts: Ints) -> Floats:
        """Rows times their class entropy, for counts of shape (classes, ...)."""
        return np.asarray(n_log_n[counts.sum(axis=0)] - n_log_n[counts].sum(axis=0))

    def model_bits(counts: Ints) -> float:
        return float(np.count_nonzero(counts) * bits(counts) / counts.sum())

    cuts, pending = [], [(0, len(values))]
    while pending:
        first, end = pending.pop()
        tied = values[first + 1 : end] == values[first : end - 1]
        if tied.all():
            continue
        whole = running[:, end] - running[:, first]
        below = running[:, first + 1 : end] - running[:, first, None]
        above = whole[:, None] - below
        remaining = np.where(tied, np.inf, bits(below) + bits(above))
        best = int(np.argmin(remaining))
        cost = math.log2(end - first - 1) + math.log2(3 ** int(np.count_nonzero(whole)) - 2)
        cost += model_bits(below[:, best]) + model_bits(above[:, best]) - model_bits(whole)
        if bits(whole) - remaining[best] > max(cost, 0.0):
            split = first + 1 + best
            cuts.append((values[split - 1] + values[split]) / 2)
            pending += [(first, split), (split, end)]
    return np.sort(np.array(cuts, dtype=np.float64))
