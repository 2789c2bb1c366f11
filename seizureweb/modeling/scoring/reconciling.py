"""Brings a recording's stored alarms in line with what its models raise now."""

from collections.abc import Iterable, Sequence

from analysis import spans
from analysis.first_day import GENERAL
from analysis.metrics.detection import LONGEST_S
from analysis.timeline import CLOCK_SLACK_S
from seizureweb.modeling.models import Alarm, AlarmState, Purpose, TrainedModel
from seizureweb.modeling.scoring import crossing, kept_alarms
from seizureweb.modeling.training.first_day import has_active_detector
from seizureweb.recordings.models import Recording

_SAME_EVENT_S = 10.0
_RAISED_APART_S = 60.0
_SAME_PEAK = 1e-5  # the last digits depend on how many windows are scored at once
# An alarm this near the edge of its recording can bear on one of another.
EDGE_S = _SAME_EVENT_S + CLOCK_SLACK_S


def reconcile(
    recording: Recording, model: TrainedModel, raised: list[Alarm], elsewhere: Sequence[Alarm] = ()
) -> None:
    """Reviewed alarms stay and are not raised again. The others of this kind become `raised`.

    A waiting candidate gives way only to a personal detector's alarm at the same event. Alarms
    that were announced live stay too. `elsewhere` has what the model raises near the edges of the
    patient's other recordings.
    """
    if not _has_same_start(recording):
        return
    personalized = model.personalized
    rows = Alarm.objects.standing().filter(recording=recording, purpose=model.purpose)
    if not raised and not rows.exists():
        return
    around, raised_around = rows, raised
    if model.purpose == Purpose.DETECT:
        kept_alarms.end_at_gaps(recording.alarms.standing())
        for alarm in filter(crossing.runs_on, raised):
            kept_alarms.extend_across_files(alarm)
        ends_s = [
            recording.duration_s,
            *(a.offset_s for a in [*raised, *crossing.running_on(rows)]),
        ]
        reach = (-_SAME_EVENT_S, max(ends_s) + _SAME_EVENT_S)
        beside = [row.pk for row in crossing.alarms_beside(recording, reach)]
        around = rows | Alarm.objects.standing().filter(pk__in=beside)
        raised_around = [*raised, *crossing.reaching(elsewhere, recording, reach)]
    reviewed = [
        crossing.counted_from(row, recording) for row in around.exclude(state=AlarmState.UNREVIEWED)
    ]
    unreviewed = around.filter(state=AlarmState.UNREVIEWED)
    announced = list(around.filter(live=True).select_related("model"))
    own = unreviewed.filter(recording=recording, model__personalized=personalized, live=False)
    waiting = {(alarm.model_id, alarm.span): alarm for alarm in own}
    others = list(unreviewed.exclude(model__personalized=personalized))

    new, replaced = [], []
    for alarm in raised:
        if is_answered(alarm, reviewed):
            continue
        if personalized:
            replaced += [other.pk for other in others if _stands_for(alarm, other)]
        elif any(_stands_for(other, alarm) for other in others):
            continue
        if told := next((row for row in announced if same_event(alarm, row)), None):
            if takes_over(alarm, told):
                unreviewed.filter(pk=told.pk).update(
                    model=model, confidence=alarm.confidence, safety_net=False
                )
        elif (same := waiting.pop((alarm.model_id, alarm.span), None)) is None:
            new.append(alarm)
        elif same.raised_s != alarm.raised_s or abs(same.peak - alarm.peak) > _SAME_PEAK:
            rows.filter(pk=same.pk).update(raised_s=alarm.raised_s, peak=alarm.peak)
    replaced += [row.pk for row in waiting.values()]
    gone = unreviewed.filter(pk__in=replaced, live=False)
    gone.update(state=AlarmState.WITHDRAWN)
    _renew_confidence(list(rows.filter(model=model)), raised)
    if personalized:
        for candidate in unreviewed.filter(recording=recording, model__method=GENERAL):
            if (alone := not any_near(candidate, raised_around)) != candidate.safety_net:
                rows.filter(pk=candidate.pk).update(safety_net=alone)
    elif new and has_active_detector(recording.patient_id):
        personal = list(around.filter(model__personalized=True))
        for candidate in new:
            candidate.safety_net = not any_near(candidate, personal)
    Alarm.objects.bulk_create(new)


def is_answered(alarm: Alarm, reviewed: Sequence[Alarm]) -> bool:
    """By `reviewed`, whose times count as its own do."""
    confirmed = (row.span for row in reviewed if row.state == AlarmState.CONFIRMED)
    judged = spans.intersect([alarm.span], (row.span for row in reviewed))
    # A short rejected alarm must not hide a long new one around it.
    return 2 * spans.total_s(judged) >= alarm.duration_s or spans.overlaps(alarm.span, confirmed)


def _renew_confidence(stored: list[Alarm], raised: list[Alarm]) -> None:
    """Of reviewed alarms too. Live scoring may have seen more of an alarm than a job has."""
    changed = []
    for row in stored:
        within = (a for a in raised if a.onset_s < row.offset_s and row.onset_s < a.offset_s)
        now = highest(row.confidence if row.live else None, *(a.confidence for a in within))
        if now not in (None, row.confidence):
            row.confidence = now
            changed.append(row)
    Alarm.objects.bulk_update(changed, ["confidence"])


def highest(*confidences: float | None) -> float | None:
    return max((value for value in confidences if value is not None), default=None)


def any_near(alarm: Alarm, others: Iterable[Alarm]) -> bool:
    first_s, last_s = alarm.onset_s - _SAME_EVENT_S, alarm.offset_s + _SAME_EVENT_S
    others = (_in_time_of(alarm, other) for other in others)
    return any(first_s < other.offset_s and other.onset_s < last_s for other in others)


def near_an_edge(alarm: Alarm) -> bool:
    """Whether an alarm of another recording can be near it."""
    return min(alarm.onset_s, alarm.recording.duration_s - alarm.offset_s) < EDGE_S


def near_in_other_recordings(alarm: Alarm) -> list[Alarm]:
    if alarm.purpose != Purpose.DETECT:
        return []
    reach = (alarm.onset_s - _SAME_EVENT_S, alarm.offset_s + _SAME_EVENT_S)
    return crossing.alarms_beside(alarm.recording, reach)


def _in_time_of(alarm: Alarm, other: Alarm) -> Alarm:
    together = other.recording_id == alarm.recording_id  # which needs no query
    return other if together else crossing.counted_from(other, alarm.recording)


def _has_same_start(recording: Recording) -> bool:
    """Whether the times that were scored still count from where they did."""
    rows = Recording.objects.filter(pk=recording.pk)
    return list(rows.values_list("start", flat=True)) == [recording.start]


def same_event(alarm: Alarm, stored: Alarm) -> bool:
    """A second detector can join a seizure minutes after the first.

    But an alarm that was rejected, or goes on and on, must not stand for one that begins later.
    """
    own = alarm.model_id == stored.model_id
    slack_s = 0.0 if own and alarm.recording_id == stored.recording_id else _SAME_EVENT_S
    stored = _in_time_of(alarm, stored)
    may_be_seizure = stored.purpose == Purpose.DETECT and stored.state != AlarmState.REJECTED
    apart_s = LONGEST_S if may_be_seizure else _RAISED_APART_S
    return (
        alarm.onset_s <= min(stored.offset_s + slack_s, stored.raised_s + apart_s)
        and stored.onset_s <= alarm.offset_s + slack_s
        and (own or stored.onset_s <= alarm.raised_s + apart_s)
    )


def takes_over(alarm: Alarm, stored: Alarm) -> bool:
    """A waiting candidate that was announced becomes the personal detector's alarm."""
    waiting = stored.state == AlarmState.UNREVIEWED
    return waiting and alarm.personalized and not stored.personalized


def _stands_for(alarm: Alarm, candidate: Alarm) -> bool:
    """An alarm that goes on and on must not swallow candidates, nor a brief one hide status."""
    shorter_s, longer_s = sorted([alarm.duration_s, candidate.duration_s])
    return longer_s <= max(LONGEST_S, 2 * shorter_s) and any_near(candidate, [alarm])
