"""A window's current labels decide its state, and its one annotation."""

from statistics import median

from labeling.models import Window, WindowState
from seizureweb.recordings.annotations import annotate, supersede
from seizureweb.recordings.models import Annotation, Kind, Source


def settle(window: Window, raters: int) -> None:
    current = list(window.labels.filter(current=True))
    ruling = [label for label in current if label.adjudicates][-1:]
    deciding = ruling or current
    if not ruling and len(current) < raters:
        window.state, window.answer = WindowState.OPEN, ""
    elif len({label.answer for label in deciding}) > 1:
        window.state, window.answer = WindowState.DISPUTED, ""
    else:
        window.state, window.answer = WindowState.SETTLED, deciding[0].answer

    supersede(window.recording, Annotation.objects.filter(window=window))
    window.annotation = None
    if window.answer in Kind.values:
        span = (median(d.onset_s for d in deciding), median(d.offset_s for d in deciding))
        window.annotation = annotate(
            window.recording, Kind(window.answer), span, Source.LABEL, deciding[-1].author
        )
    window.save()
