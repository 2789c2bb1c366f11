"""The compiled work behind `measures`, on windows that lie side by side."""

import math
from functools import cache, lru_cache

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.lanes.circuits import Circuit, Plan, as_rows, side_by_side
from analysis.lanes.fourier import analyse, spectrum, synthesize
from analysis.lanes.vectors import if_above, kernel, load, new_blocks, spread, store
from analysis.methods.detect.general.dimensions import (
    BINS,
    EDGE,
    ENVELOPE_BINS,
    FLAT,
    LAGS,
    PASS_BAND,
    SAMPLES,
)

_FLAT_UV = 0.2
_FLOOR = 0.01  # keeps logarithms and ratios finite
_PADDED = SAMPLES + 2 * EDGE
_TAPER = (np.sqrt(np.hanning(SAMPLES + 2)[1:-1]) / 8).astype(np.float32)
# Where `measured` puts each part, after the log spectrum.
_ROOTS, _ENVELOPE, _MOMENTS = BINS, 2 * BINS, 2 * BINS + ENVELOPE_BINS
_RATIO, _LEVEL, _FLATTENED = _MOMENTS + 8, _MOMENTS + 9, _MOMENTS + 10
_WIDTH = _FLATTENED + BINS


def waveforms_of(windows: Floats) -> Floats:
    return _to_waveforms(windows.shape[-1]).of_rows(windows, from_first=True)


@lru_cache(maxsize=16)
def _to_waveforms(samples: int) -> Circuit:
    """A cosine transform is a DFT of the even samples and then the odd ones backwards (Makhoul)."""

    def order(count: int) -> Ints:
        return np.append(np.arange(0, count, 2), np.arange(1, count, 2)[::-1])

    plan, kept = Plan(samples), np.flatnonzero(PASS_BAND[:samples])
    gains = PASS_BAND[kept] * 2 / samples * np.exp(-0.5j * np.pi * kept / samples)
    cosines = analyse(plan, order(samples), kept, gains)
    waveform = synthesize(plan, cosines, kept, np.exp(-0.5j * np.pi * kept / _PADDED), _PADDED)
    return plan.giving(waveform[np.argsort(order(_PADDED))][EDGE:-EDGE])


def measures_of(waves: Floats) -> Floats:
    """(..., samples) to (..., measures and the level)."""
    return as_rows(_to_measures().of_blocks(measured(side_by_side(waves))), waves.shape[:-1])


@cache
def _to_measures() -> Circuit:
    return through()


def measured(waves: Floats) -> Floats:
    """What the circuits of `through` take."""
    tapered, out = new_blocks(len(waves), 2 * _PADDED), new_blocks(len(waves), _WIDTH)
    _fill_moments(waves, _TAPER, tapered, out)
    _fill_spectra(_to_spectra().of_blocks(tapered), out)
    return out


def through(*layers: Floats) -> Circuit:
    """From `measured` to all measures, then through rectified `layers`. The level comes last."""
    plan = Plan(_WIDTH)
    to_lags = np.cos(np.outer(np.arange(1, BINS + 1), LAGS) * 2 * np.pi / _PADDED)
    autocorrelation = plan.product(plan.inputs[_FLATTENED:], to_lags)
    values = np.insert(plan.inputs[:_LEVEL], _ENVELOPE, autocorrelation)
    for layer in layers:
        values = plan.layer(values, layer, rectified=True)
    return plan.giving(np.append(values, _LEVEL))


@cache
def _to_spectra() -> Circuit:
    plan = Plan(2 * _PADDED)
    of_signal = spectrum(plan, plan.inputs[:_PADDED], np.arange(1, BINS + 1))
    of_steepness = spectrum(plan, plan.inputs[_PADDED:], np.arange(1, ENVELOPE_BINS + 1))
    return plan.giving(np.append(of_signal, of_steepness))


@kernel
def _fill_moments(waves: Floats, taper: Floats, tapered: Floats, out: Floats) -> None:
    """Of the signal and of its slope, each scaled to a size of 1. A flat signal counts as zeros.

    They are skewness without its sign, log kurtosis, mean size, and the weakest quarter's log
    power. `tapered` gets the scaled signal, and then the centred size of the scaled slope.
    """
    for block in range(len(waves)):
        power = spread(0)
        for i in range(SAMPLES):
            x = load(waves, (block, i))
            power += x * x
        live = if_above(power / SAMPLES, _FLAT_UV**2, 1, 0)
        before = if_above(live, 0, load(waves, (block, 0)), 0)
        slope_power = spread(0)
        for i in range(SAMPLES):
            x = if_above(live, 0, load(waves, (block, i)), 0)
            slope, before = x - before, x
            slope_power += slope * slope
            store(tapered, (block, i), x)
            store(tapered, (block, _PADDED + i), slope)
        size = math.sqrt(if_above(live, 0, power, 0) / SAMPLES + _FLOOR)
        slope_size = math.sqrt(slope_power / SAMPLES + _FLOOR)
        store(out, (block, _RATIO), math.log(slope_size) - math.log(size))
        store(out, (block, _LEVEL), if_above(live, 0, math.log(size), FLAT))

        for is_slope in range(2):
            first, column = is_slope * _PADDED, _MOMENTS + 4 * is_slope
            scale = 1 / (slope_size if is_slope else size)
            third, fourth, sizes, weakest = spread(0), spread(0), spread(0), spread(np.inf)
            for quarter in range(4):
                second = spread(0)
                for i in range(SAMPLES // 4):
                    x = load(tapered, (block, first + quarter * (SAMPLES // 4) + i)) * scale
                    square = x * x
                    second, third = second + square, third + square * x
                    fourth, sizes = fourth + square * square, sizes + abs(x)
                weakest = min(second, weakest)
            mean_size = sizes / SAMPLES
            store(out, (block, column), abs(third) / SAMPLES)
            store(out, (block, column + 1), math.log(fourth / SAMPLES + _FLOOR))
            store(out, (block, column + 2), mean_size)
            store(out, (block, column + 3), math.log(weakest / (SAMPLES // 4) + _FLOOR))
            for i in range(SAMPLES):
                x = load(tapered, (block, first + i)) * scale
                store(
                    tapered, (block, first + i), (abs(x) - mean_size if is_slope else x) * taper[i]
                )
            for i in range(SAMPLES, _PADDED):
                store(tapered, (block, first + i), spread(0))


@kernel
def _fill_spectra(bins: Floats, out: Floats) -> None:
    for block in range(len(bins)):
        total = spread(_FLOOR)
        for k in range(BINS + ENVELOPE_BINS):
            real, imaginary = load(bins, (block, 2 * k)), load(bins, (block, 2 * k + 1))
            power = real * real + imaginary * imaginary
            store(out, (block, k if k < BINS else _ENVELOPE + k - BINS), math.log(power + _FLOOR))
            if k < BINS:
                store(out, (block, _FLATTENED + k), power * (k + 1))
                total += power * (k + 1)
        share = 1 / total
        for k in range(BINS):
            flattened = load(out, (block, _FLATTENED + k)) * share
            store(out, (block, _FLATTENED + k), flattened)
            store(out, (block, _ROOTS + k), math.sqrt(flattened))
