"""The subspace ensemble against single classifiers, and its features' box plots with ANOVA."""

from dataclasses import replace
from typing import cast

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.charts import Chart, Series, Value
from analysis.classifiers.undersampling import undersample
from analysis.errors import MissingDataError
from analysis.evaluation.study import Study, StudyInput
from analysis.methods.subspace_ensemble.features import split_columns
from analysis.methods.subspace_ensemble.method import CLASSIFIERS, SubspaceEnsemble
from analysis.methods.subspace_ensemble.window_measures import hurst_exponent
from analysis.targets import NEGATIVE, POSITIVE
from analysis.training.fitting import require_examples

_FIGURES = {
    "Accuracy": "accuracy",
    "Sensitivity": "sensitivity",
    "Specificity": "specificity",
    "FPR": "fpr",
    "FNR": "fnr",
    "AUC": "auc",
}
_MAX_PER_CLASS = 3000
_BOX_POINTS = 101


def compare_classifiers(given: StudyInput) -> list[Chart]:
    from analysis.evaluation.cross_validation import cross_validate  # loads scikit-learn

    method = replace(cast(SubspaceEnsemble, given.method), operating_point=0.0, budget_fp_h=0.0)
    spec = given.patient.spec_for(method)
    timeline = given.patient.timeline(spec)
    titles: list[Value] = list(CLASSIFIERS.values())
    figures: dict[str, list[Value]] = {label: [] for label in _FIGURES}
    for done, kind in enumerate(CLASSIFIERS, start=1):
        windows = cross_validate(replace(method, classifier_kind=kind), spec, timeline).windows
        for label, name in _FIGURES.items():
            figures[label].append(getattr(windows, name))
        given.on_progress(done / len(CLASSIFIERS))
    note = (
        "Held-out 1 s windows, judged at equal odds. "
        "All five classifiers have the same folds, features and sources."
    )
    shown = [Series(name, titles, figures[name]) for name in ("Sensitivity", "Specificity", "AUC")]
    return [
        Chart("bar", "The ensemble and its rivals", "Classifier", "Held out", shown, note=note),
        Chart(
            "table",
            "Held-out figures by classifier",
            columns=["Classifier", *figures],
            cells=[list(row) for row in zip(titles, *figures.values(), strict=True)],
            note=note,
        ),
    ]


def one_way_anova(values: Floats, positive: Mask) -> tuple[float, float, Value, Value]:
    """Sums of squares between and within two classes, F and P. Without spread there is no F."""
    from scipy.special import fdtrc

    groups = values[positive], values[~positive]
    between = float(sum(len(group) * (group.mean() - values.mean()) ** 2 for group in groups))
    within = float(sum(len(group) * group.var() for group in groups))
    if within <= 1e-20 * len(values):
        return between, within, None, None
    f = between / (within / (len(values) - 2))
    return between, within, f, float(fdtrc(1, len(values) - 2, f))


def feature_anova(given: StudyInput) -> list[Chart]:
    features, positive = _feature_means(given)
    tests = {name: one_way_anova(values, positive) for name, values in features.items()}
    ranked = sorted(tests, key=lambda name: -float(tests[name][2] or 0))
    caution = "Neighbouring windows are not independent, so P is far too small."
    charts = [
        Chart(
            "table",
            "One-way ANOVA of each feature by class",
            columns=["Feature", "SS between", "SS within", "F", "P"],
            cells=[[name, *tests[name]] for name in ranked],
            note=f"{positive.sum()} seizure and {(~positive).sum()} other windows, so 1 and "
            f"{len(positive) - 2} degrees of freedom. Features are averaged over channels, and "
            f"the Hurst exponent over sources. {caution} Use F to rank features, not as a test.",
        )
    ]
    class_names = given.method.target().class_names
    for name in ranked:
        boxes = [
            _box(class_names[NEGATIVE], features[name][~positive]),
            _box(class_names[POSITIVE], features[name][positive]),
        ]
        f, p = tests[name][2:]
        note = "It does not vary." if f is None else f"F = {f:.1f}, P = {p:.2g}. {caution}"
        charts.append(Chart("box", name, "Class", name, boxes, note=note))
    given.on_progress(1.0)
    return charts


def _feature_means(given: StudyInput) -> tuple[dict[str, Floats], Mask]:
    """Each feature in a sample of the labeled windows, and which of those are seizure."""
    from analysis.methods.subspace_ensemble.estimator import fit_unmixing  # loads scikit-learn

    spec = given.patient.spec_for(given.method)
    timeline = given.patient.timeline(spec)
    require_examples(given.method, timeline)
    classes = given.method.labels(timeline).classes
    for value in (POSITIVE, NEGATIVE):
        if not np.any(classes == value):
            target = given.method.target()
            raise MissingDataError(
                f"There is no {target.class_names[value]} time to compare. {target.needs(value)}"
            )
    rows = undersample(classes, np.zeros(len(classes), bool), _MAX_PER_CLASS, _MAX_PER_CLASS, 0)
    table = timeline.features(rows).astype(float)
    columns, waveforms = split_columns(spec.layout)
    names = [spec.layout.names[column] for column in columns[0]]
    features = dict(zip(names, table[:, columns].mean(axis=1).T, strict=True))
    signal = table[:, waveforms]
    features["Hurst exponent"] = hurst_exponent(fit_unmixing(signal, 0) @ signal).mean(axis=1)
    return features, classes[rows] == POSITIVE


def _box(name: str, values: Floats) -> Series:
    """Evenly spaced quantiles draw the same box as all the values would."""
    if len(values) > _BOX_POINTS:
        values = np.quantile(values, np.linspace(0, 1, _BOX_POINTS))
    return Series(name, [name] * len(values), np.round(values, 4).tolist())


STUDIES = (
    Study(
        "ensemble",
        "Ensemble against single classifiers",
        SubspaceEnsemble.name,
        compare_classifiers,
    ),
    Study(
        "anova",
        "Features by class, with ANOVA",
        SubspaceEnsemble.name,
        feature_anova,
        any_classifier=True,
    ),
)
