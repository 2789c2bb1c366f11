"""Scores a rhythmic, evolving departure from the patient's own recent EEG. It learns nothing."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.adaptation import anchors_of, quiet_powers, sampled_past
from analysis.classifiers.stored import StoredClassifier
from analysis.features.log_powers import is_live
from analysis.methods.detect.features import BAND_NAMES, NAMES
from analysis.methods.detect.stored.stages import NO_SIGNAL
from analysis.timeline import Timeline

_BANDS = len(BAND_NAMES)
_SEIZURE_BANDS, _MUSCLE_BAND = slice(1, 8), _BANDS - 1  # 2 to 25 Hz; 34 to 45 Hz
_RHYTHM, _SPIKINESS, _STEADINESS = map(NAMES.index, ("rhythmicity", "spikiness", "steadiness"))
# In windows, which are a second apart.
_PAST, _SAMPLED, _RENEWED_EVERY, _MIN_PAST, _EVOLVES_OVER = 1800, 48, 10, 5, 8
_QUIET_SHARE = 0.3  # below the median, so that a long seizure does not become usual


@dataclass(frozen=True)
class StoredNovelty(StoredClassifier):
    kind: ClassVar[str] = "novelty/1"
    weights: Floats  # of `evidence`
    bias: Floats
    usual: Floats  # (channels, bands) log powers, for windows that come without their past

    def of_rows(self, timeline: Timeline, rows: Ints) -> Floats:
        earlier = np.maximum(rows - _EVOLVES_OVER, 0)
        follows = timeline.end_s[rows] - timeline.end_s[earlier] < _EVOLVES_OVER + 0.5
        now, before = (self._by_channel(timeline.features(r)) for r in (rows, earlier))
        before[~follows] = now[~follows]
        usual, known = self._backgrounds(timeline, rows)
        return np.where(known, self._judge(now, before, usual), NO_SIGNAL)

    def log_odds(self, features: Floats) -> Floats:
        now = self._by_channel(features)
        return self._judge(now, now, self.usual)

    def against(self, background: Floats) -> "StoredNovelty":
        return replace(self, usual=_quiet(background[None])[0])

    def _by_channel(self, features: Floats) -> Floats:
        return features.reshape(len(features), -1, len(NAMES))

    def _backgrounds(self, timeline: Timeline, rows: Ints) -> tuple[Floats, Mask]:
        """Each row's usual powers, from the recorded half hour before it, and whether any is."""
        anchors = anchors_of(timeline, rows, _RENEWED_EVERY)
        anchors = np.where(rows < 2 * _RENEWED_EVERY, rows, anchors)
        renewed, place = np.unique(anchors, return_inverse=True)
        past = sampled_past(timeline, np.maximum(renewed - _PAST, 0), renewed, _SAMPLED)
        usual = _quiet(past)
        return usual[place], anchors >= _MIN_PAST

    def _judge(self, now: Floats, before: Floats, usual: Floats) -> Floats:
        live = is_live(now, _BANDS) & is_live(usual, _BANDS)
        by_channel = np.where(
            live, evidence(now, before, usual) @ self.weights + self.bias, NO_SIGNAL
        )
        # A bad electrode shows in two channels of a bipolar chain, and a seizure in more.
        strongest = np.sort(by_channel, axis=1)[:, -max(1, round(now.shape[1] / 4.5)) :]
        return np.asarray(strongest.mean(axis=1), dtype=np.float64)


def _quiet(past: Floats) -> Floats:
    """(sets, windows, columns) to (sets, channels, bands)."""
    return quiet_powers(past.reshape(*past.shape[:2], -1, len(NAMES)), _BANDS, _QUIET_SHARE)


def evidence(now: Floats, before: Floats, usual: Floats) -> Floats:
    """(windows, channels, 5): departure, muscle, rhythm, unsteadiness and evolution.

    `now` and `before` are (windows, channels, names), and `usual` is log10 µV² by channel and band.
    """
    rise, earlier_rise = (np.maximum(x[..., :_BANDS] - usual, 0) for x in (now, before))
    departure = np.sort(rise[..., _SEIZURE_BANDS], axis=-1)[..., -3:].mean(axis=-1)
    earlier = np.sort(earlier_rise[..., _SEIZURE_BANDS], axis=-1)[..., -3:].mean(axis=-1)
    muscle = np.maximum(rise[..., _MUSCLE_BAND] - departure, 0)
    unsteadiness = np.maximum(-now[..., _STEADINESS] - 0.4, 0)
    # A departure that was there before, and has moved to other frequencies since.
    moved = np.abs(rise - earlier_rise)[..., _SEIZURE_BANDS].mean(axis=-1)
    evolution = np.minimum(moved, 0.5) * np.minimum(np.minimum(departure, earlier), 1)
    parts = (np.minimum(departure, 2), muscle, now[..., _RHYTHM], unsteadiness, evolution)
    return np.stack(parts, axis=-1)
