"""Log power in eight bands from 0.5 to 25 Hz, after Shoeb and Guttag 2010."""

from itertools import pairwise

import numpy as np

from analysis.arrays import Floats
from analysis.features.family import Family

EDGES_HZ = np.linspace(0.5, 25.0, 9)
NAMES = tuple(f"power {low:.1f}-{high:.1f} Hz" for low, high in pairwise(EDGES_HZ))
# Far below any amplifier's noise; keeps the logarithm of a flat channel finite.
_FLOOR_UV2 = 1e-4


def log_band_power(windows: Floats, rate_hz: float) -> Floats:
    """(..., samples) microvolts to (..., 8) log10 µV², from a Hann periodogram.

    A band above the Nyquist frequency has no power, and so a constant value.
    """
    from scipy.fft import rfft  # the web process imports this module only for its names

    samples = windows.shape[-1]
    taper = np.hanning(samples + 1)[:-1].astype(np.float32)
    centred = windows - windows.mean(axis=-1, keepdims=True)
    centred *= taper
    edges = np.searchsorted(np.fft.rfftfreq(samples, 1 / rate_hz), EDGES_HZ - 1e-9)
    spectrum = rfft(centred, axis=-1)[..., : edges[-1]]
    power = (spectrum.real**2 + spectrum.imag**2) * np.float32(2 / (samples * np.sum(taper**2)))
    bands = [power[..., low:high].sum(axis=-1) for low, high in pairwise(edges)]
    return np.asarray(np.log10(np.stack(bands, axis=-1) + np.float32(_FLOOR_UV2)))


FAMILIES = {
    "log-band-power/1": Family(
        lambda sampling: NAMES, lambda windows, sampling: log_band_power(windows, sampling.rate_hz)
    )
}
