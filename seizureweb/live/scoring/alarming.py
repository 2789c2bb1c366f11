"""Stores what live scoring finds, so that each event is announced once, however often found."""

from collections.abc import Sequence

from analysis import alarms
from analysis.timeline import CLOCK_SLACK_S
from seizureweb.live import plain_sql
from seizureweb.live.events import ALARM_EXTENDED, ALARM_RAISED
from seizureweb.live.turns import our_turn
from seizureweb.modeling.events import JUDGED_ALARM_CHANGED
from seizureweb.modeling.models import Alarm, AlarmState, Purpose, TrainedModel
from seizureweb.modeling.scoring import crossing
from seizureweb.modeling.scoring.reconciling import (
    any_near,
    highest,
    near_in_other_recordings,
    same_event,
    takes_over,
)
from seizureweb.modeling.scoring.urgency import LONG_S, rank, rank_as_marked
from seizureweb.modeling.training.first_day import has_active_detector
from seizureweb.recordings.models import Recording

_RANKED_EVERY_S = 20  # of a growing alarm, since ranking costs more than scoring


def keep(recording: Recording, model: TrainedModel, found: Sequence[alarms.Alarm]) -> None:
    with our_turn(recording.patient_id):
        _keep(recording, model, found)


def _keep(recording: Recording, model: TrainedModel, found: Sequence[alarms.Alarm]) -> None:
    # If its start has moved, the chunk that did so has all of it scored again.
    now = plain_sql.first(Recording, "id = %s", recording.pk)
    if now is None or now.start != recording.start:
        return
    for one in found:
        alarm = Alarm(recording=recording, model=model, purpose=model.purpose, **vars(one))
        alarm = crossing.where_it_begins(alarm)
        near = plain_sql.every(
            Alarm,
            "recording_id = %s AND purpose = %s AND state <> %s AND offset_s >= %s"
            " AND model_id IS NOT NULL",
            *(alarm.recording_id, model.purpose, AlarmState.WITHDRAWN.value, alarm.onset_s - 60),
        )
        if not _is_known_here(alarm, near):
            near += near_in_other_recordings(alarm)
        rows = [row for row in near if same_event(alarm, row)]
        rows.sort(key=lambda row: (not row.live, _apart_s(row, alarm)))
        if rows:
            _update(rows[0], crossing.align(rows[0], alarm))
        else:
            alarm.live, alarm.safety_net = True, _is_safety_net(alarm, near)
            alarm.going_on = alarm.purpose == Purpose.DETECT
            alarm.save()
            rank(Alarm.objects.filter(pk=alarm.pk))
            ALARM_RAISED.publish(alarm)


def _is_known_here(alarm: Alarm, own: list[Alarm]) -> bool:
    """Whether an announced row begins nearer to it than any of another recording could."""
    to_edge_s = min(alarm.onset_s, alarm.recording.duration_s - alarm.onset_s) - CLOCK_SLACK_S
    return any(r.live and same_event(alarm, r) and _apart_s(r, alarm) < to_edge_s for r in own)


def _apart_s(row: Alarm, alarm: Alarm) -> float:
    return abs(crossing.counted_from(row, alarm.recording).onset_s - alarm.onset_s)


def _is_safety_net(alarm: Alarm, near: list[Alarm]) -> bool:
    if alarm.personalized or not has_active_detector(alarm.recording.patient_id):
        return False
    return not any_near(alarm, [row for row in near if row.personalized])


def _changeable(row: Alarm) -> dict[str, object]:
    names = ("onset_s", "offset_s", "raised_s", "peak", "confidence", "safety_net", "live")
    return {"model": row.model_id, **{name: getattr(row, name) for name in (*names, "going_on")}}


def _ranked_by(row: Alarm) -> tuple[object, ...]:
    return (row.live, row.duration_s >= LONG_S, row.offset_s // _RANKED_EVERY_S)


def _update(row: Alarm, alarm: Alarm) -> None:
    """Its state is a clinician's to change. A job may have stored it, and told nobody."""
    announced, span, before, ranked_by = row.live, row.span, _changeable(row), _ranked_by(row)
    unheard = not announced and row.state == AlarmState.UNREVIEWED
    if row.model_id != alarm.model_id:
        row.raised_s = min(row.raised_s, alarm.raised_s)  # whichever of them was run first
    if row.model_id == alarm.model_id:
        row.model, row.confidence = alarm.model, highest(row.confidence, alarm.confidence)
    elif (unheard and not (row.model and row.model.active)) or takes_over(alarm, row):
        row.model, row.confidence = alarm.model, alarm.confidence
        row.safety_net = _is_safety_net(alarm, [])
    row.safety_net &= not alarm.personalized
    row.onset_s, row.offset_s = min(row.onset_s, alarm.onset_s), max(row.offset_s, alarm.offset_s)
    row.peak, row.live = max(row.peak, alarm.peak), True
    row.going_on |= row.purpose == Purpose.DETECT and (row.offset_s > span[1] or not announced)
    if _changeable(row) == before:
        if crossing.runs_on(alarm):  # a job may have extended it across files, and told nobody
            ALARM_EXTENDED.publish(row)
        return
    plain_sql.update(Alarm, row.pk, **_changeable(row))
    if row.span != span and row.state != AlarmState.UNREVIEWED:
        JUDGED_ALARM_CHANGED.publish(row)
    if _ranked_by(row) != ranked_by:
        rank(Alarm.objects.filter(pk=row.pk))
    elif row.confidence != before["confidence"]:
        rank_as_marked(Alarm.objects.filter(pk=row.pk))
    if not announced:
        ALARM_RAISED.publish(row)
    elif row.span != span:
        ALARM_EXTENDED.publish(row)
