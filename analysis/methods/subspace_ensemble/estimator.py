"""Both uses of infinite ICA in front of a classifier: on the channels, then on the features."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.preprocessing import StandardScaler

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import StoredClassifier
from analysis.classifiers.svm.estimator import Splits
from analysis.methods.subspace_ensemble.infinite_ica import InfiniteIca
from analysis.methods.subspace_ensemble.stored import StoredHurst, StoredProjection, with_hurst
from analysis.methods.subspace_ensemble.subspaces import LogOddsClassifier

_LIMIT = 5.0  # deviations, so that one artifact cannot claim a source
_AXES = 64  # principal axes of the features that the sampler works in
_MIN_NOISE = 0.05  # EEG fits no such model exactly, and would otherwise fill every dimension
_MIN_SOURCES = 2


def _sampler(seed: int | None) -> InfiniteIca:
    return InfiniteIca(sweeps=100, least_noise=_MIN_NOISE, random_state=seed)


def fit_unmixing(signal: Floats, seed: int | None) -> Floats:
    """(windows, channels, samples) to the (sources, channels) weights that separate them."""
    channels = signal.shape[1]
    if channels > 1:
        # Windows count alike, or the loudest few would decide.
        size = np.sqrt(np.mean(signal**2, axis=(1, 2), keepdims=True))
        instants = (signal / np.maximum(size, 1e-9)).transpose(0, 2, 1).reshape(-1, channels)
        ica = _sampler(seed).fit(instants)
        if ica.n_sources_:
            return np.asarray(ica.components_)
    return np.eye(channels)  # nothing is mixed, so each channel is its own source


class OnSources(LogOddsClassifier):
    """Adds the Hurst exponents of the signal's sources, reduces the features, and classifies.

    `waveforms` are the (channels, samples) columns that hold signal, if any do. Without
    `reduce`, or if the features show under two sources, `classifier` gets them all.
    """

    def __init__(
        self,
        classifier: Any,
        waveforms: Ints | None = None,
        reduce: bool = True,
        random_state: int | None = 0,
    ) -> None:
        self.classifier = classifier
        self.waveforms = waveforms
        self.reduce = reduce
        self.random_state = random_state

    def _fit(self, X: Floats, positive: Mask, splits: Splits) -> None:
        self.waveforms_ = np.empty((0, 0), int) if self.waveforms is None else self.waveforms
        self.kept_ = np.setdiff1d(np.arange(X.shape[1]), self.waveforms_)
        self.unmixing_ = fit_unmixing(X[:, self.waveforms_], self.random_state)
        features = self.features(X)
        self.scaler_ = StandardScaler().fit(features)
        scaled = self._scaled(features)
        self.projection_ = self._fit_projection(scaled) if self.reduce else None
        inputs = self._reduced(features)
        self.classifier_ = clone(self.classifier).fit(inputs, positive.astype(int), splits)
        # How far apart the classes lie in each feature, in deviations.
        self.separation_ = np.abs(scaled[positive].mean(axis=0) - scaled[~positive].mean(axis=0))

    def _fit_projection(self, scaled: Floats) -> Floats | None:
        axes = np.linalg.eigh(scaled.T @ scaled)[1][:, ::-1][:, :_AXES]
        ica = _sampler(self.random_state).fit(scaled @ axes)
        return axes @ ica.components_.T if ica.n_sources_ >= _MIN_SOURCES else None

    def features(self, X: Floats) -> Floats:
        """The columns that are not waveform, and then a Hurst exponent per source."""
        return with_hurst(X, self.kept_, self.waveforms_, self.unmixing_)

    def _scaled(self, features: Floats) -> Floats:
        return np.asarray(np.clip(self.scaler_.transform(features), -_LIMIT, _LIMIT))

    def _reduced(self, features: Floats) -> Floats:
        return features if self.projection_ is None else self._scaled(features) @ self.projection_

    def _log_odds(self, X: Floats) -> Floats:
        return np.asarray(self.classifier_.decision_function(self._reduced(self.features(X))))

    def stored(self) -> StoredClassifier:
        inner = self.classifier_.stored()
        if self.projection_ is not None:
            scaling = (self.scaler_.mean_, self.scaler_.scale_, np.array(_LIMIT))
            inner = StoredProjection(*scaling, self.projection_, inner)
        return StoredHurst(self.kept_, self.waveforms_, self.unmixing_, inner)
