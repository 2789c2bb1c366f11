"""The life of a delivery: claimed, attempted, and tried again until it is sent or given up."""

import logging
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db.models import F
from django.utils import timezone

from analysis.errors import InputError
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_no_patient
from seizureweb.ward import notices
from seizureweb.ward.models import Delivery, DeliveryState, Webhook
from seizureweb.ward.sending import NotDeliveredError, send

logger = logging.getLogger(__name__)

WAITS_S = (5, 15, 30, 60, 120, 300, 600, 1800, 3600)
_CLAIM = timedelta(minutes=2)  # outlasts any attempt; after a crash, it is due again


def attempt(delivery_id: int) -> None:
    """Does nothing unless it is due, so of two dispatchers only one sends it."""
    row = Delivery.objects.filter(pk=delivery_id)
    with for_no_patient():
        if not row.due().update(due_at=timezone.now() + _CLAIM, attempts=F("attempts") + 1):
            return
    for delivery in row.with_patients():
        outcome = _outcome(delivery)
        with for_no_patient():
            row.filter(state=DeliveryState.PENDING).update(**outcome)


def _outcome(delivery: Delivery) -> dict[str, Any]:
    if not _still_meant(delivery):
        return {"state": DeliveryState.CANCELLED, "error": "It no longer hears of this patient."}
    try:
        send(delivery)
    except NotDeliveredError as error:
        return _failure(delivery, str(error))
    except Exception as error:
        logger.exception("%s could not be sent", delivery)
        return _failure(delivery, f"An unexpected {type(error).__name__}. See the server's log.")
    return {"state": DeliveryState.SENT, "sent_at": timezone.now(), "error": ""}


def _still_meant(delivery: Delivery) -> bool:
    if (patient := delivery.patient) is None:
        return True
    if delivery.webhook:
        hooks = notices.webhooks_for(patient, faults=bool(delivery.fault_notice))
        return hooks.contains(delivery.webhook)
    return (
        notices.mailable().filter(pk=delivery.recipient_id or 0, teams__patients=patient).exists()
    )


def _failure(delivery: Delivery, cause: str) -> dict[str, Any]:
    """Whoever sends a test is waiting for its result, so it is not repeated."""
    error = cause.replace("\0", "")[:500]
    if delivery.patient is None or delivery.attempts > len(WAITS_S):
        return {"state": DeliveryState.FAILED, "error": error}
    wait = timedelta(seconds=WAITS_S[delivery.attempts - 1])
    return {"due_at": timezone.now() + wait, "error": error}


def retry(delivery: Delivery) -> None:
    """One that is pending may be on its way this moment, so only a failed one is queued."""
    failed = Delivery.objects.filter(pk=delivery.pk, state=DeliveryState.FAILED)
    with for_no_patient():
        if not failed.update(
            state=DeliveryState.PENDING, attempts=0, due_at=timezone.now(), error=""
        ):
            raise InputError("Only a message that has failed for good can be sent again.")


def queue_webhook_test(webhook: Webhook) -> Delivery:
    with for_no_patient():
        return Delivery.objects.create(webhook=webhook)


def queue_email_test(user: User) -> Delivery:
    if not settings.EMAIL_HOST:
        raise InputError("Email is off. Set SEIZUREWEB_SMTP_URL.")
    if not user.email:
        raise InputError("Give yourself an email address under People first.")
    with for_no_patient():
        return Delivery.objects.create(recipient=user)
