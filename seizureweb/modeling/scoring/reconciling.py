"""Brings a recording's stored alarms in line with what its models raise now."""

from collections.abc import Iterable

from analysis import spans
from analysis.metrics.detection import LONGEST_S
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.models import Recording

_SAME_EVENT_S = 10.0
_RAISED_APART_S = 60.0


def joined(candidates: Iterable[Alarm]) -> list[Alarm]:
    """One for each event, in the name of the model that raised it first."""
    events: list[Alarm] = []
    for alarm in sorted(candidates, key=lambda alarm: alarm.onset_s):
        if not events or alarm.onset_s > events[-1].offset_s + _SAME_EVENT_S:
            events.append(alarm)
            continue
        event = events[-1]
        event.offset_s, event.peak = (
            max(event.offset_s, alarm.offset_s),
            max(event.peak, alarm.peak),
        )
        if alarm.raised_s < event.raised_s:
            event.model, event.raised_s = alarm.model, alarm.raised_s
    return events


def reconcile(recording: Recording, purpose: str, personalized: bool, raised: list[Alarm]) -> None:
    """Reviewed alarms stay and are not raised again. The others of this kind become `raised`.

    A waiting candidate gives way only to a personal detector's alarm at the same event. Alarms
    that were announced live stay too.
    """
    if not _lock(recording):
        return
    rows = Alarm.objects.standing().filter(recording=recording, purpose=purpose)
    reviewed = list(rows.exclude(state=AlarmState.UNREVIEWED))
    confirmed = [alarm.span for alarm in reviewed if alarm.state == AlarmState.CONFIRMED]
    judged = [alarm.span for alarm in reviewed]
    unreviewed = rows.filter(state=AlarmState.UNREVIEWED)
    announced = list(rows.filter(live=True).select_related("model"))
    own = unreviewed.filter(model__personalized=personalized, live=False)
    waiting = {(alarm.model_id, alarm.span): alarm.pk for alarm in own}
    others = list(unreviewed.exclude(model__personalized=personalized))

    new, replaced = [], []
    for alarm in raised:
        # A short rejected alarm must not hide a long new one around it.
        mostly_judged = 2 * spans.total_s(spans.intersect([alarm.span], judged)) >= alarm.duration_s
        if mostly_judged or spans.overlaps(alarm.span, confirmed):
            continue
        if personalized:
            replaced += [other.pk for other in others if _stands_for(alarm, other)]
        elif any(_stands_for(other, alarm) for other in others):
            continue
        if told := next((row for row in announced if same_event(alarm, row)), None):
            if takes_over(alarm, told):
                unreviewed.filter(pk=told.pk).update(model=alarm.model)
        elif waiting.pop((alarm.model_id, alarm.span), None) is None:
            new.append(alarm)
    gone = unreviewed.filter(pk__in=[*waiting.values(), *replaced], live=False)
    gone.update(state=AlarmState.WITHDRAWN)
    Alarm.objects.bulk_create(new)


def _lock(recording: Recording) -> bool:
    """Jobs and live scoring take turns. Say whether its times still count from the same start."""
    rows = Recording.objects.filter(pk=recording.pk).select_for_update(no_key=True)
    return list(rows.values_list("start", flat=True)) == [recording.start]


def same_event(alarm: Alarm, stored: Alarm) -> bool:
    """An alarm that goes on and on must not stand for one that begins much later."""
    own = alarm.model_id == stored.model_id
    slack_s = 0.0 if own else _SAME_EVENT_S
    return (
        alarm.onset_s <= min(stored.offset_s + slack_s, stored.raised_s + _RAISED_APART_S)
        and stored.onset_s <= alarm.offset_s + slack_s
        and (own or stored.onset_s <= alarm.raised_s + _RAISED_APART_S)
    )


def takes_over(alarm: Alarm, stored: Alarm) -> bool:
    """A waiting candidate that was announced becomes the personal detector's alarm."""
    waiting = stored.state == AlarmState.UNREVIEWED
    return waiting and alarm.model.personalized and not stored.model.personalized


def _stands_for(alarm: Alarm, candidate: Alarm) -> bool:
    """An alarm that goes on and on points at no event, so it must not swallow candidates."""
    near = spans.overlaps(candidate.span, spans.widen([alarm.span], _SAME_EVENT_S, _SAME_EVENT_S))
    return near and alarm.duration_s <= max(LONGEST_S, 2 * candidate.duration_s)
