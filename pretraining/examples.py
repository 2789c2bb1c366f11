"""Draws training examples: a few seconds of a few channels, varied so that no source shows.

Examples are varied as cosines, (channels, windows, cosines), in which every step is a product.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import resample_poly

from analysis import spans
from analysis.arrays import Floats, Mask
from analysis.io import Recording
from analysis.methods.detect.general.measures import COSINE_HZ, TO_WAVEFORM, to_cosines
from analysis.methods.detect.general.network import LOOKS_BACK
from analysis.signal.montages import default_montage, montage, read_derived
from pretraining import artifacts
from pretraining.people import CHB_MIT, SAME_PERSON, Person
from pretraining.rhythms import rhythm

_RATE_HZ, _WINDOW = 128, 256  # all EEG is brought to the lowest rate among the sources
_WINDOWS, _CHANNELS = len(LOOKS_BACK), 8
_MIN_STRETCH_S, _AFTER_SEIZURE_S = 8.0, 2.0
_SEIZURE_SHARE = 0.4
# Of the seizure-free examples. Those of CHB-MIT keep its amplifier from being a sign of seizure.
_SOURCE_SHARES = {CHB_MIT: 0.4, "clinic": 0.13, "children": 0.25, "headset": 0.17}
_SOURCE_SHARES["arithmetic"] = 1 - sum(_SOURCE_SHARES.values())
_OWN_SOURCE = [*_SOURCE_SHARES].index(CHB_MIT)
_REFERENTIAL, _OVERLAID, _WITH_ARTIFACT = 0.15, 0.3, 0.25  # chances
_MAX_LOG_STRETCH, _TILT = 0.25, 0.2
_TILTED_AT = np.log([1, 3, 8, 16, 30])  # Hz
_RESTLESS, _RESTLESS_TRIES = 0.5, 8
_MADE_UP = 2100  # artifacts, and as many rhythms
_MADE_UP_SHARE = 0.1  # of the seizures


@dataclass(frozen=True)
class Stretch:
    """EEG of one class, as (channels, samples) µV in the usual montage and the common average."""

    usual: Floats
    average: Floats


@dataclass(frozen=True)
class Case:
    """One person's stretches."""

    source: str
    fold: int
    seizures: list[Stretch]
    others: list[Stretch]


def read_cases(people: Sequence[Person]) -> list[Case]:
    cases: dict[str, Case] = {}
    for person in people:
        code = person.patient.code
        code = min(SAME_PERSON) if code in SAME_PERSON else code
        case = cases.setdefault(code, Case(person.source, person.fold, [], []))
        for recording in person.patient.recordings.values():
            eeg, seizures = recording.eeg, recording.marks.seizures
            views = [_read(eeg, name) for name in (default_montage(eeg.eeg_channels), "average")]
            calm = spans.subtract(eeg.spans, spans.widen(seizures, 0, _AFTER_SEIZURE_S))
            for stretches, own in ((case.seizures, seizures), (case.others, calm)):
                stretches += [
                    Stretch(*(view[:, round(a * _RATE_HZ) : round(b * _RATE_HZ)] for view in views))
                    for a, b in own
                    if b - a >= _MIN_STRETCH_S
                ]
    return list(cases.values())


def _read(eeg: Recording, name: str) -> Floats:
    derivations = montage(eeg.eeg_channels, name)
    rate_hz = derivations[0].rate_hz
    signal = read_derived(eeg, derivations, 0, 0, eeg.segment_samples(0, rate_hz))
    signal -= signal.mean(axis=1, keepdims=True)
    return np.asarray(resample_poly(signal, _RATE_HZ, round(rate_hz), axis=1, padtype="line"))


def _size(example: Floats) -> float:
    """The RMS of its median channel and window."""
    return float(np.sqrt(np.median(np.square(example).sum(axis=-1)) / 2)) + 1e-3


def _restlessness(signal: Floats) -> float:
    return float(np.log(np.abs(np.diff(signal[:, ::16])).mean(axis=1) + 1).sum())


class Examples:
    """People are drawn evenly, so that nobody's long seizures outweigh the others'."""

    def __init__(self, cases: Sequence[Case], seed: int) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self._seizures = [case.seizures for case in cases if case.seizures]
        self._others = [
            [case.others for case in cases if case.source == source and case.others]
            for source in _SOURCE_SHARES
        ]
        self._source_bounds = np.cumsum([*_SOURCE_SHARES.values()])[:-1]
        time_s = np.arange(_WINDOWS * _WINDOW) / _RATE_HZ

        def cosines(kinds: Sequence[Callable[[Floats, np.random.Generator], Floats]]) -> Floats:
            made = [kinds[number % len(kinds)](time_s, rng) for number in range(_MADE_UP)]
            return np.reshape(made, (_MADE_UP, _WINDOWS, _WINDOW)) @ to_cosines(_WINDOW)

        self._artifacts, self._rhythms = cosines(artifacts.KINDS), cosines([rhythm])

    def batch(self, count: int) -> tuple[Floats, Mask]:
        """(channels, examples, windows, samples) waveforms, and which examples are seizures."""
        seizure = np.arange(count) < count * _SEIZURE_SHARE
        cosines = np.stack([self._example(one) for one in seizure], axis=1, dtype=np.float32)
        waves = cosines.reshape(-1, len(COSINE_HZ)) @ TO_WAVEFORM
        return waves.reshape(*cosines.shape[:-1], -1), seizure

    def _example(self, seizure: bool) -> Floats:
        rng = self._rng
        example = self._seizure() if seizure else self._seizure_free()
        if rng.random() < _OVERLAID:
            other = self._seizure_free()
            example += other * (_size(example) / _size(other) * np.exp(rng.uniform(-1.8, -0.3)))
        if rng.random() < _WITH_ARTIFACT:
            # Over a seizure it must not be so wide or large that nothing is left to learn from.
            count = rng.integers(1, 4 if seizure else _CHANNELS + 1)
            size = _size(example) * np.exp(rng.uniform(-0.5, 1 if seizure else 2.5))
            gains = size * rng.uniform(0.3, 1, (count, 1, 1))
            example[:count] += gains * self._artifacts[rng.integers(_MADE_UP)]
        tilt = np.interp(np.log(COSINE_HZ + 0.5), _TILTED_AT, rng.normal(0, _TILT, len(_TILTED_AT)))
        return np.asarray(example * np.exp(tilt))

    def _seizure(self) -> Floats:
        rng = self._rng
        if rng.random() >= _MADE_UP_SHARE:
            return self._cut(self._seizures)
        example = self._seizure_free()
        sizes = _size(example) * np.exp(rng.uniform(0.9, 2.3)) * rng.uniform(0.5, 1, _CHANNELS)
        return np.asarray(example + sizes[:, None, None] * self._rhythms[rng.integers(_MADE_UP)])

    def _seizure_free(self) -> Floats:
        """Artifacts raise the false alarms, and are rare, so the largest of a few is favoured."""
        source = np.searchsorted(self._source_bounds, self._rng.random())
        restless = source != _OWN_SOURCE and self._rng.random() < _RESTLESS
        return self._cut(self._others[source], _RESTLESS_TRIES if restless else 1)

    def _cut(self, people: Sequence[Sequence[Stretch]], tries: int = 1) -> Floats:
        rng = self._rng
        stretches = people[int(rng.integers(len(people)))]
        # Between drawing each stretch alike, and each second.
        bounds = np.cumsum([stretch.usual.shape[1] ** 0.5 for stretch in stretches])
        stretch = stretches[int(np.searchsorted(bounds, rng.random() * bounds[-1]))]
        referential = rng.random() < _REFERENTIAL
        signal = stretch.average if referential else stretch.usual
        # More or fewer samples to a window make its rhythms faster or slower.
        window = 4 * round(_WINDOW / 4 * np.exp(rng.uniform(-1, 1) * _MAX_LOG_STRETCH))
        firsts = rng.integers(signal.shape[1] - _WINDOWS * window + 1, size=tries)
        cuts = [signal[:, first : first + _WINDOWS * window] for first in firsts]
        signal = max(cuts, key=_restlessness)
        chosen = signal[rng.permutation(len(signal))[:_CHANNELS]]
        if referential and rng.random() < 0.5:
            chosen -= signal[rng.integers(len(signal))] * np.float32(rng.uniform(0.5, 0.95))
        cosines: Floats = chosen.reshape(-1, window) @ to_cosines(window)
        return cosines.reshape(_CHANNELS, _WINDOWS, -1)
