"""What a monitoring unit records beside the EEG: an ECG, and marks that staff and patient make."""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats
from analysis.simulation import course
from analysis.simulation.head import RATE_HZ

# P, Q, R, S and T: seconds from the R wave, width in seconds, and µV.
_WAVES = (
    (-0.17, 0.025, 90),
    (-0.03, 0.01, -90),
    (0, 0.011, 900),
    (0.03, 0.01, -200),
    (0.22, 0.04, 220),
)
_DAILY = {
    8.0: "Levetiracetam 500 mg given",
    10.5: "Hyperventilation",
    12.25: "Eating",
    20.0: "Levetiracetam 500 mg given",
    22.75: "Lights off",
}
_BUTTON = "Patient button"


class Heart:
    """It slows in sleep, and races in a seizure."""

    def __init__(self, duration_s: int, seizures: list[course.Seizure], seed: int) -> None:
        time_s = np.arange(-2, duration_s + 2.0)
        roused = np.maximum(
            course.ictal_level(time_s, seizures), course.postictal_level(time_s, seizures)
        )
        drift = course.wander(time_s.shape, 90, np.random.default_rng([seed, 5]))
        bpm = 76 - 18 * course.sleep_depth(time_s) + 55 * roused + 3 * drift
        beaten = np.cumsum(bpm / 60)
        self.beats_s = np.interp(np.arange(np.ceil(beaten[0]), beaten[-1]), beaten, time_s)

    def render(self, onset_s: int, duration_s: int) -> Floats:
        time_s = onset_s + np.arange(duration_s * RATE_HZ) / RATE_HZ
        following = np.clip(np.searchsorted(self.beats_s, time_s), 1, len(self.beats_s) - 1)
        since_s = time_s - self.beats_s[[following - 1, following]]
        waves = (
            uv * np.exp(-0.5 * ((since_s - at_s) / wide_s) ** 2) for at_s, wide_s, uv in _WAVES
        )
        return np.asarray(np.sum(list(waves), axis=(0, 1)))


def marks(duration_s: int, seizures: Sequence[course.Seizure], seed: int) -> dict[int, str]:
    """By second of the stay. Every other seizure gets a button press, and so does a calm moment."""
    found = {
        at_s: text
        for hour, text in _DAILY.items()
        for at_s in range(round((hour - course.START_HOUR) % 24 * 3600), duration_s, 86_400)
    }
    for seizure in seizures[::2]:
        found[round(seizure.onset_s) + 12] = _BUTTON
        found[round(seizure.span[1]) + 20] = "Nurse at the bedside, patient confused"
    late_s = np.random.default_rng([seed, 6]).uniform(0.85, 1, 20) * duration_s
    calm_s = (int(at_s) for at_s in late_s if all(abs(at_s - s.onset_s) > 600 for s in seizures))
    found[next(calm_s, duration_s)] = _BUTTON
    return {at_s: text for at_s, text in found.items() if at_s < duration_s}
