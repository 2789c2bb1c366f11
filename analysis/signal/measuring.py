"""The frequency of a stretch of one trace, down to half a wave."""

import numpy as np
from scipy.optimize import minimize_scalar

from analysis.arrays import Floats

LONGEST_S = 10.0
_MIN_SAMPLES, _MAX_SEARCHED_WHOLE = 5, 512
_MIN_WAVES = 0.35  # in less than that, any frequency fits


def dominant_hz(values: Floats, rate_hz: float) -> float | None:
    """That of the sine which, with a free phase and offset, fits `values` best.

    A spectrum's peak needs several waves. Of a long stretch, the middle `LONGEST_S` count. None
    if there are too few samples, or they hold no wave.
    """
    spare = max(0, (len(values) - round(LONGEST_S * rate_hz)) // 2)
    values = np.asarray(values[spare : len(values) - spare], dtype=float)
    if len(values) < _MIN_SAMPLES or not np.ptp(values):
        return None
    values = values - values.mean()
    waves = _candidates(values)
    best = int(np.argmax(_explained(values, waves)))
    if waves[best] <= _MIN_WAVES:
        return None
    found = minimize_scalar(
        lambda tried: -_explained(values, np.array([tried]))[0],
        bounds=(waves[max(0, best - 1)], waves[min(best + 1, len(waves) - 1)]),
        options={"xatol": 1e-4},
    )
    return float(found.x * rate_hz / len(values))


def _candidates(values: Floats) -> Floats:
    """In waves over the whole stretch."""
    first, last = _MIN_WAVES, len(values) / 2 - 0.25
    if len(values) > _MAX_SEARCHED_WHOLE:
        peak = np.argmax(np.abs(np.fft.rfft(values, 8 * len(values)))) / 8
        first, last = max(first, peak - 1), min(last, peak + 1)
    return np.arange(first, last, 1 / 8)


def _explained(values: Floats, waves: Floats) -> Floats:
    """The sum of squares that each sine explains. About the middle, its parts are orthogonal."""
    phases = 2 * np.pi * np.outer(waves, (np.arange(len(values)) + 0.5) / len(values) - 0.5)
    total = np.zeros(len(waves))
    for part in (np.sin(phases), np.cos(phases)):
        part -= part.mean(axis=1, keepdims=True)
        total += (part @ values) ** 2 / np.square(part).sum(axis=1)
    return total
