"""Brief events laid over the background. Each returns (electrodes, samples) microvolts."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.simulation.course import Seizure, wander
from analysis.simulation.head import RATE_HZ, Head


@dataclass(frozen=True)
class Focus:
    """Where a patient's seizures start, and at which frequency."""

    point: tuple[float, float]
    onset_hz: float


def _seconds(duration_s: float) -> Floats:
    return np.arange(round(duration_s * RATE_HZ)) / RATE_HZ


def _bump(time_s: Floats, centre_s: float, width_s: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((time_s - centre_s) / width_s) ** 2))


def _swell(time_s: Floats) -> Floats:
    return np.asarray(np.sqrt(np.hanning(len(time_s))))


def _muscle_noise(head: Head, samples: int, rng: np.random.Generator) -> Floats:
    temples = sum(rng.uniform(0.2, 1) * head.field((x, 0.3), 0.4) for x in (-1.0, 1.0))
    noise = rng.standard_normal((len(head.electrodes), samples + 2))
    # The difference over two samples leaves a broad band around 64 Hz.
    return np.asarray(np.asarray(temples)[:, None] * (noise[:, 2:] - noise[:, :-2]) / np.sqrt(2))


def blink(head: Head, focus: Focus, rng: np.random.Generator) -> Floats:
    time_s = _seconds(0.9)
    wave = _bump(time_s, 0.2, 0.055) + 0.35 * _bump(time_s, 0.32, 0.09)
    return np.outer(head.field((0, 1.25), 0.42), rng.uniform(120, 260) * wave)


def muscle(head: Head, focus: Focus, rng: np.random.Generator) -> Floats:
    time_s = _seconds(min(30, 0.5 + rng.exponential(3)))
    return rng.uniform(8, 45) * _swell(time_s) * _muscle_noise(head, len(time_s), rng)


def chewing(head: Head, focus: Focus, rng: np.random.Generator) -> Floats:
    time_s = _seconds(rng.uniform(8, 40))
    cycle = np.sin(2 * np.pi * rng.uniform(1.1, 1.8) * time_s)
    bursts = rng.uniform(30, 80) * np.maximum(cycle, 0) ** 2 * _muscle_noise(head, len(time_s), rng)
    tongue = np.outer(head.field((0, 1.0), 0.9), rng.uniform(15, 45) * cycle)
    return np.asarray((bursts + tongue) * _swell(time_s))


def electrode_pop(head: Head, focus: Focus, rng: np.random.Generator) -> Floats:
    time_s = _seconds(3)
    signal = np.zeros((len(head.electrodes), len(time_s)))
    step_uv = rng.choice([-1, 1]) * rng.uniform(80, 400)
    signal[rng.integers(len(signal))] = step_uv * np.exp(-time_s / rng.uniform(0.1, 0.5))
    return signal


def loose_electrode(head: Head, focus: Focus, rng: np.random.Generator) -> Floats:
    time_s = _seconds(rng.uniform(5, 40))
    signal = np.zeros((len(head.electrodes), len(time_s)))
    sway = rng.uniform(30, 110) * wander((len(time_s),), 60, rng)
    mains = rng.uniform(5, 30) * np.sin(2 * np.pi * 50 * time_s)
    signal[rng.integers(len(signal))] = (sway + mains) * _swell(time_s)
    return signal


def spindle(head: Head, focus: Focus, rng: np.random.Generator) -> Floats:
    time_s = _seconds(rng.uniform(0.6, 1.8))
    wave = np.hanning(len(time_s)) * np.sin(2 * np.pi * rng.uniform(12, 14) * time_s)
    return np.outer(head.field((0, 0.1), 0.5), rng.uniform(20, 45) * wave)


def spike(head: Head, focus: Focus, rng: np.random.Generator) -> Floats:
    """An interictal discharge at the focus: surface-negative, with a slow wave after it."""
    time_s = _seconds(0.7)
    wave = -_bump(time_s, 0.08, 0.013) + 0.35 * _bump(time_s, 0.13, 0.025)
    wave -= 0.45 * _bump(time_s, 0.3, 0.07)
    return np.outer(head.field(focus.point, 0.4), rng.uniform(50, 140) * wave)


def rhythmic_run(head: Head, focus: Focus, rng: np.random.Generator) -> Floats:
    """Temporal theta or delta that does not evolve: the classic false alarm."""
    time_s = _seconds(rng.uniform(3, 16))
    point = (rng.choice([-1, 1]) * focus.point[0], focus.point[1] + rng.normal(0, 0.2))
    hz = rng.uniform(2.5, 7) * (1 + 0.04 * wander((len(time_s),), RATE_HZ, rng))
    phase = 2 * np.pi * np.cumsum(hz) / RATE_HZ
    wave = (np.sin(phase) + 0.3 * np.sin(2 * phase + 1)) * _swell(time_s)
    return np.outer(head.field(point, 0.45), rng.uniform(20, 65) * wave)


def ictal(head: Head, focus: Focus, seizure: Seizure, rng: np.random.Generator) -> Floats:
    """A rhythm that starts fast and small at the focus, then slows, sharpens, grows and spreads."""
    time_s = _seconds(seizure.duration_s)
    course = time_s / seizure.duration_s
    first_hz, last_hz = focus.onset_hz * rng.uniform(0.85, 1.15), rng.uniform(1.8, 3)
    hz = first_hz * (last_hz / first_hz) ** course
    hz *= np.exp(0.09 * wander((len(time_s),), RATE_HZ / 4, rng))

    distance = head.distance(focus.point)[:, None]
    phase = 2 * np.pi * np.cumsum(hz) / RATE_HZ - 1.2 * distance
    phase = phase + 0.3 * wander((len(time_s), len(distance)), RATE_HZ, rng).T
    wave = np.sin(phase) + (0.15 + 0.45 * course) * np.sin(2 * phase + 0.9)
    wave += 0.3 * course * np.sin(3 * phase + 1.9) + 0.15 * course * np.sin(4 * phase + 2.9)

    reach = 0.4 + rng.uniform(0.2, 0.9) * course
    growth = np.minimum(1, 0.3 + 1.8 * course) * np.minimum(1, time_s / 1.5)
    growth *= np.minimum(1, (seizure.duration_s - time_s) / 2)
    waxing = np.exp(0.25 * wander((len(time_s),), RATE_HZ / 2, rng))
    rhythm = 95 * seizure.strength * growth * waxing * np.exp(-0.5 * (distance / reach) ** 2) * wave
    tension = rng.uniform(0, 35) * _bump(course, 0.6, 0.15)
    return np.asarray(rhythm + tension * _muscle_noise(head, len(time_s), rng))
