"""Picks the unannotated windows that the BGMM is least sure of."""

from dataclasses import dataclass

import numpy as np
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from analysis.active.bgmm import fit_bgmm
from analysis.arrays import Floats, Ints
from analysis.classifiers.stored import sigmoid
from analysis.model import Model
from analysis.targets import UNKNOWN
from analysis.timeline import Timeline

COMPONENTS = 6
# Windows closer than this show the expert the same page of EEG.
SPACING_S = 10.0
_MOST_FIT_ROWS = 20_000
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Queries:
    """Least confident first."""

    rows: Ints
    confidence: Floats  # the BGMM's posterior of its likelier class, from 0.5 to 1
    scores: Floats  # the classifier's soft label


def least_confident(
    model: Model, timeline: Timeline, classes: Ints, pool: Ints, count: int, seed: int = 0
) -> Queries:
    """Up to `count` rows of `pool`. `classes` has the known class of every window."""
    if not len(pool):
        return Queries(np.empty(0, dtype=int), np.empty(0), np.empty(0))
    rng = np.random.default_rng(seed)
    groups = [np.flatnonzero(classes == 0), np.flatnonzero(classes == 1), pool]
    # One sampling rate for all three keeps the class weights those of the data.
    rate = min(1.0, _MOST_FIT_ROWS / sum(map(len, groups)))
    samples = [
        np.sort(rng.permutation(group)[: max(50, round(rate * len(group)))]) for group in groups
    ]
    fitted_rows = np.concatenate(samples)
    fitted_classes = np.repeat([0, 1, UNKNOWN], [len(sample) for sample in samples])

    features = timeline.features(fitted_rows)
    components = min(COMPONENTS, *features.shape)
    reducer = make_pipeline(StandardScaler(), PCA(components, random_state=seed)).fit(features)

    def observe(rows: Ints) -> Floats:
        soft = sigmoid(model.log_odds(timeline, rows))
        return np.column_stack([reducer.transform(timeline.features(rows)), soft])

    points = observe(fitted_rows)
    mixture = fit_bgmm(points, points[:, -1] >= model.threshold, fitted_classes).mixture

    candidates = np.vstack(
        [observe(pool[i : i + _ROWS_AT_ONCE]) for i in range(0, len(pool), _ROWS_AT_ONCE)]
    )
    # Ranked by log odds, since the posterior itself rounds to 1 for most windows.
    sureness = np.abs(mixture.log_odds(candidates, candidates[:, -1] >= model.threshold))
    picked = spread_out(np.argsort(sureness, kind="stable"), timeline.start_s[pool], count)
    return Queries(pool[picked], sigmoid(sureness[picked]), candidates[picked, -1])


def spread_out(ranking: Ints, start_s: Floats, count: int) -> Ints:
    """The first `count` of `ranking` that are no near-copy of an earlier pick."""
    picked: list[int] = []
    for candidate in ranking.tolist():
        if len(picked) == count:
            break
        if np.all(np.abs(start_s[picked] - start_s[candidate]) >= SPACING_S):
            picked.append(candidate)
    return np.array(picked, dtype=int)
