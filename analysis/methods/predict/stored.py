"""The stages of the default predictor, as plain arrays."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import Standardized


def flat_columns(features: Floats, channels: int) -> Mask:
    """(windows, columns): true throughout each channel whose features are all zero."""
    names = features.shape[1] // channels
    alive = features.reshape(len(features), channels, names).any(axis=2)
    return np.repeat(~alive, names, axis=1)


def filled(scaled: Floats, flat: Mask, whitening: Floats) -> Floats:
    """Flat columns get their expected value given the others, in a Gaussian about zero.

    Zero itself would break the ties between channels, which whitening magnifies.
    """
    result = np.where(flat, 0.0, scaled)
    alike: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(flat.any(axis=1)):
        alike.setdefault(flat[row].tobytes(), []).append(int(row))
    for rows in alike.values():
        lost = flat[rows[0]]
        precision = whitening[lost] @ whitening.T
        expected = -np.linalg.solve(precision[:, lost], precision @ result[rows].T)
        result[np.ix_(np.array(rows), np.flatnonzero(lost))] = expected.T
    return result


def gaussian_kernel(rows: Floats, others: Floats, gamma: float) -> Floats:
    exponent = rows @ (2 * gamma * others.T)
    exponent -= gamma * np.sum(rows**2, axis=1)[:, None]
    exponent -= gamma * np.sum(others**2, axis=1)
    return np.asarray(np.exp(exponent, out=exponent))


@dataclass(frozen=True)
class StoredTwoViews(Standardized):
    """The sum of two Gaussian kernel machines: on scaled features, and on whitened ones."""

    kind: ClassVar[str] = "two-views/1"
    channels: Ints
    whitening: Floats  # (columns, columns)
    support: Floats  # scaled windows, shared by the views
    gammas: Floats  # (2,)
    weights: Floats  # (2, support)
    bias: Floats
    means: Floats  # (2, columns): of each class, whitened
    reach: Floats  # (2,): the squared distance from its mean within which a class lies
    resting: Floats  # the log odds of a typical interictal window

    def decisions(self, features: Floats) -> tuple[Floats, Mask]:
        """The machines' answer, and the windows that give them any ground for it."""
        flat = flat_columns(features, int(self.channels))
        scaled = filled(self.scaled(features), flat, self.whitening)
        whitened, support = scaled @ self.whitening, self.support.astype(np.float64)
        total = gaussian_kernel(scaled, support, self.gammas[0]) @ self.weights[0]
        support = support @ self.whitening
        total += gaussian_kernel(whitened, support, self.gammas[1]) @ self.weights[1]
        informed = np.any(~flat & np.isfinite(self.scale), axis=1)
        distances = np.column_stack([np.sum((whitened - mean) ** 2, axis=1) for mean in self.means])
        return total + self.bias, informed & np.any(distances <= self.reach, axis=1)

    def log_odds(self, features: Floats) -> Floats:
        # Far from its support a kernel machine answers with its bias, which may mean preictal.
        decisions, familiar = self.decisions(features)
        return np.where(familiar, decisions, self.resting)
