"""Scores thinned to their peaks, for the viewer's trends and the patient's timeline."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis import spans
from analysis.arrays import Floats
from analysis.spans import Span
from seizureweb.modeling.models import Purpose, ScoreTrace
from seizureweb.modeling.scoring import traces
from seizureweb.recordings.models import Recording

# Each recording's origin, and the time of it that counts, on one axis.
Placed = Mapping[int, tuple[float, list[Span]]]
_COLUMNS = 1400


@dataclass(frozen=True)
class Peaks:
    """The highest score in each column that has any."""

    column_s: float
    start_s: list[float]
    level: list[float]
    models: list[int]
    damaged: list[int]  # recordings whose file of scores cannot be read


def in_use(recording_ids: list[int], purpose: Purpose) -> dict[int, tuple[int, str]]:
    """By recording: the id and file of the active model, or else of the general detector."""
    scored = ScoreTrace.objects.filter(recording__in=recording_ids, model__purpose=purpose)
    usable = scored.exclude(path="").exclude(model__active=False, model__personalized=True)
    rows = usable.order_by("model__active", "model").values_list("recording", "model", "path")
    return {recording_id: (model_id, path) for recording_id, model_id, path in rows}


def peaks(placed: Placed, purpose: Purpose, span: Span, columns: int) -> Peaks:
    sources = in_use(recordings_near(placed, span), purpose)
    scores = ((pk, traces.read_if_whole(path)) for pk, (_, path) in sources.items())
    models = sorted({model_id for model_id, _ in sources.values()})
    return thinned(scores, models, placed, span, columns)


def recordings_near(placed: Placed, span: Span) -> list[int]:
    return [pk for pk, (_, shown) in placed.items() if spans.overlaps(span, shown)]


def thinned(
    scores: Iterable[tuple[int, Floats | None]],
    models: list[int],
    placed: Placed,
    span: Span,
    columns: int,
) -> Peaks:
    """`scores` has each recording's id, with its windows' ends and levels unless damaged."""
    damaged, found = [], [np.empty((2, 0))]
    for pk, own in scores:
        if own is None:
            damaged.append(pk)
            continue
        end_s, wanted = own[0] + placed[pk][0], spans.intersect(placed[pk][1], [span])
        inside = spans.touching(wanted, end_s - 0.1, end_s)
        found.append(np.stack([end_s[inside], own[1][inside]]))
    steps_s = [np.median(np.diff(own[0])) for own in found if own.shape[1] > 1]
    column_s = float(max([(span[1] - span[0]) / columns, *steps_s]))
    end_s, levels = np.hstack(found)
    numbers = ((end_s - spans.TOLERANCE_S - span[0]) / column_s).astype(int).clip(0)
    highest = np.full(numbers.max(initial=0) + 1, -1.0)
    np.maximum.at(highest, numbers, levels)
    used = np.flatnonzero(highest >= 0)
    starts_s = (span[0] + used * column_s).round(2).tolist()
    return Peaks(column_s, starts_s, highest[used].round(3).tolist(), models, damaged)


def strip_scores(recording: Recording) -> dict[str, Any]:
    """The highest score in each column, so that no peak is lost."""
    source = in_use([recording.pk], Purpose.DETECT).get(recording.pk)
    end_s, levels = traces.read(source[1]) if source else np.empty((2, 0))
    firsts = np.unique(end_s // (recording.duration_s / _COLUMNS), return_index=True)[1]
    peaks = np.maximum.reduceat(levels, firsts) if len(firsts) else levels
    return {"time_s": end_s[firsts].round(2).tolist(), "level": peaks.round(2).tolist()}
