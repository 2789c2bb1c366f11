"""The slow course of a stay: sleep, drift, and when seizures come."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.spans import Span

START_HOUR = 9
_SHORTEST_INTERVAL_S = 300


@dataclass(frozen=True)
class Seizure:
    """`onset_s` counts from the stay's start, and the change before it begins `preictal_s` earlier.

    Both strengths are factors on an amplitude, with 1 for a typical seizure.
    """

    onset_s: float
    duration_s: float
    strength: float
    preictal_s: float
    preictal_strength: float

    @property
    def span(self) -> Span:
        return (self.onset_s, self.onset_s + self.duration_s)


def schedule_seizures(duration_s: float, count: int, rng: np.random.Generator) -> list[Seizure]:
    """Random times, blind to the hour of day, with a refractory time after each seizure."""
    if count * _SHORTEST_INTERVAL_S > duration_s:
        raise InputError(f"{count} seizures do not fit in {duration_s / 3600:g} hours.")
    if not count:
        return []
    refractory_s = min(2.5 * 3600, 0.6 * duration_s / count)
    latest_s = duration_s - 120 - (count - 0.5) * refractory_s
    slack = np.sort(rng.uniform(0, latest_s, count))
    return [
        Seizure(
            onset_s=float(round(slack[i] + (i + 0.5) * refractory_s)),
            duration_s=float(rng.integers(25, 110)),
            strength=float(rng.lognormal(0, 0.45)),
            preictal_s=float(rng.uniform(75, 90) * 60),
            preictal_strength=float(rng.uniform(0.7, 1.3)),
        )
        for i in range(count)
    ]


def sleep_depth(time_s: Floats) -> Floats:
    """0 when awake, up to 1 in deep sleep: nights from 23:00 to 07:00, in 90-minute cycles."""
    since_bedtime_h = (START_HOUR + time_s / 3600 - 23) % 24
    asleep = np.clip(np.minimum(since_bedtime_h, 8 - since_bedtime_h) / 0.3, 0, 1)
    return np.asarray(asleep * (0.65 - 0.35 * np.cos(2 * np.pi * since_bedtime_h / 1.5)))


def preictal_level(time_s: Floats, seizures: list[Seizure]) -> Floats:
    """Rises over a quarter of an hour, 75 to 90 minutes before each seizure."""
    level = np.zeros(len(time_s))
    for seizure in seizures:
        rise = np.clip((time_s - seizure.onset_s + seizure.preictal_s) / 900, 0, 1)
        level = np.maximum(level, seizure.preictal_strength * rise * (time_s < seizure.onset_s))
    return level


def postictal_level(time_s: Floats, seizures: list[Seizure]) -> Floats:
    """1 as a seizure ends, fading over some minutes."""
    level = np.zeros(len(time_s))
    for seizure in seizures:
        since_s = time_s - seizure.span[1]
        level = np.maximum(level, np.exp(-np.abs(since_s) / 150) * (since_s > 0))
    return level


def ictal_level(time_s: Floats, seizures: list[Seizure]) -> Floats:
    """1 from ten seconds into a seizure to its end."""
    level = np.zeros(len(time_s))
    for seizure in seizures:
        rise = np.clip((time_s - seizure.onset_s) / 10, 0, 1)
        level = np.maximum(level, rise * (time_s <= seizure.span[1]))
    return level


def wander(shape: tuple[int, ...], memory: float, rng: np.random.Generator) -> Floats:
    """Unit-variance noise along the first axis that forgets over `memory` steps."""
    kept = np.exp(-1 / memory)
    steps = rng.standard_normal(shape)
    steps[1:] *= np.sqrt(1 - kept**2)
    return np.asarray(lfilter([1], [1, -kept], steps, axis=0))
