"""Experts' answers. Once a window's are settled, they become one annotation."""

from django.db import transaction

from analysis import spans
from analysis.errors import InputError
from analysis.spans import Span
from labeling.campaigns import advance
from labeling.leases import renew
from labeling.models import ANSWERS, Answer, Label, Window, WindowState
from labeling.settling import settle
from seizureweb.accounts.models import User

# A window that stayed on the screen for longer was left there, not read.
LONGEST_LOOK_S = 180.0


@transaction.atomic
def give_label(
    window: Window,
    author: User,
    answer: str,
    onset_s: float | None = None,
    offset_s: float | None = None,
    note: str = "",
    seconds: float = 0.0,
    adjudicates: bool = False,
) -> Label:
    """An empty answer takes the author's label back. No label is refused for a lost lease."""
    window.refresh_from_db(from_queryset=Window.objects.select_for_update())
    campaign = window.round.campaign
    if answer and answer not in ANSWERS[campaign.purpose]:
        raise InputError(f"Answer with one of {', '.join(ANSWERS[campaign.purpose])}.")
    if adjudicates and window.state == WindowState.OPEN:
        raise InputError("This window is still being labeled, so there is nothing to adjudicate.")
    span = _span(window, answer, onset_s, offset_s)
    own = window.labels.filter(author=author, adjudicates=adjudicates)
    last = own.last()
    if last and (last.answer, (last.onset_s, last.offset_s), last.note) == (answer, span, note):
        return last  # sent again because the reply was lost

    own.update(current=False)
    label = window.labels.create(
        author=author,
        answer=answer,
        onset_s=span[0],
        offset_s=span[1],
        note=note,
        seconds=min(seconds, LONGEST_LOOK_S),
        adjudicates=adjudicates,
        current=bool(answer),
    )
    if answer:
        window.leases.filter(user=author).delete()
    else:
        renew(window, author)
    settle(window, campaign.raters)
    advance(campaign)
    return label


def _span(window: Window, answer: str, onset_s: float | None, offset_s: float | None) -> Span:
    asked = (window.onset_s, window.offset_s)
    if answer != Answer.SEIZURE:
        return asked
    span = (
        asked[0] if onset_s is None else max(0.0, onset_s),
        asked[1] if offset_s is None else min(offset_s, window.recording.duration_s),
    )
    if span[1] <= span[0] or not spans.overlaps(span, [asked]):
        raise InputError("The seizure must take in some of the window that was asked about.")
    return span
