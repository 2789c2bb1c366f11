"""Raising and acknowledging notices, and who is told of them."""

from datetime import timedelta

from django.conf import settings
from django.db.models import Case, Q, QuerySet, When
from django.utils import timezone

from seizureweb.accounts.models import User
from seizureweb.modeling.models import Alarm, AlarmState, Purpose
from seizureweb.recordings.access import visible_patients
from seizureweb.recordings.models import Patient
from seizureweb.ward.models import Delivery, Notice, NoticeKind, Webhook
from seizureweb.web.roles import Role

PROLONGED_S = 300
_RECENT = timedelta(hours=1)
_MAX_WAITING, _MAX_RECENT = 200, 20
_DECIDED = (AlarmState.CONFIRMED, AlarmState.REJECTED)
# A verdict shows that someone has seen the alarm, but not that they know how long it went on.
_WAITING = Q(acknowledged_at=None) & (Q(kind=NoticeKind.PROLONGED) | ~Q(alarm__state__in=_DECIDED))


def announce(alarm: Alarm) -> None:
    _raise(alarm, NoticeKind.ALARM if alarm.purpose == Purpose.DETECT else NoticeKind.WARNING)
    escalate(alarm)  # EEG that comes late can hold all five minutes at once


def escalate(alarm: Alarm) -> None:
    if alarm.purpose == Purpose.DETECT and alarm.duration_s >= PROLONGED_S:
        _raise(alarm, NoticeKind.PROLONGED)


def _raise(alarm: Alarm, kind: NoticeKind) -> None:
    notice, new = Notice.objects.get_or_create(alarm=alarm, kind=kind)
    if not new:
        return
    patient = alarm.recording.patient
    deliveries = [Delivery(notice=notice, webhook=hook) for hook in webhooks_for(patient)]
    if settings.EMAIL_HOST:
        people = mailable().filter(teams__patients=patient).distinct()
        deliveries += [Delivery(notice=notice, recipient=person) for person in people]
    Delivery.objects.bulk_create(deliveries)


def mailable() -> QuerySet[User]:
    """Not experts, who must label without knowing what a model said."""
    return User.objects.filter(is_active=True).exclude(role=Role.EXPERT).exclude(email="")


def webhooks_for(patient: Patient) -> QuerySet[Webhook]:
    return Webhook.objects.filter(Q(team=None) | Q(team__in=patient.teams.all()), enabled=True)


def visible_notices(user: User) -> QuerySet[Notice]:
    notices = Notice.objects.filter(alarm__recording__patient__in=visible_patients(user))
    return notices.select_related(
        "alarm__recording__patient", "alarm__model", "acknowledged_by"
    ).defer(
        "alarm__recording__description", "alarm__recording__quality", "alarm__model__description"
    )


def waiting_notices(user: User) -> list[Notice]:
    """The gravest, then the newest. None leaves by growing old."""
    gravity = Case(
        When(kind=NoticeKind.PROLONGED, then=0), When(kind=NoticeKind.ALARM, then=1), default=2
    )
    return list(visible_notices(user).filter(_WAITING).order_by(gravity, "-pk")[:_MAX_WAITING])


def recent_notices(user: User) -> list[Notice]:
    notices = visible_notices(user).filter(acknowledged_at__gt=timezone.now() - _RECENT)
    return list(notices.order_by("-acknowledged_at")[:_MAX_RECENT])


def acknowledge(notice: Notice, user: User) -> None:
    """The first to do so stays on record."""
    waiting = Notice.objects.filter(pk=notice.pk, acknowledged_at=None)
    waiting.update(acknowledged_by=user, acknowledged_at=timezone.now())
    notice.refresh_from_db(fields=["acknowledged_by", "acknowledged_at"])
