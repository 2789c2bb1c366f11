"""What the general detector's network is told about a window: shapes, and no absolute amplitude.

Training uses these very functions, so the network meets the same numbers when it scores.
"""

from functools import cache

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.methods.detect.general.dimensions import (
    COSINE_HZ,
    COUNT,
    EDGE,
    FLAT,
    PASS_BAND,
    WINDOW_S,
)

__all__ = ["COSINE_HZ", "COUNT", "TO_WAVEFORM", "WINDOW_S", "measure", "to_cosines", "waveforms"]


def _cosines(samples: int) -> Floats:
    """(samples, cosines) of the discrete cosine transform; 0 above the Nyquist frequency."""
    orders = np.arange(len(COSINE_HZ))
    waves = np.cos(np.pi * (np.arange(samples)[:, None] + 0.5) * orders / samples)
    return np.asarray(waves * (orders < samples))


@cache
def to_cosines(samples: int) -> Floats:
    """The matrix from a window of any rate to the µV of its cosines from 1 to 27 Hz."""
    return (_cosines(samples) * PASS_BAND * 2 / samples).astype(np.float32)


TO_WAVEFORM = np.ascontiguousarray(_cosines(128).T[:, EDGE:-EDGE], dtype=np.float32)


def waveforms(windows: Floats) -> Floats:
    """(..., samples) µV at any rate to (..., 120) µV at 64 Hz, from each window alone.

    It is the product with `to_cosines` and `TO_WAVEFORM`, by a quicker way.
    """
    from analysis.lanes.rows import as_rows  # these load the compiler
    from analysis.methods.detect.general.measures_kernel import to_waveforms

    filtered = to_waveforms(windows.shape[-1]).of_rows(windows, from_first=True)
    return as_rows(filtered, windows.shape[:-1])


def measure(waves: Floats) -> tuple[Floats, Floats, Mask]:
    """From (..., 120) `waveforms`: the measures, the ln µV RMS or `FLAT`, and which are not flat.

    The measures are (..., `COUNT`): the log spectrum; the spectrum with its usual fall taken out,
    and the autocorrelation that follows from that; the spectrum of the slope's size, in which
    repeated spikes show; four moments each of the signal and its slope; and their ratio in size.
    """
    from analysis.methods.detect.general.measures_kernel import measures_of

    rows = measures_of(waves, filtered=True)
    return rows[..., :COUNT], rows[..., COUNT], rows[..., COUNT] > FLAT
