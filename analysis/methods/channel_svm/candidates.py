"""A feature subset with a kernel, and how such candidates are compared."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations


@dataclass(frozen=True)
class Rates:
    """Shares of held-out windows, from 0 to 1."""

    sensitivity: float
    specificity: float

    @property
    def balanced_accuracy(self) -> float:
        return (self.sensitivity + self.specificity) / 2

    def merit(self, sensitivity_weight: float) -> float:
        """A geometric mean: an arithmetic one would reward calling every window positive."""
        return float(
            self.sensitivity**sensitivity_weight * self.specificity ** (1 - sensitivity_weight)
        )


@dataclass(frozen=True)
class Candidate:
    columns: tuple[int, ...]
    kernel: str
    rates: Rates
    merit: float


def best_first(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Of equals, the smaller subset comes first."""
    return sorted(candidates, key=lambda one: (-one.merit, len(one.columns)))


def all_subsets(features: int) -> list[tuple[int, ...]]:
    """Every non-empty set of columns out of so many, the smallest first."""
    return [part for size in range(features) for part in combinations(range(features), size + 1)]
