"""Made-up seizure rhythms to lay over real EEG, since fourteen people show only so many kinds.

They share no code with the simulator, though both describe the same thing.
"""

import numpy as np

from analysis.arrays import Floats

_SLOWEST_HZ, _FASTEST_HZ = 2.0, 7.5  # a faster one cannot be told from the waking rhythm
_HARMONICS = np.arange(6)[:, None]


def rhythm(time_s: Floats, rng: np.random.Generator) -> Floats:
    """Of size 1, from smooth to spike and wave. It drifts in frequency, and waxes and wanes."""

    def wander(spread: float) -> Floats:
        knots_s = np.arange(0, time_s[-1] + 1, 0.5)
        return np.interp(time_s, knots_s, rng.normal(0, spread * rng.random(), len(knots_s)))

    log_hz = rng.uniform(*np.log([_SLOWEST_HZ, _FASTEST_HZ])) + rng.normal(-0.01, 0.02) * time_s
    phase = 2 * np.pi * np.cumsum(np.exp(log_hz + wander(0.08))) * time_s[1]
    shifts = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.3, _HARMONICS.shape)
    waves = rng.uniform(0.1, 0.75) ** _HARMONICS * np.cos((_HARMONICS + 1) * phase + shifts)
    wave = waves.sum(axis=0) * np.exp(wander(0.3))
    return np.asarray(wave / wave.std())
