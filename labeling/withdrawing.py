"""A window leaves the queue when a seizure answers it, and returns if that is taken back."""

from collections.abc import Iterable

from django.db.models import Q, QuerySet

from analysis import spans
from labeling.campaigns import advance
from labeling.models import Campaign, Window, WindowState
from labeling.settling import settle
from labeling.surroundings import Surroundings
from seizureweb.modeling.models import Purpose
from seizureweb.recordings.models import Patient
from seizureweb.recordings.stay import Stretch, overlapping_any, recordings_around


def _unsettled() -> QuerySet[Window]:
    return Window.objects.exclude(state=WindowState.SETTLED).select_related("round__campaign")


def on_change(changed: Stretch) -> None:
    own = _unsettled().filter(round__campaign__patient__recordings=changed.recording_id)
    predicting = Q(round__campaign__purpose=Purpose.PREDICT)
    found = list(map(Surroundings, own.filter(predicting | overlapping_any([changed]))))
    if not found:
        return
    reach_s = max(around.searched[1] - around.searched[0] for around in found)
    placed = recordings_around(
        changed.recording_id, spans.widen([changed.span], reach_s, reach_s)[0]
    )
    _review(
        around
        for around in found
        if (at := placed.get(around.window.recording_id))
        and spans.overlaps(changed.span, spans.shift([around.searched], at[0]))
    )


def on_rebuild(patient: Patient) -> None:
    _review(map(Surroundings, _unsettled().filter(round__campaign__patient=patient)))


def review_batch(campaign: Campaign) -> None:
    """A seizure may have been marked while the round was picking."""
    _review(map(Surroundings, _unsettled().filter(round=campaign.rounds.last())))


def _review(windows: Iterable[Surroundings]) -> None:
    for around in windows:
        if around.is_answered != (around.window.state == WindowState.WITHDRAWN):
            settle(around.window.pk)
            advance(around.window.round.campaign)
