"""Fitted classifiers as plain arrays. They need numpy alone, so no upgrade changes a score."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError, NewerFormatError
from analysis.registry import method_modules, plugins
from analysis.timeline import Timeline

# `of_rows` gives the same on a timeline that keeps only this many rows before the first one asked
# for, if each recording has lost a multiple of `ROW_GRID`. Live scoring relies on that.
PAST_ROWS, ROW_GRID = 1860, 60

_KINDS: dict[str, type["StoredClassifier"]] = {}
_SHARED_MODULES = ("adaptation", "neighbours.stored", "prior", "svm.stored")


def sigmoid(log_odds: Floats) -> Floats:
    """Natural log odds to probabilities."""
    return np.asarray(np.exp(-np.logaddexp(0.0, -log_odds)))


def logit(scores: Floats) -> Floats:
    """Probabilities to natural log odds, which stay finite at 0 and 1."""
    scores = np.clip(scores, 1e-12, 1 - 1e-12)
    return np.asarray(np.log(scores / (1 - scores)))


@dataclass(frozen=True)
class StoredClassifier:
    """A fitted classifier that predicts with numpy alone.

    Subclasses hold only arrays and stored classifiers, and have a versioned `kind`.
    """

    kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if not cls.__module__.startswith("analysis."):
            define_every_kind()  # ours first, whichever package was imported first
        if "kind" in vars(cls) and _KINDS.setdefault(cls.kind, cls) is not cls:
            raise TypeError(f"Two stored classifiers have the kind {cls.kind}.")

    def log_odds(self, features: Floats) -> Floats:
        """(windows,) natural log odds of the positive class.

        The priors are equal, unless the method's own definition sets others.

        Parameters
        ----------
        features
            (windows, features), unscaled.
        """
        raise NotImplementedError

    def of_rows(self, timeline: Timeline, rows: Ints) -> Floats:
        """`log_odds` of a timeline's windows. A classifier may look at earlier ones here.

        Parameters
        ----------
        timeline
            Holds the features that the classifier was fitted on.
        rows
            The numbers of the windows to score.
        """
        return self.log_odds(timeline.features(rows))

    def against(self, background: Floats) -> "StoredClassifier":
        """For `log_odds` alone: the classifier as if the windows before were `background`.

        Parameters
        ----------
        background
            (windows, features) of ordinary EEG.
        """
        return self

    @property
    def size_bytes(self) -> int:
        """The size of its `arrays` in memory."""
        values = (getattr(self, part.name) for part in fields(self))
        return sum(
            value.size_bytes + np.array(getattr(value, "kind", "")).nbytes
            if isinstance(value, StoredClassifier)
            else np.asarray(value).nbytes
            for value in values
        )

    def arrays(self) -> dict[str, Any]:
        """Its fields by name. An inner classifier gets keys like "inner.kind" and "inner.bias"."""
        flat: dict[str, Any] = {}
        for part in fields(self):
            value = getattr(self, part.name)
            if isinstance(value, StoredClassifier):
                inner = value.arrays() | {"kind": np.array(value.kind)}
                flat |= {f"{part.name}.{key}": array for key, array in inner.items()}
            else:
                flat[part.name] = value
        return flat


@cache
def define_every_kind() -> None:
    """A kind is known once the module of its class has been imported."""
    for name in _SHARED_MODULES:
        import_module(f"analysis.classifiers.{name}")
    list(method_modules("stored"))


def restore(kind: str, arrays: Mapping[str, Any]) -> StoredClassifier:
    """The classifier of a versioned `kind`, from what its `arrays` method gave."""
    define_every_kind()
    if kind not in _KINDS:
        plugins()
    if kind not in _KINDS:
        raise NewerFormatError("This model")
    parts = {key: array for key, array in arrays.items() if "." not in key}
    for name in {key.partition(".")[0] for key in arrays.keys() - parts}:
        inner = {
            k.removeprefix(f"{name}."): a for k, a in arrays.items() if k.startswith(f"{name}.")
        }
        parts[name] = restore(str(inner.pop("kind")), inner)
    return _KINDS[kind](**parts)


def require_restorable(classifier: StoredClassifier) -> None:
    """Refuse one from another package that `restore` would not give back as it is."""
    name = type(classifier).__name__
    if _KINDS.get(getattr(classifier, "kind", "")) is not type(classifier):
        raise InputError(f"{name} cannot be stored: it is no StoredClassifier with its own kind.")
    for part in fields(classifier):
        value = getattr(classifier, part.name)
        if isinstance(value, StoredClassifier):
            require_restorable(value)
        elif np.asarray(value).dtype == object:
            raise InputError(f"{name} cannot be stored: its {part.name} is no plain array.")


@dataclass(frozen=True)
class StoredColumns(StoredClassifier):
    """A classifier that sees only the chosen features."""

    kind: ClassVar[str] = "columns/1"
    columns: Ints
    inner: StoredClassifier

    def log_odds(self, features: Floats) -> Floats:
        return self.inner.log_odds(features[:, self.columns])


@dataclass(frozen=True)
class Standardized(StoredClassifier):
    """A classifier that first centres, scales and clips its features.

    Attributes
    ----------
    centre, scale
        (features,) subtracted from each feature, and then dividing it.
    limit
        Scaled values are clipped to plus or minus this.
    """

    centre: Floats
    scale: Floats
    limit: Floats

    def scaled(self, features: Floats) -> Floats:
        """The features centred, scaled and clipped, in their own shape.

        Parameters
        ----------
        features
            (windows, features), unscaled.
        """
        return np.asarray(np.clip((features - self.centre) / self.scale, -self.limit, self.limit))


@dataclass(frozen=True)
class StoredLinear(Standardized):
    """Log odds that are linear in the scaled features.

    Attributes
    ----------
    weights, bias
        (features,) multiplying the scaled features, and the one value that is added.
    """

    kind: ClassVar[str] = "linear/1"
    weights: Floats
    bias: Floats

    def log_odds(self, features: Floats) -> Floats:
        return np.asarray(self.scaled(features) @ self.weights + self.bias)
