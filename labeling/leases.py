"""Hands windows to experts, so that no more see one than the campaign wants."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from labeling.models import Campaign, Label, Lease, Stop, Window, WindowState
from seizureweb.accounts.models import User
from seizureweb.db.prepared import prepared
from seizureweb.db.transactions import for_patients

LEASE = timedelta(minutes=10)
HELD = 3  # the one on the screen, and those loaded behind it


def renew(user: User, *windows: Window) -> None:
    held = [Lease(window=window, user=user, until=timezone.now() + LEASE) for window in windows]
    Lease.objects.bulk_create(
        held, update_conflicts=True, update_fields=["until"], unique_fields=["window", "user"]
    )


def lease(campaign: Campaign, user: User) -> list[Window]:
    """The user's next windows. Asking again renews them. Skipped ones come last."""
    with for_patients(campaign.patient_id):
        campaign.refresh_from_db()
        chosen = [] if campaign.stop == Stop.PERSON else _offered(campaign, user)[:HELD]
        by_id = {window.pk: window for window in _windows(chosen)}
        release(campaign, user)
        renew(user, *by_id.values())
        return [by_id[pk] for pk in chosen]


def _offered(campaign: Campaign, user: User) -> list[int]:
    """The ids of the open windows that have a place for the user, in the order to show them."""
    now, raters, skipped_at = timezone.now(), defaultdict(set), {}
    holders: dict[int, set[int]] = defaultdict(set)
    for pk, author_id in _raters_of_open(campaign.pk):
        raters[pk].add(author_id)
    for pk, holder_id, until, skipped in _leases_of_open(campaign.pk):
        holders[pk] |= {holder_id} if until and until > now else set()
        if holder_id == user.pk and skipped:
            skipped_at[pk] = skipped.timestamp()
    free = (
        pk
        for pk, held in holders.items()
        if user.pk not in raters[pk] and len(raters[pk] | held - {user.pk}) < campaign.raters
    )
    return sorted(free, key=lambda pk: (skipped_at.get(pk, 0.0), user.pk not in holders[pk], pk))


def _open(campaign_id: int) -> QuerySet[Window]:
    return Window.objects.filter(round__campaign=campaign_id, state=WindowState.OPEN)


@prepared
def _raters_of_open(campaign_id: int) -> QuerySet[Label, tuple[int, int]]:
    rated = Label.objects.filter(window__in=_open(campaign_id), current=True, adjudicates=False)
    return rated.values_list("window", "author")


@prepared
def _leases_of_open(campaign_id: int) -> QuerySet[Window, tuple[Any, ...]]:
    """A window with none has one row of nulls."""
    return _open(campaign_id).values_list(
        "pk", "leases__user", "leases__until", "leases__skipped_at"
    )


@prepared
def _windows(ids: list[int]) -> QuerySet[Window]:
    return Window.objects.filter(pk__in=ids).select_related("round").prefetch_related("labels")


def skip(window: Window, user: User) -> None:
    now = timezone.now()
    with for_patients(window.recording.patient_id):
        window.leases.update_or_create(user=user, defaults={"until": now, "skipped_at": now})


def release(campaign: Campaign, user: User) -> None:
    with for_patients(campaign.patient_id):
        Lease.objects.filter(window__round__campaign=campaign, user=user).update(
            until=timezone.now()
        )
