"""Fourier transforms of any length as steps of a circuit, for when only some bins matter.

Every `stride`th sample makes a short signal, and each of those gets a Hartley transform. A bin then
needs only two values of each, so the cost of the rest falls with the number of bins.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, Ints
from analysis.lanes.circuits import Plan
from analysis.lanes.unrolled import HARTLEY_SIZE

Gains = NDArray[np.inexact[Any]]


def analyse(plan: Plan, signal: Ints, bins: Ints, gains: Gains) -> Ints:
    """For each of `bins`, the real part of its gain times the DFT. It may overwrite `signal`."""
    stride = _stride(len(signal), len(bins))
    short = np.column_stack([plan.hartley(signal[first::stride]) for first in range(stride)])
    results = np.empty(len(bins), int)
    for chosen, orders, weights in _couplings(len(signal), stride, bins, gains):
        results[chosen] = plan.product(short[orders].ravel(), weights)
    return results


def synthesize(plan: Plan, values: Ints, bins: Ints, gains: Gains, samples: int) -> Ints:
    """The transpose of `analyse`: sample n is Σ value × Re(gain × exp(-2πi bin n / samples))."""
    stride = _stride(samples, len(bins))
    short = np.empty((samples // stride, stride), int)
    for chosen, orders, weights in _couplings(samples, stride, bins, gains):
        short[orders] = plan.product(values[chosen], weights.T).reshape(-1, stride)
    return np.column_stack([plan.hartley(slots) for slots in short.T]).ravel()


def spectrum(plan: Plan, signal: Ints, bins: Ints) -> Ints:
    """(bins, 2): the real and imaginary parts of the DFT. It may overwrite `signal`."""
    return analyse(plan, signal, bins.repeat(2), np.tile([1, -1j], len(bins))).reshape(-1, 2)


def _stride(samples: int, outputs: int) -> int:
    """That with the fewest multiplications."""
    if samples % HARTLEY_SIZE == 0:
        return samples // HARTLEY_SIZE
    strides = (stride for stride in range(1, samples + 1) if samples % stride == 0)
    return min(strides, key=lambda stride: samples**2 // stride + 2 * stride * outputs)


def _couplings(
    samples: int, stride: int, bins: Ints, gains: Gains
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Some bins, the orders of Hartley value they need, and (orders × stride, bins) weights."""
    size = samples // stride
    for order in range(size // 2 + 1):
        orders = np.unique([order, -order % size])
        chosen = np.flatnonzero(np.isin(bins % size, orders))
        own = bins[chosen]
        # The DFT at k is ((1 - i) H[k] + (1 + i) H[-k]) / 2.
        same, opposite = (orders[:, None] == sign * own % size for sign in (1, -1))
        shares = (same * (1 - 1j) + opposite * (1 + 1j)) / 2
        delays = np.exp(-2j * np.pi / samples * np.outer(np.arange(stride), own))
        weights = (shares[:, None] * delays * gains[chosen]).real
        yield chosen, orders, weights.reshape(len(orders) * stride, len(chosen))
