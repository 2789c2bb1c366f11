"""The compiled work behind `measures`, on windows that lie side by side."""

import math
from functools import cache, lru_cache

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.lanes.circuits import Circuit, Plan, give, run, run_on_rows
from analysis.lanes.fourier import analyse, spectrum, synthesize
from analysis.lanes.rows import Rows, as_rows
from analysis.lanes.vectors import if_above, kernel, load, new_blocks, spread, step_of_kernel, store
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
# The inputs of a circuit from `through`, after the log spectrum.
_ROOTS, _ENVELOPE, _MOMENTS = BINS, 2 * BINS, 2 * BINS + ENVELOPE_BINS
_RATIO, _LEVEL, _FLATTENED = _MOMENTS + 8, _MOMENTS + 9, _MOMENTS + 10
_WIDTH = _FLATTENED + BINS


def measures_of(values: Floats, filtered: bool, then: Circuit | None = None) -> Floats:
    """Windows, or waveforms if they are `filtered`, to (..., measures and the level).

    `then`, from `through`, puts other values in the measures' place.
    """
    first = _unchanged() if filtered else to_waveforms(values.shape[-1])
    circuits = (first, _to_spectra(), then or _to_measures())
    rows = first.rows(values, from_first=not filtered)
    out = new_blocks(len(rows.starts), len(circuits[-1].results))
    _fill_measures(rows, circuits, tuple(circuit.new_work() for circuit in circuits), out)
    return as_rows(out, values.shape[:-1])


@cache
def _unchanged() -> Circuit:
    return Plan(SAMPLES).giving(np.arange(SAMPLES))


@lru_cache(maxsize=16)
def to_waveforms(samples: int) -> Circuit:
    """A cosine transform is a DFT of the even samples and then the odd ones backwards (Makhoul)."""

    def order(count: int) -> Ints:
        return np.append(np.arange(0, count, 2), np.arange(1, count, 2)[::-1])

    plan, kept = Plan(samples), np.flatnonzero(PASS_BAND[:samples])
    gains = PASS_BAND[kept] * 2 / samples * np.exp(-0.5j * np.pi * kept / samples)
    cosines = analyse(plan, order(samples), kept, gains)
    waveform = synthesize(plan, cosines, kept, np.exp(-0.5j * np.pi * kept / _PADDED), _PADDED)
    return plan.giving(waveform[np.argsort(order(_PADDED))][EDGE:-EDGE])


@cache
def _to_measures() -> Circuit:
    return through()


def through(*layers: Floats) -> Circuit:
    """Completes the measures, and passes them through rectified `layers`. The level comes last."""
    plan = Plan(_WIDTH)
    to_lags = np.cos(np.outer(np.arange(1, BINS + 1), LAGS) * 2 * np.pi / _PADDED)
    autocorrelation = plan.product(plan.inputs[_FLATTENED:], to_lags)
    values: Ints = np.insert(plan.inputs[:_LEVEL], _ENVELOPE, autocorrelation)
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
def _fill_measures(
    rows: Rows, circuits: tuple[Circuit, ...], works: tuple[Floats, ...], out: Floats
) -> None:
    """A block goes all the way before the next, so that it never leaves the processor's cache."""
    (to_waves, to_spectra, last), (waves, tapered, measured) = circuits, works
    for block in range(len(out)):
        run_on_rows(to_waves, rows, block, waves)
        _fill_moments(waves, to_waves.results, tapered, measured)
        run(to_spectra, tapered)
        _fill_spectra(tapered, to_spectra.results, measured)
        run(last, measured)
        give(last, measured, out[block])


@step_of_kernel
def _fill_moments(waves: Floats, slots: Ints, tapered: Floats, out: Floats) -> None:
    """Of the signal and of its slope, each scaled to a size of 1. A flat signal counts as zeros.

    They are skewness without its sign, log kurtosis, mean size, and the weakest quarter's log
    power. `tapered` gets the scaled signal, and then the centred size of the scaled slope.
    """
    power = spread(0)
    for i in range(SAMPLES):
        x = load(waves, slots[i])
        power += x * x
    live = if_above(power / SAMPLES, _FLAT_UV**2, 1, 0)
    before = if_above(live, 0, load(waves, slots[0]), 0)
    slope_power = spread(0)
    for i in range(SAMPLES):
        x = if_above(live, 0, load(waves, slots[i]), 0)
        slope, before = x - before, x
        slope_power += slope * slope
        store(tapered, i, x)
        store(tapered, _PADDED + i, slope)
    size = math.sqrt(if_above(live, 0, power, 0) / SAMPLES + _FLOOR)
    slope_size = math.sqrt(slope_power / SAMPLES + _FLOOR)
    store(out, _RATIO, math.log(slope_size) - math.log(size))
    store(out, _LEVEL, if_above(live, 0, math.log(size), FLAT))

    for is_slope in range(2):
        first, column = is_slope * _PADDED, _MOMENTS + 4 * is_slope
        scale = 1 / (slope_size if is_slope else size)
        third, fourth, sizes, weakest = spread(0), spread(0), spread(0), spread(np.inf)
        for quarter in range(4):
            second = spread(0)
            for i in range(SAMPLES // 4):
                x = load(tapered, first + quarter * (SAMPLES // 4) + i) * scale
                square = x * x
                second, third = second + square, third + square * x
                fourth, sizes = fourth + square * square, sizes + abs(x)
            weakest = min(second, weakest)
        mean_size = sizes / SAMPLES
        store(out, column, abs(third) / SAMPLES)
        store(out, column + 1, math.log(fourth / SAMPLES + _FLOOR))
        store(out, column + 2, mean_size)
        store(out, column + 3, math.log(weakest / (SAMPLES // 4) + _FLOOR))
        for i in range(SAMPLES):
            x = load(tapered, first + i) * scale
            store(tapered, first + i, (abs(x) - mean_size if is_slope else x) * _TAPER[i])
        for i in range(SAMPLES, _PADDED):
            store(tapered, first + i, spread(0))


@step_of_kernel
def _fill_spectra(bins: Floats, slots: Ints, out: Floats) -> None:
    total = spread(_FLOOR)
    for k in range(BINS + ENVELOPE_BINS):
        real, imaginary = load(bins, slots[2 * k]), load(bins, slots[2 * k + 1])
        power = real * real + imaginary * imaginary
        store(out, k if k < BINS else _ENVELOPE + k - BINS, math.log(power + _FLOOR))
        if k < BINS:
            store(out, _FLATTENED + k, power * (k + 1))
            total += power * (k + 1)
    share = 1 / total
    for k in range(BINS):
        flattened = load(out, _FLATTENED + k) * share
        store(out, _FLATTENED + k, flattened)
        store(out, _ROOTS + k, math.sqrt(flattened))
