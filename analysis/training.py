"""Fits a method to a patient's labeled windows."""

from dataclasses import asdict

import numpy as np

from analysis import spans
from analysis.arrays import Ints, Mask
from analysis.errors import MissingDataError
from analysis.evaluation.folds import time_blocked_folds
from analysis.features import FeatureSpec
from analysis.methods import Method
from analysis.model import Model
from analysis.targets import NEGATIVE, POSITIVE, UNKNOWN
from analysis.timeline import Timeline

NO_SEIZURE = "No seizure is marked, so there is nothing to learn from. Add a seizure list first."
_CALIBRATION_FOLDS = 3
_EQUAL_ODDS = 0.5


def train(
    method: Method,
    spec: FeatureSpec,
    timeline: Timeline,
    seed: int = 0,
    allowed: Mask | None = None,
) -> Model:
    """Everything that is learned comes from the `allowed` windows, or from all."""
    if not timeline.marks.known_seizures:
        raise MissingDataError(NO_SEIZURE)
    target = method.target()
    labels = target.label(timeline)
    usable = labels.classes != UNKNOWN
    rows = np.flatnonzero(usable if allowed is None else usable & allowed)
    for value in (POSITIVE, NEGATIVE):
        if not np.any(labels.classes[rows] == value):
            raise MissingDataError(f"There is no {target.class_names[value]} time to learn from.")

    rows = rows[method.sample(labels.classes[rows], labels.selected[rows], seed)]
    splits = _calibration_splits(method, timeline, rows, labels.classes[rows] == POSITIVE)
    fitted = method.classifier().fit(timeline.features(rows), labels.classes[rows], splits)
    return Model(
        method=method.name,
        settings=asdict(method),
        seed=seed,
        spec=spec,
        classifier=fitted.stored(),
        smoothing_s=method.smoothing(),
        threshold=_EQUAL_ODDS,
        rule=method.alarm_rule(),
    )


def _calibration_splits(
    method: Method, timeline: Timeline, rows: Ints, positive: Mask
) -> list[tuple[Ints, Ints]]:
    """Inner blocks of time, drawn from the training windows alone."""
    start_s, end_s = timeline.start_s[rows], timeline.end_s[rows]
    positives = zip(start_s[positive].tolist(), end_s[positive].tolist(), strict=True)
    episodes = spans.merge(positives, closer_than_s=30 * 60)
    folds = time_blocked_folds(start_s, end_s, episodes, method.guard_s, _CALIBRATION_FOLDS)
    return [(np.flatnonzero(fold.train), np.flatnonzero(fold.test)) for fold in folds]
