"""The 2018 paper's comparisons: classifiers, window length, and the share that warns."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from timeit import repeat
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from analysis.active.ambiguity import CERTAINTY, ambiguous, to_review
from analysis.charts import Chart, Series, Value
from analysis.errors import MissingDataError
from analysis.evaluation.study import Study, StudyInput
from analysis.features import FeatureSpec
from analysis.methods.advisory_svm.method import CLASSIFIERS, FEATURE_SETS, AdvisorySvm
from analysis.patient import Patient
from analysis.targets import NEGATIVE, POSITIVE
from analysis.timeline import Timeline

if TYPE_CHECKING:
    from analysis.evaluation.cross_validation import HeldOut

WINDOWS_S = (1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 40.0, 60.0, 80.0, 100.0)
SHARES = tuple(percent / 100 for percent in range(5, 101, 5))
_HELD_OUT = "Every window is scored by a model that never saw its block of time or its clip."
_ACCURACIES = {"balanced_accuracy": "Balanced accuracy", "accuracy": "Accuracy", "auc": "AUC"}
_COSTS = {
    "training_s": "Time to train (s)",
    "hour_ms": "Time to classify an hour (ms)",
    "size_kb": "Model size (kB)",
}
_EVENTS = {
    "caught": "Seizures predicted",
    "seizures": "Seizures",
    "false_alarms": "False warnings",
    "fp_per_hour": "False warnings an hour",
    "time_in_warning": "Time in warning",
}


def compare_classifiers(given: StudyInput) -> list[Chart]:
    """Held-out accuracy, time and size for each pair of feature set and classifier."""
    pairs = list(product(FEATURE_SETS, CLASSIFIERS))
    measured = {}
    for feature_set, kind in pairs:
        method = replace(_method(given), feature_set=feature_set, classifier_kind=kind)
        held_out, timeline = _validate(method, given.patient)
        measured[feature_set, kind] = _accuracies(held_out) | {
            "training_s": held_out.fit_s,
            "hour_ms": _ms_an_hour(method, given.patient.spec_for(method), timeline),
            "size_kb": held_out.model_bytes / 1000,
        }
        given.on_progress(len(measured) / len(pairs))

    def bars(figure: str, title: str, note: str) -> Chart:
        series = [
            Series(
                f"{feature_set.capitalize()} features",
                list(CLASSIFIERS.values()),
                [measured[feature_set, kind][figure] for kind in CLASSIFIERS],
            )
            for feature_set in FEATURE_SETS
        ]
        return Chart("bar", title, "Classifier", labels[figure], series, note=note)

    labels = _ACCURACIES | _COSTS
    return [
        bars("balanced_accuracy", "Accuracy by classifier", _HELD_OUT),
        bars("hour_ms", "Time by classifier", "Computing the features is not counted."),
        bars("size_kb", "Size by classifier", "The stored arrays, as a mean over folds."),
        Chart(
            "table",
            "Classifiers",
            columns=["Features", "Classifier", *labels.values()],
            cells=[
                [feature_set, CLASSIFIERS[kind], *(figures[name] for name in labels)]
                for (feature_set, kind), figures in measured.items()
            ],
            note=f"{_HELD_OUT} Test data is not balanced, so plain accuracy favours interictal.",
        ),
    ]


def sweep_window_length(given: StudyInput) -> list[Chart]:
    measured, refused = {}, {}
    for done, window_s in enumerate(WINDOWS_S, start=1):
        try:
            held_out, _ = _validate(replace(_method(given), window_s=window_s), given.patient)
            measured[window_s] = _accuracies(held_out)
        except MissingDataError as error:
            refused[window_s] = error
        given.on_progress(done / len(WINDOWS_S))
    if not measured:
        raise refused[WINDOWS_S[0]]
    note = _HELD_OUT
    if refused:
        note += f" Too little data for windows of {', '.join(f'{s:g}' for s in refused)} s."
    series = _lines(measured, _ACCURACIES)
    return [Chart("line", "Accuracy by window length", "Window (s)", "", series, note=note)]


def sweep_threshold(given: StudyInput) -> list[Chart]:
    """Held-out warnings against the share that raises one, and how many windows are ambiguous."""
    method = _method(given)
    held_out, timeline = _validate(method, given.patient, given.on_progress)
    charts = _share_charts(method, held_out) if held_out.events.tested_s else []
    return [*charts, _ambiguity_table(method, held_out, timeline)]


def _share_charts(method: AdvisorySvm, held_out: "HeldOut") -> list[Chart]:
    """The share is this method's operating point, so one validation holds the whole sweep."""
    shown = {*SHARES, round(method.share, 6)}
    measured = {row["point"]: row for row in held_out.details["curve"] if row["point"] in shown}
    x_label = "Share of preictal windows that raises a warning"
    note = f"{_HELD_OUT} A share picked from this sweep is no longer held out."
    rates = _lines(measured, {"sensitivity": "Sensitivity", "time_in_warning": "Time in warning"})
    false = _lines(measured, {"fp_per_hour": _EVENTS["fp_per_hour"]})
    return [
        Chart("line", "Seizures predicted by threshold", x_label, "", rates, note=note),
        Chart("line", "False warnings by threshold", x_label, false[0].name, false, note=note),
        Chart(
            "table",
            "Thresholds",
            columns=["Share", *_EVENTS.values()],
            cells=[[share, *(row[name] for name in _EVENTS)] for share, row in measured.items()],
            note=note,
        ),
    ]


def _ambiguity_table(method: AdvisorySvm, held_out: "HeldOut", timeline: Timeline) -> Chart:
    target = method.target()
    classes = target.label(timeline).classes[held_out.rows]
    unsure = ambiguous(held_out.scored.scores)
    rule = replace(method.alarm_rule(), share=method.operating_point or method.share)
    unwarned = to_review(held_out.scored, rule)
    groups = {target.class_names[value]: classes == value for value in (POSITIVE, NEGATIVE)}
    cells: list[list[Value]] = [
        [name, int(rows.sum()), float(unsure[rows].mean()), float(unwarned[rows].mean())]
        for name, rows in (groups | {"all reviewed": np.ones_like(unsure)}).items()
        if rows.any()
    ]
    return Chart(
        "table",
        "Ambiguous windows",
        columns=["Class", "Windows", "Share ambiguous", "Share ambiguous and raising no warning"],
        cells=cells,
        note=f"A window is ambiguous under {CERTAINTY:.0%} certainty. {_HELD_OUT}",
    )


def _method(given: StudyInput) -> AdvisorySvm:
    """With one share for all folds, which a false-alarm budget would not give."""
    return replace(cast(AdvisorySvm, given.method), budget_fp_h=0.0)


def _validate(
    method: AdvisorySvm, patient: Patient, on_progress: Callable[[float], None] = lambda share: None
) -> tuple["HeldOut", Timeline]:
    from analysis.evaluation.cross_validation import cross_validate  # loads scikit-learn

    spec = patient.spec_for(method)
    timeline = patient.timeline(spec)
    return cross_validate(method, spec, timeline, on_progress=on_progress), timeline


def _accuracies(held_out: "HeldOut") -> dict[str, Value]:
    return {name: getattr(held_out.windows, name) for name in _ACCURACIES}


def _ms_an_hour(method: AdvisorySvm, spec: FeatureSpec, timeline: Timeline) -> float:
    """The time that a model of all the data takes to classify an hour of windows."""
    from analysis.training import train

    classifier = train(method, spec, timeline).classifier
    features = timeline.features(np.arange(len(timeline))[: round(3600 / method.window_s)])
    # The fastest of a few runs is the one that other work disturbed least.
    fastest_s = min(repeat(lambda: classifier.log_odds(features), number=1, repeat=3))
    return 1000 * fastest_s * 3600 / (len(features) * method.window_s)


def _lines(measured: dict[float, dict[str, Any]], labels: dict[str, str]) -> list[Series]:
    return [
        Series(label, list(measured), [figures[name] for figures in measured.values()])
        for name, label in labels.items()
    ]


STUDIES = (
    Study("classifiers", "Seven classifiers compared", AdvisorySvm.name, compare_classifiers),
    Study(
        "window-length",
        "Accuracy by window length",
        AdvisorySvm.name,
        sweep_window_length,
        any_classifier=True,
    ),
    Study(
        "threshold",
        "Warning threshold and ambiguity",
        AdvisorySvm.name,
        sweep_threshold,
        any_classifier=True,
    ),
)
