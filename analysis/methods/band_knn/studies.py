"""The studies of Zazzaro and Pavone 2022: ratio and k, and models on other patients."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.base import Method
from analysis.charts import Chart, Value
from analysis.errors import InputError, MissingDataError
from analysis.evaluation.clusters import SIMILAR_AUC, auc_on, similar_patients, testable_timeline
from analysis.evaluation.cross_validation import cross_validate, folds_for
from analysis.evaluation.study import Study, StudyInput
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.folds import Fold
from analysis.methods.band_knn.matthews import KS, RATIOS, best_draw, matthews, votes
from analysis.methods.band_knn.method import BandKnn, ratio_curves
from analysis.model import Model
from analysis.targets import POSITIVE, UNKNOWN
from analysis.timeline import Timeline
from analysis.training import train

_SEED = 0
_ROWS_AT_ONCE = 2048


def ratio_and_k(given: StudyInput) -> list[Chart]:
    """Held-out window figures for each number of negatives per positive, and of neighbours."""
    method = replace(cast(BandKnn, given.method), search=False)
    spec = given.patient.spec_for(method)
    timeline = given.patient.timeline(spec)
    labels, folds = method.labels(timeline), folds_for(method, spec, timeline, _SEED)
    tested = labels.reviewed & (labels.classes != UNKNOWN)
    called = np.zeros((len(RATIOS), len(KS), len(timeline)), dtype=bool)
    for number, fold in enumerate(folds, start=1):
        rows = np.flatnonzero(fold.test & tested)
        called[..., rows] = _votes_in(fold, folds, rows, method, spec.layout, timeline)
        given.on_progress(number / len(folds))

    called, truth = called[..., tested], labels.classes[tested] == POSITIVE
    hits, false = called[..., truth].sum(axis=-1), called[..., ~truth].sum(axis=-1)
    seizure, background = int(truth.sum()), int((~truth).sum())
    if not background:
        raise MissingDataError("There is no seizure-free time in reviewed EEG to test on.")
    note = (
        f"{seizure} seizure and {background} seizure-free windows, each tested with its block of "
        "time held out. Ratios that ask for more seizure-free windows than there are share a "
        "curve. The best point of a curve is an optimistic figure."
    )
    measures = {
        "MCC": np.array([[matthews(truth, at_k) for at_k in at_ratio] for at_ratio in called]),
        "Sensitivity": hits / seizure,
        "Precision": hits / np.maximum(hits + false, 1),
        "Specificity": 1 - false / background,
        "False-positive windows": false,
    }
    return [ratio_curves(name, values, note) for name, values in measures.items()]


def _votes_in(
    fold: Fold,
    folds: Sequence[Fold],
    tested: Ints,
    method: BandKnn,
    layout: Layout,
    timeline: Timeline,
) -> Mask:
    """(ratios, ks, tested). Features are chosen once, and the other blocks judge the draws."""
    labels = method.labels(timeline)
    rows = np.flatnonzero(fold.train & (labels.classes != UNKNOWN))
    if len(np.unique(labels.classes[rows])) < 2:
        raise MissingDataError(
            "Too little data to validate: with one block held out, "
            "no seizure or no seizure-free time is left to learn from."
        )
    rows = rows[method.sample(labels.classes[rows], labels.selected[rows], _SEED)]
    fitted = method.classifier(layout, _SEED).fit(timeline.features(rows), labels.classes[rows])

    def scaled(rows: Ints) -> Floats:
        parts = np.array_split(rows, len(rows) // _ROWS_AT_ONCE + 1)
        chosen = [timeline.features(part)[:, fitted.selector_.columns_] for part in parts]
        return fitted.scaling_.scaled(np.vstack(chosen))

    examples, positive, points = scaled(rows), labels.classes[rows] == POSITIVE, scaled(tested)
    splits = [(np.flatnonzero(f.train[rows]), np.flatnonzero(f.test[rows])) for f in folds]
    draws = (best_draw(examples, positive, ratio, splits, _SEED) for ratio in RATIOS)
    return np.array([votes(points, examples[drawn], positive[drawn], KS) for drawn in draws])


def portability(given: StudyInput) -> list[Chart]:
    """The AUC of each patient's model on each patient, and the clusters that this gives."""
    method = replace(given.method, budget_fp_h=0.0)  # no threshold changes an AUC
    spec, patients = given.patient.spec_for(method), [given.patient, *given.others]
    codes: list[str] = []
    trained: list[tuple[Model, Timeline]] = []
    left_out: list[tuple[str, str]] = []
    for number, patient in enumerate(patients, start=1):
        try:
            timeline = testable_timeline(patient, method, spec)
            trained.append((train(method, spec, timeline, _SEED), timeline))
            codes.append(patient.code)
        except InputError as error:
            left_out.append((patient.code, str(error)))
        given.on_progress(0.5 * number / len(patients))
    if len(codes) < 2:
        raise MissingDataError(
            "Portability needs two patients with seizures and the same channels."
            + "".join(f" {code}: {reason}" for code, reason in left_out)
        )

    aucs = np.empty((len(codes), len(codes)))
    for row, (model, own) in enumerate(trained):
        aucs[row] = [
            _held_out_auc(method, spec, own) if other is own else auc_on(method, model, other)
            for _, other in trained
        ]
        given.on_progress(0.5 + 0.5 * (row + 1) / len(codes))
    charts = _portability_charts(codes, aucs)
    if left_out:
        cells: list[list[Value]] = [[*pair] for pair in left_out]
        charts.append(Chart("table", "Patients left out", columns=["Patient", "Why"], cells=cells))
    return charts


def _held_out_auc(method: Method, spec: FeatureSpec, timeline: Timeline) -> float:
    try:
        auc = cross_validate(method, spec, timeline, _SEED).windows.auc
    except MissingDataError:
        return np.nan  # one seizure makes a model, but cannot also test it
    return np.nan if auc is None else auc


def _portability_charts(codes: list[str], aucs: Floats) -> list[Chart]:
    clusters = similar_patients(aucs)
    order = [member for members in clusters for member in members]
    names: list[Value] = [codes[member] for member in order]
    listed: list[list[Value]] = []
    for number, members in enumerate(clusters, start=1):
        between = aucs[np.ix_(members, members)][~np.eye(len(members), dtype=bool)]
        who = ", ".join(codes[member] for member in members)
        if len(between):
            listed.append([f"Cluster {number}", who, round(float(between.mean()), 3)])
        else:
            listed.append(["Like no other", who, None])
    matrix = aucs[np.ix_(order, order)].tolist()
    return [
        Chart(
            "heatmap",
            "Each patient's model on each patient",
            x_label="Tested on",
            y_label="Trained on",
            rows=names,
            columns=names,
            cells=[[None if np.isnan(auc) else auc for auc in row] for row in matrix],
            value_label="AUC",
            note="Similar patients are side by side. On the diagonal, blocks of time are held "
            "out; it is empty for a patient with too few seizures for that.",
        ),
        Chart(
            "table",
            "Similar patients",
            columns=["Cluster", "Patients", "Mean AUC on each other"],
            cells=listed,
            note=f"Groups join while their models average an AUC of {SIMILAR_AUC} on each other.",
        ),
    ]


STUDIES = (
    Study("ratio-and-k", "Class ratio and number of neighbours", BandKnn.name, ratio_and_k),
    Study(
        "portability",
        "Models on other patients",
        BandKnn.name,
        portability,
        uses_others=True,
        any_classifier=True,
    ),
)
