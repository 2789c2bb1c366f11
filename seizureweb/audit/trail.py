"""Adds entries."""

import logging
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Self

from django.db import Error
from django.http import HttpRequest

from labeling.models import Campaign
from seizureweb.audit.models import Action, Entry, Via
from seizureweb.audit.subjects import Subject
from seizureweb.db.transactions import for_no_patient
from seizureweb.modeling.models import TrainedModel
from seizureweb.recordings.models import Recording, Upload

logger = logging.getLogger(__name__)
# Each subject with its patient's id. With none, the entry is about the route as a whole.
About = Mapping[Subject, int | None]


@dataclass(frozen=True)
class Actor:
    via: Via
    route: str
    user_id: int | None = None
    address: str | None = None
    account: int | None = None

    @classmethod
    def of_request(cls, request: HttpRequest) -> Self:
        match, user = request.resolver_match, getattr(request, "user", None)
        via, route = Via.PAGE, (match.url_name or match.view_name) if match else ""
        if match and match.namespace == "api":
            via, route = Via.API, f"{str(request.method)[:10]} {route}"
        return cls(via, route, user.pk if user else None, _address(request))

    @classmethod
    def of_command(cls, name: str) -> Self:
        return cls(Via.COMMAND, name, account=None if sys.platform == "win32" else os.getuid())


def _address(request: HttpRequest) -> str | None:
    try:
        return str(ip_address(request.META.get("REMOTE_ADDR", "").partition("%")[0]))
    except ValueError:
        return None


def record(actor: Actor, action: Action, about: About, refused: bool = False) -> None:
    """In the caller's transaction, which fails if this does."""
    with for_no_patient():
        Entry.objects.bulk_create(_entries(actor, action, about, refused))


def record_activation(campaign: Campaign, model: TrainedModel) -> None:
    """No request or command stands behind it. Setting the campaign's rule has its own entry."""
    actor = Actor(Via.CAMPAIGN, f"{campaign.pk} activated it by itself")
    record(actor, Action.CHANGE, {Subject("model", model.pk): model.patient_id})


def record_watched_upload(upload: Upload, what: str) -> None:
    about = {Subject("upload", upload.pk): upload.patient_id}
    record(Actor(Via.WATCHER, what), Action.CHANGE, about)


def record_replacement(recording: Recording) -> None:
    about = {Subject("recording", recording.pk): recording.patient_id}
    record(Actor(Via.WATCHER, "replaced it with a fuller version"), Action.ERASE, about)


def record_or_log(actor: Actor, action: Action, about: About, refused: bool = False) -> bool:
    """For what has happened already. A full disk must not keep a ward from its EEG."""
    try:
        record(actor, action, about, refused)
    except Error:
        for entry in _entries(actor, action, about, refused):
            logger.error("The audit trail could not take this entry: %s", entry)
        return False
    return True


def _entries(actor: Actor, action: Action, about: About, refused: bool) -> list[Entry]:
    shared = {**vars(actor), "action": action, "refused": refused}
    return [
        Entry(**shared, subject=subject.kind, subject_id=subject.id, patient_id=patient_id)
        for subject, patient_id in about.items()
    ] or [Entry(**shared)]
