"""Which background processes are alive. Each says so every few seconds, in a row of its own."""

import socket
from datetime import timedelta

from django.db.models import QuerySet
from django.db.models.functions import Now

from seizureweb.db import transactions
from seizureweb.jobs.models import Presence, Service

BEAT_EVERY_S = 2
GONE_AFTER_S = 10
_FORGOTTEN_AFTER = timedelta(days=1)


def beat(service: Service, name: str, trouble: str = "") -> None:
    """`name` must be new for each start of a process."""
    with transactions.for_no_patient():
        if not Presence.objects.filter(pk=name).update(seen_at=Now(), trouble=trouble):
            Presence.objects.filter(seen_at__lt=Now() - _FORGOTTEN_AFTER).delete()
            Presence.objects.create(
                name=name,
                service=service,
                host=socket.gethostname(),
                seen_at=Now(),
                trouble=trouble,
            )


def leave(name: str) -> None:
    with transactions.for_no_patient():
        Presence.objects.filter(pk=name).delete()


def alive(service: Service) -> QuerySet[Presence]:
    since = Now() - timedelta(seconds=GONE_AFTER_S)
    return Presence.objects.filter(service=service, seen_at__gt=since).order_by("name")
