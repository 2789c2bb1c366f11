"""Ongoing EEG: noise with a 1/f spectrum and rhythms that follow the patient's state.

It is made in frames that fade into each other. Each has its own seed, so any stretch can be
rendered alone and comes out the same.
"""

import numpy as np
from scipy.fft import irfft

from analysis.arrays import Floats
from analysis.simulation import course
from analysis.simulation.head import RATE_HZ, Head

_FRAME, _FADE = 16 * RATE_HZ, 2 * RATE_HZ
_HOP = _FRAME - _FADE
_HZ = np.fft.rfftfreq(_FRAME, 1 / RATE_HZ)
# At full preictal level, the fast activity at the focus grows by this share of its amplitude.
# The size was chosen to make a positive control; it is no measurement from people.
PREICTAL_FAST_GAIN = 1.0


def _unit_power(shape: Floats) -> Floats:
    return np.asarray(shape / shape.sum())


def _peak(centre_hz: float, width_hz: float) -> Floats:
    return _unit_power(np.exp(-0.5 * ((_HZ - centre_hz) / width_hz) ** 2))


class Background:
    """`focus` is (electrodes,): how strongly each sees the seizure focus, from 0 to 1."""

    def __init__(
        self,
        head: Head,
        duration_s: float,
        focus: Floats,
        seizures: list[course.Seizure],
        preictal: bool,
        seed: int,
    ) -> None:
        rng = np.random.default_rng([seed, 1])
        self._seed = seed
        self._mixing = head.volume_conduction().astype(np.float32)
        frames = int(duration_s * RATE_HZ / _HOP) + 3
        time_s = ((np.arange(frames) - 1) * _HOP + _FRAME / 2) / RATE_HZ
        sleep = course.sleep_depth(time_s)[:, None]
        during = course.ictal_level(time_s, seizures)[:, None]
        postictal = course.postictal_level(time_s, seizures)[:, None]
        after = postictal * (0.3 + 0.7 * focus)
        # The alpha rhythm belongs to relaxed wakefulness, which a seizure interrupts.
        awake = np.clip(1 - 3 * sleep - 0.7 * (during + postictal), 0.15, 1)
        before = course.preictal_level(time_s, seizures)[:, None] * focus * preictal

        def varying(quick: float, slow: float) -> Floats:
            """A gain that changes within a minute everywhere, and drifts over hours locally."""
            moment = quick * course.wander((frames, 1), 3, rng)
            return np.exp(moment + slow * course.wander((frames, len(focus)), 400, rng))

        back, front = head.field((0, -1.0), 0.55), head.field((0, 0.6), 0.7)
        aperiodic = _unit_power((_HZ > 0) / (0.6 + _HZ) ** rng.uniform(1.7, 1.9))
        alpha = _peak(rng.uniform(9, 10.8), 0.45)
        fast = (1 - 0.25 * sleep) * (1 - 0.5 * after) * (1 + PREICTAL_FAST_GAIN * before)
        # Each part is a spectrum of unit power, and its amplitude in µV by frame and electrode.
        parts = [
            (aperiodic, 17 * (1 + 0.3 * sleep) * (1 - 0.4 * after) * varying(0.1, 0.06)),
            (_peak(0.0, 0.12) * (_HZ > 0), 10 * varying(0.3, 0.2)),
            (_peak(1.3, 0.7), (4 + 30 * sleep**2 * (0.5 + front) + 25 * after) * varying(0.2, 0.1)),
            (_peak(5.5, 1.2), (4 + 5 * sleep) * varying(0.25, 0.1)),
            (alpha, (2.5 + 20 * back) * awake * varying(0.35, 0.08)),
            (_peak(22, 7), (2.6 + 1.2 * front) * fast * varying(0.12, 0.06)),
            (_peak(55, 25), 1.6 * fast * varying(0.2, 0.08)),
        ]
        self._spectra = np.array([spectrum for spectrum, _ in parts], dtype=np.float32)
        self._powers = np.stack([uv**2 for _, uv in parts], axis=-1).astype(np.float32)
        rise = np.sin(np.pi / 2 * (np.arange(_FADE) + 0.5) / _FADE)
        self._fade = np.concatenate([rise, np.ones(_HOP - _FADE), rise[::-1]]).astype(np.float32)

    def render(self, first: int, count: int) -> Floats:
        """(electrodes, count) microvolts from sample `first`."""
        first_frame, last_frame = first // _HOP, (first + count - 1) // _HOP + 1
        length = (last_frame - first_frame) * _HOP + _FRAME
        signal = np.zeros((len(self._mixing), length), dtype=np.float32)
        for frame in range(first_frame, last_frame + 1):
            signal[:, (frame - first_frame) * _HOP :][:, :_FRAME] += self._frame(frame)
        return signal[:, first - (first_frame - 1) * _HOP :][:, :count]

    def _frame(self, frame: int) -> Floats:
        rng = np.random.default_rng([self._seed, 2, frame])
        noise = rng.standard_normal((len(self._mixing), 2 * len(_HZ)), dtype=np.float32)
        amplitude = np.sqrt(self._powers[frame] @ self._spectra) * np.float32(_FRAME / 2)
        spectrum = (self._mixing @ noise).view(np.complex64) * amplitude
        return np.asarray(irfft(spectrum, _FRAME, axis=1) * self._fade)
