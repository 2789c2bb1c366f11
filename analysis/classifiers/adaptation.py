"""Sets each window's powers against the EEG before it, so that sleep and drift count for less."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from analysis import spans
from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import StoredClassifier
from analysis.features.family import Layout
from analysis.features.log_powers import FLOOR_UV2, band_count, is_live, live_quantiles
from analysis.timeline import Timeline

# With more, the guard gap would swallow a seizure that is half an hour from the tested one.
_LOOK_BACK_S = 13 * 60
BACKGROUND_GUARD_S = _LOOK_BACK_S + 60  # a background is renewed once a minute
# With less, an excerpt around a seizure would be judged by its own level.
_MIN_RECORDED_S = 12 * 60
# In windows. Samples lie on a grid, so that successive backgrounds share them.
_RENEWED_EVERY, _SAMPLED, _SAMPLE_GRID = 60, 30, 20
_MIN_CALM = 8  # samples; with fewer, the background is the one that was trained on
_SHARE = 0.4  # below the median, since artifacts only ever add power
_ANCHORS_AT_ONCE = 256
# Every fold is trained on the same backgrounds.
_KEPT: WeakKeyDictionary[Timeline, dict[int, Floats]] = WeakKeyDictionary()

# From a timeline and the first and the stop of some stretches, to (stretches, channels, bands).
Backgrounds = Callable[[Timeline, Ints, Ints], Floats]


def anchors_of(timeline: Timeline, rows: Ints, every: int) -> Ints:
    """The latest of every so many rows of each one's recording, so no chunking changes them."""
    tracks, place = np.unique(timeline.locate(rows)[0], return_inverse=True)
    firsts = np.array([timeline.rows_of(track).start for track in tracks], dtype=int)
    return np.asarray(rows - (rows - firsts[place]) % every)


def quiet_powers(past: Floats, bands: int, share: float, calm: Mask | None = None) -> Floats:
    """(sets, windows, channels, names) to each set's quantile, as (sets, channels, bands).

    With `calm`, (sets, windows), only those windows count. A set with too few reads as flat.
    """
    sets, windows, channels, _ = past.shape
    powers = past[..., :bands].transpose(0, 2, 1, 3)
    if calm is not None:
        counted = calm & (calm.sum(axis=1, keepdims=True) >= _MIN_CALM)
        powers = np.where(counted[:, None, :, None], powers, np.float32(np.log10(FLOOR_UV2)))
    powers = powers.reshape(-1, windows, bands)
    quiet = live_quantiles(powers, is_live(powers, bands), np.array([share]))
    return quiet.reshape(sets, channels, bands)


def _spread(firsts: Ints, anchors: Ints, count: int) -> Ints:
    """(anchors, count) evenly spread rows from each first up to its anchor."""
    # In whole numbers, since `linspace` rounds one anchor's rows by which others come with it.
    lengths = np.maximum(anchors - 1, 0) - firsts
    return np.asarray(firsts[:, None] + lengths[:, None] * np.arange(count) // (count - 1))


def sampled_past(timeline: Timeline, firsts: Ints, anchors: Ints, count: int) -> Floats:
    """(anchors, count, columns): evenly spread windows from each first up to its anchor."""
    rows = _spread(firsts, anchors, count)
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

    def apply(
        self, features: Floats, timeline: Timeline, rows: Ints, backgrounds: Backgrounds
    ) -> Floats:
        """The `features` of `rows`, changed in place."""
        channels, bands = self.usual.shape
        anchors, place = np.unique(anchors_of(timeline, rows, _RENEWED_EVERY), return_inverse=True)
        firsts = np.searchsorted(timeline.end_s, timeline.end_s[anchors] - _LOOK_BACK_S)
        known = np.flatnonzero((anchors - firsts) * self.step_s >= _MIN_RECORDED_S)
        if not len(known):
            return features
        by_channel = features.reshape(len(rows), channels, -1)
        shifts = np.zeros((len(anchors), *by_channel.shape[1:]), dtype=features.dtype)
        for some in np.split(known, range(_ANCHORS_AT_ONCE, len(known), _ANCHORS_AT_ONCE)):
            shifts[some, :, :bands] = self.shift(backgrounds(timeline, firsts[some], anchors[some]))
        shifts = shifts[place]
        shifts[~is_live(by_channel, bands)] = 0
        by_channel -= shifts
        return features

    def whatever_it_holds(self, timeline: Timeline, firsts: Ints, anchors: Ints) -> Floats:
        """`Backgrounds` of the first release, which a long seizure becomes part of."""
        channels, bands = self.usual.shape
        past = sampled_past(timeline, firsts, anchors, _SAMPLED)
        return quiet_powers(past.reshape(len(anchors), _SAMPLED, channels, -1), bands, _SHARE)

    def outside_marked_seizures(self, timeline: Timeline, firsts: Ints, anchors: Ints) -> Floats:
        """`Backgrounds` for training."""

        def marked(rows: Ints, _: Floats) -> Mask:
            seizures = timeline.marks.known_seizures
            return spans.touching(seizures, timeline.start_s[rows], timeline.end_s[rows])

        kept = _KEPT.setdefault(timeline, {})
        if any(new := [anchor not in kept for anchor in anchors.tolist()]):
            quiet = self._outside(marked, timeline, firsts[new], anchors[new])
            kept.update(zip(anchors[new].tolist(), quiet, strict=True))
        return np.array([kept[anchor] for anchor in anchors.tolist()])

    def outside_seizures_of(self, guard: StoredClassifier) -> Backgrounds:
        """`Backgrounds` for scoring."""
        return partial(self._outside, lambda _, features: guard.log_odds(features) > 0)

    def _outside(
        self,
        in_seizure: Callable[[Ints, Floats], Mask],
        timeline: Timeline,
        firsts: Ints,
        anchors: Ints,
    ) -> Floats:
        """A sample beside one in a seizure is left out too: it is likely a lull in the same."""
        channels, bands = self.usual.shape
        spread = _spread(firsts + _SAMPLE_GRID, anchors, _SAMPLED).ravel()
        rows, place = np.unique(anchors_of(timeline, spread, _SAMPLE_GRID), return_inverse=True)
        features, place = timeline.features(rows), place.reshape(len(anchors), _SAMPLED)
        seizure = np.pad(in_seizure(rows, features)[place], ((0, 0), (1, 1)))
        calm = ~(seizure[:, :-2] | seizure[:, 1:-1] | seizure[:, 2:])
        past = features.reshape(len(rows), channels, -1)[..., :bands][place]
        return quiet_powers(past, bands, _SHARE, calm)

    def shift(self, recent: Floats) -> Floats:
        """(sets, channels, bands) log10 powers less the `usual` ones; 0 where either is flat."""
        bands = self.usual.shape[1]
        live = is_live(recent, bands) & is_live(self.usual, bands)
        return np.asarray((recent - self.usual) * live[..., None])


@dataclass(frozen=True)
class StoredAdapted(StoredClassifier):
    """As the first release stored it."""

    kind: ClassVar[str] = "adapted/1"
    usual: Floats
    step_s: Floats
    inner: StoredClassifier

    def backgrounds(self, adaptation: Adaptation) -> Backgrounds:
        return adaptation.whatever_it_holds

    def of_rows(self, timeline: Timeline, rows: Ints) -> Floats:
        adaptation, features = Adaptation(self.usual, float(self.step_s)), timeline.features(rows)
        backgrounds = partial(self._carried_over, self.backgrounds(adaptation))
        return self.log_odds(adaptation.apply(features, timeline, rows, backgrounds))

    def _carried_over(
        self, backgrounds: Backgrounds, timeline: Timeline, firsts: Ints, anchors: Ints
    ) -> Floats:
        """Live scoring asks for the same one sixty times."""
        carried = {} if timeline.carried is None else timeline.carried
        stretches_s = timeline.end_s[[firsts, anchors]].tolist()
        if carried.get(id(self), [None])[0] != stretches_s:
            carried[id(self)] = (stretches_s, backgrounds(timeline, firsts, anchors))
        return np.asarray(carried[id(self)][1])

    def log_odds(self, features: Floats) -> Floats:
        return self.inner.log_odds(features)


@dataclass(frozen=True)
class StoredGuarded(StoredAdapted):
    """Its background leaves out what `guard` takes for a seizure.

    The guard judges windows as they were recorded. If it went by the model's own alarms, each would
    depend on all before it, and scoring could not resume from the last half hour.
    """

    kind: ClassVar[str] = "adapted/2"
    guard: StoredClassifier

    def backgrounds(self, adaptation: Adaptation) -> Backgrounds:
        return adaptation.outside_seizures_of(self.guard)
