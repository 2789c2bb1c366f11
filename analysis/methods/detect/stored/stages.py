"""The stages of the default detector, as plain arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import StoredClassifier
from analysis.features.log_powers import is_live, live_quantiles

_SHARES = np.array([0.1, 0.5, 0.8, 0.95])
NO_SIGNAL = -10.0  # the log odds of a window in which every channel is flat


def without_level(channels: Floats, bands: int) -> Floats:
    """(..., names), with each power less its channel's mean power, which is appended."""
    level = channels[..., :bands] @ np.full((bands, 1), 1 / bands, dtype=channels.dtype)
    channels = np.concatenate([channels, level], axis=-1)
    channels[..., :bands] -= level
    return channels


def pooled(channels: Floats, bands: int, relative: bool) -> Floats:
    """(windows, channels, names) to quantiles over the channels, whichever and however many."""
    live = is_live(channels, bands)
    if relative:
        channels = without_level(channels, bands)
    return live_quantiles(channels, live, _SHARES).reshape(-1, len(_SHARES) * channels.shape[2])


def filled(channels: Floats, bands: int, usual: Floats, likeness: Floats) -> Floats:
    """A flat channel departs from its `usual` as the live channels most like it do.

    (windows, channels, names) to (windows, channels × names). `likeness` is (channels, channels).
    """
    live = is_live(channels, bands)
    damaged = np.flatnonzero(~live.all(axis=1))
    if len(damaged):
        weights = likeness * live[damaged, None, :]
        weights /= np.maximum(weights.sum(axis=2, keepdims=True), np.finfo(np.float32).tiny)
        guess = usual + weights @ (channels[damaged] - usual)
        channels = channels.copy()
        channels[damaged] = np.where(live[damaged, :, None], channels[damaged], guess)
    return channels.reshape(len(channels), -1)


@dataclass(frozen=True)
class StoredKernels(StoredClassifier):
    """A weighted sum of Gaussian bumps, computed in the features' own precision."""

    kind: ClassVar[str] = "kernels/1"
    centre: Floats
    gain: Floats  # scales the features so that the kernel is exp(-distance² / 2)
    landmarks: Floats
    weights: Floats
    bias: Floats

    @cached_property
    def _half_squares(self) -> Floats:
        return np.asarray(np.einsum("ij,ij->i", self.landmarks, self.landmarks) / 2)

    def bumps(self, features: Floats) -> Floats:
        """(windows, features) to (windows, landmarks) kernel values, from 0 to 1."""
        scaled = features - self.centre
        scaled *= self.gain
        exponent = scaled @ self.landmarks.T
        exponent -= np.einsum("ij,ij->i", scaled, scaled)[:, None] / 2
        exponent -= self._half_squares
        # Subnormal numbers are slow, and would count for nothing.
        return np.asarray(np.exp(np.maximum(exponent, -30, out=exponent), out=exponent))

    def log_odds(self, features: Floats) -> Floats:
        return np.asarray(self.bumps(features) @ self.weights + self.bias, dtype=np.float64)


@dataclass(frozen=True)
class StoredAnyChannels(StoredClassifier):
    """A classifier of quantiles over the channels, and so of any montage."""

    kind: ClassVar[str] = "any-channels/1"
    names: Ints  # how many features a channel has
    bands: Ints  # how many of them are log powers
    relative: Mask
    inner: StoredClassifier

    def by_channel(self, features: Floats) -> Floats:
        return features.reshape(len(features), -1, int(self.names))

    def log_odds(self, features: Floats) -> Floats:
        channels, bands = self.by_channel(features), int(self.bands)
        log_odds = self.inner.log_odds(pooled(channels, bands, bool(self.relative)))
        return np.where(is_live(channels, bands).any(axis=1), log_odds, NO_SIGNAL)


@dataclass(frozen=True)
class StoredPlaceAndPool(StoredClassifier):
    """The first release's `detect`: the mean of a classifier by channel and one of quantiles."""

    kind: ClassVar[str] = "place-and-pool/1"
    usual: Floats  # (channels, names)
    likeness: Floats  # (channels, channels)
    located: StoredClassifier
    anywhere: StoredAnyChannels

    def log_odds(self, features: Floats) -> Floats:
        channels, bands = self.anywhere.by_channel(features), int(self.anywhere.bands)
        located = self.located.log_odds(filled(channels, bands, self.usual, self.likeness))
        mean = (located + self.anywhere.log_odds(features)) / 2
        return np.where(is_live(channels, bands).any(axis=1), mean, NO_SIGNAL)
