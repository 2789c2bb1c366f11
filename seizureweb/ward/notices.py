"""Raising and acknowledging notices, and who is told of them."""

from datetime import timedelta
from functools import partial

from django.conf import settings
from django.db.models import Case, Count, Q, QuerySet, Sum, When
from django.utils import timezone

from analysis import spans
from analysis.alarms import burden
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.modeling.models import Alarm, AlarmState, Purpose
from seizureweb.recordings.access import visible_patients
from seizureweb.recordings.models import Patient
from seizureweb.ward.models import (
    DECIDED_STATES,
    URGENT_KINDS,
    Delivery,
    FaultNotice,
    Notice,
    NoticeKind,
    Webhook,
)
from seizureweb.ward.pieces import Piece, pieces_around
from seizureweb.web.roles import Role

RECENT = timedelta(hours=1)
MAX_WAITING, MAX_RECENT = 200, 20
_CLEARED = Q(alarm__state__in=DECIDED_STATES) & ~Q(kind__in=URGENT_KINDS)
_WAITING = Q(acknowledged_at=None) & ~_CLEARED
_GRAVITY = Case(When(kind__in=URGENT_KINDS, then=0), When(kind=NoticeKind.ALARM, then=1), default=2)


def announce(alarm: Alarm) -> None:
    _raise(alarm, NoticeKind.ALARM if alarm.purpose == Purpose.DETECT else NoticeKind.WARNING)
    escalate(alarm)  # EEG that comes late can hold all five minutes at once


def escalate(alarm: Alarm) -> None:
    """One urgent notice for an episode of five minutes, and one for a spell of high burden.

    A notice takes in each further alarm of its episode or spell. So an hour of alarms is enough
    to tell whether it has gone out, however long ago that was, and however times have moved.
    """
    if alarm.purpose != Purpose.DETECT or _has_nothing_to_add(alarm):
        return
    pieces = pieces_around(alarm, burden.HOUR_S)
    prolonged = _follow_episode(alarm, pieces)
    if alarm.state != AlarmState.REJECTED:
        _follow_burden(alarm, pieces, may_raise=not prolonged)


def _follow_episode(alarm: Alarm, pieces: list[Piece]) -> bool:
    """Say whether it is urgent."""
    episode = burden.episode(alarm.span, [piece.span for piece in pieces])
    members = _within(episode, pieces)
    notice_id = _notice_for(members, NoticeKind.PROLONGED)
    if notice_id is None:
        if not burden.reaches(episode, burden.PROLONGED_S):
            return False
        unbroken = any(burden.reaches([span], burden.PROLONGED_S) for span in episode)
        notice_id = _raise(alarm, NoticeKind.PROLONGED, in_pieces=not unbroken).pk
    _take_in(members, NoticeKind.PROLONGED, notice_id)
    return True


def _follow_burden(alarm: Alarm, pieces: list[Piece], may_raise: bool) -> None:
    hour = burden.busiest_hour(alarm.span, [piece.span for piece in pieces])
    members = _within(hour, pieces)
    notice_id = _notice_for(members, NoticeKind.BURDEN)
    if notice_id is None and may_raise and burden.reaches(hour, burden.HIGH_BURDEN_S):
        notice_id = _raise(alarm, NoticeKind.BURDEN).pk
    if notice_id is not None and burden.reaches(hour, burden.LASTING_BURDEN_S):
        _take_in(members, NoticeKind.BURDEN, notice_id)


def _has_nothing_to_add(alarm: Alarm) -> bool:
    """A rejected alarm counts only once, when it has itself gone on for five minutes."""
    rejected = alarm.state == AlarmState.REJECTED
    if rejected and not burden.reaches([alarm.span], burden.PROLONGED_S):
        return True
    # An alarm can be stuck for days, and must not read all that lies beside it every second.
    settled = rejected or alarm.duration_s > burden.HOUR_S
    return settled and alarm.urgent_notices.filter(kind=NoticeKind.PROLONGED).exists()


def _within(times: list[spans.Span], pieces: list[Piece]) -> list[Piece]:
    return [piece for piece in pieces if spans.overlaps(piece.span, times)]


def _notice_for(pieces: list[Piece], kind: NoticeKind) -> int | None:
    return max(
        (piece.notice_ids[kind] for piece in pieces if kind in piece.notice_ids), default=None
    )


def _take_in(pieces: list[Piece], kind: NoticeKind, notice_id: int) -> None:
    if new := [piece.alarm_id for piece in pieces if kind not in piece.notice_ids]:
        Notice(pk=notice_id).pieces.add(*new)


def _raise(alarm: Alarm, kind: NoticeKind, in_pieces: bool = False) -> Notice:
    notice, new = Notice.objects.get_or_create({"in_pieces": in_pieces}, alarm=alarm, kind=kind)
    if new:
        queue_messages(alarm.recording.patient, notice=notice)
    return notice


def queue_messages(
    patient: Patient, notice: Notice | None = None, fault_notice: FaultNotice | None = None
) -> None:
    about = partial(Delivery, notice=notice, fault_notice=fault_notice)
    deliveries = [about(webhook=hook) for hook in webhooks_for(patient, bool(fault_notice))]
    if settings.EMAIL_HOST:
        people = mailable().filter(teams__patients=patient).distinct()
        deliveries += [about(recipient=person) for person in people]
    Delivery.objects.bulk_create(deliveries)


def mailable() -> QuerySet[User]:
    """Not experts, who must label without knowing what a model said."""
    return User.objects.filter(is_active=True).exclude(role=Role.EXPERT).exclude(email="")


def webhooks_for(patient: Patient, faults: bool) -> QuerySet[Webhook]:
    hooks = Webhook.objects.filter(Q(team=None) | Q(team__in=patient.teams.all()), enabled=True)
    return hooks.filter(faults=True) if faults else hooks


def visible_notices(user: User) -> QuerySet[Notice]:
    return Notice.objects.filter(alarm__recording__patient__in=visible_patients(user))


def all_waiting() -> QuerySet[Notice]:
    return Notice.objects.filter(_WAITING)


def waiting_notices(user: User) -> QuerySet[Notice]:
    """The gravest, then the newest. None leaves by growing old."""
    return visible_notices(user).filter(_WAITING).order_by(_GRAVITY, "-pk")


def recent_notices(user: User) -> QuerySet[Notice]:
    notices = visible_notices(user).filter(acknowledged_at__gt=timezone.now() - RECENT)
    return notices.order_by("-acknowledged_at")[:MAX_RECENT]


def version_for(user: User) -> str:
    """It changes when a notice is raised, acknowledged or cleared, but not as its alarm grows."""
    found = waiting_notices(user).aggregate(count=Count("pk"), ids=Sum("pk", default=0))
    return f"{found['count']}-{found['ids']}"


def acknowledge(notice: Notice, user: User) -> None:
    """The first to do so stays on record."""
    waiting = Notice.objects.filter(pk=notice.pk, acknowledged_at=None)
    with for_patients(notice.alarm.recording.patient_id):
        waiting.update(acknowledged_by=user, acknowledged_at=timezone.now())
