"""Trends over long stretches: the amplitude from 2 to 15 Hz as aEEG shows it, and the spectrum."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.electrodes import side
from analysis.io.recording import Recording
from analysis.signal.montages import default_montage, montage
from analysis.signal.windows import iter_windows, window_starts_s

STEP_S = 4.0
BAND_HZ = (2.0, 15.0)
TOP_HZ = 24  # of the spectrogram


@dataclass(frozen=True)
class Trend:
    """Peak-to-peak amplitudes by window. `start_s` counts from the recording's first sample."""

    start_s: Floats
    amplitude_uv: dict[str, Floats]  # by "left" and "right", or "all" where sides are unknown


@dataclass(frozen=True)
class Overview:
    """A whole recording in columns of equal time. Columns with no signal are left out.

    `start_s` counts from the recording's first sample. It and the peak-to-peak amplitudes, which
    are by side as in `Trend`, are (columns,).
    """

    column_s: float
    start_s: Floats
    least_uv: dict[str, Floats]
    most_uv: dict[str, Floats]
    power_uv2: Floats  # (columns, bins of half a hertz from 0 to TOP_HZ)


def _spectra(
    recording: Recording, step_s: float, rows: range | None
) -> Iterator[dict[str, Floats]]:
    """For each side, (windows, bins) µV² up to TOP_HZ, averaged over its channels."""
    channels = recording.eeg_channels
    derivations = montage(channels, default_montage(channels))
    sides = np.array([side(derivation.name) for derivation in derivations])
    groups = {name: sides == name for name in ("left", "right") if name in sides}
    groups = groups or {"all": np.ones(len(sides), dtype=bool)}
    rate_hz = max(2 * TOP_HZ, *(derivation.rate_hz for derivation in derivations))
    for windows in iter_windows(recording, derivations, step_s, step_s, rate_hz, rows=rows):
        power = power_uv2(windows, step_s)
        yield {name: power[members].mean(axis=0) for name, members in groups.items()}


def power_uv2(windows: Floats, step_s: float) -> Floats:
    """(..., bins) up to TOP_HZ, of windows (..., samples) that last `step_s`."""
    from scipy.fft import rfft

    samples = windows.shape[-1]
    taper = np.hanning(samples + 1)[:-1].astype(np.float32)
    centred = windows - windows.mean(axis=-1, keepdims=True)
    spectrum = np.abs(rfft(centred * taper)[..., : round(TOP_HZ * step_s)])
    return np.asarray(np.square(spectrum) * 2 / (samples * np.sum(taper**2)))


def height_uv(power: Floats, step_s: float) -> Floats:
    """From trough to crest, of a sine with the band's power."""
    low, high = (round(hz * step_s) for hz in BAND_HZ)
    return np.asarray(np.sqrt(8 * power[:, low:high].sum(axis=1)))


def amplitude_trend(recording: Recording, onset_s: float, offset_s: float) -> Trend:
    """Of the windows that start from `onset_s` to before `offset_s`, after the first sample."""
    starts_s = window_starts_s(recording.segments, STEP_S, STEP_S)
    rows = range(*np.searchsorted(starts_s, [onset_s, offset_s]))
    chunks = list(_spectra(recording, STEP_S, rows))
    heights = {
        name: np.concatenate([height_uv(chunk[name], STEP_S) for chunk in chunks])
        for name in (chunks[0] if chunks else ())
    }
    return Trend(starts_s[rows.start : rows.stop], heights)


def overview(
    recording: Recording, columns: int, on_progress: Callable[[float], None] = lambda share: None
) -> Overview:
    """Each column keeps its least and its most amplitude, so that no brief event disappears."""
    step_s = 2.0
    column_s = step_s * max(1, int(np.ceil(recording.duration_s / columns / step_s)))
    starts_s = window_starts_s(recording.segments, step_s, step_s)
    used, column_of = np.unique(starts_s // column_s, return_inverse=True)
    power, done = np.zeros((len(used), round(TOP_HZ * step_s))), 0
    least: dict[str, Floats] = {}
    most: dict[str, Floats] = {}
    for chunk in _spectra(recording, step_s, None):
        here = column_of[done : done + len(next(iter(chunk.values())))]
        for name, spectra in chunk.items():
            heights = height_uv(spectra, step_s)
            np.minimum.at(least.setdefault(name, np.full(len(used), np.inf)), here, heights)
            np.maximum.at(most.setdefault(name, np.zeros(len(used))), here, heights)
            np.add.at(power, here, spectra / len(chunk))
        done += len(here)
        on_progress(done / len(starts_s))
    return Overview(column_s, used * column_s, least, most, power / np.bincount(column_of)[:, None])
