"""Raising, closing and acknowledging the notices of beds that are not monitored."""

from datetime import timedelta

from django.db.models import Case, Q, QuerySet, When
from django.utils import timezone

from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.live.models import Device
from seizureweb.recordings.access import visible_patients
from seizureweb.ward import notices
from seizureweb.ward.beds import Bed
from seizureweb.ward.models import Delivery, FaultNotice, Outcome

_MAX_LISTED = 500


def announce(bed: Bed, code: str, lasted_s: float) -> None:
    assert bed.fault
    began_at = bed.fault.silent_since or timezone.now() - timedelta(seconds=lasted_s)
    with for_patients(bed.patient):
        device = Device.objects.filter(pk=bed.device, revoked_at=None).first()
        same = Q(closed_at=None) | Q(began_at=began_at)
        if device is None or device.fault_notices.filter(same, code=code).exists():
            return
        notice = device.fault_notices.create(
            code=code,
            cause="No signal" if bed.fault.silent_since else bed.fault.title,
            during_alarm=bed.interrupted_alarm_s is not None,
            began_at=began_at,
        )
        notices.queue_messages(device.patient, fault_notice=notice)


def note_back(notice: FaultNotice, back: bool) -> None:
    if back != bool(notice.back_at):
        with for_patients(notice.device.patient_id):
            _while_open(notice).update(back_at=timezone.now() if back else None)


def close(notice: FaultNotice, outcome: Outcome) -> None:
    """Whoever was told of the fault is told of its end."""
    with for_patients(notice.device.patient_id):
        if _while_open(notice).update(closed_at=timezone.now(), outcome=outcome):
            Delivery.objects.bulk_create(
                Delivery(fault_notice=notice, closing=True, webhook_id=hook, recipient_id=person)
                for hook, person in notice.deliveries.values_list("webhook", "recipient")
            )


def _while_open(notice: FaultNotice) -> QuerySet[FaultNotice]:
    return FaultNotice.objects.filter(pk=notice.pk, closed_at=None)


def visible_fault_notices(user: User) -> QuerySet[FaultNotice]:
    return FaultNotice.objects.filter(device__patient__in=visible_patients(user))


def current(user: User) -> QuerySet[FaultNotice]:
    """Those that wait, and those acknowledged or closed in the last hour; each newest first."""
    since = timezone.now() - notices.RECENT
    waiting = Q(closed_at=None, acknowledged_at=None)
    recent = Q(closed_at__gt=since) | Q(closed_at=None, acknowledged_at__gt=since)
    found = visible_fault_notices(user).filter(waiting | recent)
    return found.order_by(Case(When(waiting, then=0), default=1), "-pk")[:_MAX_LISTED]


def acknowledge(notice: FaultNotice, user: User) -> None:
    """The first to do so stays on record."""
    waiting = FaultNotice.objects.filter(pk=notice.pk, acknowledged_at=None)
    with for_patients(notice.device.patient_id):
        waiting.update(acknowledged_by=user, acknowledged_at=timezone.now())
