"""Compiled comparisons of two signals that may be shifted against each other.

Each cell of a warping table waits for its neighbour, so one pair cannot fill a vector register.
Many pairs are laid side by side instead, a lane each.
"""

import numpy as np
from numba import njit

from analysis.arrays import Floats

_LANES = 64


@njit(cache=True, nogil=True)
def _side_by_side(rows: Floats) -> Floats:
    lanes = np.zeros((rows.shape[1], _LANES), np.float32)
    for lane in range(len(rows)):
        for i in range(rows.shape[1]):
            lanes[i, lane] = rows[lane, i]
    return lanes


@njit(cache=True, nogil=True, fastmath={"nnan", "nsz"})
def warping_distances(first: Floats, second: Floats, reach: int) -> Floats:
    """Two (rows, samples) to (rows,): the least sum of |a - b| on a path within `reach` samples."""
    rows, samples = first.shape
    distances = np.empty(rows, np.float32)
    for start in range(0, rows, _LANES):
        stop = min(rows, start + _LANES)
        a, b = _side_by_side(first[start:stop]), _side_by_side(second[start:stop])
        # Slot s of row i is column i + s - reach - 1. The outer slots stay infinite.
        above = np.full((2 * reach + 3, _LANES), np.inf, np.float32)
        here, left = above.copy(), np.empty(_LANES, np.float32)
        above[reach + 1] = 0
        for i in range(samples):
            left[:] = np.inf
            for j in range(max(0, i - reach), min(samples, i + reach + 1)):
                slot = j - i + reach + 1
                x, y, diagonal, upper, cell = a[i], b[j], above[slot], above[slot + 1], here[slot]
                for lane in range(len(left)):
                    best = min(min(diagonal[lane], upper[lane]), left[lane])
                    cell[lane] = left[lane] = best + abs(x[lane] - y[lane])
            above, here = here, above
        distances[start:stop] = above[reach + 1, : stop - start]
    return distances


@njit(cache=True, nogil=True)
def largest_products(first: Floats, second: Floats, reach: int) -> Floats:
    """Two (rows, samples) to (rows,): the largest |Σ a[i] b[i + lag]| for lags within `reach`."""
    rows, samples = first.shape
    largest = np.empty(rows, np.float32)
    for start in range(0, rows, _LANES):
        stop = min(rows, start + _LANES)
        a, b = _side_by_side(first[start:stop]), _side_by_side(second[start:stop])
        sums = np.zeros((2 * reach + 1, _LANES), np.float32)
        for i in range(samples):
            for j in range(max(0, i - reach), min(samples, i + reach + 1)):
                x, y, total = a[i], b[j], sums[j - i + reach]
                for lane in range(len(total)):
                    total[lane] += x[lane] * y[lane]
        for lane in range(stop - start):
            largest[start + lane] = np.abs(sums[:, lane]).max()
    return largest
