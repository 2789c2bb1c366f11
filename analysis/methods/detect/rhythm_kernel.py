"""The compiled loops behind `features.rhythm_features`."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from analysis.arrays import Floats, Ints

_EDGE = 4  # samples at each end, where filtering through the spectrum wraps around
_FIRST_LAG, _LAGS = 8, 40
_FAST = {"reassoc", "contract", "nsz", "arcp"}


@njit(cache=True, nogil=True, fastmath=_FAST)
def band_powers(
    spectrum: NDArray[np.complex64], edges: Ints, samples: int, floor: float, out: Floats
) -> None:
    """A Hann taper is a three-point filter on the spectrum, which saves a second transform."""
    scale = np.float32(16 / 3 / samples**2)
    half, quarter = np.float32(0.5), np.float32(0.25)
    for row in range(len(spectrum)):
        bins = spectrum[row]
        for band in range(len(edges)):
            total = np.float32(0)
            for k in range(edges[band, 0], edges[band, 1]):
                real = half * bins[k].real - quarter * (bins[k - 1].real + bins[k + 1].real)
                imag = half * bins[k].imag - quarter * (bins[k - 1].imag + bins[k + 1].imag)
                total += real * real + imag * imag
            out[row, band] = math.log10(total * scale + np.float32(floor))


@njit(cache=True, nogil=True, fastmath=_FAST)
def shapes(filtered: Floats, floor: float, out: Floats) -> None:
    count = filtered.shape[1] - 2 * _EDGE
    quarter = count // 4
    x = np.zeros(count + _FIRST_LAG + _LAGS, dtype=np.float32)
    for row in range(len(filtered)):
        second, third, fourth = np.float32(0), np.float32(0), np.float32(0)
        for i in range(count):
            x[i] = filtered[row, _EDGE + i]
            square = x[i] * x[i]
            second, third, fourth = second + square, third + square * x[i], fourth + square * square
        variance = second / count + floor
        highest, squares = -1.0, 0.0
        for lag in range(_FIRST_LAG, _FIRST_LAG + _LAGS):
            later, product = x[lag:], np.float32(0)
            for i in range(count):
                product += x[i] * later[i]
            correlation = product / (variance * (count - lag))
            highest, squares = max(highest, correlation), squares + correlation**2
        weakest, strongest = np.inf, 0.0
        for part in range(4):
            piece, power = x[part * quarter :], np.float32(0)
            for i in range(quarter):
                power += piece[i] * piece[i]
            weakest, strongest = min(weakest, power / quarter), max(strongest, power / quarter)
        out[row, 0] = highest
        out[row, 1] = math.sqrt(squares / _LAGS)
        out[row, 2] = math.log(max(fourth / count / variance**2, 1.0))
        out[row, 3] = abs(third) / count / (variance * math.sqrt(variance))
        out[row, 4] = math.log10((weakest + floor) / (strongest + floor))
