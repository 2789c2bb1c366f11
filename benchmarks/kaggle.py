"""Each predictor's sampling, selection and classifier on ready-made features of real subjects.

FOLDER holds an .npz file per subject: X is (clips, channels, features, windows), y is 1 for a
preictal clip, and hour names the hour that a clip was cut from. Our feature code takes no part.
"""

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.stats import rankdata

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import sigmoid
from analysis.classifiers.svm import PlattSvm
from analysis.evaluation.folds import clip_folds
from analysis.features.family import Layout
from analysis.methods import METHODS, Method, get_method
from analysis.methods.base import Classifier
from analysis.targets import PREDICTION

BASELINE = "rbf-svm"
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


def evaluate(
    subjects: dict[str, Subject], names: list[str], seed: int = 0, shuffled: bool = False
) -> dict[str, Any]:
    """By method: the mean over subjects, and each subject, against the baseline."""
    methods = {BASELINE: Baseline(), **{name: get_method(name) for name in names}}
    # (subjects, 1 + resamples): the AUC as measured comes first.
    aucs = {name: np.empty((len(subjects), 1 + RESAMPLES)) for name in methods}
    for name, method in methods.items():
        for place, (code, subject) in enumerate(subjects.items()):
            print(f"{name}: {code}", file=sys.stderr, flush=True)
            scores = clip_scores(subject, method, seed, shuffled)
            aucs[name][place, 0] = auc(subject.classes, scores)
            aucs[name][place, 1:] = resampled_aucs(subject, scores, seed + place)
    return {
        name: {
            "optimistic": shuffled,
            **_against(own.mean(axis=0), aucs[BASELINE].mean(axis=0)),
            "subjects": dict(zip(subjects, map(_against, own, aucs[BASELINE]), strict=True)),
        }
        for name, own in aucs.items()
    }


def _against(own: Floats, baseline: Floats) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for name, values in (("auc", own), ("difference", own - baseline)):
        figures[name] = float(values[0])
        figures[f"{name}_interval"] = np.percentile(values[1:], [2.5, 97.5]).tolist()
    return figures


def _print_table(results: dict[str, Any]) -> None:
    codes = list(results[BASELINE]["subjects"])
    print(f"| Clip AUC | {' | '.join(codes)} | Mean | Less {BASELINE} (95% interval) |")
    print("|---" * (len(codes) + 3) + "|")
    for name, result in results.items():
        cells = [f"{figures['auc']:.3f}" for figures in (*result["subjects"].values(), result)]
        low, high = result["difference_interval"]
        gain = "" if name == BASELINE else f"{result['difference']:+.3f} ({low:+.3f}, {high:+.3f})"
        print(f"| {name}{', optimistic' * result['optimistic']} | {' | '.join(cells)} | {gain} |")


def main() -> None:
    predictors = [name for name in METHODS if get_method(name).purpose == PREDICTION]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--method", choices=predictors, action="append", help="default: all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shuffled", action="store_true", help="shuffle windows (optimistic)")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    subjects = {path.stem: Subject.read(path) for path in sorted(options.folder.glob("*.npz"))}
    if not subjects:
        sys.exit(f"{options.folder} holds no .npz file.")
    for code, subject in subjects.items():
        if min(len(set(subject.hours[subject.classes == value])) for value in (0, 1)) < 2:
            sys.exit(f"{code} needs two preictal and two interictal hours.")
    results = evaluate(subjects, options.method or predictors, options.seed, options.shuffled)
    if options.json:
        print(json.dumps(results, indent=2))
    else:
        _print_table(results)


if __name__ == "__main__":
    main()
