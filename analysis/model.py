"""A trained model: JSON plus arrays, complete enough to score without its method."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from analysis.alarms import RULE_KINDS, Alarm, AlarmRule, trailing_mean
from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import StoredClassifier, restore, sigmoid
from analysis.errors import MissingPackageError, NewerFormatError
from analysis.features import FeatureSpec
from analysis.features.extraction import UnknownFamilyError
from analysis.registry import plugins
from analysis.targets import (
    DetectionTarget,
    PredictionTarget,
    Target,
    target_from_json,
    target_to_json,
)
from analysis.timeline import Timeline

FORMAT_VERSION = 1
_ROWS_AT_ONCE = 2048


@dataclass(frozen=True)
class Scored:
    """Windows in order of time, and what a model made of them.

    Attributes
    ----------
    start_s, end_s
        (windows,) seconds, on the axis of the timeline that was scored.
    scores
        (windows,) from 0 to 1, after smoothing. Higher means seizure, or preictal.
    positive
        (windows,) whether the score reaches the model's threshold.
    seams_s
        Those of the timeline, across which alarms run on.
    """

    start_s: Floats
    end_s: Floats
    scores: Floats
    positive: Mask
    seams_s: tuple[float, ...] = ()

    def alarms(self, rule: AlarmRule) -> list[Alarm]:
        """The alarms that these windows raise, in order and on their time axis.

        Parameters
        ----------
        rule
            Usually the `rule` of the model that scored them.
        """
        return rule.alarms(self.start_s, self.end_s, self.scores, self.positive, self.seams_s)

    def take(self, which: Mask | Ints) -> "Scored":
        """A subset of the windows.

        Parameters
        ----------
        which
            A (windows,) mask, or rising positions.
        """
        start_s, end_s = self.start_s[which], self.end_s[which]
        return Scored(start_s, end_s, self.scores[which], self.positive[which], self.seams_s)


@dataclass(frozen=True)
class Model:
    """A trained detector or predictor, with all that scoring needs.

    Attributes
    ----------
    method, settings, seed
        The name of the method and how it was trained. Scoring does not use them.
    spec
        The features that it reads.
    classifier
        Gives each window's log odds, before calibration.
    smoothing_s
        Seconds of past windows over which the log odds are averaged; 0 for none.
    threshold
        The score, from 0 to 1, from which a window is positive.
    rule
        Turns scored windows into alarms.
    learned
        A `Learned`, as JSON.
    drops_artifacts
        Whether windows that touch a marked artifact go unscored.
    calibration
        The slope and intercept that are applied to the classifier's log odds.
    target
        The classes that it tells apart and, for a predictor, the times of its warnings.
    origin
        "PACKAGE VERSION" if its method came from another package, and else empty.
    keeps_ties
        Whether smoothed log odds are rounded, as for a classifier from `with_classifier`. A tree
        gives many windows one value, and the error of a running sum would rank those by their time.
    """

    method: str
    settings: dict[str, Any]
    seed: int
    spec: FeatureSpec
    classifier: StoredClassifier
    smoothing_s: float
    threshold: float
    rule: AlarmRule
    learned: dict[str, Any] = field(default_factory=dict)
    drops_artifacts: bool = False
    calibration: tuple[float, float] = (1.0, 0.0)
    target: Target = field(default_factory=DetectionTarget)
    origin: str = ""
    keeps_ties: bool = False

    @property
    def operating_point(self) -> float:
        """The level, from 0 to 1, at which the alarm rule acts."""
        return self.rule.trigger(self.threshold)

    @property
    def size_bytes(self) -> int:
        """The size of the classifier's arrays in memory."""
        return self.classifier.size_bytes

    def at(self, point: float) -> "Model":
        """The same classifier at another operating point.

        Parameters
        ----------
        point
            From 0 to 1; higher is stricter. It is the window threshold under a `SustainedRule`, and
            the rule's `share` under the others.
        """
        rule, threshold = self.rule.at(point, self.threshold)
        return replace(self, rule=rule, threshold=threshold)

    def scorable(self, timeline: Timeline) -> Ints:
        """Every row, or those clear of marked artifacts if the method drops them.

        Parameters
        ----------
        timeline
            The windows, with their marks.
        """
        rows = np.arange(len(timeline))
        return rows[~timeline.in_artifact] if self.drops_artifacts else rows

    def log_odds(self, timeline: Timeline, rows: Ints) -> Floats:
        """The classifier's view of each window, calibrated but not smoothed.

        Parameters
        ----------
        timeline
            Holds the features of `spec`.
        rows
            The numbers of the windows to score.

        Returns
        -------
        log_odds
            (rows,) natural log odds of the positive class.
        """
        parts = [
            self.classifier.of_rows(timeline, rows[first : first + _ROWS_AT_ONCE])
            for first in range(0, len(rows), _ROWS_AT_ONCE)
        ]
        slope, intercept = self.calibration
        return slope * np.concatenate([np.empty(0), *parts]) + intercept

    def smooth(self, start_s: Floats, end_s: Floats, log_odds: Floats) -> Scored:
        """Average log odds over the last `smoothing_s`, and turn them into scores.

        Parameters
        ----------
        start_s, end_s
            (windows,) rising seconds, from any one origin, which the result keeps.
        log_odds
            (windows,) as `log_odds` gives them.
        """
        smoothed = trailing_mean(end_s, log_odds, self.smoothing_s)
        scores = sigmoid(smoothed.round(7) if self.keeps_ties else smoothed)
        return Scored(start_s, end_s, scores, scores >= self.threshold)

    def score(self, timeline: Timeline, rows: Ints | None = None) -> Scored:
        """Score windows. `Scored.alarms` turns the result into alarms.

        Parameters
        ----------
        timeline
            Holds the features of `spec`, as `patient.timeline(model.spec)` does.
        rows
            Rising window numbers; by default, all that are `scorable`. Only these are smoothed
            together.

        Returns
        -------
        scored
            An entry per row, with times on the timeline's axis.
        """
        rows = self.scorable(timeline) if rows is None else rows
        log_odds = self.log_odds(timeline, rows)
        scored = self.smooth(timeline.start_s[rows], timeline.end_s[rows], log_odds)
        return replace(scored, seams_s=timeline.seams_s)

    def to_json(self) -> dict[str, Any]:
        """All but the arrays, which are `self.classifier.arrays()`.

        Raises
        ------
        NotStorableError
            If its classifier came from `with_classifier`.
        """
        self.classifier.arrays()  # without which the JSON would be of no use
        package = {"origin": self.origin, "feature_names": list(self.spec.layout.names)}
        return {
            "format": FORMAT_VERSION,
            "method": self.method,
            "settings": self.settings,
            "seed": self.seed,
            "features": self.spec.to_json(),
            "classifier": self.classifier.kind,
            "smoothing_s": self.smoothing_s,
            "threshold": self.threshold,
            "rule": {"kind": self.rule.kind, **asdict(self.rule)},
            "learned": self.learned,
            "drops_artifacts": self.drops_artifacts,
            "calibration": list(self.calibration),
            "target": target_to_json(self.target),
            **(package if self.origin else {}),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], arrays: Mapping[str, Floats]) -> "Model":
        """Rebuild a stored model.

        Parameters
        ----------
        stored
            What `to_json` gave.
        arrays
            What `classifier.arrays()` gave, or an `.npz` file of it opened by `np.load`.

        Raises
        ------
        InputError
            If the model needs a newer release, or a package that was removed or has changed.
        """
        if stored["format"] > FORMAT_VERSION or stored["rule"]["kind"] not in RULE_KINDS:
            raise NewerFormatError("This model")
        rule = dict(stored["rule"])
        spec, classifier = _parts_of(stored, arrays)
        return cls(
            method=stored["method"],
            settings=stored["settings"],
            seed=stored["seed"],
            spec=spec,
            classifier=classifier,
            smoothing_s=stored["smoothing_s"],
            threshold=stored["threshold"],
            rule=RULE_KINDS[rule.pop("kind")](**rule),
            learned=stored["learned"],
            drops_artifacts=stored.get("drops_artifacts", False),
            calibration=tuple(stored["calibration"]),
            target=stored_target(stored),
            origin=stored.get("origin", ""),
        )


def _parts_of(
    stored: Mapping[str, Any], arrays: Mapping[str, Floats]
) -> tuple[FeatureSpec, StoredClassifier]:
    origin = stored.get("origin")
    try:
        spec = FeatureSpec.from_json(stored["features"])
        classifier = restore(stored["classifier"], arrays)
    except UnknownFamilyError:
        if not origin:
            raise
        lacking = f'the features "{stored["features"]["family"]}"'
    except (NewerFormatError, TypeError):  # the kind is gone, or has other fields
        if not origin:
            raise
        lacking = "its classifier"
    else:
        if not origin or list(spec.layout.names) == stored["feature_names"]:
            return spec, classifier
        lacking = f'the features "{spec.family}" as they came'
    raise MissingPackageError(f"It needs {lacking} from {origin}. {package_now(origin)}")


def package_now(origin: str) -> str:
    """A sentence on what has become of "PACKAGE VERSION"."""
    found = [plugin for plugin in plugins() if plugin.package == origin.partition(" ")[0]]
    if not found:
        return "That package is not installed."
    if any(plugin.problem for plugin in found):
        return f"{found[0].origin} could not be loaded, and the command `methods` says why."
    return f"Version {found[0].version} is installed now."


def stored_target(stored: Mapping[str, Any]) -> Target:
    """The target of a model, from its JSON alone."""
    if "target" in stored:
        return target_from_json(stored["target"])
    # Models of the first release hold it only in their settings, under these names for good.
    settings = stored["settings"]
    if "horizon_min" not in settings:
        return DetectionTarget()
    return PredictionTarget(
        preictal_s=60 * settings["preictal_min"],
        horizon_s=60 * settings["horizon_min"],
        occurrence_s=60 * settings["occurrence_min"],
        postictal_s=60 * settings["postictal_min"],
        margin_s=60 * settings["margin_min"],
    )
