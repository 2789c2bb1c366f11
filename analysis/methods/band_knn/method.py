"""Zazzaro and Pavone 2022: 30 measures in six bands, filtered, undersampled, and a k-NN vote."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from analysis.alarms import SustainedRule
from analysis.arrays import Floats, Ints, Mask
from analysis.base import Learned, Method
from analysis.charts import Chart, Series
from analysis.classifiers.undersampling import undersample
from analysis.errors import InputError
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.methods.band_knn.features import bands_hz
from analysis.methods.band_knn.matthews import KS, RATIOS
from analysis.settings import mains, number, switch
from analysis.targets import DetectionTarget

if TYPE_CHECKING:
    from analysis.methods.band_knn.estimator import FilteredNeighbours

WINDOW_S, STEP_S = 2.0, 1.0
_POOL = 20_000  # windows of a class; with 18 channels they take 260 MB


@dataclass(frozen=True)
class BandKnn(Method):
    """Detects by a vote of nearest neighbours, on band measures chosen by information gain.

    Several positive windows in a row raise an alarm. Each setting's label and unit are in its
    field's `metadata`.
    """

    name = "band-knn"
    title = "Band measures and nearest neighbours"

    mains_hz: int = mains()
    most_channels: int = number(6, "Channels kept", 1, 256)
    least_gain: float = number(0.85, "Least information gain (share of class entropy)", 0, 1)
    least_correlation: float = number(0.75, "Least correlation with the class", 0, 1)
    least_features: int = number(22, "Fewest features kept", 1, 1080)
    ratio: int = number(20, "Seizure-free windows per seizure window", 1, 1000)
    k: int = number(7, "Neighbours", 1, 99)
    search: bool = switch(False, "Search for the best ratio and number of neighbours")
    windows_in_a_row: int = number(3, "Positive windows in a row for an alarm", 1, 120)

    def target(self) -> DetectionTarget:
        return DetectionTarget()

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        if not bands_hz(rate_hz):
            raise InputError(
                f"{self.name} measures from 8 Hz up, and needs a sampling rate of at least 18 Hz. "
                f"This EEG has {rate_hz:g} Hz."
            )
        return FeatureSpec(
            "band-measures/1", WINDOW_S, STEP_S, channels, rate_hz, float(self.mains_hz)
        )

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        """Only the pool from which the classifier draws."""
        return undersample(
            classes, selected, negatives_per_positive=_POOL, most_per_class=_POOL, seed=seed
        )

    def classifier(self, layout: Layout, seed: int) -> "FilteredNeighbours":
        # Listing methods must not load scikit-learn.
        from analysis.methods.band_knn.estimator import FilteredNeighbours
        from analysis.methods.band_knn.gain_filter import GainFilter

        selector = GainFilter(
            channels=len(layout.channels),
            most_channels=self.most_channels,
            least_gain=self.least_gain,
            least_correlation=self.least_correlation,
            least_features=self.least_features,
            random_state=seed,
        )
        return FilteredNeighbours(selector, self.ratio, self.k, self.search, seed)

    def alarm_rule(self) -> SustainedRule:
        covered_s = WINDOW_S + (self.windows_in_a_row - 1) * STEP_S
        return SustainedRule(STEP_S, covered_s, join_s=30.0)

    def learned(self, fitted: "FilteredNeighbours", layout: Layout) -> Learned:
        selector, columns = fitted.selector_, layout.columns
        features = [columns[column] for column in selector.columns_]
        measured = zip(
            features, selector.gains_[selector.columns_], selector.correlations_, strict=True
        )
        negatives, positives = fitted.class_counts_
        notes = [
            f"{selector.passed_} of the {len(features)} features reached both thresholds.",
            f"The {fitted.k_} nearest of {positives} seizure and {negatives} seizure-free "
            "windows vote.",
        ]
        charts = [
            Chart(
                "head",
                "Channel ranking",
                series=[Series("Gain", [*layout.channels], selector.channel_merits_.tolist())],
                value_label="Information gain",
                note="The mean gain of each channel's ten best features, on training windows.",
            ),
            Chart(
                "table",
                "Chosen features",
                columns=["Feature", "Information gain", "Pearson r"],
                cells=[[name, round(float(g), 3), round(float(r), 3)] for name, g, r in measured],
            ),
        ]
        if fitted.search_mcc_ is not None:
            notes.append(f"The search chose: {ratio_name(fitted.ratio_)}, k = {fitted.k_}.")
            note = "On inner blocks of time that also chose the features and draws: optimistic."
            charts.append(ratio_curves("MCC", fitted.search_mcc_, note))
        elif self.search:
            notes.append("The search needs a second seizure, so the given ratio and k were kept.")
        return Learned([layout.channels[i] for i in selector.channels_], features, notes, charts)


def ratio_name(ratio: float) -> str:
    """`ratio` is negatives per positive; infinity keeps them all."""
    return "all windows" if ratio == RATIOS[-1] else f"ratio {ratio:g}"


def ratio_curves(measure: str, values: Floats, note: str) -> Chart:
    """A line against k for each ratio, from (ratios, ks) values."""
    series = [
        Series(ratio_name(ratio).capitalize(), [*KS], curve.tolist())
        for ratio, curve in zip(RATIOS, values, strict=True)
    ]
    return Chart("line", f"{measure} by ratio and k", "Neighbours (k)", measure, series, note=note)
