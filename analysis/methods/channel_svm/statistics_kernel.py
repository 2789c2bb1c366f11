"""The compiled loops behind `features.channel_statistics`."""

import math

import numpy as np
from numba import njit

from analysis.arrays import Floats

_LONGEST_LAG = 5
_FLAT_UV2 = 1e-12
# A multiple of every lag, and wide enough for vector registers. Place i of a row of this many
# steps always belongs to the curve that starts at i % lag.
_ROW = 240
_FAST = {"reassoc", "contract", "nsz", "arcp"}


@njit(cache=True, nogil=True, fastmath=_FAST, inline="always")
def _curve_length(x: Floats, lag: int, sums: Floats) -> float:
    """Higuchi's mean length of the `lag` curves through every `lag`th sample."""
    steps = len(x) - lag
    sums[:] = 0
    for first in range(0, steps, _ROW):
        earlier, later = x[first:], x[first + lag :]
        for i in range(min(_ROW, steps - first)):
            sums[i] += abs(later[i] - earlier[i])
    total = np.float32(0)
    for i in range(_ROW):
        total += sums[i]
    # The first curves are one step longer than the others, and so weigh less.
    short, longer_count = steps // lag, steps % lag
    longer = np.float32(0)
    for first in range(longer_count):
        for i in range(first, _ROW, lag):
            longer += sums[i]
    mean_steps = longer / (short + 1) + (total - longer) / short
    return float(mean_steps * (len(x) - 1) / lag**3)


@njit(cache=True, nogil=True, fastmath=_FAST)
def fill_time_statistics(windows: Floats, features: Floats) -> None:
    """Deviation, Higuchi dimension, kurtosis and line length. A flat window's stay as they are."""
    samples, sums = windows.shape[1], np.empty(_ROW, np.float32)
    for row in range(len(windows)):
        x = windows[row]
        # Measured from the first sample, so that a large offset costs no precision.
        origin, total = x[0], np.float32(0)
        for i in range(samples):
            total += x[i] - origin
        mean, second, fourth = np.float32(total / samples), np.float32(0), np.float32(0)
        for i in range(samples):
            square = (x[i] - origin - mean) * (x[i] - origin - mean)
            second, fourth = second + square, fourth + square * square
        if second <= _FLAT_UV2 * samples:
            continue
        variance = second / (samples - 1)
        features[row, 0], features[row, 2] = math.sqrt(variance), fourth / (samples * variance**2)

        # The least-squares slope of log curve length against log(1 / lag).
        count = sum_u = sum_v = sum_uu = sum_uv = 0.0
        for lag in range(1, min(_LONGEST_LAG, samples // 2) + 1):
            length = _curve_length(x, lag, sums)
            if lag == 1:
                features[row, 3] = length
            if length > 0:  # a signal that repeats exactly at this lag has no logarithm
                u, v = -math.log(lag), math.log(length)
                count, sum_u, sum_v = count + 1, sum_u + u, sum_v + v
                sum_uu, sum_uv = sum_uu + u * u, sum_uv + u * v
        if count >= 2:
            features[row, 1] = (count * sum_uv - sum_u * sum_v) / (count * sum_uu - sum_u**2)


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
