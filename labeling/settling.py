"""A window's current labels decide its state, and its annotations."""

from collections.abc import Iterator, Sequence

from django.db.models import QuerySet

from analysis import spans
from analysis.spans import TOLERANCE_S, Span
from labeling.models import Answer, Label, Window, WindowState
from labeling.surroundings import Surroundings
from seizureweb.db.prepared import prepared
from seizureweb.recordings.annotations import Edit, editing
from seizureweb.recordings.models import Annotation, Kind, Source
from seizureweb.recordings.stay import stretches_of

# Raters whose onsets lie further apart may mean different seizures.
SAME_ONSET_S = 120.0
# Of a seizure of which only the onset is given. By convention none is shorter.
FOUND_S = 10.0
_AFFIRMING = (Answer.SEIZURE, Answer.PREICTAL)


@prepared
def _in_full(window_id: int) -> QuerySet[Window]:
    rows = Window.objects.select_related("round__campaign", "recording__patient")
    return rows.prefetch_related("labels").filter(pk=window_id)


def window_in_full(window_id: int) -> Window:
    """As it is now, with its campaign, patient and labels."""
    if not (found := _in_full(window_id)):
        raise Window.DoesNotExist
    return found[0]


def settle(window_id: int) -> None:
    window = window_in_full(window_id)
    around, ruling = Surroundings(window), window.ruling
    deciding = [ruling] if ruling else window.current_labels
    onsets_s = [label.seizure_s for label in deciding if label.seizure_s is not None] or [0.0]
    if not ruling and len(deciding) < window.round.campaign.raters:
        window.state, window.answer = WindowState.OPEN, ""
    elif (
        len({label.answer for label in deciding}) > 1
        or max(onsets_s) > min(onsets_s) + SAME_ONSET_S
    ):
        window.state, window.answer = WindowState.DISPUTED, ""
    else:
        window.state, window.answer = WindowState.SETTLED, deciding[0].answer
    if window.answer not in _AFFIRMING and around.is_answered:
        window.state, window.answer = WindowState.WITHDRAWN, ""

    with editing(window.recording.patient) as edit:
        edit.supersede(window.annotations.all())
        if window.answer:
            window.annotations.add(*_annotate(edit, around, deciding))
        window.save(update_fields=["state", "answer"])


def chosen_edges(window: Window, labels: Sequence[Label]) -> Span:
    """The earliest onset and the latest end that anyone chose, or else the window's own."""
    onsets_s = [label.onset_s for label in labels if _differs(label.onset_s, window.onset_s)]
    offsets_s = [label.offset_s for label in labels if _differs(label.offset_s, window.offset_s)]
    onset_s, offset_s = (
        min(onsets_s, default=window.onset_s),
        max(offsets_s, default=window.offset_s),
    )
    # One rater began it after another had ended it.
    return (onset_s, offset_s) if onset_s < offset_s else window.span


def first_onset_s(labels: Sequence[Label]) -> float | None:
    return min((label.seizure_s for label in labels if label.seizure_s is not None), default=None)


def _differs(edge_s: float, other_s: float) -> bool:
    return abs(edge_s - other_s) > TOLERANCE_S


def _annotate(edit: Edit, around: Surroundings, labels: list[Label]) -> Iterator[Annotation]:
    window, found_s = around.window, first_onset_s(labels)

    def add(kind: str, span: Span, onset_chosen: bool, offset_chosen: bool) -> Annotation:
        first, *later = stretches_of(window.recording_id, span)
        annotation = edit.add(
            first.recording_id,
            first.span,
            kind=kind,
            source=Source.LABEL,
            author_id=labels[-1].author_id,
            onset_chosen=onset_chosen,
            offset_chosen=offset_chosen,
        )
        for stretch in later:
            edit.run_on(annotation, stretch)
        return annotation

    interictal = around.interictal(found_s) if all(label.whole_hour for label in labels) else []
    if found_s is not None:
        # Every predictor works its own preictal time out from the seizure.
        yield add(Kind.SEIZURE, (found_s, found_s + FOUND_S), True, False)
    elif window.answer == Answer.INTERICTAL:
        interictal.append(window.span)
    else:
        span, interictal = chosen_edges(window, labels), []
        yield add(window.answer, span, *map(_differs, span, window.span))
    for span in spans.merge(interictal):
        yield add(Kind.INTERICTAL, span, False, False)
