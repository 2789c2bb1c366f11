"""The compiled loops behind `features.channel_statistics`."""

import math
from functools import lru_cache

import numpy as np
from numba import njit

from analysis.arrays import Floats
from analysis.lanes.rows import as_rows
from analysis.lanes.vectors import (
    LANES,
    if_above,
    kernel,
    load,
    new_blocks,
    prefetch,
    spread,
    store,
    sum_of_lanes,
)

_POWERS, _LAGS = 4, 5
_FLAT_UV2 = 1e-12
_TAIL = 2 * LANES  # whole vectors leave fewer than this at a row's end
_MIN_WIDTH = _TAIL + _LAGS


def statistics_of(rows: Floats) -> Floats:
    """Contiguous float32 (rows, samples) to deviation, Higuchi dimension, kurtosis, line length."""
    count, samples = rows.shape
    if samples < _MIN_WIDTH:  # what is added has no weight
        rows = np.pad(rows, ((0, 0), (_MIN_WIDTH - samples, 0)), mode="edge")
    blocks = -(-count // LANES)
    sums, features = new_blocks(blocks, _POWERS + _LAGS), new_blocks(blocks, 4)
    sums[-1:] = 0
    _fill_sums(rows, samples, *_weights(samples, rows.shape[1]), sums)
    _fill_statistics(sums, samples, features)
    return as_rows(features, (count,))


@lru_cache(maxsize=16)
def _weights(samples: int, width: int) -> tuple[Floats, Floats]:
    """By lag, what each step counts in Higuchi's mean curve length; at lag 0, each sample's 1.

    The first table is for the whole vectors from a row's start. The second is for the `_TAIL` last
    steps of each lag, with 0 for those that the first has counted.
    """
    weights = np.zeros((_LAGS + 1, width), np.float32)
    own = weights[:, width - samples :]
    own[0] = 1
    for lag in range(1, min(_LAGS, samples // 2) + 1):
        curves = np.arange(samples - lag) % lag
        own[lag, :-lag] = (samples - 1) / lag**3 / np.bincount(curves)[curves]
    vectors = max(0, samples - _LAGS) // LANES
    body = new_blocks(_LAGS + 1, vectors).reshape(_LAGS + 1, vectors * LANES)
    body[:] = own[:, : vectors * LANES]
    own[:, : vectors * LANES] = 0
    return body, np.array([row[: width - lag][-_TAIL:] for lag, row in enumerate(weights)])


@kernel
def _fill_sums(rows: Floats, samples: int, body: Floats, tail: Floats, sums: Floats) -> None:
    """Of the first four powers about a rough centre, and then each lag's curve length.

    It reads along each row, which saves laying them side by side. Only `sums` are.
    """
    width = rows.shape[1]
    start, stop = width - samples, width - samples + body.shape[1]
    for row in range(len(rows)):
        # The mean of a quarter of the samples is within √3 deviations of the true one. About it,
        # neither a large offset nor the later centring costs precision.
        origin, total, count = rows[row, 0], spread(0), 0
        for i in range(start, stop, 4 * LANES):
            total, count = total + (load(rows, (row, i)) - origin), count + LANES
        centre = spread(origin + sum_of_lanes(total) / max(count, 1))

        first = second = third = fourth = a = b = c = d = e = spread(0)
        for i in range(0, body.shape[1], LANES):
            at = start + i
            prefetch(rows, (row + 2, at))
            x = load(rows, (row, at))
            y = x - centre
            square = y * y
            first, second = first + y, second + square
            third, fourth = third + square * y, fourth + square * square
            # The weights of a lag that divides `LANES` are the same in every vector.
            a += abs(load(rows, (row, at + 1)) - x) * load(body, 1)
            b += abs(load(rows, (row, at + 2)) - x) * load(body, 2)
            c += abs(load(rows, (row, at + 3)) - x) * load(body, (3, i))
            d += abs(load(rows, (row, at + 4)) - x) * load(body, 4)
            e += abs(load(rows, (row, at + 5)) - x) * load(body, (5, i))
        for i in range(0, _TAIL, LANES):
            at = width - _TAIL + i
            prefetch(rows, (row + 2, at))
            x = load(rows, (row, at))
            y = (x - centre) * load(tail, (0, i))
            square = y * y
            first, second = first + y, second + square
            third, fourth = third + square * y, fourth + square * square
            a += abs(x - load(rows, (row, at - 1))) * load(tail, (1, i))
            b += abs(x - load(rows, (row, at - 2))) * load(tail, (2, i))
            c += abs(x - load(rows, (row, at - 3))) * load(tail, (3, i))
            d += abs(x - load(rows, (row, at - 4))) * load(tail, (4, i))
            e += abs(x - load(rows, (row, at - 5))) * load(tail, (5, i))
        for column, vector in enumerate((first, second, third, fourth, a, b, c, d, e)):
            sums[row // LANES, column, row % LANES] = sum_of_lanes(vector)


@kernel
def _fill_statistics(sums: Floats, samples: int, features: Floats) -> None:
    for block in range(len(sums)):
        mean, line = load(sums, (block, 0)) / samples, load(sums, (block, _POWERS))
        second, third, fourth = (
            load(sums, (block, 1)),
            load(sums, (block, 2)),
            load(sums, (block, 3)),
        )
        fourth -= mean * (4 * third - mean * (6 * second - 3 * samples * mean * mean))
        second -= samples * mean * mean
        # The least-squares slope of log curve length against log(1 / lag).
        count = sum_u = sum_v = sum_uu = sum_uv = spread(0)
        for lag in range(1, _LAGS + 1):
            length = load(sums, (block, _POWERS + lag - 1))
            counted = if_above(length, 0, 1, 0)  # a signal may repeat exactly at this lag
            u, v = counted * -math.log(lag), if_above(length, 0, math.log(length / line), 0)
            count, sum_u, sum_v = count + counted, sum_u + u, sum_v + v
            sum_uu, sum_uv = sum_uu + u * u, sum_uv + u * v
        slope = (count * sum_uv - sum_u * sum_v) / (count * sum_uu - sum_u * sum_u)
        variance = second / (samples - 1)
        kurtosis = fourth / samples / variance / variance
        dimension = if_above(count, 1, slope, 0)
        for column, value in enumerate((math.sqrt(variance), dimension, kurtosis, line)):
            store(features, (block, column), if_above(_FLAT_UV2 * samples, second, 0, value))


@njit(cache=True, nogil=True)
def walked_ranges(windows: Floats) -> Floats:
    """The range of each window's running sum of deviations from its mean."""
    ranges = np.empty(len(windows))
    for row in range(len(windows)):
        total = 0.0
        for sample in windows[row]:
            total += sample
        mean = total / windows.shape[1]
        running = lowest = highest = 0.0
        for sample in windows[row]:
            running += sample - mean
            lowest, highest = min(lowest, running), max(highest, running)
        ranges[row] = highest - lowest
    return ranges
