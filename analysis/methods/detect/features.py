"""What sets a seizure apart in one channel: its spectrum, its rhythm, and how steady it is.

Nothing above 45 Hz is used, so mains noise and the sampling rate hardly matter.
"""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from analysis.arrays import Floats
from analysis.features import band_power
from analysis.features.family import Family, Sampling
from analysis.methods.detect.general.network import LOOKS_BACK, SHIPPED, Network
from analysis.methods.detect.general.network import NAMES as GENERAL_NAMES

WINDOW_S, STEP_S = 2.0, 1.0
Bands = Sequence[tuple[float, float]]
EDGES_HZ = (0.5, 2.0, 3.5, 5.0, 7.0, 9.5, 13.0, 18.0, 25.0, 34.0, 45.0)
RHYTHM_BANDS: Bands = tuple(pairwise(EDGES_HZ))
SHAPE_NAMES = ("periodicity", "rhythmicity", "spikiness", "asymmetry", "steadiness")
# Shapes are measured at this rate, on the signal from about 3 to 28 Hz.
SHAPE_RATE_HZ = 64


def _names(bands: Bands) -> tuple[str, ...]:
    return tuple(f"power {low:g}-{high:g} Hz" for low, high in bands)


# The first release's detectors.
RHYTHM_FAMILY, BAND_NAMES = "rhythm/1", _names(RHYTHM_BANDS)
NAMES = (*BAND_NAMES, *SHAPE_NAMES)

GENERAL_FAMILY = "general/1"

# The baseline's even bands, and then bands that widen with frequency over the same range.
PERSONAL_FAMILY, _WIDENING = "rhythm/2", RHYTHM_BANDS[:8]
EVEN_BANDS: Bands = tuple(pairwise(band_power.EDGES_HZ))
PERSONAL_BANDS: Bands = (*EVEN_BANDS, *_WIDENING)
PERSONAL_NAMES = (*band_power.NAMES, *_names(_WIDENING), *SHAPE_NAMES, *GENERAL_NAMES)


def rhythm_features(windows: Floats, rate_hz: float, bands: Bands = RHYTHM_BANDS) -> Floats:
    """(..., samples) microvolts to the power in each band, and then those of `SHAPE_NAMES`.

    Powers are log10 µV², from a Hann periodogram. Periodicity is the highest autocorrelation at
    lags from 1/8 to 3/4 s, and rhythmicity its root mean square there. Spikiness is the log of the
    kurtosis, asymmetry the size of the skewness, and steadiness the log10 of the weakest quarter's
    power over the strongest's.
    """
    from analysis.lanes.rows import as_rows  # these load the compiler
    from analysis.methods.detect.rhythm_kernel import powers_and_shapes

    features = powers_and_shapes(windows, rate_hz, SHAPE_RATE_HZ, tuple(bands))
    return as_rows(features, windows.shape[:-1])


def _notes(sampling: Sampling, bands: Bands) -> list[str]:
    if sampling.rate_hz >= 2 * bands[-1][1]:
        return []
    return [f"The bands end at the Nyquist frequency, {sampling.rate_hz / 2:g} Hz."]


def network_families(weights: Path) -> dict[str, Family]:
    """Those that hold what a network with these weights makes of each channel."""
    own = len(PERSONAL_NAMES) - len(GENERAL_NAMES)

    def measured_and_described(windows: Floats, sampling: Sampling) -> Floats:
        measured = rhythm_features(windows, sampling.rate_hz, PERSONAL_BANDS)
        return np.concatenate([measured, Network.read(weights).describe(windows)], axis=-1)

    def measured_and_judged(computed: Floats) -> Floats:
        judged = Network.read(weights).judge(computed[..., own:])
        return np.concatenate([computed[-1, ..., :own], judged], axis=-1)

    return {
        GENERAL_FAMILY: Family(
            lambda sampling: GENERAL_NAMES,
            lambda windows, sampling: Network.read(weights).describe(windows),
            notes=lambda sampling: _notes(sampling, PERSONAL_BANDS),
            looks_back=LOOKS_BACK,
            takes_views=True,
            combine=lambda described: Network.read(weights).judge(described),
        ),
        PERSONAL_FAMILY: Family(
            lambda sampling: PERSONAL_NAMES,
            measured_and_described,
            notes=lambda sampling: _notes(sampling, PERSONAL_BANDS),
            looks_back=LOOKS_BACK,
            takes_views=True,
            combine=measured_and_judged,
        ),
    }


FAMILIES = {
    RHYTHM_FAMILY: Family(
        lambda sampling: NAMES,
        lambda windows, sampling: rhythm_features(windows, sampling.rate_hz),
        notes=lambda sampling: _notes(sampling, RHYTHM_BANDS),
        takes_views=True,
    ),
    **network_families(SHIPPED),
}
