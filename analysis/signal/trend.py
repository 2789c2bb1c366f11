"""The amplitude from 2 to 15 Hz over time, left and right: what aEEG shows."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.io.recording import Recording
from analysis.signal.electrodes import side
from analysis.signal.montages import default_montage, montage
from analysis.signal.windows import iter_windows, window_starts_s

STEP_S = 4.0
BAND_HZ = (2.0, 15.0)


@dataclass(frozen=True)
class Trend:
    start_s: Floats
    amplitude_uv: dict[str, Floats]  # by "left" and "right", or "all" where sides are unknown


def amplitude_trend(recording: Recording, onset_s: float, offset_s: float) -> Trend:
    """For each step, the band's root mean square over a side's channels, as a sine's height."""
    from scipy.fft import rfft

    channels = recording.eeg_channels
    derivations = montage(channels, default_montage(channels))
    sides = np.array([side(derivation.name) for derivation in derivations])
    groups = {name: sides == name for name in ("left", "right") if name in sides}
    groups = groups or {"all": np.ones(len(sides), dtype=bool)}
    starts_s = window_starts_s(recording.segments, STEP_S, STEP_S)
    rows = range(*np.searchsorted(starts_s, [onset_s, offset_s]))
    rate_hz = max(derivation.rate_hz for derivation in derivations)

    powers = [np.empty((len(derivations), 0))]
    for windows in iter_windows(recording, derivations, STEP_S, STEP_S, rate_hz, rows=rows):
        samples = windows.shape[-1]
        taper = np.hanning(samples + 1)[:-1].astype(np.float32)
        low, high = np.searchsorted(np.fft.rfftfreq(samples, 1 / rate_hz), BAND_HZ)
        band = np.abs(rfft(windows * taper)[..., low:high])
        powers.append(np.square(band).sum(axis=-1) * 2 / (samples * np.sum(taper**2)))
    power = np.hstack(powers)
    heights = {name: np.sqrt(8 * power[members].mean(axis=0)) for name, members in groups.items()}
    return Trend(starts_s[rows.start : rows.stop], heights)
