"""The patients whose labels `labels.py` replays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from analysis.active.replay import FIRST_LABELS, Fitted, Replay, Split
from analysis.classifiers.stored import sigmoid
from analysis.methods import get_method
from analysis.patient import Patient
from analysis.simulation import SimulatedPatient
from analysis.targets import POSITIVE
from analysis.timeline import Marks, Timeline, Track
from benchmarks.held_out import from_folder
from benchmarks.kaggle import Subject, auc
from benchmarks.simulated import recorded

WINDOW_S = 30.0  # of the ready-made features
STAYS, STAY_HOURS, STAY_SEIZURES, STAY_CHANNELS, STAY_POOL = 4, 24, 4, 8, 20_000


@dataclass(frozen=True)
class Case:
    replay: Replay
    windows_a_clip: int = 1  # tested together, by their mean score
    one_in: int = 0  # if given, so few of a pool's windows are left positive
    most_pooled: int | None = None

    def splits(self, seed: int) -> list[Split]:
        splits = self.replay.splits(seed, len(self.replay.timeline), self.most_pooled)
        return [self._thinned(split, seed) for split in splits] if self.one_in else splits

    def _thinned(self, split: Split, seed: int) -> Split:
        """The test stays whole: its AUC does not depend on how rare a class is."""
        positive = self.replay.truth[split.pool] == POSITIVE
        count = max(2 * FIRST_LABELS, round(np.sum(~positive) / max(1, self.one_in - 1)))
        kept = np.random.default_rng(seed).permutation(split.pool[positive])[:count]
        return replace(split, pool=np.union1d(split.pool[~positive], kept))

    def auc(self, model: Fitted, split: Split) -> float:
        scores = sigmoid(model.log_odds(self.replay.timeline, split.test))
        classes = self.replay.truth[split.test[:: self.windows_a_clip]]
        return auc(classes, scores.reshape(-1, self.windows_a_clip).mean(axis=1))


Loaders = dict[str, Callable[[], Case]]


def _replay_of(patient: Patient, method: str) -> Replay:
    spec = patient.spec_for(chosen := get_method(method))
    return Replay.of(chosen, spec, patient.timeline(spec))


def from_recordings(folder: Path, method: str = "detect", one_in: int = 0) -> Case:
    return Case(_replay_of(from_folder(folder), method), one_in=one_in)


def from_features(path: Path, method: str = "predict", one_in: int = 0) -> Case:
    """Each hour becomes one clip of a timeline, and so is held out whole."""
    subject = Subject.read(path)
    windows = len(subject.features) // len(subject.classes)
    hours = np.repeat(subject.hours, windows)
    tracks = []
    for hour in np.unique(hours):
        features = subject.features[hours == hour]
        starts_s = WINDOW_S * np.arange(len(features), dtype=float)
        spans = [(0.0, WINDOW_S * len(features))]
        tracks.append(Track(str(hour), None, spans, Marks(), starts_s, features, is_clip=True))
    truth = np.repeat(subject.classes, windows)[np.argsort(hours, kind="stable")].astype(int)
    timeline, testable = Timeline(tracks, WINDOW_S), np.ones(len(truth), dtype=bool)
    replay = Replay(get_method(method), subject.layout, timeline, truth, testable, 0.0)
    return Case(replay, windows, one_in)


def in_folder(folder: Path, method: str | None = None, one_in: int = 0) -> Loaders:
    loaders: Loaders = {
        path.stem: partial(from_features, path, method or "predict", one_in)
        for path in sorted(folder.glob("*.npz"))
    }
    for own in (listed.parent for listed in sorted(folder.glob("*/seizures.csv"))):
        loaders[own.name] = partial(from_recordings, own, method or "detect", one_in)
    return loaders


def simulated_stays(method: str | None = None) -> Loaders:
    def load(seed: int) -> Case:
        with recorded(SimulatedPatient(STAY_HOURS, STAY_SEIZURES, STAY_CHANNELS, seed)) as patient:
            return Case(_replay_of(patient, method or "detect"), most_pooled=STAY_POOL)

    return {f"simulated-{seed}": partial(load, seed) for seed in range(20, 20 + STAYS)}
