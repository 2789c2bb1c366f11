"""A button press that no alarm or seizure accounts for goes to the worklist, once."""

from collections.abc import Iterator
from datetime import timedelta

from django.db.models import Q

from analysis import spans
from analysis.spans import Span
from seizureweb.modeling.models import Alarm, AlarmQuerySet, AlarmState, Purpose
from seizureweb.modeling.scoring import crossing
from seizureweb.recordings.models import ClinicalEvent, EventKind, Patient, Recording, SeizurePart
from seizureweb.recordings.seizures.record import seizures_of
from seizureweb.recordings.stay import (
    in_each,
    overlapping_any,
    recordings_around,
    recordings_during,
)

# An aura comes before the EEG changes, and a patient may reach the button only afterwards.
BEFORE_S, AFTER_S = 30.0, 60.0
_SHOWN_S = (10.0, 20.0)  # before and after the press
_SEEN_S = 10.0  # around an alarm, for whoever rejects it
_LIVE_LAG_S = 60.0
_SAME_S = 0.001


def list_presses(patient: Patient) -> None:
    waiting = _rows().filter(recording__patient=patient, state=AlarmState.UNREVIEWED)
    places = {*waiting.values_list("recording", "raised_s")}
    presses = patient.clinical_events.current().filter(kind=EventKind.BUTTON)
    places.update(place for press in presses if (place := place_of(press)))
    for recording_id, at_s in sorted(places):
        list_presses_at(Recording.objects.get(pk=recording_id), (at_s, at_s))


def place_of(press: ClinicalEvent) -> tuple[int, float] | None:
    """None where no EEG was recorded."""
    if press.recording_id and press.onset_s is not None:
        return press.recording_id, press.onset_s
    assert press.start is not None
    reach = (press.start - timedelta(seconds=_LIVE_LAG_S), press.start + timedelta(seconds=_SAME_S))
    for recording in recordings_during(press.patient_id, *reach).reverse():
        assert recording.start is not None
        at_s = (press.start - recording.start).total_seconds()
        arriving = recording.growing and at_s >= recording.duration_s
        if arriving or spans.overlaps((at_s, at_s + _SAME_S), recording.eeg.spans):
            return recording.pk, at_s
    return None


def accounted_for(alarm: Alarm, span: Span) -> Span:
    """The time whose presses an alarm at `span` answers, or will once it is judged."""
    if alarm.button_press:
        return (span[0] - _SAME_S, span[1] + _SAME_S)
    if alarm.state in (AlarmState.REJECTED, AlarmState.UNSURE):
        return (span[0] - _SEEN_S, span[1] + _SEEN_S)
    return (span[0] - BEFORE_S, span[1] + AFTER_S)


def _rows() -> AlarmQuerySet:
    return Alarm.objects.all().filter(button_press=True)


def list_presses_at(recording: Recording, changed: Span) -> list[Alarm]:
    """Bring the waiting presses that a change can bear on in line, and return the new ones."""
    within = (changed[0] - AFTER_S, changed[1] + AFTER_S)
    if (
        not (presses := list(_presses(recording, within)))
        and not _rows()
        .filter(recording__patient=recording.patient_id, state=AlarmState.UNREVIEWED)
        .exists()
    ):
        return []
    wide = (within[0] - AFTER_S, within[1] + AFTER_S)
    placed = recordings_around(recording.pk, wide)
    near = overlapping_any(in_each(placed, wide))

    def on_axis(row: Alarm | SeizurePart) -> Span:
        return spans.shift([row.span], placed[row.recording_id][0])[0]

    standing = Alarm.objects.filter(near, purpose=Purpose.DETECT, external=None).exclude(
        state=AlarmState.WITHDRAWN
    )
    parts = SeizurePart.objects.filter(near, seizure__in=seizures_of(recording.patient))
    accounted = spans.widen(map(on_axis, parts), BEFORE_S, AFTER_S)
    alarms = [(alarm, on_axis(alarm)) for alarm in standing]
    beside = crossing.alarms_beside(recording, wide)
    alarms += [(alarm, crossing.counted_from(alarm, recording).span) for alarm in beside]
    waiting = {}
    for alarm, span in alarms:
        at_s = span[0] + alarm.raised_s - alarm.onset_s
        if (
            alarm.button_press
            and alarm.state == AlarmState.UNREVIEWED
            and within[0] <= at_s <= within[1]
        ):
            waiting[alarm.recording_id, round(alarm.raised_s, 3)] = alarm
        else:
            accounted.append(accounted_for(alarm, span))

    listed = []
    due = ((placed[pk][0] + own_s, pk, own_s) for pk, own_s in presses if pk in placed)
    for at_s, recording_id, own_s in sorted(due):
        if within[0] <= at_s <= within[1] and not spans.overlaps((at_s, at_s), accounted):
            accounted.append((at_s - _SHOWN_S[0], at_s + _SHOWN_S[1]))
            if not waiting.pop((recording_id, round(own_s, 3)), None):
                listed.append(_list(Recording.objects.get(pk=recording_id), own_s))
    _rows().filter(pk__in=[row.pk for row in waiting.values()]).update(state=AlarmState.WITHDRAWN)
    return listed


def _presses(recording: Recording, within: Span) -> Iterator[tuple[int, float]]:
    near = Q(recording=recording)
    if recording.start and not recording.is_clip:
        edges_s = (within[0] - 1, within[1] + 1)
        near = Q(start__range=[recording.start + timedelta(seconds=at_s) for at_s in edges_s])
    own = ClinicalEvent.objects.current().filter(
        patient=recording.patient_id, kind=EventKind.BUTTON
    )
    return (place for press in own.filter(near) if (place := place_of(press)))


def _list(recording: Recording, at_s: float) -> Alarm:
    """One that was withdrawn comes back as itself."""
    facts = {"recording": recording, "raised_s": at_s, "button_press": True}
    row = _rows().filter(**facts, state=AlarmState.WITHDRAWN, verdicts=None).first()
    row = row or Alarm(**facts, purpose=Purpose.DETECT, peak=0)
    last_s = at_s + _SHOWN_S[1]
    row.offset_s = last_s if recording.growing else min(last_s, recording.duration_s)
    row.onset_s, row.state = max(0.0, at_s - _SHOWN_S[0]), AlarmState.UNREVIEWED
    row.save()
    return row
