"""The patient-specific SVM of Gabara et al., with its choice of channels and features."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.alarms import ShareRule
from analysis.arrays import Ints, Mask
from analysis.base import Classifier, Learned, Predictor
from analysis.classifiers.undersampling import undersample
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.methods.channel_svm.charts import KERNELS, channel_charts, subset_charts
from analysis.settings import choice, number

if TYPE_CHECKING:
    from analysis.methods.channel_svm.channel_ranking import ChannelRanker


@dataclass(frozen=True)
class ChannelSvm(Predictor):
    """Predicts by an SVM on six statistics, searching for the best channels, features and kernel.

    It warns while enough recent windows are preictal. Each setting's label and unit are in its
    field's `metadata`.
    """

    name = "channel-svm"
    title = "SVM on chosen channels (Gabara et al.)"

    preictal_min: float = number(30.0, "Preictal time (min)", 1, 240)
    occurrence_min: float = number(30.0, "Occurrence period (min)", 1, 240)
    window_s: float = number(4.0, "Window length (s)", 1, 60)
    most_windows: int = number(1000, "Most training windows of a class", 20, 10_000)
    tolerance: float = number(0.1, "Balanced accuracy by which a kept channel may trail", 0, 1)
    kernel: str = choice("search", "Kernel", "search", *KERNELS)
    degree: int = number(3, "Degree of the polynomial kernel", 2, 5)
    svm_c: float = number(1.0, "SVM penalty C", 0.001, 100)
    sensitivity_weight: float = number(0.6, "Weight of sensitivity in the search", 0.5, 0.9)
    share: float = number(0.7, "Share of preictal windows that raises a warning", 0.05, 1)
    span_min: float = number(10.0, "Span of that share (min)", 1, 120)

    @property
    def kernels(self) -> tuple[str, ...]:
        """The kernels that the search tries: all three, unless the `kernel` setting names one."""
        return tuple(KERNELS) if self.kernel == "search" else (self.kernel,)

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        return FeatureSpec("channel-statistics/1", self.window_s, self.window_s, channels, rate_hz)

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        return undersample(
            classes, selected, negatives_per_positive=1, most_per_class=self.most_windows, seed=seed
        )

    def ranker(self, layout: Layout, seed: int) -> "ChannelRanker":
        """The unfitted first stage of `classifier`, which chooses the channels.

        Parameters
        ----------
        layout
            The columns that it will be given.
        seed
            Fixes the windows that it samples.
        """
        # Listing methods must not load scikit-learn.
        from analysis.methods.channel_svm.channel_ranking import ChannelRanker

        return ChannelRanker(len(layout.channels), self.tolerance, self.svm_c, random_state=seed)

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        from analysis.methods.channel_svm.estimator import ChannelSearchSvm
        from analysis.methods.channel_svm.subset_search import SubsetSearch

        search = SubsetSearch(
            self.kernels, self.svm_c, self.degree, self.sensitivity_weight, random_state=seed
        )
        return ChannelSearchSvm(self.ranker(layout, seed), search)

    def alarm_rule(self) -> ShareRule:
        return ShareRule(self.window_s, span_s=60 * self.span_min, share=self.share)

    def learned(self, fitted: Any, layout: Layout) -> Learned:
        ranker, search = fitted.ranker_, fitted.search_
        order = np.argsort(-ranker.scores_, kind="stable")
        channels = [layout.channels[place] for place in order if ranker.kept_[place]]
        alone = {one.columns: one.merit for one in reversed(search.candidates_)}
        columns = sorted(search.best_.columns, key=lambda column: -alone[column,])

        notes = [
            f"Kept {len(channels)} of {len(layout.channels)} channels. "
            f"{KERNELS[search.best_.kernel]} kernel, the best of {len(search.candidates_)} "
            "pairs of feature subset and kernel."
        ]
        if not search.exhaustive_:
            notes.append("There are too many features to try every subset, so subsets were grown.")
        if not search.blocked_:
            notes.append(
                "The training data had no second block of time to choose on, so the earlier and "
                "the later half of each class tested each other."
            )
        how = "Measured inside the training data, to choose by. The best figures are optimistic."
        charts = [
            *channel_charts(layout.channels, ranker.scores_.tolist(), how),
            *subset_charts(search.candidates_, layout.names, how),
        ]
        return Learned(channels, [layout.names[column] for column in columns], notes, charts)
