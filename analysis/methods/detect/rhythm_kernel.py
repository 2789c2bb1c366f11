"""The compiled work behind `features.rhythm_features`."""

import math
from functools import lru_cache

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.features.band_kernel import fill_band_powers
from analysis.features.log_powers import FLOOR_UV2
from analysis.lanes.circuits import Circuit, Plan
from analysis.lanes.fourier import spectrum, synthesize
from analysis.lanes.vectors import kernel, load, new_blocks, spread, store

_SHAPES = 5
_EDGE = 4  # samples at each end, where filtering through the spectrum wraps around
_FIRST_LAG, _LAGS = 8, 40


def powers_and_shapes(
    windows: Floats, rate_hz: float, shape_rate_hz: int, bands: tuple[tuple[float, float], ...]
) -> Floats:
    """(..., samples) microvolts to features that are side by side."""
    circuit, edges, count = _planned(windows.shape[-1], rate_hz, shape_rate_hz, bands)
    transformed = circuit.of_rows(windows, from_first=True)
    features = new_blocks(len(transformed), len(bands) + _SHAPES)
    fill_band_powers(transformed, edges, windows.shape[-1], FLOOR_UV2, features)
    _fill_shapes(transformed, count, FLOOR_UV2, features)
    return features


@lru_cache(maxsize=16)
def _planned(
    samples: int, rate_hz: float, shape_rate_hz: int, bands: tuple[tuple[float, float], ...]
) -> tuple[Circuit, Ints, int]:
    """A circuit to the bins and then the filtered signal; the bands' bins; that signal's length."""
    window_s = round(samples / rate_hz, 1)
    length = round(shape_rate_hz * window_s)
    edges = np.minimum(np.ceil(np.array(bands) * window_s), samples // 2).astype(int)
    passed = np.arange(1, min(length, samples) // 2 + 1)
    plan = Plan(samples)
    bins = spectrum(plan, plan.inputs, np.arange(1, max(edges.max(), len(passed)) + 1))

    hz = passed / window_s
    gain = np.clip(hz / 4, 0, 1) * np.clip((32 - hz) / 8, 0, 1) / samples
    gain[2 * passed < length] *= 2  # for the negative frequency
    gains = np.outer(gain, [1, -1j]).ravel()
    filtered = synthesize(plan, bins[: len(passed)].ravel(), passed.repeat(2), gains, length)
    inner = filtered[_EDGE:-_EDGE]
    return plan.giving(np.append(bins[: edges.max()], inner)), edges, len(inner)


@kernel
def _fill_shapes(values: Floats, count: int, floor: float, out: Floats) -> None:
    """From the last `count` of `values`, into the last columns of `out`."""
    start, stop, column = values.shape[1] - count, values.shape[1], out.shape[1] - _SHAPES
    quarter = count // 4
    for block in range(len(values)):
        second = third = fourth = spread(0)
        for i in range(start, stop):
            x = load(values, (block, i))
            square = x * x
            second, third, fourth = second + square, third + square * x, fourth + square * square
        variance = second / count + floor

        highest, squares, per_variance = spread(-1), spread(0), 1 / variance
        for lag in range(_FIRST_LAG, _FIRST_LAG + _LAGS, 4):
            # Four lags at once, so that each sample is loaded once for them all.
            a = b = c = d = back_1 = back_2 = back_3 = spread(0)
            for i in range(start, stop - lag):
                x, later = load(values, (block, i)), load(values, (block, i + lag))
                a, b, c, d = (
                    a + later * x,
                    b + later * back_1,
                    c + later * back_2,
                    d + later * back_3,
                )
                back_1, back_2, back_3 = x, back_1, back_2
            overlap = count - lag
            for product in (a, b, c, d):
                correlation = product * per_variance * (1 / overlap)
                highest, squares = max(highest, correlation), squares + correlation * correlation
                overlap -= 1

        weakest, strongest = spread(np.inf), spread(0)
        for part in range(4):
            power = spread(0)
            for i in range(start + part * quarter, start + (part + 1) * quarter):
                x = load(values, (block, i))
                power += x * x
            weakest, strongest = min(weakest, power / quarter), max(strongest, power / quarter)
        kurtosis = fourth / count * per_variance * per_variance
        steadiness = math.log(weakest + floor) - math.log(strongest + floor)
        store(out, (block, column), highest)
        store(out, (block, column + 1), math.sqrt(squares / _LAGS))
        store(out, (block, column + 2), math.log(max(kurtosis, 1)))
        store(out, (block, column + 3), abs(third) / count * per_variance / math.sqrt(variance))
        store(out, (block, column + 4), steadiness * (1 / math.log(10)))
