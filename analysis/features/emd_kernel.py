"""The compiled loops behind `hilbert_huang.decompose`: extrema, spline envelopes and sifting."""

import numpy as np
from numba import njit

from analysis.arrays import Floats, Ints

# A remainder this small beside the signal is rounding error, and its extrema mean nothing.
_NEGLIGIBLE = 1e-10


@njit(cache=True, nogil=True)
def _find_turns(x: Floats, turns: Ints) -> int:
    """Store the extrema, maxima and minima by turns. A plateau turns at its last sample."""
    first = 0
    while first < len(x) - 1 and x[first + 1] == x[first]:
        first += 1
    if first == len(x) - 1:
        return 0
    count, was_rising = 0, x[first + 1] > x[first]
    rest = x[first:]
    for i in range(len(rest) - 1):
        # Written without branches, which EEG makes unpredictable.
        rising = (rest[i + 1] > rest[i]) | ((rest[i + 1] == rest[i]) & was_rising)
        turns[np.uint64(count)] = first + i
        count += int(rising != was_rising)
        was_rising = rising
    return count


@njit(cache=True, nogil=True, error_model="numpy")
def add_spline(knots: Ints, values: Floats, total: Floats, work: Floats) -> None:
    """Add the natural cubic spline through (`knots`, `values`) to `total`, between its ends.

    `work` is scratch space of at least (3, knots).
    """
    last = len(knots) - 1
    slopes, factors, bends = work[0], work[1], work[2]
    for k in range(last):
        slopes[k] = (values[k + 1] - values[k]) / (knots[k + 1] - knots[k])

    # The second derivatives, over six, solve a tridiagonal system. Its diagonal dominates, so
    # elimination needs no pivoting.
    factor = bend = bends[0] = factors[0] = 0.0
    for k in range(last - 1):
        left, right = knots[k + 1] - knots[k], knots[k + 2] - knots[k + 1]
        inverse = 1.0 / (2 * (left + right) - left * factor)
        factor = factors[k + 1] = right * inverse
        bend = bends[k + 1] = (slopes[k + 1] - slopes[k] - left * bend) * inverse

    following = 0.0
    for k in range(last - 1, -1, -1):
        bend = bends[k] - factors[k] * following
        start, width, value = np.uint64(knots[k]), knots[k + 1] - knots[k], values[k]
        linear, cubic = slopes[k] - width * (2 * bend + following), (following - bend) / width
        for t in range(width):
            total[start + np.uint64(t)] += value + t * (linear + t * (3 * bend + t * cubic))
        following = bend
    total[knots[last]] += values[last]


@njit(cache=True, nogil=True)
def _add_envelope(x: Floats, turns: Ints, total: Floats, knots: Ints, work: Floats) -> None:
    """Add the spline through `turns`, which are all maxima or all minima."""
    count, values = len(turns) + 2, work[3]
    for k in range(len(turns)):
        knots[k + 1], values[k + 1] = turns[k], x[turns[k]]
    # A free end would swing wide. Hold it level with the nearest extremum, but outside the signal.
    knots[0], knots[count - 1] = 0, len(x) - 1
    if x[turns[0]] > x[turns[0] + 1]:
        values[0], values[count - 1] = max(values[1], x[0]), max(values[count - 2], x[-1])
    else:
        values[0], values[count - 1] = min(values[1], x[0]), min(values[count - 2], x[-1])
    add_spline(knots[:count], values[:count], total, work)


@njit(cache=True, nogil=True)
def fill_modes(rest: Floats, modes: Floats, sifts: int) -> int:
    """Move the intrinsic mode functions from `rest` into rows of `modes`, and count them."""
    samples = len(rest)
    turns, knots = np.empty(samples, np.int64), np.empty(samples + 2, np.int64)
    envelopes, work = np.zeros(samples), np.empty((4, samples + 2))
    floor = _NEGLIGIBLE * np.abs(rest).max()
    for number in range(len(modes)):
        count = _find_turns(rest, turns)
        if count < 3 or np.std(rest) <= floor:
            return number
        mode = modes[number]
        for i in range(samples):
            mode[i] = rest[i]
        for sift in range(sifts):
            if sift:
                count = _find_turns(mode, turns)
            if count < 3:
                break
            _add_envelope(mode, turns[0:count:2], envelopes, knots, work)
            _add_envelope(mode, turns[1:count:2], envelopes, knots, work)
            for i in range(samples):
                mode[i] -= 0.5 * envelopes[i]
                envelopes[i] = 0.0
        for i in range(samples):
            rest[i] -= mode[i]
    return len(modes)


@njit(cache=True, nogil=True)
def add_to_bands(energy: Floats, frequency_hz: Floats, edges_hz: Floats, bands: Floats) -> None:
    """Add each (mode, sample) of `energy` to its row of `bands`, which is (edges - 1, samples)."""
    for mode in range(energy.shape[0]):
        band = 0
        for i in range(energy.shape[1]):
            hz = frequency_hz[mode, i]
            if edges_hz[0] <= hz < edges_hz[-1]:
                # A mode's frequency drifts, so its last band is the best place to start looking.
                while hz < edges_hz[band]:
                    band -= 1
                while hz >= edges_hz[band + 1]:
                    band += 1
                bands[band, i] += energy[mode, i]
