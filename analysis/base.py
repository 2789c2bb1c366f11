"""What a method must say about itself. Its dataclass fields are its settings."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, ClassVar, Protocol, Self, cast

import numpy as np

from analysis.alarms import AlarmRule
from analysis.arrays import Floats, Ints, Mask
from analysis.charts import Chart
from analysis.classifiers.adaptation import BACKGROUND_GUARD_S
from analysis.classifiers.stored import StoredClassifier
from analysis.errors import InputError, NotStorableError
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.io.recording import Channel
from analysis.model import Model
from analysis.settings import checked, number, text
from analysis.signal.montages import derive, shared_channels, standard_name, usual_channels
from analysis.targets import UNKNOWN, PredictionTarget, Target, WindowLabels
from analysis.timeline import Timeline

_MIN_GUARD_S = 5 * 60
_MAX_TIME_IN_WARNING = 0.25


class Classifier(Protocol):
    """An estimator in scikit-learn's style whose fitted state can be stored as plain arrays."""

    def fit(self, X: Floats, y: Ints, splits: Sequence[tuple[Ints, Ints]] = ()) -> Self:
        """Learn from labeled windows, and return the estimator itself.

        Parameters
        ----------
        X
            (windows, features), unscaled.
        y
            (windows,) classes: 0 for negative, 1 for positive.
        splits
            Pairs of training and test positions in `X`, for whatever is tuned or calibrated on
            held-out windows.
        """
        ...

    def stored(self) -> StoredClassifier:
        """The fitted result, which predicts with numpy alone."""
        ...


@dataclass(frozen=True)
class Learned:
    """What a fitted classifier chose, for its model's page.

    Attributes
    ----------
    channels
        The channels that it uses.
    features
        The columns or feature names that it uses, the most telling first.
    notes
        Sentences for the user on how training went.
    charts
        Rankings, weights and the like, measured on the training data.
    """

    channels: list[str]
    features: list[str]
    notes: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)


@dataclass(frozen=True)
class Method(ABC):
    """A recipe for a model: windows, features, classifier and alarm rule.

    The dataclass fields are the settings. The `metadata` of each holds its label, with the unit,
    and the values that it allows.

    Attributes
    ----------
    name, title
        Its key in `METHODS`, and what the user sees.
    drops_artifacts
        Whether windows that touch a marked artifact are left out.
    adapts
        Whether log powers are taken relative to the recent background.
    calibrates
        Whether smoothed scores are calibrated on inner folds.
    own_budget_fp_h
        False alarms per hour to aim for if the settings give no operating point or budget; 0 for
        none.
    pretrained_on
        The public EEG that its features have learned from, if any. Experiments say so.
    given_classifier
        The name of the estimator that `with_classifier` put in; empty if it has its own.

    Raises
    ------
    InputError
        If a setting is not allowed, or both `operating_point` and `budget_fp_h` are set.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    drops_artifacts: ClassVar[bool] = False
    adapts: ClassVar[bool] = False
    calibrates: ClassVar[bool] = False
    own_budget_fp_h: ClassVar[float] = 0.0
    pretrained_on: ClassVar[str] = ""
    given_classifier: ClassVar[str] = ""

    channels: str = text("Channels, with commas between (empty: all)")
    operating_point: float = number(0.0, "Operating point (0: the method's own)", 0, 1)
    budget_fp_h: float = number(0.0, "False alarms an hour to aim for (0: the method's own)", 0, 60)

    def __post_init__(self) -> None:
        for part in fields(self):
            object.__setattr__(self, part.name, checked(part, getattr(self, part.name)))
        if self.operating_point and self.budget_fp_h:
            raise InputError("Set an operating point or a budget of false alarms, not both.")

    @abstractmethod
    def target(self) -> Target:
        """The two classes of window."""

    @abstractmethod
    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        """The windows, and what is measured in each.

        Parameters
        ----------
        channels
            Standard names, such as "Fp1-F7".
        rate_hz
            The sampling rate at which features are computed, in Hz.

        Raises
        ------
        InputError
            If the rate is too low for the method.
        """

    @abstractmethod
    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        """Choose the labeled windows to train on.

        Parameters
        ----------
        classes
            (windows,) 0 for negative, 1 for positive.
        selected
            (windows,) those that a model picked and a person judged. They are always kept.
        seed
            Fixes the random draw.

        Returns
        -------
        positions
            Sorted, in `classes`. One that repeats weighs more.
        """

    @abstractmethod
    def classifier(self, layout: Layout, seed: int) -> Classifier:
        """A new, unfitted estimator. It does all selecting and scaling too.

        Parameters
        ----------
        layout
            The columns that it will be given, as in `FeatureSpec.layout`.
        seed
            Fixes its random choices.
        """

    def with_classifier(self, estimator: Any) -> Self:
        """The same method with any scikit-learn classifier, for evaluation and label studies.

        It keeps its windows, features, sample of training windows, folds, smoothing, calibration
        and alarm rule. Its own scaling and selection go with its classifier, so the estimator gets
        every feature, unscaled. Its models score, and cannot be stored.

        Parameters
        ----------
        estimator
            A classifier, pipeline or search. Each fit is of a clone, in which an unset
            `random_state` takes the seed, and an unset `cv` takes inner blocks of time.

        Raises
        ------
        InputError
            If `estimator` is no instance of a classifier.

        Examples
        --------
        >>> from sklearn.ensemble import RandomForestClassifier
        >>> from analysis.methods import get_method
        >>> get_method("detect").with_classifier(RandomForestClassifier()).title
        'Seizure detector with RandomForestClassifier'
        """
        return cast(Self, _with_classifier(type(self), asdict(self), estimator))

    def require_storable(self) -> None:
        """Raise `NotStorableError` unless its name and settings are all there is to it."""
        if self.given_classifier:
            raise NotStorableError(self.given_classifier)

    def background_guard(self, layout: Layout, seed: int) -> Classifier:
        """For a method that `adapts`: the estimator whose seizures the background never learns.

        It is fitted on windows as they were recorded, and is by default a second `classifier`.

        Parameters
        ----------
        layout, seed
            As for `classifier`.
        """
        return self.classifier(layout, seed)

    @abstractmethod
    def alarm_rule(self) -> AlarmRule:
        """When positive windows amount to an alarm."""

    def learned(self, fitted: Any, layout: Layout) -> Learned:
        """Describe what training chose; by default, every channel and feature.

        Parameters
        ----------
        fitted
            The estimator from `classifier`, after `fit`.
        layout
            The columns that it was fitted on.
        """
        return Learned(list(layout.channels), list(layout.names))

    def smoothing(self) -> float:
        """Seconds of past windows over which the log odds are averaged."""
        return 0.0

    def features_for(self, recordings: Sequence[Sequence[Channel]]) -> FeatureSpec:
        """The features for a patient, at the most common sampling rate of their channels.

        Parameters
        ----------
        recordings
            Each recording's EEG channels.

        Raises
        ------
        InputError
            If the `channels` setting names a channel that no recording can give.
        """
        rates = Counter(channel.rate_hz for channels in recordings for channel in channels)
        every = list({c.name: c for channels in recordings for c in channels}.values())
        named = [standard_name(name, every) for name in self.channels.split(",") if name.strip()]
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
        """The target's classes, without the windows that this method leaves out.

        Parameters
        ----------
        timeline
            The windows to label, with their marks.
        """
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
        """The largest share of time in warning, from 0 to 1, that an operating point may cost."""
        return _MAX_TIME_IN_WARNING

    @property
    def look_back_s(self) -> float:
        """Seconds before a window whose scores bear on its alarm."""
        return self.smoothing() + self.alarm_rule().look_back_s

    @property
    def purpose(self) -> str:
        """Either "detection" or "prediction"."""
        return self.target().purpose

    @property
    def guard_s(self) -> float:
        """Seconds left out between training and test time, to cover the method's look-back."""
        return max(_MIN_GUARD_S, self.look_back_s + self.adapts * BACKGROUND_GUARD_S)

    def guard_for(self, spec: FeatureSpec) -> float:
        """`guard_s` in seconds, widened for the signal that features read before a window.

        Parameters
        ----------
        spec
            The features that the method is trained on.
        """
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
        """Train a model on source patients alone.

        Parameters
        ----------
        spec
            The features of the patient whom the model is for.
        sources
            Each source patient's own features, and the timeline that holds them.
        seed
            Fixes every random choice.

        Raises
        ------
        MissingDataError
            If the source patients together lack one of the two classes.
        """


def _with_classifier(kind: type[Method], settings: dict[str, Any], estimator: Any) -> Method:
    """The estimator goes into a subclass, where `replace` keeps it and `asdict` leaves it out."""
    # Listing methods must not load scikit-learn.
    from analysis.classifiers.given.estimator import GivenClassifier, unfitted_copy
    from analysis.classifiers.given.in_memory import name_of

    estimator = unfitted_copy(estimator)
    name, own = name_of(estimator), vars(kind).get("_own_kind", kind)

    def learned(_: Method, fitted: GivenClassifier, layout: Layout) -> Learned:
        negatives, positives = fitted.class_counts_
        note = (
            f"{name} learned from {positives} positive and {negatives} negative windows, with all "
            f"{len(layout.columns)} features unscaled."
        )
        return Learned(list(layout.channels), list(layout.names), [note])

    def general_model(*_: object, **__: object) -> Model:
        raise InputError(
            f"The model that {own.name} makes for any montage has a classifier of its own, and "
            f"cannot use {name}. leave_patient_out trains {name} on other patients."
        )

    members = {
        "_own_kind": own,
        "title": f"{own.title} with {name}",
        "given_classifier": name,
        "classifier": lambda _, layout, seed: GivenClassifier(estimator, seed),
        "learned": learned,
        "__repr__": lambda self: f"{own(**asdict(self))!r}.with_classifier({estimator!r})",
        # joblib and multiprocessing could not look this class up by its name.
        "__reduce__": lambda self: (_with_classifier, (own, asdict(self), estimator)),
    }
    if issubclass(own, AnyMontageMethod):
        members["general_model"] = general_model
    method: Method = type(own.__name__, (own,), members)(**settings)
    return method
