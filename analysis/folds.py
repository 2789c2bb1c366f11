"""Folds as blocks of time: one seizure is left out, with the background around it.

Clips have no place in time, and are held out whole.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np

from analysis import spans
from analysis.arrays import Floats, Ints, Mask
from analysis.spans import Span
from analysis.targets import UNKNOWN, PredictionTarget, Target
from analysis.timeline import Timeline, on_clock

MAX_FOLDS = 10
TRAINED_SHARE = 0.7


@dataclass(frozen=True)
class Fold:
    """One split into training and test windows. Those in neither, as in the guard gap, are unused.

    Attributes
    ----------
    train, test
        (windows,) masks, over a timeline's rows unless their source says otherwise.
    """

    train: Mask
    test: Mask


def episodes_of(target: Target, timeline: Timeline) -> list[Span]:
    """The stretches that no fold may split, in seconds on the timeline's axis."""
    marked = timeline.marks.preictal if isinstance(target, PredictionTarget) else []
    return [*target.episodes(timeline.timed_seizures), *marked]


def time_blocked_folds(
    start_s: Floats,
    end_s: Floats,
    episodes: Sequence[Span],
    guard_s: float,
    most_folds: int = MAX_FOLDS,
) -> list[Fold]:
    """Cut time halfway between `episodes`, so that every window is tested exactly once.

    All times are on the timeline's axis. Training keeps `guard_s` away from each test block.
    """
    start_s, end_s = on_clock(start_s), on_clock(end_s)
    merged = spans.merge(map(tuple, on_clock(np.array(episodes).reshape(-1, 2)).tolist()))
    if not merged:
        return []
    groups = np.array_split(np.array(merged), min(len(merged), most_folds))
    cuts = [(before[-1, 1] + after[0, 0]) / 2 for before, after in pairwise(groups)]
    block = np.searchsorted(cuts, start_s, side="right")

    folds = []
    for number in np.unique(block):
        test = block == number
        first_s, last_s = start_s[test].min() - guard_s, end_s[test].max() + guard_s
        folds.append(Fold(train=(end_s <= first_s) | (start_s >= last_s), test=test))
    return folds


def clip_folds(clips: Ints, classes: Ints, seed: int, most_folds: int = MAX_FOLDS) -> list[Fold]:
    """Deal whole clips to folds, class by class. Both arrays have an entry per window."""
    names, clip = np.unique(clips, return_inverse=True)
    clip_class = np.full(len(names), UNKNOWN)
    np.maximum.at(clip_class, clip, classes)
    _, sizes = np.unique(clip_class[clip_class != UNKNOWN], return_counts=True)
    count = max(2, sizes.min(initial=most_folds))

    shuffled = np.random.default_rng(seed).permutation(len(names))
    dealt = shuffled[np.argsort(-clip_class[shuffled], kind="stable")]
    fold_of = np.empty(len(names), dtype=int)
    fold_of[dealt] = np.arange(len(names)) % count
    return [Fold(fold_of[clip] != number, fold_of[clip] == number) for number in np.unique(fold_of)]


def patient_folds(
    timeline: Timeline,
    rows: Ints,
    classes: Ints,
    episodes: Sequence[Span],
    guard_s: float,
    seed: int,
    most_folds: int = MAX_FOLDS,
) -> list[Fold]:
    """Masks over `rows`, whose classes are given. A fold tests a block, some clips, or both."""
    in_clip = timeline.in_clip[rows]
    start_s, end_s = timeline.start_s[rows[~in_clip]], timeline.end_s[rows[~in_clip]]
    episodes = spans.subtract(episodes, timeline.clips)
    known = np.flatnonzero(classes[~in_clip] != UNKNOWN)
    if in_clip.any() and len(episodes) < 2 and len(known):
        # The clips can supply the seizures, so background alone makes a block.
        spread = known[np.linspace(0, len(known) - 1, most_folds).astype(int)]
        episodes += zip(start_s[spread].tolist(), end_s[spread].tolist(), strict=True)
    blocks = time_blocked_folds(start_s, end_s, episodes, guard_s, most_folds)
    clips = clip_folds(timeline.locate(rows[in_clip])[0], classes[in_clip], seed, most_folds)

    folds = []
    for parts in zip_longest(blocks, clips):
        fold = Fold(train=np.ones(len(rows), dtype=bool), test=np.zeros(len(rows), dtype=bool))
        for part, where in zip(parts, (~in_clip, in_clip), strict=True):
            if part:
                fold.train[where], fold.test[where] = part.train, part.test
        folds.append(fold)
    return folds


def forward_folds(timeline: Timeline, episodes: Sequence[Span], guard_s: float) -> list[Fold]:
    """Each block but the first, trained on what came before it. Clips take no part."""
    timed, end_s = ~timeline.in_clip, on_clock(timeline.end_s)
    episodes = spans.subtract(episodes, timeline.clips)
    blocks = time_blocked_folds(timeline.start_s[timed], timeline.end_s[timed], episodes, guard_s)
    folds = []
    for block in blocks[1:]:
        train, test = timed.copy(), timed.copy()
        train[timed], test[timed] = block.train, block.test
        folds.append(Fold(train & (end_s < end_s[test].min()), test))
    return folds


def split_in_time(
    timeline: Timeline, reviewed: Mask, episodes: Sequence[Span], guard_s: float
) -> Fold | None:
    """The first 70% of the reviewed windows train, and the rest test. Clips take no part.

    The cut keeps `guard_s` from every episode, so that none is split or lost in the guard gap. If
    it has to move, it goes to the nearer side, unless that leaves a part with no episode and the
    other side does not. None if nothing is left on one side.
    """
    start_s, end_s, timed = on_clock(timeline.start_s), on_clock(timeline.end_s), ~timeline.in_clip
    in_order = np.sort(start_s[timed & reviewed])
    if not len(in_order):
        return None
    on_axis = np.array(spans.subtract(episodes, timeline.clips)).reshape(-1, 2)
    whole = spans.merge(spans.widen(map(tuple, on_clock(on_axis).tolist()), guard_s, guard_s))
    aim_s = float(in_order[int(TRAINED_SHARE * len(in_order))])

    def cost(cut_s: float) -> tuple[bool, float]:
        one_sided = cut_s <= whole[0][0] or cut_s >= whole[-1][1]
        return one_sided, abs(float(np.mean(in_order < cut_s)) - TRAINED_SHARE)

    cut_s = next((min(span, key=cost) for span in whole if span[0] < aim_s < span[1]), aim_s)
    fold = Fold(train=timed & (end_s <= cut_s - guard_s), test=timed & (start_s >= cut_s))
    return fold if fold.train.any() and np.any(fold.test & reviewed) else None


def shuffled_folds(classes: Ints, seed: int) -> list[Fold]:
    """Single windows dealt at random, so that a tested window's neighbours are trained on."""
    return clip_folds(np.arange(len(classes)), classes, seed)
