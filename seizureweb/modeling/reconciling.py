"""Brings a recording's stored alarms in line with what its models raise now."""

from collections.abc import Iterable

from analysis import spans
from analysis.evaluation.detection import LONGEST_S
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.models import Recording

_SAME_EVENT_S = 10.0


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

    A waiting candidate gives way only to a personal detector's alarm at the same event.
    """
    rows = Alarm.objects.standing().filter(recording=recording, purpose=purpose)
    reviewed = list(rows.exclude(state=AlarmState.UNREVIEWED))
    confirmed = [alarm.span for alarm in reviewed if alarm.state == AlarmState.CONFIRMED]
    judged = [alarm.span for alarm in reviewed]
    unreviewed = rows.filter(state=AlarmState.UNREVIEWED)
    waiting = {
        (a.model_id, a.span): a.pk for a in unreviewed.filter(model__personalized=personalized)
    }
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
        if waiting.pop((alarm.model_id, alarm.span), None) is None:
            new.append(alarm)
    unreviewed.filter(pk__in=[*waiting.values(), *replaced]).update(state=AlarmState.WITHDRAWN)
    Alarm.objects.bulk_create(new)


def _stands_for(alarm: Alarm, candidate: Alarm) -> bool:
    """An alarm that goes on and on points at no event, so it must not swallow candidates."""
    near = spans.overlaps(candidate.span, spans.widen([alarm.span], _SAME_EVENT_S, _SAME_EVENT_S))
    return near and alarm.duration_s <= max(LONGEST_S, 2 * candidate.duration_s)
