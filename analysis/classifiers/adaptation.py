"""Sets each window's powers against the EEG before it, so that sleep and drift count for less."""

from dataclasses import dataclass
from typing import ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.classifiers.stored import StoredClassifier
from analysis.features.family import Layout
from analysis.features.log_powers import band_count, is_live, live_quantiles
from analysis.timeline import Timeline

# With more, the guard gap would swallow a seizure that is half an hour from the tested one.
_LOOK_BACK_S = 13 * 60
BACKGROUND_GUARD_S = _LOOK_BACK_S + 60  # a background is renewed once a minute
# With less, an excerpt around a seizure would be judged by its own level.
_MIN_RECORDED_S = 12 * 60
_RENEWED_EVERY, _SAMPLED = 60, 30  # in windows
_SHARE = 0.4  # below the median, so that a long seizure takes longer to become usual
_ANCHORS_AT_ONCE = 256
# Every fold asks for the same backgrounds.
_KEPT: WeakKeyDictionary[Timeline, dict[int, Floats]] = WeakKeyDictionary()


def anchors_of(timeline: Timeline, rows: Ints, every: int) -> Ints:
    """The latest of every so many rows of each one's recording, so no chunking changes them."""
    tracks, place = np.unique(timeline.locate(rows)[0], return_inverse=True)
    firsts = np.array([timeline.rows_of(track).start for track in tracks], dtype=int)
    return np.asarray(rows - (rows - firsts[place]) % every)


def quiet_powers(past: Floats, bands: int, share: float) -> Floats:
    """(sets, windows, channels, names) to each set's quantile, as (sets, channels, bands)."""
    sets, windows, channels, _ = past.shape
    powers = past[..., :bands].transpose(0, 2, 1, 3).reshape(-1, windows, bands)
    quiet = live_quantiles(powers, is_live(powers, bands), np.array([share]))
    return quiet.reshape(sets, channels, bands)


def sampled_past(timeline: Timeline, firsts: Ints, anchors: Ints, count: int) -> Floats:
    """(anchors, count, columns): evenly spread windows from each first up to its anchor."""
    # In whole numbers, since `linspace` rounds one anchor's rows by which others come with it.
    lengths = np.maximum(anchors - 1, 0) - firsts
    rows = firsts[:, None] + lengths[:, None] * np.arange(count) // (count - 1)
    return timeline.features(rows.ravel()).reshape(len(anchors), count, -1)


@dataclass(frozen=True)
class Adaptation:
    """Moves the powers by as much as the recent background differs from the `usual` one."""

    usual: Floats  # (channels, bands)
    step_s: float

    @staticmethod
    def to(background: Floats, layout: Layout, step_s: float) -> "Adaptation":
        """Takes the usual log10 powers from (windows, features) of seizure-free `background`."""
        past = background.reshape(1, len(background), len(layout.channels), -1)
        return Adaptation(quiet_powers(past, band_count(layout), _SHARE)[0], step_s)

    def apply(self, features: Floats, timeline: Timeline, rows: Ints) -> Floats:
        """The `features` of `rows`, changed in place."""
        channels, bands = self.usual.shape
        anchors, place = np.unique(anchors_of(timeline, rows, _RENEWED_EVERY), return_inverse=True)
        firsts = np.searchsorted(timeline.end_s, timeline.end_s[anchors] - _LOOK_BACK_S)
        known = (anchors - firsts) * self.step_s >= _MIN_RECORDED_S
        if not known.any():
            return features
        kept = _KEPT.setdefault(timeline, {})
        new = np.flatnonzero(known & [anchor not in kept for anchor in anchors.tolist()])
        for some in (new[i : i + _ANCHORS_AT_ONCE] for i in range(0, len(new), _ANCHORS_AT_ONCE)):
            past = sampled_past(timeline, firsts[some], anchors[some], _SAMPLED)
            quiet = quiet_powers(past.reshape(len(some), _SAMPLED, channels, -1), bands, _SHARE)
            kept.update(zip(anchors[some].tolist(), quiet, strict=True))
        by_channel = features.reshape(len(rows), channels, -1)
        shifts = np.zeros((len(anchors), *by_channel.shape[1:]), dtype=features.dtype)
        shifts[known, :, :bands] = self.shift(np.array([kept[a] for a in anchors[known].tolist()]))
        by_channel -= shifts[place] * is_live(by_channel, bands)[..., None]
        return features

    def shift(self, recent: Floats) -> Floats:
        """(sets, channels, bands) log10 powers less the `usual` ones; 0 where either is flat."""
        bands = self.usual.shape[1]
        live = is_live(recent, bands) & is_live(self.usual, bands)
        return np.asarray((recent - self.usual) * live[..., None])


@dataclass(frozen=True)
class StoredAdapted(StoredClassifier):
    kind: ClassVar[str] = "adapted/1"
    usual: Floats
    step_s: Floats
    inner: StoredClassifier

    def of_rows(self, timeline: Timeline, rows: Ints) -> Floats:
        adaptation = Adaptation(self.usual, float(self.step_s))
        return self.log_odds(adaptation.apply(timeline.features(rows), timeline, rows))

    def log_odds(self, features: Floats) -> Floats:
        return self.inner.log_odds(features)
