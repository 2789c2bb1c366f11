"""Scoring replaces no alarm that was judged or announced, so its edges follow the files instead."""

from django.db.models import Q, QuerySet

from analysis import spans
from analysis.spans import TOLERANCE_S
from seizureweb.modeling.events import JUDGED_ALARM_CHANGED
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.modeling.scoring import crossing
from seizureweb.recordings.stay import MAX_SEAM_S, recordings_around

_AT_EDGE_S = 2.0  # a window


def end_at_gaps(alarms: QuerySet[Alarm]) -> None:
    """The file that one of them ran into may have been moved or removed since."""
    kept = alarms.filter(Q(live=True) | ~Q(state=AlarmState.UNREVIEWED))
    for row in crossing.running_on(kept):
        files = recordings_around(row.recording_id, (0.0, row.offset_s)).values()
        unbroken = spans.merge(files, MAX_SEAM_S + TOLERANCE_S)
        end_s = round(next(end_s for _, end_s in unbroken if end_s > 0), 3)
        if row.offset_s > end_s + TOLERANCE_S:
            row.offset_s, row.raised_s = end_s, min(row.raised_s, end_s)
            _save(row)


def extend_across_files(alarm: Alarm) -> None:
    """Let the rows that stand for a part of a new alarm, which crosses files, take in the rest.

    Of several, the first takes what lies before it, and the last what lies after.
    """
    recording = alarm.recording
    own = recording.alarms.standing().filter(
        purpose=alarm.purpose, onset_s__lt=alarm.offset_s, offset_s__gt=alarm.onset_s
    )
    rows = [*own, *crossing.alarms_beside(recording, alarm.span)]
    kept = [
        row
        for row in rows
        if (row.live or row.state != AlarmState.UNREVIEWED)
        and row.personalized == alarm.personalized
    ]
    if not kept:
        return
    first = min(kept, key=lambda row: crossing.counted_from(row, recording).onset_s)
    last = max(kept, key=lambda row: crossing.counted_from(row, recording).offset_s)
    begins_late = crossing.origin_s(first.recording, recording) > 0
    # A model's successor sees other edges anyway, and only mends those that a file made.
    if begins_late and (first.model_id == alarm.model_id or first.onset_s <= _AT_EDGE_S):
        crossing.align(first, alarm)
        first.onset_s, first.peak = alarm.onset_s, max(first.peak, alarm.peak)
        first.raised_s = min(first.raised_s, alarm.raised_s)
        _save(first)
    offset_s = crossing.counted_from(alarm, last.recording).offset_s
    if offset_s > last.offset_s and (last.model_id == alarm.model_id or _ends_with_a_file(last)):
        last.offset_s, last.peak = offset_s, max(last.peak, alarm.peak)
        _save(last)


def _ends_with_a_file(row: Alarm) -> bool:
    files = recordings_around(row.recording_id, row.span).values()
    return any(-TOLERANCE_S <= end_s - row.offset_s <= _AT_EDGE_S for _, end_s in files)


def _save(row: Alarm) -> None:
    row.save(update_fields=["onset_s", "offset_s", "raised_s", "peak"])
    if row.state != AlarmState.UNREVIEWED:
        JUDGED_ALARM_CHANGED.publish(row)
