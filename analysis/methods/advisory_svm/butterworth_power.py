"""The five band powers of Karuppiah Ramachandran et al. 2018, section 3.1."""

from functools import cache

import numpy as np

from analysis.arrays import Floats
from analysis.features.family import Family, Sampling
from analysis.methods.advisory_svm import time_domain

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
    from analysis.methods.advisory_svm.butterworth_kernel import (
        fill_band_powers,  # loads the compiler
    )

    filters = _filters(rate_hz)
    rows = np.ascontiguousarray(windows, dtype=np.float32).reshape(-1, windows.shape[-1])
    powers = np.zeros((len(rows), len(filters)), dtype=np.float32)
    fill_band_powers(rows, filters, lead, powers)
    return powers.reshape(*windows.shape[:-1], len(filters))


def _names(sampling: Sampling) -> tuple[str, ...]:
    return tuple(f"power {low:g}-{high:g} Hz" for low, high in bands_hz(sampling.rate_hz))


def _notes(sampling: Sampling) -> list[str]:
    nyquist_hz, notes = sampling.rate_hz / 2, []
    for low, high in BANDS_HZ:
        if high > nyquist_hz:
            fate = "cut at" if low < nyquist_hz else "dropped, since it lies above"
            notes.append(
                f"The {low:g}-{high:g} Hz band is {fate} the Nyquist frequency, {nyquist_hz:g} Hz."
            )
    return notes


def _powers(windows: Floats, sampling: Sampling) -> Floats:
    return band_powers(windows, sampling.rate_hz, round(LEAD_S * sampling.rate_hz))


def _time_features_and_powers(windows: Floats, sampling: Sampling) -> Floats:
    without_lead = windows[..., round(LEAD_S * sampling.rate_hz) :]
    in_time = time_domain.time_features(without_lead, sampling.rate_hz)
    return np.concatenate([in_time, _powers(windows, sampling)], axis=-1)


FAMILY = Family(_names, _powers, LEAD_S, _notes)
WITH_TIME_FEATURES = Family(
    lambda sampling: time_domain.NAMES + _names(sampling), _time_features_and_powers, LEAD_S, _notes
)
