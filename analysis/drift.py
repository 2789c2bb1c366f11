"""Whether a model still meets the signal, and the false alarms, that it was validated on."""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc

from analysis.arrays import Floats
from analysis.features.band_power import NAMES, plain_log_band_power
from analysis.io.recording import Recording
from analysis.signal.montages import derive, read_derived
from analysis.spans import Span, intersect

EXCERPT_S = 2.0


def excess_p_value(events: int, hours: float, known_events: int, known_hours: float) -> float:
    """The exact one-sided test that one Poisson rate exceeds another.

    Given their sum, the count is binomial. So the known rate's own uncertainty counts, and a
    validation with no false alarm does not make the first one significant.
    """
    if not events or not hours:
        return 1.0
    return float(bdtrc(events - 1, events + known_events, hours / (hours + known_hours)))


def sampled_spectra(
    recording: Recording, names: Sequence[str], within: Sequence[Span], count: int
) -> Floats:
    """(excerpts, channels, bands) log10 µV², of up to `count` evenly spread excerpts."""
    derivations = list(derive(recording.eeg_channels, names).values())
    places = [
        (index, float(start_s) - segment[0])
        for index, segment in enumerate(recording.spans)
        for onset_s, offset_s in intersect([segment], within)
        for start_s in np.arange(onset_s, offset_s - 1.5 * EXCERPT_S, EXCERPT_S)
    ]
    chosen = np.linspace(0, len(places) - 1, min(count, len(places))).astype(int)
    spectra = np.empty((len(chosen), len(derivations), len(NAMES)))
    for rate_hz in {derivation.rate_hz for derivation in derivations}:
        columns = [i for i, d in enumerate(derivations) if d.rate_hz == rate_hz]
        group, samples = [derivations[i] for i in columns], round(EXCERPT_S * rate_hz)
        for row, (segment, start_s) in enumerate(places[i] for i in chosen):
            values = read_derived(recording, group, segment, int(start_s * rate_hz), samples)
            spectra[row, columns] = plain_log_band_power(np.nan_to_num(values), rate_hz)
    return spectra


def amplitude_ratios(known: Floats, recent: Floats) -> Floats:
    """For each channel, the change of median amplitude that all bands share; 1 for none.

    Sleep raises the slow bands and muscle the fast ones, and each leaves the other end alone.
    A change of gain or a dead electrode moves every band the same way.

    Both arrays are as `sampled_spectra` gives them. The result is recent over known amplitude.
    """
    shifts = np.median(recent, axis=0) - np.median(known, axis=0)
    shared = np.maximum(shifts.min(axis=1), 0) + np.minimum(shifts.max(axis=1), 0)
    return np.asarray(10 ** (shared / 2))
