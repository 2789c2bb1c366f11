"""Stores what live scoring finds, so that each event is announced once, however often found."""

from collections.abc import Sequence

from django.db import transaction

from analysis import alarms
from seizureweb.live.events import ALARM_EXTENDED, ALARM_RAISED
from seizureweb.modeling.models import Alarm, AlarmState, TrainedModel
from seizureweb.modeling.reconciling import lock, same_event, takes_over
from seizureweb.modeling.urgency import rank
from seizureweb.recordings.models import Recording


@transaction.atomic
def keep(recording: Recording, model: TrainedModel, found: Sequence[alarms.Alarm]) -> None:
    # If its start has moved, the chunk that did so has all of it scored again.
    if not lock(recording):
        return
    standing = Alarm.objects.standing().filter(recording=recording, purpose=model.purpose)
    for one in found:
        alarm = Alarm(recording=recording, model=model, purpose=model.purpose, **vars(one))
        near = standing.filter(offset_s__gte=alarm.onset_s - 60, onset_s__lte=alarm.offset_s + 60)
        rows = [row for row in near if same_event(alarm, row)]
        rows.sort(key=lambda row: (not row.live, abs(row.onset_s - one.onset_s)))
        if rows:
            _update(rows[0], alarm)
        else:
            alarm.live = True
            alarm.save()
            rank(Alarm.objects.filter(pk=alarm.pk))
            ALARM_RAISED.publish(alarm)


def _update(row: Alarm, alarm: Alarm) -> None:
    """Its state is a clinician's to change. A job may have stored it, and told nobody."""
    announced, span, before = row.live, row.span, (row.peak, row.model_id)
    if takes_over(alarm, row) or (not announced and row.state == AlarmState.UNREVIEWED):
        row.model = alarm.model
    row.onset_s, row.offset_s = min(row.onset_s, alarm.onset_s), max(row.offset_s, alarm.offset_s)
    row.peak, row.live = max(row.peak, alarm.peak), True
    if announced and (span, before) == (row.span, (row.peak, row.model_id)):
        return
    row.save(update_fields=["model", "onset_s", "offset_s", "peak", "live"])
    rank(Alarm.objects.filter(pk=row.pk))
    if not announced:
        ALARM_RAISED.publish(row)
    elif row.span != span:
        ALARM_EXTENDED.publish(row)
