"""The seizure predictor of Ozdemir and Yildirim 2014: Hilbert spectrum, CFS, Bayesian network."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from analysis.alarms import MeanRule
from analysis.arrays import Ints, Mask
from analysis.base import Classifier, Learned, Predictor
from analysis.charts import Chart, Value
from analysis.classifiers.undersampling import undersample
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.settings import mains, number, switch

if TYPE_CHECKING:
    from analysis.methods.hilbert_bayes.estimator import BayesNetwork


@dataclass(frozen=True)
class HilbertBayes(Predictor):
    """Predicts by a Bayesian network on band energies of the Hilbert-Huang spectrum.

    It warns while the recent mean probability is high, and leaves out marked artifacts. Each
    setting's label and unit are in its field's `metadata`.
    """

    name = "hilbert-bayes"
    title = "Hilbert spectrum and Bayesian network (2014)"
    drops_artifacts = True

    preictal_min: float = number(40.0, "Preictal time (min)", 1, 240)
    mains_hz: int = mains()
    window_s: float = number(30.0, "Window length (s); windows overlap by half", 1, 120)
    cfs: bool = switch(True, "Select features by correlation (CFS)")
    parents: int = number(2, "Most parents of a feature, the class included", 1, 5)
    # The paper balances nothing, so its threshold assumes its own 58 preictal hours in 561.
    prior: float = number(0.1, "Prior probability of the preictal state", 0.001, 0.999)
    mean_min: float = number(5.0, "Time over which the probability is averaged (min)", 1, 60)
    mean_probability: float = number(0.25, "Mean probability that raises a warning", 0.01, 1)
    fixed_blocks: bool = switch(False, "Decide once per averaging time, and not at every window")

    @property
    def step_s(self) -> float:
        """Seconds from one window's start to the next."""
        return self.window_s / 2

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        return FeatureSpec(
            "hilbert-huang/1", self.window_s, self.step_s, channels, rate_hz, float(self.mains_hz)
        )

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        # The paper's data has about nine interictal windows to each preictal one.
        return undersample(
            classes, selected, negatives_per_positive=9, most_per_class=5000, seed=seed
        )

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        # Listing methods must not load scikit-learn.
        from analysis.methods.hilbert_bayes.cfs import CfsSelector
        from analysis.methods.hilbert_bayes.estimator import BayesNetwork

        return BayesNetwork(self.parents, self.prior, CfsSelector() if self.cfs else None)

    def alarm_rule(self) -> MeanRule:
        return MeanRule(self.step_s, 60 * self.mean_min, self.mean_probability, self.fixed_blocks)

    def learned(self, fitted: "BayesNetwork", layout: Layout) -> Learned:
        columns = layout.columns
        features = [columns[column] for column in fitted.columns_]
        if not features:
            note = (
                "No feature tells preictal from interictal windows, so every window gets the "
                f"prior probability, {self.prior:g}."
            )
            return Learned([], [], [note])
        channels = (layout.channels[column // len(layout.names)] for column in fitted.columns_)
        note = f"The network uses {len(features)} of {len(columns)} features."
        return Learned(list(dict.fromkeys(channels)), features, [note], [_edges(fitted, features)])


def _edges(network: "BayesNetwork", features: list[str]) -> Chart:
    cells: list[list[Value]] = [
        [
            feature,
            ", ".join(["class", *(features[parent] for parent in network.parents_[node])]),
            len(network.cuts_[node]) + 1,
            round(float(network.relevance_[node]), 3),
        ]
        for node, feature in enumerate(features)
    ]
    return Chart(
        "table",
        "Edges of the Bayesian network",
        columns=["Feature", "Parents", "Bins", "Correlation with the class"],
        cells=cells,
        note="An edge runs from each parent to its feature. Correlation is symmetric uncertainty "
        "on the training windows, from 0 to 1.",
    )
