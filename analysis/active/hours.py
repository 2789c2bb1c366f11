"""A predictor asks about an hour: whether a seizure followed, and when. One answer labels it."""

from collections.abc import Iterable

import numpy as np

from analysis import spans
from analysis.arrays import Floats, Mask
from analysis.spans import Span
from analysis.targets import PredictionTarget
from analysis.timeline import Timeline

HOUR_S = 3600.0
# A seizure could pass unseen in a longer gap.
_LONGEST_GAP_S = 60.0


def hour_starts_s(timeline: Timeline) -> Floats:
    """(windows,) where the hour of each begins on the axis. A clip's hours count from its start."""
    tracks, _ = timeline.locate(np.arange(len(timeline)))
    origin_s = np.where(timeline.in_clip, timeline.offsets_s[tracks], 0.0)
    hours = (timeline.start_s - origin_s + spans.TOLERANCE_S) // HOUR_S
    return np.asarray(origin_s + HOUR_S * hours)


def bearing_on(hour: Span, target: PredictionTarget) -> Span:
    """The time in which a seizure would keep some of `hour` from being interictal."""
    ((before_s, after_s),) = target.near([(0.0, 0.0)])
    return (hour[0] - after_s, hour[1] - before_s)


def followed(recorded: Iterable[Span], target: PredictionTarget) -> list[Span]:
    """The recorded time after which the EEG goes on for long enough to rule out preictal."""
    unbroken = spans.merge(recorded, closer_than_s=_LONGEST_GAP_S)
    return spans.merge(spans.widen(unbroken, 0, -target.horizon_s - target.preictal_s))


def answerable(timeline: Timeline, target: PredictionTarget) -> Mask:
    """(windows,) those of which the EEG shows whether a seizure followed."""
    return spans.inside(followed(timeline.recorded, target), timeline.start_s, timeline.end_s)


def interictal_part(
    hour: Span,
    target: PredictionTarget,
    recorded: Iterable[Span],
    known_seizures: Iterable[Span],
    first_found_s: float | None = None,
) -> list[Span]:
    """What is interictal in `hour`, once someone has searched the time `bearing_on` it.

    They stop at the first seizure that they find, so nothing is known of the time after it.
    """
    found = [] if first_found_s is None else [(first_found_s, np.inf)]
    clear = spans.subtract([hour], target.near([*known_seizures, *found]))
    return spans.intersect(clear, followed(recorded, target))
