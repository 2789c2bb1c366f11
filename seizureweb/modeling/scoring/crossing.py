"""Detection alarms that cross files. A row belongs to the recording in which its alarm begins."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from datetime import timedelta

from django.db.models import F, QuerySet

from analysis import alarms as found
from analysis import spans
from analysis.spans import TOLERANCE_S, Span
from analysis.timeline import CLOCK_SLACK_S
from seizureweb.modeling.models import Alarm, Purpose, ReviewAgain
from seizureweb.recordings.models import Recording
from seizureweb.recordings.stay import MAX_SEAM_S, recordings_around

_TIMES = ("onset_s", "offset_s", "raised_s")
_UNSCORED_TAIL_S = 2.0  # less than a window can be left at the end


def origin_s(other: Recording, recording: Recording) -> float:
    """Where `other` begins, in seconds from the first sample of `recording`."""
    if other.pk == recording.pk:
        return 0.0
    assert other.start and recording.start
    return (other.start - recording.start).total_seconds()


def by_the_clock(
    alarm: found.Alarm, axis: Sequence[tuple[float, Recording]], recording: Recording
) -> found.Alarm:
    """From the axis of scoring, given as each recording's start on it, to the time of one.

    The two differ where headers make consecutive files overlap, which the axis pushes apart.
    """

    def moved(time_s: float, nudge_s: float) -> float:
        at_s, holder = axis[bisect_right(axis, time_s + nudge_s, key=lambda pair: pair[0]) - 1]
        return round(time_s - at_s + origin_s(holder, recording), 3)

    return replace(
        alarm,
        onset_s=moved(alarm.onset_s, TOLERANCE_S),
        offset_s=moved(alarm.offset_s, -TOLERANCE_S),
        raised_s=moved(alarm.raised_s, -TOLERANCE_S),
    )


def as_rows(
    alarms: Iterable[found.Alarm],
    axis: Sequence[tuple[float, Recording]],
    purpose: str,
    **raised_by: object,
) -> list[Alarm]:
    """Not saved. An alarm belongs to the recording in which it begins, and can outlast it."""
    rows = []
    # A warning begins as a window ends, which can be its recording's very last moment.
    nudge_s = TOLERANCE_S if purpose == Purpose.DETECT else -TOLERANCE_S
    for alarm in alarms:
        track = bisect_right(axis, alarm.onset_s + nudge_s, key=lambda pair: pair[0]) - 1
        at_s, recording = axis[track]
        if purpose == Purpose.DETECT:
            own = by_the_clock(alarm, axis, recording)
        else:
            own = replace(alarm, **{at: round(getattr(alarm, at) - at_s, 3) for at in _TIMES})
        rows.append(Alarm(recording=recording, purpose=purpose, **raised_by, **vars(own)))
    return rows


def counted_from(alarm: Alarm, recording: Recording) -> Alarm:
    """The alarm itself, or a copy whose times count from another recording's first sample."""
    if alarm.recording_id == recording.pk:
        return alarm
    by_s, moved = origin_s(alarm.recording, recording), copy(alarm)
    moved.recording = recording
    for name in _TIMES:
        setattr(moved, name, round(getattr(alarm, name) + by_s, 3))
    return moved


def where_it_begins(alarm: Alarm) -> Alarm:
    """For an unsaved alarm, whose onset may lie before its recording."""
    if alarm.onset_s >= 0:
        return alarm
    placed = recordings_around(alarm.recording_id, (alarm.onset_s, 0))
    holders = [
        other
        for other in Recording.objects.filter(pk__in=placed).order_by("-start")
        if placed[other.pk][0] <= alarm.onset_s + TOLERANCE_S and _in_turn(other, alarm.recording)
    ]
    if holders:
        alarm = counted_from(alarm, holders[0])
    # Without a holder, that recording has just been removed or moved.
    alarm.onset_s, alarm.raised_s = max(0.0, alarm.onset_s), max(0.0, alarm.raised_s)
    return alarm


def align(row: Alarm, alarm: Alarm) -> Alarm:
    """Before a stored row takes in an alarm: return that, with times that count as the row's do.

    If the alarm begins in an earlier recording, the row goes there. So do the times of its
    verdicts, which stay the same by the clock.
    """
    if row.recording_id == alarm.recording_id:
        return alarm
    if (by_s := origin_s(row.recording, alarm.recording)) < 0:
        return counted_from(alarm, row.recording)
    moved = counted_from(row, alarm.recording)
    for name in ("recording", *_TIMES):
        setattr(row, name, getattr(moved, name))
    row.save(update_fields=["recording", *_TIMES])
    row.verdicts.update(onset_s=F("onset_s") + by_s, offset_s=F("offset_s") + by_s)
    return alarm


def runs_on(alarm: Alarm) -> bool:
    return alarm.offset_s > alarm.recording.duration_s + TOLERANCE_S


def end_unseen(alarm: Alarm) -> bool:
    """A bed that falls silent ends its alarm, and must not pass for a seizure that has ended."""
    return alarm.review_again == ReviewAgain.END and eeg_stops_in(alarm)


def eeg_stops_in(alarm: Alarm) -> bool:
    after = (alarm.offset_s, alarm.offset_s + _UNSCORED_TAIL_S + MAX_SEAM_S + 1)
    placed = recordings_around(alarm.recording_id, after)
    recorded = (
        span
        for recording in Recording.objects.filter(pk__in=placed)
        for span in spans.shift(recording.eeg.spans, placed[recording.pk][0])
    )
    return spans.total_s(spans.intersect(recorded, [after])) <= _UNSCORED_TAIL_S


def running_on(alarms: QuerySet[Alarm]) -> QuerySet[Alarm]:
    past_end = F("recording__duration_s") + TOLERANCE_S
    return alarms.filter(purpose=Purpose.DETECT, offset_s__gt=past_end)


def reaching(alarms: Iterable[Alarm], recording: Recording, span: Span) -> list[Alarm]:
    """Those of earlier or later recordings that overlap `span`, which is in this one's time."""
    return [
        alarm
        for alarm in alarms
        if _in_turn(alarm.recording, recording)
        and spans.overlaps(span, spans.shift([alarm.span], origin_s(alarm.recording, recording)))
    ]


def alarms_beside(recording: Recording, span: Span) -> list[Alarm]:
    """The standing detection alarms that are `reaching` it, each with its own times."""
    if recording.start is None or recording.is_clip:
        return []
    standing = Alarm.objects.standing().filter(purpose=Purpose.DETECT).order_by()
    earlier = standing.filter(
        recording__patient=recording.patient_id, recording__start__lt=recording.start
    )
    sources = [running_on(earlier)]
    if span[0] < 0 or span[1] > recording.duration_s:
        others = recordings_around(recording.pk, span).keys() - {recording.pk}
        sources.append(standing.filter(recording__in=others))
    first, last = (recording.start + timedelta(seconds=at_s) for at_s in span)
    near = [
        pk
        for rows in sources
        for pk, start, onset_s, offset_s in rows.values_list(
            "pk", "recording__start", "onset_s", "offset_s"
        )
        if start and first - start < timedelta(seconds=offset_s)
        if last - start > timedelta(seconds=onset_s)
    ]
    rows = Alarm.objects.filter(pk__in=near).select_related("recording", "model")
    return reaching(rows, recording, span)


def alarms_running_into(recording: Recording) -> list[Alarm]:
    return alarms_beside(recording, (0.0, recording.duration_s))


def _in_turn(one: Recording, other: Recording) -> bool:
    """Recordings that were made at the same time are scored apart, and share no alarm."""
    if one.pk == other.pk or not (one.start and other.start) or one.is_clip or other.is_clip:
        return False
    at_s = origin_s(other, one)
    return max(at_s - one.duration_s, -at_s - other.duration_s) >= -CLOCK_SLACK_S
