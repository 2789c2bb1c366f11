"""The inner loop of infinite ICA: one Gibbs sweep over Z and X."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

from analysis.arrays import Floats

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compiled(function: _Function) -> _Function:
    return cast(_Function, njit(cache=True)(function))


@_compiled
def _half_mass(mean: float) -> float:
    """The integral of exp(mean·t − t²/2) over t > 0, capped where it would overflow."""
    if mean < -6.0:
        return -1.0 / (mean + 1.0 / (mean + 2.0 / mean))
    if mean > 6.0:
        return math.sqrt(2 * math.pi) * math.exp(min(0.5 * mean * mean, 500.0))
    return math.sqrt(math.pi / 2) * math.exp(0.5 * mean * mean) * math.erfc(-mean / math.sqrt(2))


@_compiled
def _positive_normal(mean: float, rng: np.random.Generator) -> float:
    """A draw from N(mean, 1) given that it is positive."""
    if mean > -0.3:
        while True:
            draw = mean + rng.standard_normal()
            if draw > 0:
                return draw
    # Far in the tail plain rejection stalls, so propose from an exponential.
    rate = 0.5 * (math.sqrt(mean * mean + 4) - mean)
    while True:
        draw = rng.standard_exponential() / rate
        if rng.standard_exponential() > 0.5 * (draw - mean - rate) ** 2:
            return draw


@_compiled
def sweep(sources: Floats, pull: Floats, precision: Floats, rng: np.random.Generator) -> None:
    """Redraw `sources`, which is X ⊙ Z as (samples, sources), in place.

    `pull` is E G / σ² and is kept current; `precision` is GᵀG / σ². Each z is drawn with its x
    integrated out, and then x from the two-piece Gaussian of equations 6 and 7.
    """
    samples, count = sources.shape
    active, width = np.zeros(count), np.zeros(count)
    for k in range(count):
        width[k] = 1.0 / math.sqrt(precision[k, k])
        for i in range(samples):
            active[k] += sources[i, k] != 0
    for i in range(samples):
        for k in range(count):
            old = sources[i, k]
            others = active[k] - (old != 0)
            if others == 0 and old == 0:
                continue
            drive = pull[i, k] + precision[k, k] * old
            up, down = (drive - 1) * width[k], (-drive - 1) * width[k]
            above, below = _half_mass(up), _half_mass(down)
            # The buffet's prior odds. A sample's own sources are left to the birth step.
            off = 2 * (samples - others) / (others * width[k]) if others else 0.0
            pick, new = rng.random() * (above + below + off), 0.0
            if pick < above:
                new = width[k] * _positive_normal(up, rng)
            elif pick < above + below:
                new = -width[k] * _positive_normal(down, rng)
            if new != old:
                sources[i, k], active[k] = new, others + (new != 0)
                for j in range(count):
                    pull[i, j] -= (new - old) * precision[k, j]
