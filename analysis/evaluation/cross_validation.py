"""Scores reviewed windows with models that never saw them, by one of three protocols."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import perf_counter

import numpy as np

from analysis.base import Method
from analysis.errors import InputError, MissingDataError
from analysis.evaluation.held_out import Fit, HeldOut, summarize
from analysis.features import FeatureSpec
from analysis.folds import Fold, episodes_of, forward_folds, patient_folds, shuffled_folds
from analysis.targets import NEGATIVE, POSITIVE
from analysis.timeline import Timeline
from analysis.training import train
from analysis.training.fitting import EQUAL_ODDS, require_examples
from analysis.training.trial import FoldScores, Trial, tested_time

__all__ = ["PROTOCOLS", "HeldOut", "cross_validate", "folds_for", "validate_on"]

PROTOCOLS = {
    "blocks": "Blocks of time held out",
    "forward": "Forward in time",
    "shuffled": "Windows shuffled (optimistic)",
}
Progress = Callable[[float], None]


def cross_validate(
    method: Method,
    spec: FeatureSpec,
    timeline: Timeline,
    seed: int = 0,
    on_progress: Progress = lambda share: None,
    protocol: str = "blocks",
) -> HeldOut:
    folds = folds_for(method, spec, timeline, seed, protocol)
    if protocol == "shuffled":
        return _validate_shuffled(method, spec, timeline, folds, seed, on_progress)
    return validate_on(method, spec, timeline, folds, seed, on_progress, protocol)


def folds_for(
    method: Method, spec: FeatureSpec, timeline: Timeline, seed: int = 0, protocol: str = "blocks"
) -> list[Fold]:
    """The folds that test any reviewed window. Says what is missing if there can be none."""
    if protocol not in PROTOCOLS:
        raise InputError(f'There is no protocol "{protocol}". Choose from {", ".join(PROTOCOLS)}.')
    require_examples(method, timeline)
    target, labels, rows = method.target(), method.labels(timeline), np.arange(len(timeline))
    if not np.any(labels.classes[labels.reviewed] == POSITIVE):
        raise MissingDataError(
            f"There is no {target.class_names[POSITIVE]} time in reviewed EEG to test on. "
            + target.needs(POSITIVE)
        )
    episodes, guard_s = episodes_of(target, timeline), method.guard_for(spec)
    if protocol == "shuffled":
        folds = [
            Fold(fold.train | ~labels.reviewed, fold.test & labels.reviewed)
            for fold in shuffled_folds(labels.classes, seed)
        ]
    elif protocol == "forward":
        if timeline.in_clip.all():
            raise MissingDataError("Clips have no order in time, so none can be tested forward.")
        folds = forward_folds(timeline, episodes, guard_s)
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
        raise MissingDataError("Validation needs a second seizure, well apart from the first.")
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
    """Train and test on the given folds."""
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
            raise MissingDataError(
                f"Too little data to validate. With block {number} of {len(folds)} held out: "
                f"{error}"
            ) from None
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
