"""Band powers of windows that lie side by side."""

import math
from functools import lru_cache

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.lanes.circuits import Circuit, Plan
from analysis.lanes.fourier import spectrum
from analysis.lanes.rows import as_rows
from analysis.lanes.vectors import kernel, load, new_blocks, spread, store


def band_powers(windows: Floats, edges: Ints, floor: float) -> Floats:
    """(..., samples) microvolts to (..., bands), as `fill_band_powers` gives them."""
    samples = windows.shape[-1]
    bins = _to_bins(samples, int(edges.max())).of_rows(windows, from_first=True)
    powers = new_blocks(len(bins), len(edges))
    fill_band_powers(bins, edges, samples, floor, powers)
    return as_rows(powers, windows.shape[:-1])


@lru_cache(maxsize=16)
def _to_bins(samples: int, stop: int) -> Circuit:
    plan = Plan(samples)
    return plan.giving(spectrum(plan, plan.inputs, np.arange(1, stop + 1)).ravel())


@kernel
def fill_band_powers(bins: Floats, edges: Ints, samples: int, floor: float, out: Floats) -> None:
    """log10 µV² between each pair of `edges`, from a Hann periodogram of the centred window.

    `bins` are the real and imaginary part of bin 1, then of bin 2, and so on up to the highest
    edge. The taper is a three-point filter on them, which saves a second transform.
    """
    scale = 1 / 3 / samples**2
    for block in range(len(bins)):
        for band in range(len(edges)):
            low, high = edges[band, 0], edges[band, 1]
            total = spread(0)
            for part in range(2 if high > low else 0):
                before = load(bins, (block, 2 * low - 4 + part)) if low > 1 else spread(0)
                here = load(bins, (block, 2 * low - 2 + part))
                for k in range(low, high):
                    after = load(bins, (block, 2 * k + part))
                    tapered = 2 * here - before - after
                    total += tapered * tapered
                    before, here = here, after
            store(out, (block, band), math.log(total * scale + floor) * (1 / math.log(10)))
