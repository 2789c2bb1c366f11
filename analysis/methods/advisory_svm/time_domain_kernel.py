"""The compiled loops behind `time_domain.time_features`."""

import math

import numpy as np
from numba import njit

from analysis.arrays import Floats, Ints

_TINY = 1e-12


@njit(cache=True, nogil=True)
def _find_turns(x: Floats, turns: Ints) -> int:
    """Store where the slope changes sign. A plateau turns at its last sample."""
    count, direction = 0, 0
    for i in range(len(x) - 1):
        slope = int(x[i + 1] > x[i]) - int(x[i + 1] < x[i])
        # Written without branches: on EEG they are unpredictable and triple the time.
        turns[count] = i
        count += int(slope * direction < 0)
        direction = slope + direction * int(slope == 0)
    return count


@njit(cache=True, nogil=True)
def _log_mean_square(x: Floats, places: Ints) -> float:
    total = 0.0
    for place in places:
        total += float(x[place]) ** 2
    return math.log10(total / len(places)) if total > _TINY else 0.0


@njit(cache=True, nogil=True)
def _peak_variation(x: Floats, peaks: Ints, valleys: Ints) -> float:
    """One over the product of the spreads of each peak's distance to the next valley."""
    pairs = min(len(peaks), len(valleys))
    if pairs < 2:
        return 0.0
    time = time_squared = drop = drop_squared = 0.0
    for i in range(pairs):
        distance, fall = valleys[i] - peaks[i], float(x[peaks[i]]) - float(x[valleys[i]])
        time += distance
        time_squared += distance**2
        drop += fall
        drop_squared += fall**2
    time_variance = max(time_squared - time**2 / pairs, 0.0) / (pairs - 1)
    drop_variance = max(drop_squared - drop**2 / pairs, 0.0) / (pairs - 1)
    product = time_variance * drop_variance
    return 1.0 / math.sqrt(product) if product > _TINY else 0.0


@njit(cache=True, nogil=True, fastmath=True)
def _sums(x: Floats) -> tuple[float, float, float, int]:
    area = energy = length = 0.0
    falling = 0
    for i in range(len(x)):
        area += abs(float(x[i]))
        energy += float(x[i]) ** 2
    for i in range(len(x) - 1):
        length += abs(float(x[i + 1]) - float(x[i]))
        falling += int(x[i + 1] < x[i])
    return area, energy, length, falling


@njit(cache=True, nogil=True)
def fill_time_features(windows: Floats, features: Floats) -> None:
    samples = windows.shape[1]
    steps = max(samples - 1, 1)
    buffer = np.empty(samples, dtype=np.int64)
    for row in range(len(windows)):
        x = windows[row]
        area, energy, length, falling = _sums(x)
        turns = buffer[: _find_turns(x, buffer)]
        # Peaks and valleys alternate, so the first turn decides which are which.
        first_peak = 0 if len(turns) and x[turns[0] + 1] < x[turns[0]] else 1
        peaks = turns[first_peak::2]

        features[row, 0] = area / samples
        features[row, 1] = abs(falling / steps - 0.5)
        features[row, 2] = length
        features[row, 3] = energy / samples
        features[row, 4] = _log_mean_square(x, peaks)
        features[row, 5] = _log_mean_square(x, turns[1 - first_peak :: 2])
        features[row, 6] = len(peaks) / (length / steps) if length > _TINY else 0.0
        features[row, 7] = _peak_variation(x, peaks, turns[first_peak + 1 :: 2])
