"""Fits a method to a patient's labeled windows."""

from dataclasses import asdict, replace

import numpy as np

from analysis import spans
from analysis.arrays import Ints, Mask
from analysis.base import Method
from analysis.classifiers.adaptation import Adaptation, StoredGuarded
from analysis.classifiers.stored import StoredClassifier
from analysis.errors import ClassifierError, MissingDataError
from analysis.features import FeatureSpec
from analysis.folds import Fold, patient_folds
from analysis.model import Model
from analysis.registry import origin_of
from analysis.targets import NEGATIVE, POSITIVE, PREDICTION, UNKNOWN, WindowLabels
from analysis.timeline import Timeline
from analysis.training.budget import within_budget
from analysis.training.calibration import calibrated
from analysis.training.trial import FoldScores, Trial, tested_time

NO_SEIZURE = "No seizure is marked, so there is nothing to learn from. Add a seizure list first."
_INNER_FOLDS = 3
EQUAL_ODDS = 0.5


def train(
    method: Method,
    spec: FeatureSpec,
    timeline: Timeline,
    seed: int = 0,
    allowed: Mask | None = None,
) -> Model:
    """Fit a method to a patient's labeled windows, and set its operating point.

    Parameters
    ----------
    method
        As `get_method` gives it.
    spec, timeline
        The method's features and the windows that hold them, from `Patient.spec_for` and
        `Patient.timeline`.
    seed
        Fixes every random choice.
    allowed
        A (windows,) mask. Everything that is learned comes from these; by default, from all.

    Returns
    -------
    model
        Its `learned["notes"]` say how a false-alarm budget was applied.

    Raises
    ------
    MissingDataError
        If either class has no window to learn from. The message says what to add.

    Examples
    --------
    >>> from pathlib import Path
    >>> from analysis.io import open_recording
    >>> from analysis.methods import get_method
    >>> from analysis.patient import Annotated, Patient
    >>> from analysis.simulation import SimulatedPatient
    >>> from analysis.timeline import Marks
    >>> (file,) = SimulatedPatient(hours=0.1, seizures=1, channels=4).write(Path())
    >>> marks = Marks(file.seizures, reviewed=[(0, 360)])
    >>> patient = Patient("simulated", [Annotated("first", open_recording(file.path), marks)])
    >>> method = get_method("detect")
    >>> spec = patient.spec_for(method)
    >>> model = train(method, spec, patient.timeline(spec))
    >>> model.score(patient.timeline(spec)).scores.shape
    (359,)
    """
    require_examples(method, timeline)
    labels = method.labels(timeline)
    allowed = np.ones(len(timeline), dtype=bool) if allowed is None else allowed
    model = _fit(method, spec, timeline, labels, allowed, seed)
    trial = None
    if method.budget or method.calibrates:
        trial = _inner_trial(method, spec, timeline, labels, allowed, seed)
    if method.calibrates and trial:
        model, trial = calibrated(model, trial)
    if method.budget:
        model, note = within_budget(model, trial, bool(np.any(labels.reviewed & allowed)))
        return replace(model, learned={**model.learned, "notes": [*model.learned["notes"], note]})
    return model.at(method.operating_point) if method.operating_point else model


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


def _fit(
    method: Method,
    spec: FeatureSpec,
    timeline: Timeline,
    labels: WindowLabels,
    allowed: Mask,
    seed: int,
) -> Model:
    rows = np.flatnonzero((labels.classes != UNKNOWN) & allowed)
    for value in (POSITIVE, NEGATIVE):
        if not np.any(labels.classes[rows] == value):
            target = method.target()
            raise MissingDataError(
                f"There is no {target.class_names[value]} time to learn from. {target.needs(value)}"
            )

    rows = rows[method.sample(labels.classes[rows], labels.selected[rows], seed)]
    folds = _inner_folds(timeline, rows, labels.classes[rows], method.guard_for(spec), seed)
    splits = [(np.flatnonzero(fold.train), np.flatnonzero(fold.test)) for fold in folds]
    fitted = method.classifier(spec.layout, seed)
    features, classes = timeline.features(rows), labels.classes[rows]
    if method.adapts:
        guard = method.background_guard(spec.layout, seed).fit(features, classes, splits).stored()
        adaptation = Adaptation.to(features[classes == NEGATIVE], spec.layout, spec.step_s)
        adapted = adaptation.apply(features, timeline, rows, adaptation.outside_marked_seizures)
        inner, step_s = fitted.fit(adapted, classes, splits).stored(), np.array(spec.step_s)
        stored: StoredClassifier = StoredGuarded(adaptation.usual, step_s, inner, guard)
    else:
        stored = fitted.fit(features, classes, splits).stored()
    learned = method.learned(fitted, spec.layout)
    return Model(
        method=method.name,
        settings=asdict(method),
        seed=seed,
        spec=spec,
        classifier=stored,
        smoothing_s=method.smoothing(),
        threshold=EQUAL_ODDS,
        rule=method.alarm_rule(),
        learned=asdict(
            replace(learned, notes=[*learned.notes, *spec.definition.notes(spec.sampling)])
        ),
        drops_artifacts=method.drops_artifacts,
        target=method.target(),
        origin=origin_of(method.name),
        keeps_ties=bool(method.given_classifier),
    )


def _inner_folds(
    timeline: Timeline, rows: Ints, classes: Ints, guard_s: float, seed: int
) -> list[Fold]:
    """Blocks of time and whole clips, as masks over the training `rows` and from them alone."""
    positive = rows[(classes == POSITIVE) & ~timeline.in_clip[rows]]
    positives = spans.of_windows(timeline.start_s[positive], timeline.end_s[positive])
    episodes = spans.merge(positives, closer_than_s=30 * 60)
    return patient_folds(timeline, rows, classes, episodes, guard_s, seed, _INNER_FOLDS)


def _inner_trial(
    method: Method,
    spec: FeatureSpec,
    timeline: Timeline,
    labels: WindowLabels,
    allowed: Mask,
    seed: int,
) -> Trial | None:
    """The allowed windows, each scored by a model that was fitted without its inner block."""
    rows, reviewed = np.flatnonzero(allowed), labels.reviewed & allowed
    folds, parts = [], []
    for inner in _inner_folds(timeline, rows, labels.classes[rows], method.guard_for(spec), seed):
        fold = Fold(allowed.copy(), allowed.copy())
        fold.train[rows], fold.test[rows] = inner.train, inner.test
        if not np.any(fold.test & reviewed):
            continue
        try:
            model = _fit(method, spec, timeline, labels, fold.train, seed)
        except (MissingDataError, ClassifierError):
            continue  # the other blocks hold too little of a class, so this one cannot be scored
        folds.append(fold)
        parts.append(FoldScores.of(model, timeline, fold, reviewed, method.look_back_s))
    return Trial(method, timeline, parts, tested_time(timeline, folds)) if parts else None
