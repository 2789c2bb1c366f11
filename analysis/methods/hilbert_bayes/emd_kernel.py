"""The compiled loops behind `features.decompose`: extrema, spline envelopes and sifting."""

import numpy as np
from numba import njit

from analysis.arrays import Floats, Ints

# A remainder this small beside the signal is rounding error, and its extrema mean nothing.
_NEGLIGIBLE = 1e-10
_LANES = 8
_BLOCK = 16  # samples of a slow mode that are passed over at once, if none of them turns


@njit(cache=True, nogil=True)
def _scan_turns(
    x: Floats, first: int, end: int, was_rising: bool, turns: Ints, count: int
) -> tuple[int, bool]:
    for i in range(np.uint64(first), np.uint64(end)):
        # Written without branches, which EEG makes unpredictable.
        after = x[i + np.uint64(1)]
        rising = (after > x[i]) | ((after == x[i]) & was_rising)
        turns[np.uint64(count)] = i
        count += int(rising != was_rising)
        was_rising = rising
    return count, was_rising


@njit(cache=True, nogil=True)
def _find_turns(x: Floats, turns: Ints, are_few: bool) -> int:
    """Store the extrema, maxima and minima by turns. A plateau turns at its last sample."""
    first, last = 0, len(x) - 1
    while first < last and x[first + 1] == x[first]:
        first += 1
    if first == last:
        return 0
    count, was_rising = 0, x[first + 1] > x[first]
    while are_few and first + _BLOCK <= last:
        sign, start, against = 1.0 if was_rising else -1.0, np.uint64(first), False
        for i in range(np.uint64(_BLOCK)):
            against |= sign * (x[start + i + np.uint64(1)] - x[start + i]) < 0
        if against:
            count, was_rising = _scan_turns(x, first, first + _BLOCK, was_rising, turns, count)
        first += _BLOCK
    return int(_scan_turns(x, first, last, was_rising, turns, count)[0])


@njit(cache=True, nogil=True, error_model="numpy")
def fit_spline(knots: Floats, pieces: Floats) -> None:
    """The natural cubic spline. Row k of `pieces` begins with the value at knot k, and gets the
    coefficients of t, t² and t³, where t counts from that knot.
    """
    last = len(knots) - 1
    for k in range(last):
        pieces[k, 1] = (pieces[k + 1, 0] - pieces[k, 0]) / (knots[k + 1] - knots[k])

    # The second derivatives, over six, solve a tridiagonal system. Its diagonal dominates, so
    # elimination needs no pivoting.
    factor = bend = pieces[0, 2] = pieces[0, 3] = 0.0
    for k in range(last - 1):
        left, right = knots[k + 1] - knots[k], knots[k + 2] - knots[k + 1]
        inverse = 1.0 / (2 * (left + right) - left * factor)
        factor = pieces[k + 1, 3] = right * inverse
        bend = pieces[k + 1, 2] = (pieces[k + 1, 1] - pieces[k, 1] - left * bend) * inverse

    following = 0.0
    for k in range(last - 1, -1, -1):
        bend, width = pieces[k, 2] - pieces[k, 3] * following, knots[k + 1] - knots[k]
        pieces[k, 1] -= width * (2 * bend + following)
        pieces[k, 2], pieces[k, 3] = 3 * bend, (following - bend) / width
        following = bend


@njit(cache=True, nogil=True)
def _fit_envelope(x: Floats, turns: Ints, knots: Floats, pieces: Floats) -> None:
    """The spline through `turns`, which are all maxima or all minima."""
    last = len(turns) + 1
    for k in range(len(turns)):
        knots[k + 1], pieces[k + 1, 0] = turns[k], x[np.uint64(turns[k])]
    # A free end would swing wide. Hold it level with the nearest extremum, but outside the signal.
    knots[0], knots[last] = 0, len(x) - 1
    if x[turns[0]] > x[turns[0] + 1]:
        pieces[0, 0], pieces[last, 0] = max(pieces[1, 0], x[0]), max(pieces[last - 1, 0], x[-1])
    else:
        pieces[0, 0], pieces[last, 0] = min(pieces[1, 0], x[0]), min(pieces[last - 1, 0], x[-1])
    fit_spline(knots[: last + 1], pieces)


@njit(cache=True, nogil=True, fastmath={"contract"})
def _sum_envelopes(turns: Ints, knots: Floats, pieces: Floats, total: Floats) -> None:
    """Between two turns, the sum is one cubic. `total` has `_LANES` places to spare."""
    for k in range(len(turns) + 1):
        start = turns[k - 1] if k else 0
        end = turns[k] if k < len(turns) else len(total) - _LANES
        value = linear = square = cube = 0.0
        for side in range(2):
            piece = np.uint64((k + 1 - side) >> 1)
            t, own = start - knots[side, piece], pieces[side, piece]
            value += own[0] + t * (own[1] + t * (own[2] + t * own[3]))
            linear += own[1] + t * (2 * own[2] + 3 * t * own[3])
            square += own[2] + 3 * t * own[3]
            cube += own[3]
        # Whole vectors, with no loop for what is left. The next piece overwrites the excess.
        done = 0
        while done < end - start:
            for lane in range(_LANES):
                t = float(done) + lane
                total[np.uint64(start + done) + np.uint64(lane)] = value + t * (
                    linear + t * (square + t * cube)
                )
            done += _LANES


@njit(cache=True, nogil=True)
def fill_modes(rest: Floats, modes: Floats, sifts: int) -> int:
    """Move the intrinsic mode functions from `rest` into rows of `modes`, and count them."""
    samples = len(rest)
    turns, envelopes = np.empty(samples, np.int64), np.empty(samples + _LANES)
    knots, pieces = np.empty((2, samples // 2 + 3)), np.empty((2, samples // 2 + 3, 4))
    floor, count = _NEGLIGIBLE * np.abs(rest).max(), samples
    for number in range(len(modes)):
        count = _find_turns(rest, turns, 2 * _BLOCK * count < samples)
        if count < 3 or np.std(rest) <= floor:
            return number
        mode = modes[number]
        for i in range(samples):
            mode[i] = rest[i]
        for sift in range(sifts):
            if sift:
                count = _find_turns(mode, turns, 2 * _BLOCK * count < samples)
            if count < 3:
                break
            for side in range(2):
                _fit_envelope(mode, turns[side:count:2], knots[side], pieces[side])
            _sum_envelopes(turns[:count], knots, pieces, envelopes)
            for i in range(samples):
                mode[i] -= 0.5 * envelopes[i]
        for i in range(samples):
            rest[i] -= mode[i]
    return len(modes)
