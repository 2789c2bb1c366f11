"""Notices that a live alarm has ended, so that a confirmed seizure's end is offered for review."""

from datetime import datetime, timedelta

from django.db.models import Q
from django.utils import timezone

from seizureweb.db import transactions
from seizureweb.live.models import Stream
from seizureweb.modeling.events import JUDGED_ALARM_ENDED
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.stay import MAX_SEAM_S

# Longer than the run of positive windows that takes an alarm up again.
_QUIET = timedelta(seconds=20)
_SILENT = timedelta(minutes=1)


def end_alarms() -> None:
    """Those that scoring has left behind, and those of a bed that sends no more."""
    going_on = Alarm.objects.filter(going_on=True).select_related("recording").order_by()
    for alarm in going_on.only("offset_s", "recording__start", "recording__patient"):
        assert alarm.recording.start
        end = alarm.recording.start + timedelta(seconds=alarm.offset_s)
        if not _may_go_on(alarm.recording.patient_id, end):
            with transactions.for_patients(alarm.recording.patient_id):
                now = Alarm.objects.filter(pk=alarm.pk)
                now.update(going_on=False)
                if judged := now.exclude(state=AlarmState.UNREVIEWED).first():
                    JUDGED_ALARM_ENDED.publish(judged)


def _may_go_on(patient_id: int, end: datetime) -> bool:
    """In any of the patient's streams, since a device that reconnects begins a new one."""
    sending = Q(ended_at=None, received_at__gt=timezone.now() - _SILENT)
    streams = Stream.objects.filter(
        sending | Q(unscored=True),
        device__patient=patient_id,
        recording__start__lt=end + timedelta(seconds=MAX_SEAM_S),
    )
    return any(
        start is not None and start + timedelta(seconds=scored_s) < end + _QUIET
        for start, scored_s in streams.values_list("recording__start", "scored_s")
    )
