"""What a method must say about itself. Its dataclass fields are its settings."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from analysis.alarms import AlarmRule
from analysis.arrays import Floats, Ints, Mask
from analysis.charts import Chart
from analysis.classifiers.adaptation import BACKGROUND_GUARD_S
from analysis.classifiers.stored import StoredClassifier
from analysis.electrodes import channel_name
from analysis.errors import InputError
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.io.recording import Channel
from analysis.model import Model
from analysis.settings import checked, number, text
from analysis.signal.montages import derive, shared_channels, usual_channels
from analysis.targets import UNKNOWN, PredictionTarget, Target, WindowLabels
from analysis.timeline import Timeline

_MIN_GUARD_S = 5 * 60
_MAX_TIME_IN_WARNING = 0.25


class Classifier(Protocol):
    def fit(self, X: Floats, y: Ints, splits: Sequence[tuple[Ints, Ints]] = ()) -> Self: ...

    def stored(self) -> StoredClassifier: ...


@dataclass(frozen=True)
class Learned:
    """What a fitted classifier chose, for its model's page."""

    channels: list[str]
    features: list[str]  # the columns or names that it uses, the most telling first
    notes: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)


@dataclass(frozen=True)
class Method(ABC):
    name: ClassVar[str]
    title: ClassVar[str]
    drops_artifacts: ClassVar[bool] = False  # whether windows in marked artifacts are left out
    adapts: ClassVar[bool] = False  # whether log powers are set against the recent background
    calibrates: ClassVar[bool] = False  # whether smoothed scores are calibrated on inner blocks
    own_budget_fp_h: ClassVar[float] = 0.0  # applies unless the settings give a point or budget

    channels: str = text("Channels, with commas between (empty: all)")
    operating_point: float = number(0.0, "Operating point (0: the method's own)", 0, 1)
    budget_fp_h: float = number(0.0, "False alarms an hour to aim for (0: the method's own)", 0, 60)

    def __post_init__(self) -> None:
        for part in fields(self):
            object.__setattr__(self, part.name, checked(part, getattr(self, part.name)))
        if self.operating_point and self.budget_fp_h:
            raise InputError("Set operating_point or budget_fp_h, not both.")

    @abstractmethod
    def target(self) -> Target:
        """The two classes of window."""

    @abstractmethod
    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        """The windows, and what is measured in each."""

    @abstractmethod
    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        """Positions of the labeled windows to train on."""

    @abstractmethod
    def classifier(self, layout: Layout, seed: int) -> Classifier:
        """A new, unfitted estimator. It does all selecting and scaling too."""

    @abstractmethod
    def alarm_rule(self) -> AlarmRule:
        """When positive windows amount to an alarm."""

    def learned(self, fitted: Any, layout: Layout) -> Learned:
        return Learned(list(layout.channels), list(layout.names))

    def smoothing(self) -> float:
        """Seconds of past windows over which the log odds are averaged."""
        return 0.0

    def features_for(self, recordings: Sequence[Sequence[Channel]]) -> FeatureSpec:
        """The features for a patient, given each recording's EEG channels."""
        rates = Counter(channel.rate_hz for channels in recordings for channel in channels)
        named = [channel_name(name) for name in self.channels.split(",") if name.strip()]
        for name in named:
            if not any(derive(channels, [name]) for channels in recordings):
                raise InputError(f"No recording has the channel {name}.")
        chosen, rate_hz = tuple(dict.fromkeys(named)), rates.most_common(1)[0][0]
        spec = self.features(chosen or usual_channels(recordings), rate_hz)
        # A method that can do without channels need not give any up for the sake of one file.
        if chosen or spec.least_channels:
            return spec
        return self.features(shared_channels(recordings), rate_hz)

    def labels(self, timeline: Timeline) -> WindowLabels:
        """The target's classes, without the windows that this method leaves out."""
        labels = self.target().label(timeline)
        if not self.drops_artifacts:
            return labels
        clean = ~timeline.in_artifact
        classes = np.where(clean, labels.classes, UNKNOWN)
        return WindowLabels(classes, labels.reviewed & clean, labels.selected & clean)

    @property
    def budget(self) -> float:
        """The false alarms an hour from which the operating point is chosen; 0 for none."""
        return self.budget_fp_h or (0.0 if self.operating_point else self.own_budget_fp_h)

    @property
    def warning_cap(self) -> float:
        """The most time in warning that a chosen operating point may cost."""
        return _MAX_TIME_IN_WARNING

    @property
    def look_back_s(self) -> float:
        """How far before a window the scores lie on which its alarm depends."""
        return self.smoothing() + self.alarm_rule().look_back_s

    @property
    def purpose(self) -> str:
        return self.target().purpose

    @property
    def guard_s(self) -> float:
        """The gap between training and test time, which covers the method's look-back."""
        return max(_MIN_GUARD_S, self.look_back_s + self.adapts * BACKGROUND_GUARD_S)

    def guard_for(self, spec: FeatureSpec) -> float:
        """`guard_s`, counting the signal that features read before a window."""
        return max(self.guard_s, self.look_back_s + spec.definition.lead_s)


@dataclass(frozen=True)
class Predictor(Method):
    """A method that warns. Subclasses redeclare the times that their paper sets otherwise."""

    preictal_min: float = number(35.0, "Preictal time (min)", 1, 240)
    horizon_min: float = number(5.0, "Prediction horizon (min)", 0, 60)
    occurrence_min: float = number(35.0, "Occurrence period (min)", 1, 240)
    postictal_min: float = number(30.0, "Postictal time left out (min)", 0, 240)
    margin_min: float = number(60.0, "Margin before preictal time left out (min)", 0, 480)
    most_time_in_warning: float = number(
        _MAX_TIME_IN_WARNING, "Most time in warning under a budget (share)", 0.01, 1
    )

    @property
    def warning_cap(self) -> float:
        return self.most_time_in_warning

    def target(self) -> PredictionTarget:
        return PredictionTarget(
            preictal_s=60 * self.preictal_min,
            horizon_s=60 * self.horizon_min,
            occurrence_s=60 * self.occurrence_min,
            postictal_s=60 * self.postictal_min,
            margin_s=60 * self.margin_min,
        )


@dataclass(frozen=True)
class AnyMontageMethod(Method):
    """A method that can learn from other patients, whatever their channels."""

    @abstractmethod
    def general_model(
        self, spec: FeatureSpec, sources: Iterable[tuple[FeatureSpec, Timeline]], seed: int
    ) -> Model:
        """A model for the features of `spec`, from each source patient's own features alone."""
