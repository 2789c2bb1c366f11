"""Scores reviewed windows with models that never saw them, by one of four protocols."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import perf_counter

import numpy as np

from analysis.base import Method
from analysis.errors import InputError, MissingDataError
from analysis.evaluation.held_out import Fit, HeldOut, summarize
from analysis.features import FeatureSpec
from analysis.folds import (
    Fold,
    episodes_of,
    forward_folds,
    patient_folds,
    shuffled_folds,
    split_in_time,
)
from analysis.targets import NEGATIVE, POSITIVE
from analysis.timeline import Timeline
from analysis.training import train
from analysis.training.fitting import EQUAL_ODDS, require_examples
from analysis.training.trial import FoldScores, Trial, tested_time

__all__ = ["PROTOCOLS", "HeldOut", "cross_validate", "folds_for", "validate_on"]

PROTOCOLS = {
    "blocks": "Blocks of time held out",
    "forward": "Forward in time",
    "70-30": "First 70% trained on, last 30% tested",
    "shuffled": "Windows shuffled (optimistic)",
}
_UNREVIEWED = (
    "All of the {} time lies in EEG that nobody has marked as reviewed. Read the EEG around at "
    "least two seizures in the viewer, and mark it as reviewed."
)
Progress = Callable[[float], None]


def cross_validate(
    method: Method,
    spec: FeatureSpec,
    timeline: Timeline,
    seed: int = 0,
    on_progress: Progress = lambda share: None,
    protocol: str = "blocks",
) -> HeldOut:
    """Score the reviewed windows with models that never saw them.

    Parameters
    ----------
    method
        Trained anew in each fold, with its selection, calibration and operating point.
    spec, timeline
        The method's features and the windows that hold them, from `Patient.spec_for` and
        `Patient.timeline`.
    seed
        Fixes every random choice.
    on_progress
        Called after each fold with the share done, from 0 to 1.
    protocol
        "blocks" holds out blocks of time or whole clips. "forward" trains only on earlier time.
        "70-30" trains on the first 70% of reviewed time, and tests on the rest. "shuffled" deals
        single windows, which is optimistic and gives no event figures.

    Returns
    -------
    held_out
        Its `figures()` are the summary.

    Raises
    ------
    MissingDataError
        If there is too little to both train and test, as with a single seizure.
    InputError
        If the protocol is not in `PROTOCOLS`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from analysis.io import open_recording
    >>> from analysis.methods import get_method
    >>> from analysis.patient import Annotated, Patient
    >>> from analysis.simulation import SimulatedPatient
    >>> from analysis.timeline import Marks
    >>> (file,) = SimulatedPatient(hours=2, seizures=2, channels=4).write(Path())
    >>> marks = Marks(file.seizures, reviewed=[(0, 7200)])
    >>> patient = Patient("simulated", [Annotated("first", open_recording(file.path), marks)])
    >>> method = get_method("detect")
    >>> spec = patient.spec_for(method)
    >>> figures = cross_validate(method, spec, patient.timeline(spec)).figures()
    >>> figures["folds"], figures["seizures"], figures["tested_hours"]
    (2, 2, 2.0)
    """
    folds = folds_for(method, spec, timeline, seed, protocol)
    if protocol == "shuffled":
        return _validate_shuffled(method, spec, timeline, folds, seed, on_progress)
    return validate_on(method, spec, timeline, folds, seed, on_progress, protocol)


def folds_for(
    method: Method, spec: FeatureSpec, timeline: Timeline, seed: int = 0, protocol: str = "blocks"
) -> list[Fold]:
    """The folds of `cross_validate` that test any reviewed window.

    Parameters
    ----------
    method
        Its target decides where time may be cut, and its look-back the guard gap.
    spec, timeline
        The method's features, and the windows that hold them.
    seed
        Fixes how clips, or shuffled windows, are dealt.
    protocol
        A key of `PROTOCOLS`.

    Returns
    -------
    folds
        With masks over the timeline's rows.

    Raises
    ------
    MissingDataError
        If there can be none. The message says what is missing.
    InputError
        If the protocol is unknown.
    """
    if protocol not in PROTOCOLS:
        raise InputError(f'There is no protocol "{protocol}". Choose from {", ".join(PROTOCOLS)}.')
    require_examples(method, timeline)
    target, labels, rows = method.target(), method.labels(timeline), np.arange(len(timeline))
    if not np.any(labels.classes[labels.reviewed] == POSITIVE):
        name, is_marked = target.class_names[POSITIVE], POSITIVE in labels.classes
        raise MissingDataError(
            f"There is no {name} time in reviewed EEG to test on. "
            + (_UNREVIEWED.format(name) if is_marked else target.needs(POSITIVE))
        )
    episodes, guard_s = episodes_of(target, timeline), method.guard_for(spec)
    if protocol == "shuffled":
        folds = [
            Fold(fold.train | ~labels.reviewed, fold.test & labels.reviewed)
            for fold in shuffled_folds(labels.classes, seed)
        ]
    elif protocol != "blocks" and timeline.in_clip.all():
        raise MissingDataError("Clips have no order in time, so none can be tested forward.")
    elif protocol == "forward":
        folds = forward_folds(timeline, episodes, guard_s)
    elif protocol == "70-30":
        split = split_in_time(timeline, labels.reviewed, episodes, guard_s)
        folds = [split] if split else []
    else:
        for value in (POSITIVE, NEGATIVE):
            examples = rows[labels.classes == value]
            tracks = np.unique(timeline.locate(examples)[0])
            if timeline.in_clip[examples].all() and len(tracks) == 1:
                name = target.class_names[value]
                raise MissingDataError(f"Validation needs a second {name} clip.")
        folds = patient_folds(timeline, rows, labels.classes, episodes, guard_s, seed)
        folds = folds if len(folds) > 1 else []
    if not folds:
        raise MissingDataError(
            "Validation needs a second seizure, well apart from the first. Mark one, and the EEG "
            "around it as reviewed."
        )
    return [fold for fold in folds if np.any(fold.test & labels.reviewed)]


def validate_on(
    method: Method,
    spec: FeatureSpec,
    timeline: Timeline,
    folds: Sequence[Fold],
    seed: int = 0,
    on_progress: Progress = lambda share: None,
    protocol: str = "blocks",
) -> HeldOut:
    """Train and test on the given folds.

    Parameters
    ----------
    method
        Trained anew in each fold.
    spec, timeline
        The method's features, and the windows that hold them.
    folds
        Masks over the timeline's rows, with no window tested twice. A fold that tests no reviewed
        window is skipped.
    seed
        Fixes every random choice.
    on_progress
        Called after each fold with the share done, from 0 to 1.
    protocol
        The name that the result carries. With "forward", the first folds are skipped while they
        have too little to learn from.

    Raises
    ------
    MissingDataError
        If no fold tests reviewed EEG, or one has too little to learn from.
    """
    reviewed = method.labels(timeline).reviewed
    folds = [fold for fold in folds if np.any(fold.test & reviewed)]
    if not folds:
        raise MissingDataError("No reviewed EEG is left to test on.")
    used, parts = [], []
    fits: list[Fit] = []
    for number, fold in enumerate(folds, start=1):
        began = perf_counter()
        try:
            model = train(method, spec, timeline, seed, allowed=fold.train)
        except MissingDataError as error:
            # Going forward, testing begins once the past holds enough to learn from.
            if protocol == "forward" and not fits and number < len(folds):
                continue
            where = f"With block {number} of {len(folds)} held out"
            if protocol == "70-30":
                where = "In the first 70% of reviewed time"
            raise MissingDataError(f"Too little data to validate. {where}: {error}") from None
        fits.append(Fit.of(model, perf_counter() - began))
        parts.append(FoldScores.of(model, timeline, fold, reviewed, method.look_back_s))
        used.append(fold)
        on_progress(number / len(folds))
    return summarize(Trial(method, timeline, parts, tested_time(timeline, used)), fits, protocol)


def _validate_shuffled(
    method: Method,
    spec: FeatureSpec,
    timeline: Timeline,
    folds: Sequence[Fold],
    seed: int,
    on_progress: Progress,
) -> HeldOut:
    """Scattered windows raise no alarms, so there are no events and no budget to keep."""
    if method.budget:
        point = method.alarm_rule().trigger(EQUAL_ODDS)
        method = replace(method, budget_fp_h=0.0, operating_point=point)
    log_odds, fits = np.zeros(len(timeline)), []
    for number, fold in enumerate(folds, start=1):
        began = perf_counter()
        model = train(method, spec, timeline, seed, allowed=fold.train)
        fits.append(Fit.of(model, perf_counter() - began))
        log_odds[fold.test] = model.log_odds(timeline, np.flatnonzero(fold.test))
        on_progress(number / len(folds))
    rows = np.flatnonzero(np.any([fold.test for fold in folds], axis=0))
    scored = model.smooth(timeline.start_s[rows], timeline.end_s[rows], log_odds[rows])
    parts = [FoldScores(rows, scored, f.test[rows], model.rule, model.threshold) for f in folds]
    return summarize(Trial(method, timeline, parts, tested=[]), fits, "shuffled")
