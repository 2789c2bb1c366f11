"""Fits a method to a patient's labeled windows."""

from dataclasses import asdict

import numpy as np

from analysis import spans
from analysis.arrays import Ints, Mask
from analysis.errors import MissingDataError
from analysis.evaluation.folds import patient_folds
from analysis.features import FeatureSpec
from analysis.methods import Method
from analysis.model import Model
from analysis.targets import NEGATIVE, POSITIVE, PREDICTION, UNKNOWN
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
    require_examples(method, timeline)
    target = method.target()
    labels = target.label(timeline)
    usable = labels.classes != UNKNOWN
    rows = np.flatnonzero(usable if allowed is None else usable & allowed)
    for value in (POSITIVE, NEGATIVE):
        if not np.any(labels.classes[rows] == value):
            raise MissingDataError(f"There is no {target.class_names[value]} time to learn from.")

    rows = rows[method.sample(labels.classes[rows], labels.selected[rows], seed)]
    splits = _calibration_splits(method, timeline, rows, labels.classes[rows], seed)
    fitted = method.classifier(spec.layout, seed)
    fitted.fit(timeline.features(rows), labels.classes[rows], splits)
    learned = method.learned(fitted, spec.layout)
    learned.notes.extend(spec.definition.notes(spec.sampling))
    return Model(
        method=method.name,
        settings=asdict(method),
        seed=seed,
        spec=spec,
        classifier=fitted.stored(),
        smoothing_s=method.smoothing(),
        threshold=_EQUAL_ODDS,
        rule=method.alarm_rule(),
        learned=asdict(learned),
    )


def require_examples(method: Method, timeline: Timeline) -> None:
    """Refuse a patient with nothing marked to learn, or with no room for a single window."""
    marks = timeline.marks
    if not (marks.known_seizures or (method.purpose == PREDICTION and marks.preictal)):
        raise MissingDataError(NO_SEIZURE)
    if not len(timeline):
        kind = "clip" if len(timeline.clips) == len(timeline.tracks) else "recording"
        longest_s = max(end - start for t in timeline.tracks for start, end in t.recorded)
        raise MissingDataError(
            f"The method's window of {timeline.window_s:g} s is longer than every {kind}: "
            f"the longest has {longest_s:g} s of unbroken signal."
        )


def _calibration_splits(
    method: Method, timeline: Timeline, rows: Ints, classes: Ints, seed: int
) -> list[tuple[Ints, Ints]]:
    """Inner blocks of time and whole clips, drawn from the training windows alone."""
    start_s, end_s = timeline.start_s[rows], timeline.end_s[rows]
    positive = (classes == POSITIVE) & ~timeline.in_clip[rows]
    positives = zip(start_s[positive].tolist(), end_s[positive].tolist(), strict=True)
    episodes = spans.merge(positives, closer_than_s=30 * 60)
    folds = patient_folds(
        timeline, rows, classes, episodes, method.guard_s, seed, _CALIBRATION_FOLDS
    )
    return [(np.flatnonzero(fold.train), np.flatnonzero(fold.test)) for fold in folds]
