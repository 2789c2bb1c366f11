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
_CATCHING_UP_S = 0.3  # of a round, after which the beds that keep up have their turn again


class Rounds:
    """`is_ours` picks patients by id. An alarm's growth may wait `growth_wait_s` to be stored."""

    def __init__(
        self, is_ours: Callable[[int], bool] = lambda _: True, growth_wait_s: float = 0.0
    ) -> None:
        self._is_ours, self._growth_wait_s = is_ours, growth_wait_s
        self._beds: dict[int, Bed] = {}
        self._ended_at = float("-inf")

    def make_one(self) -> bool:
        """Say whether any bed has more to catch up with."""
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
        return left_out or any(self._beds[stream.pk].behind for stream in changes)

    def _forget_beds(self) -> None:
        since = time.monotonic() - _FORGOTTEN_AFTER_S
        self._beds = {
            pk: bed
            for pk, bed in self._beds.items()
            if bed.visited_at > since and self._is_ours(bed.patient_id)
        }

    def _waiting_streams(self) -> list[Stream]:
        unscored = Stream.objects.filter(unscored=True).order_by()
        due = [
            pk
            for pk, patient_id, at in unscored.values_list("pk", "device__patient", "received_at")
            if self._is_ours(patient_id) and not (pk in self._beds and self._beds[pk].can_rest(at))
        ]
        # In this order, so that no stream tells of a chunk that its recording lacks.
        streams = plain_sql.by_id(Stream, due, defer=SCORING_STATE).values()
        recordings = plain_sql.by_id(Recording, [stream.recording_id for stream in streams])
        present = [stream for stream in streams if stream.recording_id in recordings]
        for stream in present:
            stream.recording = recordings[stream.recording_id]
        return present

    def _visit(self, streams: list[Stream]) -> tuple[dict[Stream, dict[str, Any]], bool]:
        """The changes to their rows, and whether the round had no time for some."""
        models_as_of = _models_as_of({stream.recording.patient_id for stream in streams})
        changes: dict[Stream, dict[str, Any]] = {}
        catching_up_s = 0.0
        for is_behind, _, _, stream in sorted((*self._place(s), s.pk, s) for s in streams):
            if catching_up_s > _CATCHING_UP_S:
                return changes, True
            began, recording = time.monotonic(), stream.recording
            bed = self._beds.get(stream.pk)
            if bed is None or bed.read_as != (recording.revision, recording.start):
                bed = Bed(
                    recording.patient_id, (recording.revision, recording.start), self._growth_wait_s
                )
                self._beds[stream.pk] = bed
            if changed := bed.visit(stream, models_as_of.get(recording.patient_id, ())):
                changes[stream] = changed
            catching_up_s += is_behind * (time.monotonic() - began)
        return changes, False

    def _place(self, stream: Stream) -> tuple[bool, float]:
        """Beds that keep up come first, and the others take turns."""
        bed = self._beds.get(stream.pk)
        return (bed.behind, bed.visited_at) if bed else (True, 0.0)

    def _save(self, changes: dict[Stream, dict[str, Any]]) -> None:
        if not changes:
            return
        with transactions.for_free_patients(s.recording.patient_id for s in changes) as free:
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
