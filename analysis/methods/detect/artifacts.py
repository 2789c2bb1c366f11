"""Lays made-up artifacts over the rhythm features of real windows, as examples of no seizure.

A patient's marked EEG may hold no blink or chewing at all, and a detector that has seen none takes
them for seizures. These waveforms share no code with the simulator, on which detectors are tested.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.electrodes import inputs
from analysis.features.log_powers import is_live
from analysis.methods.detect.features import RHYTHM_BANDS, Bands, rhythm_features

_RATE_HZ, _WINDOW_S, _EXAMPLES = 128, 2, 128
_TIME_S = np.arange(_RATE_HZ * _WINDOW_S) / _RATE_HZ
_DRAWN_AT_UV = 100.0
_ARTIFACTS_PER_WINDOW, _MAX_ARTIFACTS = 1.0, 2000
# How much of each band lies in the signal whose shape is measured.
_IN_SHAPE = dict(zip(RHYTHM_BANDS, (0.1, 0.45, 1, 1, 1, 1, 1, 1, 0.2, 0), strict=True))

# How strongly each electrode picks up the eyes and the jaw muscles. Others get the least of it.
_EYES = {"Fp1": 1.0, "Fp2": 1.0, "F7": 0.35, "F8": 0.35, "F3": 0.3, "F4": 0.3, "Fz": 0.3}
_EYES |= dict.fromkeys(("T7", "T8", "C3", "C4", "Cz"), 0.08)
_JAW = {"T7": 1.0, "T8": 1.0, "F7": 0.8, "F8": 0.8, "P7": 0.4, "P8": 0.4, "Fp1": 0.4, "Fp2": 0.4}
_JAW |= dict.fromkeys(("F3", "F4", "C3", "C4"), 0.25)

Rng = np.random.Generator


def _blinks(rng: Rng) -> Floats:
    times_s = rng.uniform(0, 2) + rng.uniform(0.3, 2.5) * np.arange(-6, 7)
    since_s = np.maximum(_TIME_S - rng.normal(times_s, 0.04)[:, None], 0) / rng.uniform(0.05, 0.18)
    return np.asarray(np.sum((since_s * np.exp(1 - since_s)) ** 3, axis=0))


def _muscle(rng: Rng) -> Floats:
    hz = np.fft.rfftfreq(len(_TIME_S), 1 / _RATE_HZ)
    shape = np.minimum(hz / rng.uniform(15, 50), 1) ** rng.uniform(0.8, 2)
    return np.fft.irfft(np.fft.rfft(rng.standard_normal(len(_TIME_S))) * shape) / 3


def _chewing(rng: Rng) -> Floats:
    phase = (rng.uniform(0.9, 2) * _TIME_S + rng.random()) % 1
    sway = rng.uniform(0, 0.4) * np.cos(2 * np.pi * phase + rng.uniform(0, 6))
    return np.asarray(1.5 * _muscle(rng) * (phase < rng.uniform(0.25, 0.55)) + sway)


def _pops(rng: Rng) -> Floats:
    since_s = _TIME_S - rng.uniform(-0.3, 2, (rng.integers(1, 4), 1))
    decays = np.exp(-np.abs(since_s) / rng.uniform(0.04, 0.8)) * (since_s > 0)
    return np.asarray(rng.choice([-1, 1], len(decays)) @ decays)


def _sway(rng: Rng) -> Floats:
    return np.cumsum(rng.standard_normal(len(_TIME_S))) / 12


def _at_eyes(pairs: Sequence[tuple[str, str]], rng: Rng) -> Floats:
    return np.array([abs(_EYES.get(a, 0) - _EYES.get(b, 0)) for a, b in pairs])


def _at_jaw(pairs: Sequence[tuple[str, str]], rng: Rng) -> Floats:
    """Muscles are not in step, so their powers add."""
    return np.array([np.hypot(_JAW.get(a, 0.1), _JAW.get(b, 0.1)) for a, b in pairs])


def _at_one_electrode(pairs: Sequence[tuple[str, str]], rng: Rng) -> Floats:
    pair = pairs[int(rng.integers(len(pairs)))]
    electrode = pair[int(rng.integers(2))]
    return np.array([float(electrode in other) for other in pairs])


# The waveform, where it shows, and its least and greatest size in microvolts.
_KINDS = (
    (_blinks, _at_eyes, (100, 800)),
    (_muscle, _at_jaw, (20, 200)),
    (_chewing, _at_jaw, (40, 300)),
    (_pops, _at_one_electrode, (80, 1000)),
    (_sway, _at_one_electrode, (50, 500)),
)


@cache
def _examples(waveform: Callable[[Rng], Floats], bands: Bands) -> Floats:
    rng = np.random.default_rng(0)
    made = _DRAWN_AT_UV * np.array([waveform(rng) for _ in range(_EXAMPLES)])
    return rhythm_features(made, _RATE_HZ, bands)


def add_artifacts(
    windows: Floats, positive: Mask, channels: Sequence[str], bands: Bands, rng: Rng
) -> tuple[Floats, Mask]:
    """Append seizure-free windows with artifacts laid over them.

    `windows` is (windows, channels, features): the `rhythm_features` of these `bands`.
    """
    count = min(_MAX_ARTIFACTS, int(_ARTIFACTS_PER_WINDOW * np.sum(~positive)))
    if not count:
        return windows, positive
    made = _with_artifacts(rng.choice(windows[~positive], count), channels, bands, rng)
    # Someone awake blinks and tenses at once.
    made[::2] = _with_artifacts(made[::2], channels, bands, rng)
    return np.concatenate([windows, made]), np.append(positive, np.zeros(count, dtype=bool))


def _with_artifacts(windows: Floats, channels: Sequence[str], bands: Bands, rng: Rng) -> Floats:
    """Powers add. The shape moves towards the artifact's by its share of the power."""
    pairs, kinds = [inputs(name) for name in channels], rng.integers(len(_KINDS), size=len(windows))
    added, sizes_uv = np.empty_like(windows[:, :1]), np.empty(windows.shape[:2])
    for number, (waveform, place, (least_uv, most_uv)) in enumerate(_KINDS):
        own = np.flatnonzero(kinds == number)
        added[own, 0] = rng.choice(_examples(waveform, bands), len(own))
        places = rng.choice([place(pairs, rng) for _ in range(2 * len(pairs))], len(own))
        sizes_uv[own] = places * least_uv * (most_uv / least_uv) ** rng.random((len(own), 1))
    powers, in_shape = len(bands), np.array([_IN_SHAPE.get(b, 0) for b in bands], dtype=np.float32)
    sizes_uv *= rng.lognormal(0, 0.25, sizes_uv.shape) * is_live(windows, powers)
    before = 10 ** windows[..., :powers]
    extra = 10 ** added[..., :powers] * (sizes_uv[..., None] / _DRAWN_AT_UV) ** 2
    share = ((extra @ in_shape) / ((before + extra) @ in_shape))[..., None]
    shape = (1 - share) * windows[..., powers:] + share * added[..., powers:]
    return np.concatenate([np.log10(before + extra), shape], axis=-1).astype(np.float32)
