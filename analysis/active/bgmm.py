"""The Bernoulli-Gaussian mixture of Karuppiah Ramachandran et al. 2018, section 3.4.1.

Each of two classes has a weight, a Gaussian over the features joined with the classifier's soft
label, and a Bernoulli over its crisp label. This is not scikit-learn's Bayesian mixture.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from analysis.arrays import Floats, Ints, Mask
from analysis.errors import MissingDataError
from analysis.targets import UNKNOWN

_RIDGE = 1e-6
_MIN_RATE = 1e-3


@dataclass(frozen=True)
class Bgmm:
    weights: Floats  # (2,)
    means: Floats  # (2, d)
    covariances: Floats  # (2, d, d)
    crisp_rates: Floats  # (2,): how often the classifier says "positive" in each class

    def log_joint(self, points: Floats, crisp: Mask) -> Floats:
        """(n, 2): the log density of each row together with each class."""
        columns = []
        for weight, mean, covariance, rate in zip(
            self.weights, self.means, self.covariances, self.crisp_rates, strict=True
        ):
            lower = np.linalg.cholesky(covariance)
            whitened = solve_triangular(lower, (points - mean).T, lower=True, check_finite=False)
            log_norm = np.log(np.diag(lower)).sum() + len(mean) * np.log(2 * np.pi) / 2
            gaussian = -np.sum(whitened**2, axis=0) / 2 - log_norm
            columns.append(np.log(weight) + gaussian + np.log(np.where(crisp, rate, 1 - rate)))
        return np.column_stack(columns)

    def log_odds(self, points: Floats, crisp: Mask) -> Floats:
        """(n,) for the positive class, from (n, d) `points` and the classifier's (n,) calls."""
        joint = self.log_joint(points, crisp)
        return joint[:, 1] - joint[:, 0]


@dataclass(frozen=True)
class BgmmFit:
    mixture: Bgmm
    responsibilities: Floats  # (n, 2)
    log_likelihoods: list[float]  # after each step


def fit_bgmm(
    points: Floats,
    crisp: Mask,
    classes: Ints,
    shrinkage: float = 0.1,
    most_steps: int = 100,
    tolerance: float = 1e-5,
) -> BgmmFit:
    """Semi-supervised EM. Rows whose class is UNKNOWN are inferred; the others keep theirs.

    `points` is (n, d), the soft label among its columns. `shrinkage` pulls each covariance toward
    the variances of all rows, which keeps a class with few rows from collapsing.
    """
    labeled = classes != UNKNOWN
    if len(np.unique(classes[labeled])) < 2:
        raise MissingDataError("The mixture needs a labeled window of each class.")
    known = np.eye(2)[classes[labeled]]
    responsibilities = np.eye(2)[crisp.astype(int)]
    responsibilities[labeled] = known
    history: list[float] = []
    for _ in range(most_steps):
        mixture = _maximize(points, crisp, responsibilities, shrinkage)
        joint = mixture.log_joint(points, crisp)
        evidence = np.logaddexp(joint[:, 0], joint[:, 1])
        responsibilities = np.exp(joint - evidence[:, None])
        responsibilities[labeled] = known
        history.append(float(evidence[~labeled].sum() + np.sum(joint[labeled] * known)))
        if len(history) > 1 and abs(history[-1] - history[-2]) < tolerance * len(points):
            break
    return BgmmFit(mixture, responsibilities, history)


def _maximize(points: Floats, crisp: Mask, responsibilities: Floats, shrinkage: float) -> Bgmm:
    counts = responsibilities.sum(axis=0)
    means = responsibilities.T @ points / counts[:, None]
    prior = np.diag(shrinkage * points.var(axis=0) + _RIDGE)
    covariances = []
    for share, mean, count in zip(responsibilities.T, means, counts, strict=True):
        centred = points - mean
        covariances.append((1 - shrinkage) * (centred.T * share) @ centred / count + prior)
    rates = np.clip(crisp @ responsibilities / counts, _MIN_RATE, 1 - _MIN_RATE)
    return Bgmm(counts / len(points), means, np.array(covariances), rates)
