"""A predictor that starts from other patients: section 3 of Karuppiah Ramachandran et al. 2018."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Self

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.base import Classifier, Learned, Method
from analysis.classifiers.prior import Prior, StoredBlend
from analysis.classifiers.stored import StoredClassifier
from analysis.classifiers.undersampling import undersample
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.model import Model
from analysis.registry import origin_of
from analysis.targets import NEGATIVE, POSITIVE
from analysis.timeline import Timeline
from analysis.training.fitting import EQUAL_ODDS

_MAX_WINDOWS = 2000  # of a class, from one patient
# With this many windows of each class, about one seizure's preictal time, both count alike.
EVEN_AT_WINDOWS = 100


def examples_of(timeline: Timeline, classes: Ints) -> tuple[Floats, Ints] | None:
    """What a source patient gives to `fit_prior`. None unless they have both classes."""
    if NEGATIVE not in classes or POSITIVE not in classes:
        return None
    rows = undersample(classes, np.zeros(len(classes), bool), _MAX_WINDOWS, _MAX_WINDOWS, seed=0)
    return timeline.features(rows), classes[rows]


def fit_prior(sources: Sequence[tuple[Floats, Ints]], names: int) -> Prior:
    """Each source is one patient's (windows, channels × `names`) features, and both classes.

    Every patient weighs the same, and so do their two classes. The result scores nobody until
    it is `adapted_to` them.
    """
    from sklearn.linear_model import LogisticRegression

    blank = Prior(np.empty((0, names)), np.empty((0, names)), np.zeros(names), np.array(0.0))
    departures = [blank.adapted_to(X[y == 0]).departures(X) for X, y in sources]
    weights = [EVEN_AT_WINDOWS / np.bincount(y)[y] for _, y in sources]
    classes = np.concatenate([y for _, y in sources])
    fitted = LogisticRegression().fit(np.vstack(departures), classes, np.concatenate(weights))
    return Prior(blank.centre, blank.scale, fitted.coef_[0], np.array(fitted.intercept_[0]))


class _Blend:
    """The more windows of each class it is fitted on, the less `prior` counts beside `own`."""

    def __init__(self, prior: Prior, own: Classifier) -> None:
        self.prior, self.own = prior, own

    def fit(self, X: Floats, y: Ints, splits: Sequence[tuple[Ints, Ints]] = ()) -> Self:
        self.own.fit(X, y, splits)
        self.prior_ = self.prior.adapted_to(X[y == 0])
        harmonic_mean = 2 / np.sum(1 / np.bincount(y))
        self.own_share_ = float(harmonic_mean / (harmonic_mean + EVEN_AT_WINDOWS))
        return self

    def stored(self) -> StoredBlend:
        return StoredBlend(self.prior_, self.own.stored(), np.array(self.own_share_))


def unpersonalized(method: Method, spec: FeatureSpec, timeline: Timeline, prior: Prior) -> Model:
    """For a patient who lacks a class. Most of a stay is interictal, so all counts as usual."""
    usual = np.unique(np.linspace(0, len(timeline) - 1, _MAX_WINDOWS).astype(int))
    return Model(
        method=method.name,
        settings=asdict(method),
        seed=0,
        spec=spec,
        classifier=prior.adapted_to(timeline.features(usual)),
        smoothing_s=method.smoothing(),
        threshold=EQUAL_ODDS,
        rule=method.alarm_rule(),
        learned=asdict(Learned(list(spec.channels), list(spec.layout.names))),
        drops_artifacts=method.drops_artifacts,
        target=method.target(),
        origin=origin_of(method.name),
    )


def starting_from(method: Method, prior: Prior) -> Method:
    """The same method, with `prior` blended into every classifier that it fits, in folds too."""

    def classifier(_: Method, layout: Layout, seed: int) -> Classifier:
        return _Blend(prior, method.classifier(layout, seed))

    def learned(_: Method, fitted: _Blend, layout: Layout) -> Learned:
        own = method.learned(fitted.own, layout)
        note = (
            f"It started from other patients. This patient's own labels make up "
            f"{fitted.own_share_:.0%} of its score, and more with each that is added."
        )
        # The prior reads every channel, whichever the method chose.
        return replace(own, channels=list(layout.channels), notes=[note, *own.notes])

    overrides = {"classifier": classifier, "learned": learned}
    started: Method = type(type(method).__name__, (type(method),), overrides)(**asdict(method))
    return started


def prior_in(classifier: StoredClassifier) -> Prior | None:
    """Of a model that started from other patients."""
    inner = classifier.prior if isinstance(classifier, StoredBlend) else classifier
    return inner if isinstance(inner, Prior) else None
