"""The compiled loops behind `channel_statistics.channel_statistics`."""

import math

from numba import njit

from analysis.arrays import Floats

_LONGEST_LAG = 5
_FLAT_UV2 = 1e-12


@njit(cache=True, nogil=True, fastmath=True)
def _path(x: Floats, first: int, lag: int) -> float:
    """The sum of |steps| along every `lag`th sample."""
    total = 0.0
    for step in range((len(x) - 1 - first) // lag):
        total += abs(x[first + (step + 1) * lag] - x[first + step * lag])
    return total


@njit(cache=True, nogil=True)
def _higuchi_dimension(x: Floats) -> float:
    """The least-squares slope of log curve length against log(1 / lag)."""
    count = sum_u = sum_v = sum_uu = sum_uv = 0.0
    for lag in range(1, min(_LONGEST_LAG, len(x) // 2) + 1):
        length = 0.0
        for first in range(lag):
            steps = (len(x) - 1 - first) // lag
            length += _path(x, first, lag) * (len(x) - 1) / (steps * lag**3)
        # A signal that repeats exactly at this lag has no length, and no logarithm.
        if length > 0:
            u, v = -math.log(lag), math.log(length)
            count += 1
            sum_u += u
            sum_v += v
            sum_uu += u * u
            sum_uv += u * v
    if count < 2:
        return 0.0
    return (count * sum_uv - sum_u * sum_v) / (count * sum_uu - sum_u**2)


@njit(cache=True, nogil=True)
def _moments(x: Floats) -> tuple[float, float, float]:
    """Sums of squared and fourth-power deviations, and the range of their running sum."""
    total = 0.0
    for sample in x:
        total += sample
    mean = total / len(x)
    second = fourth = running = lowest = highest = 0.0
    for sample in x:
        deviation = sample - mean
        second += deviation**2
        fourth += deviation**4
        running += deviation
        lowest, highest = min(lowest, running), max(highest, running)
    return second, fourth, highest - lowest


@njit(cache=True, nogil=True)
def fill_statistics(windows: Floats, features: Floats) -> None:
    """Fills the first five columns, and leaves a flat window's as they are."""
    samples = windows.shape[1]
    for row in range(len(windows)):
        x = windows[row]
        second, fourth, walked = _moments(x)
        if second <= _FLAT_UV2 * samples:
            continue
        deviation = math.sqrt(second / (samples - 1))
        features[row, 0] = deviation
        features[row, 1] = _higuchi_dimension(x)
        features[row, 2] = math.log(walked / deviation) / math.log(samples)
        features[row, 3] = fourth / (samples * deviation**4)
        features[row, 4] = _path(x, 0, 1)
