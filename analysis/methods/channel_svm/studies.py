"""Gabara et al.'s rankings of channels and feature subsets, each entry validated on its own."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any, Self, cast

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.base import Classifier, Learned
from analysis.charts import Chart
from analysis.classifiers.stored import StoredClassifier, StoredColumns
from analysis.errors import MissingDataError
from analysis.evaluation.study import Study, StudyInput
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.methods.channel_svm.candidates import Candidate, Rates, all_subsets
from analysis.methods.channel_svm.charts import channel_charts, subset_charts
from analysis.methods.channel_svm.method import ChannelSvm
from analysis.methods.channel_svm.stored import StoredChannelMean, channel_mean
from analysis.timeline import Timeline

# The subsets take 189 validations, so each trains on a smaller sample.
_MAX_WINDOWS = 200
_HELD_OUT = (
    "Each entry is tested on blocks of time or clips that it never saw. "
    "The best of many is still optimistic: the method's own validation is the figure to quote."
)

Splits = Sequence[tuple[Ints, Ints]]
ChooseChannels = Callable[[Floats, Ints, Splits], Mask]


@dataclass
class _Entry:
    """The method's final SVM, with its features and kernel given instead of searched for."""

    method: ChannelSvm
    choose_channels: ChooseChannels
    columns: tuple[int, ...]
    kernel: str
    _stored: StoredClassifier = field(init=False)

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        from analysis.classifiers.svm.estimator import (
            PlattSvm,  # listing studies must not load scikit-learn
        )

        kept, columns = self.choose_channels(X, y, splits), np.array(self.columns)
        svm = PlattSvm(self.kernel, self.method.svm_c, robust=True, degree=self.method.degree)
        svm.fit(channel_mean(X, kept)[:, columns], y, splits)
        self._stored = StoredChannelMean(kept, StoredColumns(columns, svm.stored()))
        return self

    def stored(self) -> StoredClassifier:
        return self._stored


def rank_channels(given: StudyInput) -> list[Chart]:
    method, spec, timeline = _prepare(given)
    every_feature = tuple(range(len(spec.layout.names)))
    scores = []
    for alone in np.eye(len(spec.channels), dtype=bool):
        entry = _Entry(method, partial(_always, alone), every_feature, "rbf")
        scores.append(_validate(entry, spec, timeline).balanced_accuracy)
        given.on_progress(len(scores) / len(spec.channels))
    return channel_charts(spec.channels, scores, f"One RBF SVM a channel. {_HELD_OUT}")


def rank_subsets(given: StudyInput) -> list[Chart]:
    method, spec, timeline = _prepare(given)
    method = replace(method, most_windows=min(method.most_windows, _MAX_WINDOWS))
    ranked_in_fold = _ranking_once_a_fold(method, spec.layout)
    pairs = list(product(method.kernels, all_subsets(len(spec.layout.names))))
    candidates = []
    for kernel, columns in pairs:
        rates = _validate(_Entry(method, ranked_in_fold, columns, kernel), spec, timeline)
        candidates.append(Candidate(columns, kernel, rates, rates.merit(method.sensitivity_weight)))
        given.on_progress(len(candidates) / len(pairs))
    note = f"Trained on up to {method.most_windows} windows a class. {_HELD_OUT}"
    return subset_charts(candidates, spec.layout.names, note)


def _prepare(given: StudyInput) -> tuple[ChannelSvm, FeatureSpec, Timeline]:
    # A budget moves only the alarm rule, which no figure here depends on.
    method = replace(cast(ChannelSvm, given.method), budget_fp_h=0.0)
    spec = given.patient.spec_for(method)
    return method, spec, given.patient.timeline(spec)


def _always(kept: Mask, X: Floats, y: Ints, splits: Splits) -> Mask:
    return kept


def _ranking_once_a_fold(method: ChannelSvm, layout: Layout) -> ChooseChannels:
    """Every entry meets the same training windows, so their channels need ranking only once."""
    kept: dict[bytes, Mask] = {}

    def choose(X: Floats, y: Ints, splits: Splits) -> Mask:
        key = X.tobytes() + y.tobytes()
        if key not in kept:
            kept[key] = method.ranker(layout, seed=0).fit(X, y, splits).kept_
        return kept[key]

    return choose


def _validate(entry: _Entry, spec: FeatureSpec, timeline: Timeline) -> Rates:
    from analysis.evaluation.cross_validation import cross_validate  # loads scikit-learn

    class WithEntry(ChannelSvm):
        def classifier(self, layout: Layout, seed: int) -> Classifier:
            return entry

        def learned(self, fitted: Any, layout: Layout) -> Learned:
            return Learned([], [])

    windows = cross_validate(WithEntry(**asdict(entry.method)), spec, timeline).windows
    if windows.sensitivity is None or windows.specificity is None:
        raise MissingDataError("A ranking needs reviewed preictal and interictal time to test on.")
    return Rates(windows.sensitivity, windows.specificity)


STUDIES = (
    Study("channel-ranking", "Each channel alone", ChannelSvm.name, rank_channels),
    Study("feature-subsets", "Feature subsets by kernel", ChannelSvm.name, rank_subsets),
)
