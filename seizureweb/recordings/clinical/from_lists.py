"""The clinical events that lists give a recording. As with its seizures, the newest lists count."""

from collections.abc import Iterable

from analysis.io import Event
from seizureweb.recordings.clinical.storing import as_event, keep_marks, same_mark
from seizureweb.recordings.events import PRESSES_CHANGED
from seizureweb.recordings.models import ClinicalEvent, EventKind, Recording

_AT_ONCE = 500


def listed_marks(recording: Recording) -> list[Event]:
    """With those that a person has since corrected or removed, which a list never brings back."""
    return [as_event(row) for row in recording.clinical_events.filter(listed=True)]


def no_longer_listed(recording: Recording, marks: Iterable[Event]) -> list[ClinicalEvent]:
    wanted = set(map(same_mark, marks))
    current = recording.clinical_events.current().filter(listed=True)
    return [row for row in current if same_mark(as_event(row)) not in wanted]


def replace_marks(recording: Recording, marks: list[Event]) -> None:
    dropped = no_longer_listed(recording, marks)
    for first in range(0, len(dropped), _AT_ONCE):
        ids = [row.pk for row in dropped[first : first + _AT_ONCE]]
        ClinicalEvent.objects.filter(pk__in=ids).delete()
    added = keep_marks(recording, marks, listed=True)
    if any(row.kind == EventKind.BUTTON for row in (*dropped, *added)):
        PRESSES_CHANGED.publish(recording.patient)
