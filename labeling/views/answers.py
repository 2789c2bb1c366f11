"""Answering, adjudicating, and correcting either."""

from typing import Any

from django.contrib import messages
from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.html import format_html

from labeling.labels import raters_who_said
from labeling.models import ANSWERS, Answer, Campaign, Label, Window, WindowState
from labeling.settling import chosen_edges, first_onset_s
from labeling.views.campaigns import campaign_or_404
from seizureweb.accounts.users import signed_in
from seizureweb.modeling.models import Purpose
from seizureweb.recordings.access import visible
from seizureweb.web.pages import page_of
from seizureweb.web.roles import experts_only

_KEYS = {
    "seizure": "s",
    "background": "n",
    "preictal": "p",
    "interictal": "i",
    "artifact": "a",
    "unsure": "u",
}
_PREDICTORS_WORDS = {
    Answer.PREICTAL: "Seizure follows",
    Answer.INTERICTAL: "None follows",
    Answer.SEIZURE: "Seizure now",
}
_SHOWN = {"": "All", "mine": "Mine", "disputed": "Disputed", "ruled": "Adjudicated"}


def _answering(campaign: Campaign) -> dict[str, Any]:
    words = _PREDICTORS_WORDS if campaign.purpose == Purpose.PREDICT else {}
    answers = [(a.value, words.get(a, a.label), _KEYS[a]) for a in ANSWERS[campaign.purpose]]
    return {"campaign": campaign, "patient": campaign.patient, "answers": answers}


def _with_labels(windows: QuerySet[Window]) -> QuerySet[Window]:
    return windows.select_related("round", "recording__patient").prefetch_related("labels__author")


def _number(request: HttpRequest, name: str) -> int:
    text = request.GET.get(name, "")[:18]
    return int(text) if text.isdecimal() else 0


@experts_only
def label_page(request: HttpRequest, campaign_id: int) -> HttpResponse:
    return render(request, "labeling/label.html", _answering(campaign_or_404(request, campaign_id)))


@experts_only
def answers(request: HttpRequest, campaign_id: int) -> HttpResponse:
    """The latest first. A window that still wants the reader's blind answer is left out."""
    campaign, user = campaign_or_404(request, campaign_id), signed_in(request)
    current = Label.objects.filter(window=OuterRef("pk"), current=True)
    mine = Q(Exists(current.filter(author=user)))
    narrowed = {
        "mine": mine,
        "disputed": Q(state=WindowState.DISPUTED),
        "ruled": Q(Exists(current.filter(adjudicates=True))),
    }
    shown = request.GET.get("show", "")
    windows = campaign.windows.filter(
        mine | Q(state__in=[WindowState.SETTLED, WindowState.DISPUTED]), narrowed.get(shown, Q())
    )
    page = page_of(request, _with_labels(windows).alias(latest=Max("labels")).order_by("-latest"))
    context = {
        "campaign": campaign,
        "patient": campaign.patient,
        "page": page,
        "rows": [(window, window.label_of(user)) for window in page],
        "choices": _SHOWN,
        "shown": shown if shown in _SHOWN else "",
    }
    return render(request, "labeling/answers.html", context)


@experts_only
def adjudication(request: HttpRequest, campaign_id: int) -> HttpResponse:
    """The first disputed window, or the one after `?after=`."""
    campaign, after = campaign_or_404(request, campaign_id), _number(request, "after")
    disputed = _with_labels(campaign.windows.filter(state=WindowState.DISPUTED))
    last = _with_labels(campaign.windows.filter(pk=after)).first()
    if last and last.ruling:
        messages.success(
            request,
            format_html(
                '{} ruled on {}: {}. <a href="{}">Change it</a>, or see '
                '<a href="{}">all answers</a>.',
                last.ruling.author,
                last,
                last.ruling.in_words,
                reverse("ruling", args=[last.pk]),
                reverse("answers", args=[campaign.pk]),
            ),
        )
    if not (window := disputed.filter(pk__gt=after).first() or disputed.first()):
        return redirect(campaign)
    onward = f"{reverse('adjudicate', args=[campaign.pk])}?after={window.pk}"
    return _deciding(request, campaign, window, adjudicates=True, onward=onward)


@experts_only
def correction(request: HttpRequest, window_id: int, adjudicates: bool) -> HttpResponse:
    """One's own answer, or a ruling. What was said stands until something else is."""
    windows = visible(request, _with_labels(Window.objects.all()), "recording__patient")
    window = get_object_or_404(windows, pk=window_id)
    campaign = campaign_or_404(request, window.round.campaign_id)
    onward = reverse("answers", args=[campaign.pk])
    is_blind = window.state in (WindowState.OPEN, WindowState.WITHDRAWN) and not window.ruling
    if adjudicates and is_blind:
        messages.error(request, f"{window} is not settled, so there is nothing to adjudicate.")
    elif not (adjudicates or window.label_of(signed_in(request))):
        messages.error(request, f"You have no answer to {window} that you could change.")
    else:
        return _deciding(request, campaign, window, adjudicates, onward)
    return redirect(onward)


def _deciding(
    request: HttpRequest, campaign: Campaign, window: Window, adjudicates: bool, onward: str
) -> HttpResponse:
    user, ruling = signed_in(request), window.ruling
    standing = ruling if adjudicates else window.label_of(user)
    own = standing if standing and standing.author == user else None
    marked = raters_who_said(window, Answer.SEIZURE, Answer.PREICTAL)
    if standing and (not adjudicates or standing.answer in (Answer.SEIZURE, Answer.PREICTAL)):
        marked = [standing]
    onset_s, offset_s = chosen_edges(window, marked)
    draft = {"onset_s": onset_s, "offset_s": offset_s, "seizure_s": first_onset_s(marked)}
    context = _answering(campaign) | {
        "window": window,
        "adjudicates": adjudicates,
        "own": own,
        "onward": onward,
        "decision": {
            "draft": draft | {"note": own.note if own else ""},
            "adjudicates": adjudicates,
            "overrules": ruling.pk if ruling else None,
        },
    }
    return render(request, "labeling/adjudicate.html", context)
