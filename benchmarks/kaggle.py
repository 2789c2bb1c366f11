"""Subjects with ready-made features, and their clips' scores with whole hours held out.

A subject is an .npz file: X is (clips, channels, features, windows), y is 1 for a preictal clip,
and hour names the hour that a clip was cut from. Our feature code takes no part.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from scipy.stats import rankdata

from analysis.arrays import Floats, Ints, Mask
from analysis.base import Classifier, Method
from analysis.classifiers.stored import sigmoid
from analysis.classifiers.svm.estimator import PlattSvm
from analysis.features.family import Layout
from analysis.folds import clip_folds

INNER_FOLDS = 3
RESAMPLES = 2000


class Uncalibrated(PlattSvm):
    """The SVM's own decision values.

    A sigmoid fitted on two or three preictal hours differs from fold to fold, which lowers the
    AUC over all folds and would make the baseline easier to beat.
    """

    def fit(self, X: Floats, y: Ints, splits: Sequence[tuple[Ints, Ints]] = ()) -> Self:
        super().fit(X, y)
        self.slope_, self.intercept_ = 1.0, 0.0
        return self


class Baseline:
    """A standardized RBF SVM with balanced class weights, on every feature and window."""

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        return np.arange(len(classes))

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        return Uncalibrated(kernel="rbf")


@dataclass(frozen=True)
class Subject:
    layout: Layout
    features: Floats  # (windows, columns), clip after clip
    classes: Ints  # of each clip
    hours: Ints  # of each clip

    @staticmethod
    def read(path: Path) -> "Subject":
        with np.load(path) as stored:
            X, classes, hours = stored["X"], stored["y"], stored["hour"]
        _, channels, names, _ = X.shape
        layout = Layout(
            tuple(f"channel {n + 1}" for n in range(channels)),
            tuple(f"feature {n + 1}" for n in range(names)),
        )
        features = X.transpose(0, 3, 1, 2).reshape(-1, channels * names)
        return Subject(layout, features, classes, hours)


def clip_scores(
    subject: Subject, method: Method | Baseline, seed: int = 0, shuffled: bool = False
) -> Floats:
    """Each clip's mean score, from a classifier that saw none of its hour unless `shuffled`."""
    windows = len(subject.features) // len(subject.classes)
    classes, hours = np.repeat(subject.classes, windows), np.repeat(subject.hours, windows)
    scores = np.zeros(len(classes))
    for fold in clip_folds(np.arange(len(hours)) if shuffled else hours, classes, seed):
        rows = np.flatnonzero(fold.train)
        rows = rows[method.sample(classes[rows], np.zeros(len(rows), dtype=bool), seed)]
        inner = clip_folds(hours[rows], classes[rows], seed, INNER_FOLDS)
        splits = [(np.flatnonzero(part.train), np.flatnonzero(part.test)) for part in inner]
        fitted = method.classifier(subject.layout, seed)
        fitted.fit(subject.features[rows], classes[rows], splits)
        scores[fold.test] = sigmoid(fitted.stored().log_odds(subject.features[fold.test]))
    return np.asarray(scores.reshape(-1, windows).mean(axis=1))


def auc(classes: Ints, scores: Floats) -> float:
    positive = classes == 1
    wins = rankdata(scores)[positive].mean() - (positive.sum() + 1) / 2
    return float(wins / (~positive).sum())


def resampled_aucs(subject: Subject, scores: Floats, seed: int) -> Floats:
    """Whole hours are drawn, class by class. Equal seeds draw the same hours for any scores."""
    rng = np.random.default_rng(seed)
    clips = {hour: np.flatnonzero(subject.hours == hour) for hour in np.unique(subject.hours)}
    by_class = [np.unique(subject.hours[subject.classes == value]) for value in (0, 1)]
    aucs = []
    for _ in range(RESAMPLES):
        drawn = np.concatenate([clips[h] for pool in by_class for h in rng.choice(pool, len(pool))])
        aucs.append(auc(subject.classes[drawn], scores[drawn]))
    return np.array(aucs)
