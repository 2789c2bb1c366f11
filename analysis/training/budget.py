"""Chooses an operating point from a false-alarm budget, on scores that were held out."""

from dataclasses import replace
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np

from analysis import spans
from analysis.alarms import SustainedRule
from analysis.classifiers.stored import logit, sigmoid
from analysis.model import Model
from analysis.targets import DETECTION, NEGATIVE, POSITIVE
from analysis.training.trial import Trial

_MIN_OWN_HOURS = 0.5  # with less, a single false alarm would decide the threshold
_OF_WEAKEST_PEAK = 0.7  # in log odds
# In a short stay one odd event could push the threshold above every seizure.
_SPARE_FALSE_ALARMS = 2
_KEPT = "The false-alarm budget was not applied: {}. The operating point is the method's own."


BELOW_WEAKEST = (
    "which is below the peak of every seizure that it was trained on. The held-out test trains "
    "without each seizure in turn, so it can still miss one"
)


def within_budget(
    model: Model, trial: Trial | None, any_reviewed: bool = True
) -> tuple[Model, str]:
    """The model at the chosen point, and a note that says how it was chosen."""
    if trial is None:
        lacking = "a second seizure to hold out" if any_reviewed else "reviewed EEG to try it on"
        return model, _KEPT.format(f"choosing a point needs {lacking}")
    hours = trial.events().figures()["background_hours"]
    own = not trial.method.budget_fp_h
    if own and hours < _MIN_OWN_HOURS and trial.method.calibrates:
        return _on_seizures(model, trial)
    if not hours:
        return _on_windows(model, trial)
    budget, cap = trial.method.budget, trial.method.warning_cap

    points = trial.points()
    if own and trial.method.calibrates:  # a budget need not be spent on less than even odds
        points = [point for point in points if point >= model.operating_point]
    figures_at = cache(trial.figures_at)

    def down_to(most_false: float) -> list[dict[str, Any]]:
        """From the strictest point down, and no further than the first that costs too much.

        Below that one, false alarms can grow fewer again only because they run together.
        """
        return list(
            takewhile(
                lambda f: f["false_alarms"] <= most_false and (f["time_in_warning"] or 0) <= cap,
                map(figures_at, reversed(points)),
            )
        )

    allowed = down_to(budget * hours + 1e-9)
    if own and allowed and trial.method.purpose == DETECTION:
        looser = down_to(budget * hours + _SPARE_FALSE_ALARMS)
        allowed = looser if looser[-1]["caught"] > allowed[-1]["caught"] else allowed
    if not allowed:
        return model.at(1.0), (
            f"No operating point kept within {budget:.3g} false alarms an hour on the training "
            "data, so the strictest is used."
        )
    best = allowed[-1]
    return model.at(best["point"]), (
        f"The operating point {best['point']:.3g} was chosen for a budget of {budget:.3g} false "
        f"alarms an hour. On inner blocks of the training data it caught {best['caught']} of "
        f"{best['seizures']} seizures, with {best['false_alarms']} false alarms in {hours:.3g} h. "
        "The point was picked on those, so the held-out figures can be worse."
    )


def _on_seizures(model: Model, trial: Trial) -> tuple[Model, str]:
    """Such a model has seen little ordinary EEG, so an alarm must come near a known seizure's."""
    note = (
        "The training data has too little background time in which to count false alarms, so "
        "the threshold was set on windows instead, at even odds."
    )
    scored = trial.scored
    inside = (
        spans.touching([seizure], scored.start_s, scored.end_s)
        for seizure in trial.timeline.timed_seizures
    )
    peaks = [scored.scores[own].max() for own in inside if own.any()]
    if not isinstance(model.rule, SustainedRule) or not peaks or min(peaks) <= model.threshold:
        return model, note
    # The weakest of a few says little about how weak the next can be.
    share = min(_OF_WEAKEST_PEAK, len(peaks) / (len(peaks) + 2))
    sure = float(sigmoid(share * logit(np.array(min(peaks)))))
    return replace(model, rule=replace(model.rule, sure=sure)), (
        f"{note} An alarm must also reach {sure:.3g}, {BELOW_WEAKEST}."
    )


def _on_windows(model: Model, trial: Trial) -> tuple[Model, str]:
    """The window threshold of best balanced accuracy, halfway between two scores."""
    negatives, positives = (
        np.sort(trial.scored.scores[trial.classes == value]) for value in (NEGATIVE, POSITIVE)
    )
    scores = np.union1d(negatives, positives)
    if not (len(negatives) and len(positives) and len(scores) > 1):
        return model, _KEPT.format("there is neither background time nor windows to set it on")
    cuts = (scores[1:] + scores[:-1]) / 2
    gain = np.searchsorted(negatives, cuts) / len(negatives)
    gain -= np.searchsorted(positives, cuts) / len(positives)
    threshold = float(cuts[np.argmax(gain)])
    return replace(model, threshold=threshold), (
        "The training data has no background time in which to count false alarms, so the "
        f"threshold {threshold:.3g} was set on windows instead, for the best balanced accuracy."
    )
