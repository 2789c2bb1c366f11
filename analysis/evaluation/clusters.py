"""A model for each cluster of similar patients, as Zazzaro and Pavone 2022 propose.

Two patients are similar if the model of each finds the seizures of the other.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.base import Method
from analysis.errors import MissingDataError
from analysis.evaluation.across_patients import train_on_others
from analysis.evaluation.cross_validation import folds_for
from analysis.evaluation.held_out import Fit, HeldOut, summarize
from analysis.features import FeatureSpec
from analysis.model import Model
from analysis.patient import Patient
from analysis.targets import NEGATIVE, POSITIVE, UNKNOWN
from analysis.timeline import Timeline
from analysis.training.trial import FoldScores, Trial, tested_time

PROTOCOL = "similar-patients"
SIMILAR_AUC = 0.8
# Similarity is judged on at most this many stretches of each class, of this many windows.
_MAX_STRETCHES, _STRETCH_WINDOWS = 40, 60


@dataclass(frozen=True)
class Cluster:
    """Similar patients, and the model that learned from them all.

    Attributes
    ----------
    patients
        Their codes. One who is like no other is a cluster alone.
    model
        It reads the features that `cluster_models` was given.
    """

    patients: list[str]
    model: Model


def cluster_models(
    method: Method,
    spec: FeatureSpec,
    patients: Sequence[Patient],
    seed: int = 0,
    on_progress: Callable[[float], None] = lambda share: None,
) -> list[Cluster]:
    """Group patients by how well their models do on each other, and train one for each group.

    Parameters
    ----------
    method
        Trained on each patient, and then on each cluster.
    spec
        The features, as `Patient.spec_for` gives them for the patient whom the models are for.
    patients
        Any who lacks those channels, or reviewed time of both classes, is skipped.
    seed
        Fixes every random choice.
    on_progress
        Called with the share done, from 0 to 1.

    Returns
    -------
    clusters
        Largest first.

    Raises
    ------
    MissingDataError
        If fewer than two patients can be used.
    """
    unbudgeted = replace(method, budget_fp_h=0.0)  # no threshold changes an AUC
    codes, timelines, models = [], [], []
    for number, patient in enumerate(patients, start=1):
        try:
            timeline = testable_timeline(patient, method, spec)
            models.append(train_on_others(unbudgeted, spec, [(spec, timeline)], seed))
        except MissingDataError:
            continue
        codes.append(patient.code)
        timelines.append(timeline)
        on_progress(0.4 * number / len(patients))
    if len(codes) < 2:
        raise MissingDataError(
            "Clusters need two other patients with these channels, and reviewed time of both "
            "classes."
        )
    aucs = np.ones((len(codes), len(codes)))
    for column, timeline in enumerate(timelines):
        rows = _sample(method, timeline, np.ones(len(timeline), dtype=bool))
        for row in np.flatnonzero(np.arange(len(codes)) != column):
            aucs[row, column] = auc_on(method, models[row], timeline, rows)
        on_progress(0.4 + 0.3 * (column + 1) / len(codes))
    clusters, groups = [], similar_patients(aucs)
    for members in groups:
        model = models[members[0]]
        if len(members) > 1 or method != unbudgeted:
            model = train_on_others(method, spec, [(spec, timelines[m]) for m in members], seed)
        clusters.append(Cluster([codes[member] for member in members], model))
        on_progress(0.7 + 0.3 * len(clusters) / len(groups))
    return clusters


def with_similar_patients(
    method: Method,
    patient: Patient,
    others: Sequence[Patient],
    seed: int = 0,
    on_progress: Callable[[float], None] = lambda share: None,
) -> HeldOut:
    """Test each block of a patient's time with the model of the cluster that suits the rest best.

    The patient takes no part in forming the clusters or training their models, and a block takes
    none in choosing the model that it is tested with.

    Parameters
    ----------
    method
        Trained on each cluster of `others`.
    patient
        The one to test on. It takes two seizures: one to choose by, and one to test.
    others
        As for `cluster_models`. Any with the code of `patient` is skipped.
    seed
        Fixes every random choice.
    on_progress
        Called with the share done, from 0 to 1.

    Returns
    -------
    held_out
        `details["clusters"]` has each cluster's `patients`, and the `folds` that chose it.
        `details["trained_on"]` lists the patients of the chosen ones.

    Raises
    ------
    MissingDataError
        If the patient cannot be validated, or there are too few others.
    """
    spec = patient.spec_for(method)
    timeline = patient.timeline(spec)
    folds, labels = folds_for(method, spec, timeline, seed), method.labels(timeline)
    samples = [_sample(method, timeline, fold.train) for fold in folds]
    if any(len(np.unique(labels.classes[rows])) < 2 for rows in samples):
        raise MissingDataError(
            "With one block held out, too little reviewed EEG is left to choose a cluster by."
        )
    began = perf_counter()
    strangers = [other for other in others if other.code != patient.code]
    clusters = cluster_models(method, spec, strangers, seed, lambda done: on_progress(0.9 * done))
    seconds = perf_counter() - began
    # Of equals, the largest cluster wins.
    chosen = [max(clusters, key=lambda c: auc_on(method, c.model, timeline, r)) for r in samples]
    parts = [
        FoldScores.of(cluster.model, timeline, fold, labels.reviewed, method.look_back_s)
        for cluster, fold in zip(chosen, folds, strict=True)
    ]
    trial = Trial(method, timeline, parts, tested_time(timeline, folds))
    held_out = summarize(trial, [Fit.of(cluster.model, seconds) for cluster in chosen], PROTOCOL)
    on_progress(1.0)
    details = {
        "trained_on": list(dict.fromkeys(code for cluster in chosen for code in cluster.patients)),
        "clusters": [
            {"patients": cluster.patients, "folds": sum(each is cluster for each in chosen)}
            for cluster in clusters
        ],
    }
    return replace(held_out, details=held_out.details | details)


def testable_timeline(patient: Patient, method: Method, spec: FeatureSpec) -> Timeline:
    """Refuses a patient who lacks the channels, or reviewed time of either class."""
    refused = patient.refused(spec)
    if len(refused) == len(patient.recordings):
        raise MissingDataError(next(iter(refused.values()), "There are no recordings."))
    marks = [recording.marks for recording in patient.recordings.values()]
    if not any(own.known_seizures or own.preictal for own in marks):
        raise MissingDataError("No seizure is marked.")
    timeline = patient.timeline(spec)
    labels = method.labels(timeline)
    for value in (POSITIVE, NEGATIVE):
        if value not in labels.classes[labels.reviewed]:
            name = method.target().class_names[value]
            raise MissingDataError(f"There is no {name} time in reviewed EEG with these channels.")
    return timeline


def auc_on(method: Method, model: Model, timeline: Timeline, rows: Ints | None = None) -> float:
    """Over some windows of known class; by default, all the reviewed ones."""
    from sklearn.metrics import roc_auc_score

    labels = method.labels(timeline)
    if rows is None:
        rows = np.flatnonzero(labels.reviewed & (labels.classes != UNKNOWN))
    return float(roc_auc_score(labels.classes[rows], model.score(timeline, rows).scores))


def _sample(method: Method, timeline: Timeline, allowed: Mask) -> Ints:
    """Reviewed windows, in stretches so that they can be smoothed."""
    labels, kept = method.labels(timeline), [np.empty(0, dtype=int)]
    for value in (NEGATIVE, POSITIVE):
        rows = np.flatnonzero(allowed & labels.reviewed & (labels.classes == value))
        if len(rows) > _MAX_STRETCHES * _STRETCH_WINDOWS:
            firsts = np.linspace(0, len(rows) - _STRETCH_WINDOWS, _MAX_STRETCHES).astype(int)
            rows = rows[(firsts[:, None] + np.arange(_STRETCH_WINDOWS)).ravel()]
        kept.append(rows)
    return np.unique(np.concatenate(kept))


def similar_patients(aucs: Floats) -> list[list[int]]:
    """Clusters, largest first, by average linkage on the mean AUC of both directions.

    `aucs` is (trained on, tested on), and a cluster lists positions in it.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    distances = 1 - (aucs + aucs.T)[np.triu_indices(len(aucs), 1)] / 2
    found = fcluster(linkage(distances, "average"), 1 - SIMILAR_AUC, "distance")
    clusters = [np.flatnonzero(found == label).tolist() for label in np.unique(found)]
    return sorted(clusters, key=lambda members: (-len(members), members))
