"""The compiled loops behind the Hilbert spectrum, in a form that fills vector lanes."""

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial

from analysis.arrays import Floats

# arctan(r) / r on [0, 1] as a polynomial in r², to within float32's rounding. Highest power first.
_FITTED = Chebyshev.interpolate(lambda square: np.arctan(square**0.5) / square**0.5, 8, [0, 1])
_ARCTAN = tuple(_FITTED.convert(kind=Polynomial).coef[::-1].astype(np.float32))
_PI, _HALF_PI, _TINY = np.float32(np.pi), np.float32(np.pi / 2), np.finfo(np.float32).tiny


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def frequencies_hz(real: Floats, imaginary: Floats, rate_hz: float) -> Floats:
    """The phase's slope, from the mean of its steps to and from each (mode, sample), in float32."""
    found, steps = np.empty_like(real), np.zeros(real.shape[1] + 1, np.float32)
    for mode in range(len(real)):
        x, y, inner = real[mode], imaginary[mode], steps[1:]
        next_x, next_y = x[1:], y[1:]
        for i in range(len(next_x)):
            along, across = x[i] * next_x[i] + y[i] * next_y[i], x[i] * next_y[i] - y[i] * next_x[i]
            is_steep = abs(across) > abs(along)
            small, large = (along, across) if is_steep else (across, along)
            ratio, angle = abs(small) / (abs(large) + _TINY), np.float32(0)
            for coefficient in _ARCTAN:
                angle = angle * (ratio * ratio) + coefficient
            angle = _HALF_PI - angle * ratio if is_steep else angle * ratio
            angle = _PI - angle if along < 0 else angle
            inner[i] = -angle if across < 0 else angle
        steps[0], steps[-1] = steps[1], steps[-2]
        for i in range(len(x)):
            found[mode, i] = (steps[i] + inner[i]) * np.float32(rate_hz / (4 * np.pi))
    return found


@njit(cache=True, nogil=True)
def in_bands(energy: Floats, frequency_hz: Floats, edges_hz: Floats) -> Floats:
    """Sum each (mode, sample) of `energy` into (edges - 1, samples)."""
    samples = energy.shape[1]
    # The first and last rows take what lies outside the edges.
    bands, rows = np.zeros((len(edges_hz) + 1, samples)), np.empty(samples, np.uint32)
    for mode in range(len(energy)):
        rows[:], hz = 0, frequency_hz[mode]
        for edge in edges_hz.astype(np.float32):
            for i in range(samples):
                rows[i] += hz[i] >= edge
        for i in range(samples):
            bands[rows[i], i] += energy[mode, i]
    return bands[1:-1]
