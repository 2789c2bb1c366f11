"""What a method must say about itself. Its dataclass fields are its settings."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Protocol, Self

from analysis.alarms import AlarmRule
from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import StoredClassifier
from analysis.errors import InputError
from analysis.features import FeatureSpec
from analysis.io.recording import Channel
from analysis.signal.montages import shared_channels
from analysis.targets import Target

_LEAST_GUARD_S = 5 * 60


class Classifier(Protocol):
    def fit(self, X: Floats, y: Ints, splits: Sequence[tuple[Ints, Ints]] = ()) -> Self: ...

    def stored(self) -> StoredClassifier: ...


def setting(default: float, label: str, least: float, most: float) -> Any:
    return field(default=default, metadata={"label": label, "least": least, "most": most})


@dataclass(frozen=True)
class Method(ABC):
    name: ClassVar[str]
    title: ClassVar[str]

    def __post_init__(self) -> None:
        for part in fields(self):
            value, bounds = getattr(self, part.name), part.metadata
            if (
                isinstance(value, bool)
                or not isinstance(value, int | float)
                or not bounds["least"] <= value <= bounds["most"]
            ):
                raise InputError(
                    f"{part.name} must be a number from {bounds['least']:g} to {bounds['most']:g}."
                )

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
    def classifier(self) -> Classifier:
        """A new, unfitted estimator."""

    @abstractmethod
    def alarm_rule(self) -> AlarmRule:
        """When positive windows amount to an alarm."""

    def smoothing(self) -> float:
        """Seconds of past windows over which the log odds are averaged."""
        return 0.0

    def features_for(self, recordings: Sequence[Sequence[Channel]]) -> FeatureSpec:
        """The features for a patient, given each recording's EEG channels."""
        rates = Counter(channel.rate_hz for channels in recordings for channel in channels)
        return self.features(shared_channels(recordings), rates.most_common(1)[0][0])

    @property
    def purpose(self) -> str:
        return self.target().purpose

    @property
    def guard_s(self) -> float:
        """The gap between training and test time, which covers the method's look-back."""
        return max(_LEAST_GUARD_S, self.smoothing() + self.alarm_rule().look_back_s)
