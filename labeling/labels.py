"""Experts' answers, and adjudicators' rulings."""

from typing import Any

from analysis import spans
from analysis.errors import InputError
from analysis.spans import Span
from labeling.campaigns import advance
from labeling.leases import renew
from labeling.models import ANSWERS, Answer, Label, Window, WindowState
from labeling.settling import chosen_edges, first_onset_s, settle, window_in_full
from labeling.surroundings import Surroundings
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.modeling.models import Purpose

# A window that stayed on the screen for longer was left there, not read.
LONGEST_LOOK_S: dict[str, float] = {Purpose.DETECT: 180.0, Purpose.PREDICT: 600.0}


class AlreadyRuledError(InputError):
    """Someone else's ruling stands, and the adjudicator has not said that they overrule it."""

    def __init__(self, ruling: Label) -> None:
        super().__init__(f"{ruling.author} has ruled on this window meanwhile: {ruling.in_words}.")
        self.ruling = ruling


def give_label(
    window: Window,
    author: User,
    answer: str,
    onset_s: float | None = None,
    offset_s: float | None = None,
    note: str = "",
    seconds: float = 0.0,
    adjudicates: bool = False,
    seizure_s: float | None = None,
    whole_hour: bool = False,
    overrules: int | None = None,
) -> Label:
    """An empty answer takes the author's label back. No label is refused for a lost lease.

    A ruling that gives no edge or time takes the raters'.
    """
    with for_patients(window.recording.patient_id):
        window = window_in_full(window.pk)
        campaign, ruling = window.round.campaign, window.ruling
        if answer and answer not in ANSWERS[campaign.purpose]:
            raise InputError(f"Answer with one of {', '.join(ANSWERS[campaign.purpose])}.")
        if adjudicates and window.state == WindowState.OPEN:
            raise InputError(
                "This window is still being labeled, so there is nothing to adjudicate."
            )
        if adjudicates and answer and ruling and ruling.author != author and ruling.pk != overrules:
            raise AlreadyRuledError(ruling)

        upheld = raters_who_said(window, answer) if adjudicates else []
        span = _span(window, answer, onset_s, offset_s, chosen_edges(window, upheld))
        said: dict[str, Any] = {
            "answer": answer,
            "onset_s": span[0],
            "offset_s": span[1],
            "seizure_s": _onset_s(
                window, answer, first_onset_s(upheld) if seizure_s is None else seizure_s
            ),
            "whole_hour": whole_hour and answer in (Answer.PREICTAL, Answer.INTERICTAL),
            "note": note,
        }
        own = window.labels.filter(author=author, adjudicates=adjudicates)
        last = own.last()
        overruled = adjudicates and answer and last != ruling
        if last and not overruled and said == {name: getattr(last, name) for name in said}:
            return last  # sent again because the reply was lost

        own.update(current=False)
        label = window.labels.create(
            author=author,
            seconds=min(seconds, LONGEST_LOOK_S[campaign.purpose]),
            adjudicates=adjudicates,
            current=bool(answer),
            **said,
        )
        if answer or adjudicates:
            window.leases.filter(user=author).delete()
        else:
            renew(author, window)
        if adjudicates or not ruling:
            settle(window.pk)
        advance(campaign)
        return label


def raters_who_said(window: Window, *answers: str) -> list[Label]:
    return [
        each for each in window.current_labels if each.answer in answers and not each.adjudicates
    ]


def _span(
    window: Window, answer: str, onset_s: float | None, offset_s: float | None, otherwise: Span
) -> Span:
    if answer != Answer.SEIZURE:
        return window.span
    span = (
        otherwise[0] if onset_s is None else max(0.0, onset_s),
        otherwise[1] if offset_s is None else min(offset_s, window.recording.duration_s),
    )
    if span[1] <= span[0] or not spans.overlaps(span, [window.span]):
        raise InputError("The seizure must take in some of the window that was asked about.")
    return span


def _onset_s(window: Window, answer: str, seizure_s: float | None) -> float | None:
    if answer != Answer.PREICTAL or seizure_s is None:
        return None
    around = Surroundings(window)
    if not any(a <= seizure_s < b for a, b in spans.intersect(around.recorded, [around.searched])):
        raise InputError("The seizure must begin in the recorded time that this question shows.")
    return seizure_s
