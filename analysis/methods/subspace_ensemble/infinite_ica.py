"""Infinite ICA (Knowles and Ghahramani 2007): Y = G(X ⊙ Z) + E, by Gibbs sampling.

Z has an Indian buffet prior, X is Laplace, and G and E are Gaussian. Samples are rows here.
"""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from analysis.arrays import Floats, Mask
from analysis.methods.subspace_ensemble.infinite_ica_kernel import sweep

_BURN_IN = 0.8  # of the sweeps
_COOLING = 0.6  # of the sweeps
_FIRST_NOISE = 0.5  # of the data's variance, as are all variances here
_MIXING_VARIANCE = 1.0
_BIRTHS_PER_SWEEP = 8.0
# The buffet always holds a few sources that explain a stray sample or two.
_MIN_ACTIVITY = 0.02


class InfiniteIca(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Infers how many independent sources there are, and projects onto them.

    Parameters
    ----------
    alpha
        The strength of the Indian buffet prior. A larger one expects more sources.
    sweeps
        How many rounds the Gibbs sampler runs.
    least_noise
        The floor of the inferred noise variance, as a share of the data's, from 0 to 1.
    max_sources, max_samples
        These bound the work. Of more samples, a random subset is used.
    random_state
        Fixes the sampler; with None, every fit differs.

    Attributes
    ----------
    n_sources_
        0 for data without structure. In the arrays, the strongest source is first.
    mixing_, components_
        (features, sources) from sources to data, and (sources, features) back.
    activity_
        (sources,) the share of samples in which each is active, from 0 to 1.
    noise_variance_
        In the data's unit, squared.
    mean_
        (features,) in the data's unit.
    """

    def __init__(
        self,
        alpha: float = 2.0,
        sweeps: int = 150,
        least_noise: float = 0.01,
        max_sources: int = 64,
        max_samples: int = 1000,
        random_state: int | None = 0,
    ) -> None:
        self.alpha = alpha
        self.sweeps = sweeps
        self.least_noise = least_noise
        self.max_sources = max_sources
        self.max_samples = max_samples
        self.random_state = random_state

    def fit(self, X: Floats, y: object = None) -> Self:
        """Infer the sources, and return the transformer itself.

        Parameters
        ----------
        X
            (samples, features), all in one unit, since columns are not scaled one by one.
        y
            Ignored.
        """
        X = validate_data(self, X, dtype=np.float64)
        rng = np.random.default_rng(self.random_state)
        self.mean_ = X.mean(axis=0)
        data = X[rng.permutation(len(X))[: self.max_samples]] - self.mean_
        unit = float(np.sqrt(np.mean(data**2))) or 1.0
        chain = _Chain(data / unit, self.alpha, self.max_sources, rng)
        self._run(chain)

        activity = np.mean(chain.sources != 0, axis=0)
        order = np.argsort(-activity * np.sum(chain.mixing**2, axis=1))
        order = order[activity[order] >= max(_MIN_ACTIVITY, 1.5 / len(data))]
        self.n_sources_, self.activity_ = len(order), activity[order]
        self.mixing_ = unit * chain.mixing[order].T
        self.noise_variance_ = unit**2 * chain.noise
        # The best linear estimate of X ⊙ Z, whose prior variance is twice the activity.
        ridge = np.diag(self.noise_variance_ / (2 * self.activity_))
        self.components_ = np.linalg.solve(self.mixing_.T @ self.mixing_ + ridge, self.mixing_.T)
        return self

    def _run(self, chain: "_Chain") -> None:
        """From no sources. Under little noise G barely moves, so its floor is lowered slowly."""
        for done in np.arange(self.sweeps) / self.sweeps:
            cooled = min(1.0, done / _COOLING)
            chain.draw_noise(_FIRST_NOISE ** (1 - cooled) * self.least_noise**cooled)
            chain.draw_new_sources()
            chain.draw_sources()
            chain.draw_mixing()
            chain.draw_scales()
            if done < _BURN_IN:
                chain.drop_redundant()

    def transform(self, X: Floats) -> Floats:
        """(samples, sources) estimates of the sources. No random number is drawn.

        Parameters
        ----------
        X
            (samples, features), in the unit that `fit` was given.
        """
        check_is_fitted(self)
        X = validate_data(self, X, dtype=np.float64, reset=False)
        return np.asarray((X - self.mean_) @ self.components_.T)


class _Chain:
    """The sampler's state: data ≈ sources @ mixing, where a source is 0 wherever its z is."""

    def __init__(self, data: Floats, alpha: float, most: int, rng: np.random.Generator) -> None:
        self.data, self.alpha, self.most, self.rng = data, alpha, most, rng
        self.sources: Floats = np.zeros((len(data), 0))
        self.mixing: Floats = np.zeros((0, data.shape[1]))
        self.noise = 1.0

    def _keep(self, kept: Mask) -> None:
        if not kept.all():
            self.sources = np.ascontiguousarray(self.sources[:, kept])
            self.mixing = self.mixing[kept]

    def draw_noise(self, least: float) -> None:
        error = self.data - self.sources @ self.mixing
        drawn = (0.1 + np.vdot(error, error) / 2) / self.rng.gamma(1 + error.size / 2)
        self.noise = max(least, float(drawn))

    def draw_sources(self) -> None:
        precision = self.mixing @ self.mixing.T / self.noise
        pull = self.data @ (self.mixing.T / self.noise) - self.sources @ precision
        sweep(self.sources, pull, precision, self.rng)
        self._keep(np.count_nonzero(self.sources, axis=0) > 0)

    def draw_mixing(self) -> None:
        self.mixing = self._mixing_given(self.sources, self.data)

    def _mixing_given(self, sources: Floats, data: Floats) -> Floats:
        precision = sources.T @ sources / self.noise + np.eye(sources.shape[1]) / _MIXING_VARIANCE
        jitter = self.rng.standard_normal((sources.shape[1], data.shape[1]))
        target = sources.T @ data / self.noise + np.linalg.cholesky(precision) @ jitter
        return np.asarray(np.linalg.solve(precision, target))

    def draw_scales(self) -> None:
        """Trade size between each source and its row of G, which single draws do very slowly."""
        spare = np.count_nonzero(self.sources, axis=0) - self.data.shape[1]
        factor = self.rng.gamma(np.maximum(spare, 1)) / np.abs(self.sources).sum(axis=0)
        cost = np.sum(self.mixing**2, axis=1) * (factor**-2.0 - 1) / (2 * _MIXING_VARIANCE)
        factor[(spare < 1) | (self.rng.standard_exponential(len(factor)) < cost)] = 1.0
        self.sources *= factor
        self.mixing /= factor[:, None]

    def draw_new_sources(self) -> None:
        """Metropolis-Hastings on the sources that one sample alone uses, with G integrated out."""
        samples, width = self.data.shape
        proposed = self.rng.poisson(_BIRTHS_PER_SWEEP / samples, samples)
        alone = np.count_nonzero(self.sources, axis=0) == 1
        for i in np.flatnonzero((proposed > 0) | self.sources[:, alone].any(axis=1)):
            own = alone & (self.sources[i] != 0)
            old, new = self.sources[i, own], self.rng.laplace(size=proposed[i])
            if len(own) + len(new) - len(old) > self.most:
                continue
            error = self.data[i] - self.sources[i, ~own] @ self.mixing[~own]
            before, after = (self.noise + _MIXING_VARIANCE * (x @ x) for x in (old, new))
            gain = (width * np.log(before / after) + error @ error * (1 / before - 1 / after)) / 2
            gain += (len(new) - len(old)) * np.log(self.alpha / _BIRTHS_PER_SWEEP)
            if self.rng.standard_exponential() > -gain:
                born = np.zeros((samples, len(new)))
                born[i] = new
                rows = self._mixing_given(new[None], error[None])
                self.sources = np.ascontiguousarray(np.hstack([self.sources[:, ~own], born]))
                self.mixing = np.vstack([self.mixing[~own], rows])
                alone = np.concatenate([alone[~own], np.ones(len(new), dtype=bool)])

    def drop_redundant(self) -> None:
        """Hand the rarest source that the others can stand for over to them. For burn-in only.

        Gibbs steps alone take thousands of sweeps to merge a source that was born twice.
        """
        active = np.count_nonzero(self.sources, axis=0)
        inverse = np.linalg.inv(self.mixing @ self.mixing.T + 1e-9 * np.eye(len(active)))
        # One over the diagonal is each row's squared distance from the span of the others.
        own_power = np.sum(self.sources**2, axis=0) / active / np.diag(inverse)
        redundant = np.flatnonzero(own_power < 0.5 * self.noise)
        if len(redundant):
            k = redundant[np.argmin(active[redundant])]
            self.sources -= np.outer(self.sources[:, k], inverse[k] / inverse[k, k])
            self._keep(np.arange(len(active)) != k)
