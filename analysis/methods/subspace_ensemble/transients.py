"""Damps isolated sharp transients, which resemble seizure activity but do not repeat."""

import numpy as np

from analysis.arrays import Floats, Ints

BLOCKS = 8
SLOW_HZ = 8.0
# How far a block may stand above the third highest. One transient can straddle two blocks, and a
# 3 Hz discharge reaches three.
HEADROOM = 2.0


def damp_transients(windows: Floats, rate_hz: float) -> Floats:
    """(..., samples) to the same, with at least 16 samples.

    The part above `SLOW_HZ` is scaled down in each block whose amplitude or slope stands out.
    """
    from scipy.ndimage import gaussian_filter1d

    # A Gaussian does not ring, so a transient stays in its block. This one halves power there.
    width = np.sqrt(np.log(2)) * rate_hz / (2 * np.pi * SLOW_HZ)
    fast = windows - gaussian_filter1d(windows, width, axis=-1)
    samples = windows.shape[-1]
    edges = np.linspace(0, samples, BLOCKS + 1).astype(int)
    slope = np.diff(fast, axis=-1, prepend=fast[..., :1])
    excess = np.maximum(_excess(fast, edges[:-1]), _excess(slope, edges[:-1]))
    # Each edge takes the stronger damping beside it, and ramps join the edges without a step.
    padded = np.concatenate([excess[..., :1], excess, excess[..., -1:]], axis=-1)
    at_edges = np.maximum(padded[..., :-1], padded[..., 1:])
    ramps = np.array([np.interp(np.arange(samples), edges, one) for one in np.eye(BLOCKS + 1)])
    return np.asarray(windows - fast * (at_edges @ ramps))


def _excess(signal: Floats, starts: Ints) -> Floats:
    """The share of each block's peak that lies above the limit."""
    peaks = np.maximum.reduceat(np.abs(signal), starts, axis=-1)
    limit = HEADROOM * np.sort(peaks, axis=-1)[..., -3:-2]
    return np.asarray(np.maximum(peaks - limit, 0) / np.maximum(peaks, 1e-12))
