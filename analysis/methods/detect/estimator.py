"""The default detector's classifier: an SVM by channel, one of ranks, and the general prior."""

from typing import Self

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import StoredClassifier, StoredColumns
from analysis.classifiers.two_class import Splits, TwoClassClassifier
from analysis.features.family import Layout
from analysis.features.log_powers import band_count, is_live
from analysis.methods.detect.artifacts import add_artifacts
from analysis.methods.detect.features import EVEN_BANDS, PERSONAL_BANDS, PERSONAL_NAMES
from analysis.methods.detect.general import network
from analysis.methods.detect.landmarks import LandmarkSvm
from analysis.methods.detect.shipped import CLASSIFIER as GENERAL_CLASSIFIER
from analysis.methods.detect.stored.personal import StoredPlace, StoredRanks, StoredSum, ranked
from analysis.methods.detect.stored.stages import filled

_PRIOR_WEIGHT = 0.3
_IS_GENERAL = np.isin(PERSONAL_NAMES, network.NAMES)


class PlaceAndPool(TwoClassClassifier):
    """The mean of two SVMs, of which only the second is used without `by_place`.

    With the features of `detect`, the first is the baseline's, and the general detector is added.
    Others are all given to both. Without a `layout`, they are taken for one channel's log powers.
    """

    def __init__(
        self,
        layout: Layout | None = None,
        C: float = 1.0,
        random_state: int = 0,
        by_place: bool = True,
    ) -> None:
        self.layout = layout
        self.C = C
        self.random_state = random_state
        self.by_place = by_place

    def fit(self, X: Floats, y: Ints, splits: Splits = ()) -> Self:
        X, positive = self._training_data(X, y, dtype=np.float32)
        names = len(self.layout.names) if self.layout else X.shape[1]
        channels = X.reshape(len(X), -1, names)
        if self.layout and self.layout.names == PERSONAL_NAMES:
            self.stored_ = _with_prior(self._fit_own(channels, positive, self.layout), X, positive)
        else:
            view = (np.arange(names), (self.layout and band_count(self.layout)) or names)
            self.stored_ = self._fit_views(channels, positive, names, view, view)
        return self

    def _fit_own(self, channels: Floats, positive: Mask, layout: Layout) -> StoredClassifier:
        rng, measured = np.random.default_rng(self.random_state), channels[..., ~_IS_GENERAL]
        even, columns = len(EVEN_BANDS), np.arange(measured.shape[2])
        examples = add_artifacts(measured, positive, layout.channels, PERSONAL_BANDS, rng)
        place, ranks = (columns[:even], even), (columns[even:], len(PERSONAL_BANDS) - even)
        return self._fit_views(*examples, len(PERSONAL_NAMES), place, ranks)

    def _fit_views(
        self,
        channels: Floats,
        positive: Mask,
        names: int,
        place: tuple[Ints, int],
        ranks: tuple[Ints, int],
    ) -> StoredClassifier:
        """Each view is some columns of `channels`, and how many of those are log powers."""

        def svm(seen: Floats) -> StoredClassifier:
            return LandmarkSvm(self.C, random_state=self.random_state).fit(seen, positive).stored()

        columns, bands = ranks
        fitted = svm(ranked(channels[..., columns], bands))
        anywhere = StoredRanks(np.array(names), columns, np.array(bands), fitted)
        if not self.by_place:
            return anywhere
        columns, bands = place
        own = channels[..., columns]
        relations = _relations(own, is_live(own, bands))
        fitted = svm(filled(own, bands, *relations))
        located = StoredPlace(np.array(names), columns, np.array(bands), fitted, *relations)
        return StoredSum(located, anywhere, np.array([0.5, 0.5, 0.0]))

    def decision_function(self, X: Floats) -> Floats:
        X = self._unseen(X)
        return self.stored_.log_odds(X)

    def stored(self) -> StoredClassifier:
        return self.stored_


def _with_prior(own: StoredClassifier, features: Floats, positive: Mask) -> StoredClassifier:
    """The general detector counts from halfway between the classes, since people differ."""
    columns = np.flatnonzero(np.resize(_IS_GENERAL, features.shape[1]))
    prior = StoredColumns(columns, GENERAL_CLASSIFIER)
    log_odds = prior.log_odds(features)
    centre = (log_odds[positive].mean() + log_odds[~positive].mean()) / 2
    return StoredSum(own, prior, np.array([1.0, _PRIOR_WEIGHT, -_PRIOR_WEIGHT * centre]))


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
