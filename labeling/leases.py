"""Hands windows to experts, so that no more see one than the campaign wants."""

from datetime import timedelta

from django.utils import timezone

from labeling.models import Campaign, Lease, Stop, Window, WindowState
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients

LEASE = timedelta(minutes=10)
HELD = 3  # the one on the screen, and those loaded behind it


def renew(window: Window, user: User) -> None:
    window.leases.update_or_create(user=user, defaults={"until": timezone.now() + LEASE})


def lease(campaign: Campaign, user: User) -> list[Window]:
    """The user's next windows. Asking again renews them. Skipped ones come last."""
    with for_patients(campaign.patient_id):
        campaign.refresh_from_db()
        now, offered = timezone.now(), []
        waiting = campaign.windows.filter(state=WindowState.OPEN).select_related("round")
        for window in (
            [] if campaign.stop == Stop.PERSON else waiting.prefetch_related("labels", "leases")
        ):
            raters = {label.author_id for label in window.current_labels if not label.adjudicates}
            holders = {held.user_id for held in window.leases.all() if held.until > now}
            if user.pk not in raters and len(raters | holders - {user.pk}) < campaign.raters:
                own = [held for held in window.leases.all() if held.user_id == user.pk]
                skipped_at = own[0].skipped_at.timestamp() if own and own[0].skipped_at else 0.0
                offered.append((skipped_at, user.pk not in holders, window.pk, window))
        chosen = [window for *_, window in sorted(offered)[:HELD]]
        release(campaign, user)
        for window in chosen:
            renew(window, user)
        return chosen


def skip(window: Window, user: User) -> None:
    now = timezone.now()
    with for_patients(window.recording.patient_id):
        window.leases.update_or_create(user=user, defaults={"until": now, "skipped_at": now})


def release(campaign: Campaign, user: User) -> None:
    with for_patients(campaign.patient_id):
        Lease.objects.filter(window__round__campaign=campaign, user=user).update(
            until=timezone.now()
        )
