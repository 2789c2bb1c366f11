"""The default detector's classifier: one SVM by channel, and one over whichever channels."""

from typing import Self

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.two_class import Splits, TwoClassClassifier
from analysis.features.family import Layout
from analysis.features.log_powers import band_count, is_live
from analysis.methods.detect import features
from analysis.methods.detect.artifacts import with_artifacts
from analysis.methods.detect.landmarks import LandmarkSvm
from analysis.methods.detect.stored.stages import (
    StoredAnyChannels,
    StoredPlaceAndPool,
    filled,
    pooled,
)

_ARTIFACTS_PER_WINDOW, _MAX_ARTIFACTS = 1.0, 2000


def add_artifacts(
    channels: Floats, positive: Mask, names: tuple[str, ...], rng: np.random.Generator
) -> tuple[Floats, Mask]:
    """Append seizure-free windows with artifacts laid over them.

    `channels` is (windows, channels, features), and `names` are those of the channels.
    """
    count = min(_MAX_ARTIFACTS, int(_ARTIFACTS_PER_WINDOW * np.sum(~positive)))
    if not count:
        return channels, positive
    made = with_artifacts(rng.choice(channels[~positive], count), names, rng)
    made[::2] = with_artifacts(made[::2], names, rng)  # someone awake blinks and tenses at once
    return np.concatenate([channels, made]), np.append(positive, np.zeros(count, dtype=bool))


class PlaceAndPool(TwoClassClassifier):
    """Without a `layout`, the features are taken for the log powers of one channel."""

    def __init__(self, layout: Layout | None = None, C: float = 1.0, random_state: int = 0) -> None:
        self.layout = layout
        self.C = C
        self.random_state = random_state

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        X, positive = self._training_data(X, y, dtype=np.float32)
        names = len(self.layout.names) if self.layout else X.shape[1]
        bands = (self.layout and band_count(self.layout)) or names
        channels = X.reshape(len(X), -1, names)
        usual, likeness = _relations(channels, is_live(channels, bands))
        if self.layout and self.layout.names == features.NAMES:
            rng = np.random.default_rng(self.random_state)
            channels, positive = add_artifacts(channels, positive, self.layout.channels, rng)
        located, anywhere = (
            LandmarkSvm(self.C, random_state=self.random_state).fit(view, positive).stored()
            for view in (filled(channels, bands, usual, likeness), pooled(channels, bands, True))
        )
        pool = StoredAnyChannels(np.array(names), np.array(bands), np.array(True), anywhere)
        self.stored_ = StoredPlaceAndPool(usual, likeness, located, pool)
        return self

    def decision_function(self, X: Floats) -> Floats:
        X = self._unseen(X)
        return self.stored_.log_odds(X)

    def stored(self) -> StoredPlaceAndPool:
        return self.stored_


def _relations(channels: Floats, live: Mask) -> tuple[Floats, Floats]:
    """Each channel's mean features, and weights that favour the channels which move with it."""
    usual = np.einsum("wcn,wc->cn", channels, live) / np.maximum(live.sum(axis=0), 1)[:, None]
    never = ~live.any(axis=0)
    if not never.all():
        usual[never] = usual[~never].mean(axis=0)
    moves = ((channels - usual) * live[..., None]).transpose(1, 0, 2).reshape(len(usual), -1)
    moves /= np.maximum(np.linalg.norm(moves, axis=1, keepdims=True), 1e-9)
    likeness = np.maximum(moves @ moves.T, 0.1) ** 12
    return usual.astype(np.float32), likeness.astype(np.float32)
