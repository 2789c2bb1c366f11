"""Goes from bed to bed, and scores what each has sent since the last round."""

import time
from collections.abc import Callable, Collection
from typing import Any

from django.db.models import Count, Max, Q

from seizureweb.db import transactions
from seizureweb.live import plain_sql
from seizureweb.live.models import SCORING_STATE, Stream
from seizureweb.live.scoring.bed import Bed
from seizureweb.live.scoring.ending import end_alarms
from seizureweb.modeling.models import TrainedModel
from seizureweb.recordings.models import Recording

_END_EVERY_S = 2
_FORGOTTEN_AFTER_S = 600
# Beds that could wait are scored, so many in a round, while rounds take less than that of the time.
_EASY_SHARE, _MOST_SPARE_S, _MAX_EARLY = 0.25, 0.5, 12
_CATCHING_UP_S = 0.3  # of a round, after which the beds that keep up have their turn again


class Rounds:
    """`is_ours` picks patients by id.

    What delays no new alarm may wait `wait_s`: storing an alarm's growth and, while there is much
    to do, scoring a bed at all. Several seconds cost little more to score than one.
    """

    def __init__(
        self, is_ours: Callable[[int], bool] = lambda _: True, wait_s: float = 0.0
    ) -> None:
        self._is_ours, self._wait_s = is_ours, wait_s
        self._beds: dict[int, Bed] = {}
        self._ended_at = float("-inf")
        self._spare_s, self._counted_at = _MOST_SPARE_S, time.monotonic()

    def make_one(self) -> bool:
        """Say whether any bed has more to catch up with."""
        began = time.monotonic()
        self._forget_beds()
        try:
            streams = self._waiting_streams()
            changes, left_out = self._visit(streams)
            # Alarms are stored by now, so a crash before this only has them found again.
            self._save(changes)
        except BaseException:
            self._beds.clear()
            raise
        if streams or time.monotonic() > self._ended_at + _END_EVERY_S:  # a bed may be silent
            end_alarms(self._is_ours)
            self._ended_at = time.monotonic()
        self._count_time(began)
        return left_out or any(self._beds[stream.pk].behind for stream in changes)

    def _count_time(self, began: float) -> None:
        now = time.monotonic()
        spare_s = self._spare_s + _EASY_SHARE * (now - self._counted_at) - (now - began)
        self._spare_s, self._counted_at = max(-_MOST_SPARE_S, min(_MOST_SPARE_S, spare_s)), now

    def _forget_beds(self) -> None:
        since = time.monotonic() - _FORGOTTEN_AFTER_S
        self._beds = {
            pk: bed
            for pk, bed in self._beds.items()
            if bed.visited_at > since and self._is_ours(bed.patient_id)
        }

    def _waiting_streams(self) -> list[Stream]:
        due = self._due()
        # In this order, so that no stream tells of a chunk that its recording lacks.
        streams = plain_sql.by_id(Stream, due, defer=SCORING_STATE).values()
        recordings = plain_sql.by_id(Recording, [stream.recording_id for stream in streams])
        present = [stream for stream in streams if stream.recording_id in recordings]
        for stream in present:
            stream.recording = recordings[stream.recording_id]
        return present

    def _due(self) -> list[int]:
        unscored = Stream.objects.filter(unscored=True).order_by()
        facts = ("pk", "recording__patient", "recording__duration_s", "received_at")
        due, early = [], []
        for pk, patient_id, duration_s, received_at in unscored.values_list(*facts):
            bed = self._beds.get(pk)
            if not self._is_ours(patient_id) or (bed and bed.can_rest(received_at)):
                continue
            if bed and bed.can_wait(duration_s):
                early.append((bed.visited_at, pk))
            else:
                due.append(pk)
        return due + [pk for _, pk in sorted(early)[: _MAX_EARLY if self._spare_s > 0 else 0]]

    def _visit(self, streams: list[Stream]) -> tuple[dict[Stream, dict[str, Any]], bool]:
        """The changes to their rows, and whether the round had no time for some."""
        models_as_of = _models_as_of({stream.recording.patient_id for stream in streams})
        changes: dict[Stream, dict[str, Any]] = {}
        catching_up_s = 0.0
        for is_behind, *_, stream in sorted((*self._place(s), s.pk, s) for s in streams):
            if catching_up_s > _CATCHING_UP_S:
                return changes, True
            began, recording = time.monotonic(), stream.recording
            bed = self._beds.get(stream.pk)
            if bed is None or bed.read_as != (recording.revision, recording.start):
                bed = Bed(recording.patient_id, (recording.revision, recording.start), self._wait_s)
                self._beds[stream.pk] = bed
            if changed := bed.visit(stream, models_as_of.get(recording.patient_id, ())):
                changes[stream] = changed
            catching_up_s += is_behind * (time.monotonic() - began)
        return changes, False

    def _place(self, stream: Stream) -> tuple[bool, bool, float]:
        """First those that may raise an alarm, then all that keep up. The others take turns."""
        if not (bed := self._beds.get(stream.pk)):
            return (True, False, 0.0)
        return (bed.behind, bed.is_calm(stream.recording.duration_s), bed.visited_at)

    def _save(self, changes: dict[Stream, dict[str, Any]]) -> None:
        if not changes:
            return
        with (
            transactions.for_free_patients(s.recording.patient_id for s in changes) as free,
            plain_sql.gathering(),
        ):
            rows = Stream.objects.filter(pk__in=[stream.pk for stream in changes]).order_by()
            received_at = dict(rows.values_list("pk", "received_at"))
            for stream, changed in changes.items():
                if stream.recording.patient_id in free:  # or else it stays unscored
                    if received_at.get(stream.pk) != stream.received_at:
                        changed["unscored"] = True
                    plain_sql.update(Stream, stream.pk, **changed)
                    self._beds[stream.pk].saved_as_of = stream.received_at


def _models_as_of(patient_ids: Collection[int]) -> dict[int, object]:
    """By patient, something that changes whenever the models that score them may have."""
    if not patient_ids:
        return {}
    models = TrainedModel.objects.filter(patient__in=patient_ids).order_by().values_list("patient")
    facts = models.annotate(
        newest=Max("pk"),
        stored=Count("pk"),
        activated=Max("activated_at"),
        in_use=Count("pk", filter=Q(active=True)),
        validated=Count("evaluation"),
    )
    return {row[0]: row for row in facts}
