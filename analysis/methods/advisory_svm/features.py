"""The paper's three sets of features: in time, in frequency, and both."""

import numpy as np

from analysis.arrays import Floats
from analysis.features.family import Family, Sampling
from analysis.methods.advisory_svm import time_domain
from analysis.methods.advisory_svm.butterworth_power import BANDS_HZ, LEAD_S, band_powers, bands_hz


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


FAMILIES = {
    "advisory-time/1": Family(
        lambda sampling: time_domain.NAMES,
        lambda windows, sampling: time_domain.time_features(windows, sampling.rate_hz),
    ),
    "advisory-bands/1": Family(_names, _powers, LEAD_S, _notes),
    "advisory-both/1": Family(
        lambda sampling: time_domain.NAMES + _names(sampling),
        _time_features_and_powers,
        LEAD_S,
        _notes,
    ),
}
