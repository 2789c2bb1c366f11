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
    """(rows, others) of exp(-gamma × squared distance)."""
    exponent = rows @ (2 * gamma * others.T)
    exponent -= gamma * np.sum(rows**2, axis=1)[:, None]
    exponent -= gamma * np.sum(others**2, axis=1)
    return np.asarray(np.exp(exponent, out=exponent))


@dataclass(frozen=True)
class StoredTwoViews(Standardized):
    """The sum of two Gaussian kernel machines: on scaled features, and on whitened ones.

    Attributes
    ----------
    channels
        How many equal groups the columns form.
    whitening
        (columns, columns), from scaled features to whitened ones.
    support
        (support, columns) scaled windows, shared by the views.
    gammas, weights
        (2,) and (2, support), with the scaled view first.
    bias
        In log odds.
    means
        (2, columns) whitened, with the negative class first.
    reach
        (2,) the squared distance from its mean within which a class lies.
    resting
        The log odds of a typical interictal window.
    """

    kind: ClassVar[str] = "two-views/1"
    channels: Ints
    whitening: Floats
    support: Floats
    gammas: Floats
    weights: Floats
    bias: Floats
    means: Floats
    reach: Floats
    resting: Floats

    def decisions(self, features: Floats) -> tuple[Floats, Mask]:
        """The machines' (windows,) log odds, and which windows give them any ground for it.

        Parameters
        ----------
        features
            (windows, columns), unscaled.
        """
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
