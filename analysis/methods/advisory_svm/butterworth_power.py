"""The five band powers of Karuppiah Ramachandran et al. 2018, section 3.1."""

from functools import cache

import numpy as np

from analysis.arrays import Floats

BANDS_HZ = ((0.0, 4.0), (4.0, 8.0), (8.0, 12.0), (12.0, 30.0), (30.0, 100.0))
# The narrowest filter forgets its start to a thousandth in this time.
LEAD_S = 1.0
_ORDER = 2
_PASS_ALL = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)


def bands_hz(rate_hz: float) -> list[tuple[float, float]]:
    """The bands that a rate can show, the last one cut at the Nyquist frequency."""
    return [(low, min(high, rate_hz / 2)) for low, high in BANDS_HZ if low < rate_hz / 2]


@cache
def _filters(rate_hz: float) -> Floats:
    """(bands, 2, 6) second-order sections. A filter that needs fewer is padded."""
    from scipy.signal import butter  # the web process imports this module only for its names

    bands = bands_hz(rate_hz)
    filters = np.tile(_PASS_ALL, (len(bands), _ORDER, 1))
    for sections, (low, high) in zip(filters, bands, strict=True):
        if low and high < rate_hz / 2:
            sections[:] = butter(_ORDER, (low, high), "bandpass", fs=rate_hz, output="sos")
        elif low:
            sections[:1] = butter(_ORDER, low, "highpass", fs=rate_hz, output="sos")
        elif high < rate_hz / 2:
            sections[:1] = butter(_ORDER, high, "lowpass", fs=rate_hz, output="sos")
    return filters


def band_powers(windows: Floats, rate_hz: float, lead: int = 0) -> Floats:
    """(..., lead + samples) microvolts to (..., bands) mean squares in µV².

    The first `lead` samples only run the filters in. The mean is removed beforehand, or an
    electrode's offset would count as delta power.
    """
    # Imported here, since it loads the compiler.
    from analysis.methods.advisory_svm.butterworth_kernel import fill_band_powers

    filters = _filters(rate_hz)
    rows = np.ascontiguousarray(windows, dtype=np.float32).reshape(-1, windows.shape[-1])
    powers = np.zeros((len(rows), len(filters)), dtype=np.float32)
    fill_band_powers(rows, filters, lead, powers)
    return powers.reshape(*windows.shape[:-1], len(filters))
