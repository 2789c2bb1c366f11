"""The eight time features of Karuppiah Ramachandran et al. 2018, section 3.1."""

import numpy as np

from analysis.arrays import Floats

NAMES = (
    "area",
    "normalized decay",
    "line length",
    "mean energy",
    "peak amplitude",
    "valley amplitude",
    "normalized peak number",
    "peak variation",
)


def time_features(windows: Floats, rate_hz: float) -> Floats:
    """(..., samples) microvolts to (..., 8), in the order of `NAMES`.

    Distances in time are in samples, so `rate_hz` is unused. A feature that a window does not
    define, such as the peak amplitude of a flat line, is 0.
    """
    # Imported here, since it loads the compiler.
    from analysis.methods.advisory_svm.time_domain_kernel import fill_time_features

    rows = np.ascontiguousarray(windows, dtype=np.float32).reshape(-1, windows.shape[-1])
    features = np.zeros((len(rows), len(NAMES)), dtype=np.float32)
    fill_time_features(rows, features)
    return features.reshape(*windows.shape[:-1], len(NAMES))
