"""Log power in eight bands from 0.5 to 25 Hz, after Shoeb and Guttag 2010."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.features.family import Family

EDGES_HZ = np.linspace(0.5, 25.0, 9)
NAMES = tuple(f"power {low:.1f}-{high:.1f} Hz" for low, high in pairwise(EDGES_HZ))
# Far below any amplifier's noise; keeps the logarithm of a flat channel finite.
_FLOOR_UV2 = 1e-4
# The compiled transform's table grows as the samples times the bins, so long windows go without.
_MAX_COMPILED_SIZE = 2**22


def log_band_power(windows: Floats, rate_hz: float) -> Floats:
    """(..., samples) microvolts to (..., 8) log10 µV², from a Hann periodogram.

    A band above the Nyquist frequency has no power, and so a constant value.
    """
    samples = windows.shape[-1]
    edges = _edges(samples, rate_hz)
    if samples < 3 or samples * edges[-1, 1] > _MAX_COMPILED_SIZE:
        return plain_log_band_power(windows, rate_hz)
    from analysis.features.band_kernel import band_powers  # loads the compiler

    return band_powers(windows, edges, _FLOOR_UV2)


@lru_cache(maxsize=16)
def _edges(samples: int, rate_hz: float) -> Ints:
    """(bands, 2): the first bin of each, and its stop."""
    edges = np.searchsorted(np.fft.rfftfreq(samples, 1 / rate_hz), EDGES_HZ - 1e-9)
    return np.column_stack([edges[:-1], edges[1:]])


def plain_log_band_power(windows: Floats, rate_hz: float) -> Floats:
    """The same without the compiler, which the web process must not start."""
    from scipy.fft import rfft  # slow to import

    samples = windows.shape[-1]
    taper = np.hanning(samples + 1)[:-1].astype(np.float32)
    centred = windows - windows.mean(axis=-1, keepdims=True)
    centred *= taper
    edges = _edges(samples, rate_hz)
    spectrum = rfft(centred, axis=-1)[..., : edges[-1, 1]]
    power = (spectrum.real**2 + spectrum.imag**2) * np.float32(2 / (samples * np.sum(taper**2)))
    bands = [power[..., low:high].sum(axis=-1) for low, high in edges]
    return np.asarray(np.log10(np.stack(bands, axis=-1) + np.float32(_FLOOR_UV2)))


FAMILIES = {
    "log-band-power/1": Family(
        lambda sampling: NAMES,
        lambda windows, sampling: log_band_power(windows, sampling.rate_hz),
        takes_views=True,
    )
}
