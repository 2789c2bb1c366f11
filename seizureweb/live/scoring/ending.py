"""Notices that a live alarm has ended, so that a confirmed seizure's end is offered for review."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

from django.db.models import Q
from django.utils import timezone

from seizureweb.live.models import Stream
from seizureweb.live.turns import PatientBusyError, our_turn
from seizureweb.modeling.events import JUDGED_ALARM_ENDED
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.stay import MAX_SEAM_S

# Longer than the run of positive windows that takes an alarm up again.
_QUIET = timedelta(seconds=20)
_SEAM = timedelta(seconds=MAX_SEAM_S)
_SILENT = timedelta(minutes=1)


def end_alarms(is_ours: Callable[[int], bool] = lambda _: True) -> None:
    """Those that scoring has left behind, and those of a bed that sends no more."""
    rows = Alarm.objects.filter(going_on=True).order_by()
    facts = rows.values_list("pk", "recording__patient", "recording__start", "offset_s")
    if not (going_on := [alarm for alarm in facts if is_ours(alarm[1])]):
        return
    scored = _scored_so_far({patient_id for _, patient_id, _, _ in going_on})
    for pk, patient_id, start, offset_s in going_on:
        end = start and start + timedelta(seconds=offset_s)  # an admin may have taken it away
        # In any of the patient's streams, since a device that reconnects begins a new one.
        if not end or not any(
            first < end + _SEAM and last < end + _QUIET for first, last in scored[patient_id]
        ):
            with suppress(PatientBusyError), our_turn(patient_id):
                now = Alarm.objects.filter(pk=pk)
                now.update(going_on=False)
                if judged := now.exclude(state=AlarmState.UNREVIEWED).first():
                    JUDGED_ALARM_ENDED.publish(judged)


def _scored_so_far(patient_ids: set[int]) -> dict[int, list[tuple[datetime, datetime]]]:
    """By patient, the stretch of each stream from which more is to come."""
    sending = Q(ended_at=None, received_at__gt=timezone.now() - _SILENT)
    streams = Stream.objects.filter(sending | Q(unscored=True), device__patient__in=patient_ids)
    scored: dict[int, list[tuple[datetime, datetime]]] = {pk: [] for pk in patient_ids}
    for pk, start, scored_s in streams.values_list(
        "device__patient", "recording__start", "scored_s"
    ):
        if start:
            scored[pk].append((start, start + timedelta(seconds=scored_s)))
    return scored
