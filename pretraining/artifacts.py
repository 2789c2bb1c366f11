"""Made-up artifacts to lay over real EEG, in units of its own size.

They share no code with the simulator, on which the detector is tested.
"""

import numpy as np

from analysis.arrays import Floats

Rng = np.random.Generator


def _wander(time_s: Floats, spread: float, rng: Rng) -> Floats:
    """A factor around 1 that changes from second to second."""
    seconds = np.arange(time_s[-1] + 1)
    return np.exp(np.interp(time_s, seconds, rng.normal(0, spread, len(seconds))))


def _blinks(time_s: Floats, rng: Rng) -> Floats:
    onsets_s = np.cumsum(rng.uniform(0.25, 1.5) * rng.lognormal(0, 0.35, 40)) - 2
    since = np.maximum(time_s - onsets_s[:, None], 0) / rng.uniform(0.05, 0.2)
    return np.asarray(3 * rng.lognormal(0, 0.25, len(since)) @ (since * np.exp(1 - since)) ** 3)


def _muscle(time_s: Floats, rng: Rng) -> Floats:
    return np.diff(rng.standard_normal(len(time_s) + 1)) * _wander(time_s, 0.5, rng)


def _chewing(time_s: Floats, rng: Rng) -> Floats:
    hz = rng.uniform(0.8, 2.2) * _wander(time_s, 0.1, rng)
    phase = (np.cumsum(hz) * time_s[1] + rng.random()) % 1
    bursts = np.diff(rng.standard_normal(len(time_s) + 1)) * (phase < rng.uniform(0.25, 0.55))
    sway = rng.uniform(0, 0.7) * np.cos(2 * np.pi * (phase + rng.random()))
    return np.asarray(2 * bursts + sway)


def _pops(time_s: Floats, rng: Rng) -> Floats:
    since_s = time_s - rng.uniform(-0.3, time_s[-1], (rng.integers(2, 16), 1))
    decays = np.exp(-np.abs(since_s) / rng.uniform(0.04, 0.8)) * (since_s > 0)
    return np.asarray(rng.normal(0, 3, len(decays)) @ decays)


def _loose_electrode(time_s: Floats, rng: Rng) -> Floats:
    hz = np.fft.rfftfreq(len(time_s), time_s[1])
    spectrum = np.fft.rfft(rng.standard_normal(len(time_s)))
    noise = np.fft.irfft(spectrum / (rng.uniform(0.3, 2) + hz) ** rng.uniform(0, 2))
    return np.asarray(1.5 * noise / noise.std())


def _mains(time_s: Floats, rng: Rng) -> Floats:
    hum = 3 * np.sin(2 * np.pi * (rng.choice([50, 60]) * time_s + rng.random()))
    return np.asarray(hum + rng.uniform(0, 0.3) * rng.standard_normal(len(time_s)))


def _heartbeat(time_s: Floats, rng: Rng) -> Floats:
    phase = ((time_s * rng.uniform(0.9, 2.5) + rng.random()) % 1 - 0.5) / rng.uniform(0.015, 0.04)
    return np.asarray(2 * np.exp(-0.5 * phase**2) * (1 - rng.random() * phase))


KINDS = (_blinks, _muscle, _chewing, _pops, _loose_electrode, _mains, _heartbeat)
