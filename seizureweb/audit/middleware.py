"""Records every page and endpoint, from what its route and its answer say."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from http import HTTPStatus
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.db import Error
from django.http import HttpRequest, HttpResponseBase
from django.urls import ResolverMatch

from seizureweb.accounts.models import ApiToken
from seizureweb.audit import routes, subjects, trail
from seizureweb.audit.activities import words_for
from seizureweb.audit.changes import Changes, watching
from seizureweb.audit.models import Action
from seizureweb.audit.subjects import Subject
from seizureweb.audit.trail import About, Actor

logger = logging.getLogger(__name__)
REPEAT_S = 15 * 60
# In memory, so that paging and polling cost no query.
recently_recorded = LocMemCache("audit", {"TIMEOUT": REPEAT_S, "OPTIONS": {"MAX_ENTRIES": 50_000}})


class AuditTrail:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self._get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        visit = vars(request)["audited"] = _Visit(request)
        with visit.watchers:
            response = self._get_response(request)
        try:
            visit.end(response)
        except Error:  # what was stored must still be acknowledged
            logger.error("The audit trail could not record a request for %s.", visit.route)
        return response

    def process_view(self, request: HttpRequest, *view_and_arguments: Any) -> None:
        vars(request)["audited"].begin(request.resolver_match)


class _Visit:
    def __init__(self, request: HttpRequest) -> None:
        self.watchers = ExitStack()
        self._request = request
        self._match: ResolverMatch | None = None
        self._action = Action.VIEW
        self._named: list[Subject] = []
        self._doomed: About = {}
        self._changes = Changes()

    @property
    def route(self) -> str | None:
        return self._match.view_name if self._match else None

    def begin(self, match: ResolverMatch) -> None:
        if match.view_name in routes.EXCUSED:
            return
        self._match = match
        self._action = routes.action_of(str(self._request.method), match.view_name)
        self._named = [subject] if (subject := subjects.in_url(match)) else []
        if self._action == Action.ERASE:
            self._doomed = subjects.patients_of(self._named)  # afterwards nothing says whose
        if self._action != Action.VIEW:
            self._changes = self.watchers.enter_context(watching())

    def end(self, response: HttpResponseBase) -> None:
        if not (match := self._match) or response.status_code >= HTTPStatus.INTERNAL_SERVER_ERROR:
            return
        actor, status = Actor.of_request(self._request), response.status_code
        if status < HTTPStatus.BAD_REQUEST and self._changes.wrote:
            self._record_change(actor, match)
        elif actor.user_id is None:
            return
        elif status == HTTPStatus.FORBIDDEN or (status == HTTPStatus.NOT_FOUND and self._named):
            _record_unless_repeated(actor, self._action, self._named, refused=True)
        elif status < HTTPStatus.BAD_REQUEST:
            self._record_view(actor, match, response)

    def _record_change(self, actor: Actor, match: ResolverMatch) -> None:
        if match.view_name in routes.REPEATED_CHANGES:
            _record_unless_repeated(actor, self._action, self._named)
        elif match.view_name not in routes.RECORD_THEMSELVES:
            named = self._doomed or subjects.patients_of(self._named)
            if match.view_name in routes.ABOUT_WHAT_THEY_MAKE:
                named = self._changes.first_saved() or named
            if self._action == Action.SIGN_IN:
                issued = [saved.id for saved in self._changes.saved if saved.kind == "token"]
                holder = ApiToken.objects.filter(pk__in=issued).values_list("user", flat=True)
                actor = replace(actor, user_id=holder.first())
            trail.record_or_log(actor, self._action, named or self._changes.first_saved())

    def _record_view(self, actor: Actor, match: ResolverMatch, response: HttpResponseBase) -> None:
        if response.get("Content-Disposition", "").startswith("attachment"):
            trail.record_or_log(actor, Action.EXPORT, subjects.patients_of(self._named))
            return
        shown, data = self._named, getattr(response, "data", None)
        if not shown and isinstance(data, dict):
            lists = [value for value in data.values() if isinstance(value, list)]
            if lists and not any(lists):
                return
            shown = list(subjects.in_reply(match, (row for rows in lists for row in rows)))
        _record_unless_repeated(
            actor, Action.VIEW, shown, supporting=self.route in routes.SUPPORTING
        )


def _record_unless_repeated(
    actor: Actor,
    action: Action,
    shown: list[Subject],
    refused: bool = False,
    supporting: bool = False,
) -> None:
    """By subject and activity, and not by route, since a page reads EEG through several."""
    activity = words_for(actor.via, actor.route, action, refused) or actor.route

    def key(*what: object) -> str:
        parts = (actor.user_id, actor.address, action, refused, *what)
        return "/".join(map(str, parts)).replace(" ", "-")

    own = () if supporting else (activity,)
    keys: dict[str, Subject | None] = {key(*subject, *own): subject for subject in set(shown)}
    keys = keys or {key(activity): None}
    new = {name: subject for name, subject in keys.items() if recently_recorded.add(name, True)}
    if not new:
        return
    about = subjects.patients_of(filter(None, new.values()))
    if (about or not shown) and not trail.record_or_log(actor, action, about, refused):
        recently_recorded.delete_many(new)
    else:
        recently_recorded.set_many({key(*subject): True for subject in new.values() if subject})
