"""EDF has no word for a clip, so our exports say it in an annotation."""

from dataclasses import replace

from analysis.io.recording import Event, Recording

_CLASSES = {f"SeizureWeb clip: {name}": name for name in ("ictal", "preictal", "interictal")}


def clip_mark(clip_class: str) -> Event:
    return Event(0.0, 0.0, f"SeizureWeb clip: {clip_class}")


def as_marked_clip(recording: Recording) -> Recording:
    mark = next((event for event in recording.events if event.text in _CLASSES), None)
    if mark is None:
        return recording
    events = tuple(event for event in recording.events if event is not mark)
    return replace(recording, events=events, is_clip=True, clip_class=_CLASSES[mark.text])
