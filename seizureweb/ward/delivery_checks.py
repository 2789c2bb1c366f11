"""What keeps notices from reaching people, for admins to put right."""

from django.conf import settings
from django.db.models import Q

from analysis.io.strings import some_of
from seizureweb.config import cautions
from seizureweb.recordings.models import Patient
from seizureweb.ward.models import Delivery, Webhook
from seizureweb.ward.notices import mailable
from seizureweb.web.formatting import counted

_MAX_NAMED = 8


def shortcomings() -> list[str]:
    found = cautions.about_email()
    if not settings.EMAIL_HOST:
        found.append("Email is off. Set SEIZUREWEB_SMTP_URL to turn it on.")
    if not settings.PUBLIC_URL:
        found.append("Links in messages lack this server's address. Set SEIZUREWEB_PUBLIC_URL.")
    if codes := _unreached():
        found.append(f"No email or webhook goes out for {some_of(codes, _MAX_NAMED)}.")
    if names := [hook.name for hook in Webhook.objects.filter(enabled=True, faults=False)]:
        found.append(f"Webhooks that do not hear of silent beds: {some_of(names, _MAX_NAMED)}.")
    if failing := undelivered():
        found.append(f"{counted(failing, 'message')} could not be delivered.")
    return found


def undelivered() -> int:
    """Not tests, nor those to a target that has been turned off, since that is the remedy."""
    wanted = Q(webhook__enabled=True) | Q(recipient__is_active=True)
    return Delivery.objects.failing().filter(wanted).exclude(notice=None, fault_notice=None).count()


def _unreached() -> list[str]:
    webhooks = Webhook.objects.filter(enabled=True)
    if webhooks.filter(team=None).exists():
        return []
    patients = Patient.objects.filter(devices__isnull=False, devices__revoked_at=None)
    patients = patients.exclude(teams__in=webhooks.values("team"))
    if settings.EMAIL_HOST:
        patients = patients.exclude(teams__members__in=mailable())
    return list(patients.values_list("code", flat=True).distinct())
