"""A fitted scikit-learn classifier. It scores like a stored one, and refuses to become arrays."""

import pickle
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.classifiers.stored import StoredClassifier, logit
from analysis.errors import InputError, NotStorableError

# Log odds are averaged over time, where one window of certainty must not outweigh all the others.
LEAST_PROBABILITY = 1e-3


def name_of(estimator: Any) -> str:
    """Its class, or for a pipeline or a search also that of the classifier inside."""
    name = type(estimator).__name__
    steps = getattr(estimator, "steps", None)
    inner = steps[-1][1] if steps else estimator.get_params(deep=False).get("estimator")
    return f"{name}({name_of(inner)})" if hasattr(inner, "get_params") else name


@dataclass(frozen=True)
class InMemory(StoredClassifier):
    """`slope` and `intercept` turn decision values into log odds, if it gives those."""

    estimator: Any
    slope: float = 1.0
    intercept: float = 0.0

    @property
    def gives_decisions(self) -> bool:
        gives_probabilities = hasattr(self.estimator, "predict_proba")
        return hasattr(self.estimator, "decision_function") and not gives_probabilities

    def answers(self, features: Floats) -> Floats:
        """(windows,) probabilities, or else decision values, or else classes of 0 and 1."""
        X = np.array(features, dtype=np.float64)
        if hasattr(self.estimator, "predict_proba"):
            answers = np.asarray(self.estimator.predict_proba(X))[:, 1]
        elif self.gives_decisions:
            answers = self.estimator.decision_function(X)
        else:
            answers = self.estimator.predict(X)
        return np.asarray(answers, dtype=np.float64).reshape(len(X))

    def log_odds(self, features: Floats) -> Floats:
        if not len(features):
            return np.empty(0)
        answers, name = self.answers(features), name_of(self.estimator)
        if not np.isfinite(answers).all():
            raise InputError(f"{name} gave a score that is NaN or infinite.")
        if self.gives_decisions:
            return self.slope * answers + self.intercept
        if answers.min() < -1e-6 or answers.max() > 1 + 1e-6:
            raise InputError(f"{name} gave neither probabilities nor the classes 0 and 1.")
        # Squeezed and not clipped, so that the surest windows keep their order.
        return logit(LEAST_PROBABILITY + (1 - 2 * LEAST_PROBABILITY) * answers)

    @cached_property
    def size_bytes(self) -> int:
        """What it would take as a pickle; 0 if it cannot be one."""
        try:
            return len(pickle.dumps(self.estimator))
        except (pickle.PicklingError, AttributeError, TypeError):
            return 0

    def arrays(self) -> dict[str, Any]:
        raise NotStorableError(name_of(self.estimator))
