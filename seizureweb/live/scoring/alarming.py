"""Stores what live scoring finds, so that each event is announced once, however often found."""

from collections.abc import Sequence

from django.db import transaction

from analysis import alarms
from seizureweb.live import plain_sql
from seizureweb.live.events import ALARM_EXTENDED, ALARM_RAISED
from seizureweb.modeling.models import Alarm, AlarmState, TrainedModel
from seizureweb.modeling.scoring.reconciling import same_event, takes_over
from seizureweb.modeling.scoring.urgency import rank
from seizureweb.recordings.models import Recording

_RANKED_EVERY_S = 20  # of a growing alarm, since ranking costs more than scoring


@transaction.atomic
def keep(recording: Recording, model: TrainedModel, found: Sequence[alarms.Alarm]) -> None:
    # If its start has moved, the chunk that did so has all of it scored again.
    now = plain_sql.first(Recording, "id = %s", recording.pk, lock=True)
    if now is None or now.start != recording.start:
        return
    for one in found:
        alarm = Alarm(recording=recording, model=model, purpose=model.purpose, **vars(one))
        near = plain_sql.every(
            Alarm,
            "recording_id = %s AND purpose = %s AND state <> %s AND offset_s >= %s",
            *(recording.pk, model.purpose, AlarmState.WITHDRAWN.value, alarm.onset_s - 60),
        )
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
    unheard = not announced and row.state == AlarmState.UNREVIEWED
    if unheard or row.model_id == alarm.model_id or takes_over(alarm, row):
        row.model = alarm.model
    row.onset_s, row.offset_s = min(row.onset_s, alarm.onset_s), max(row.offset_s, alarm.offset_s)
    row.peak, row.live = max(row.peak, alarm.peak), True
    if announced and (span, before) == (row.span, (row.peak, row.model_id)):
        return
    grown = {"onset_s": row.onset_s, "offset_s": row.offset_s, "peak": row.peak}
    plain_sql.update(Alarm, row.pk, model=row.model_id, live=True, **grown)
    if not announced or row.offset_s // _RANKED_EVERY_S != span[1] // _RANKED_EVERY_S:
        rank(Alarm.objects.filter(pk=row.pk))
    if not announced:
        ALARM_RAISED.publish(row)
    elif row.span != span:
        ALARM_EXTENDED.publish(row)
