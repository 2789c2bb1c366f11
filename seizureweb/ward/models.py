import secrets
import uuid
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

from analysis import spans
from seizureweb.accounts.models import CareTeam, User
from seizureweb.live.models import Device
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.models import Patient


class NoticeKind(models.TextChoices):
    ALARM = "alarm", "Possible seizure"
    PROLONGED = "prolonged", "Possible seizure for over 5 minutes"
    BURDEN = "burden", "Possible seizures for 12 minutes of an hour"
    WARNING = "warning", "Raised risk of a seizure"


URGENT_KINDS = (NoticeKind.PROLONGED, NoticeKind.BURDEN)
# A verdict shows that someone has seen the alarm, but not that they know how long it went on.
# So these clear all but urgent notices.
DECIDED_STATES = (AlarmState.CONFIRMED, AlarmState.REJECTED)
_IN_PIECES = "Possible seizures for 5 minutes, with short pauses"
_TITLES = dict(NoticeKind.choices)


class AlarmTimes(NamedTuple):
    recording_id: int
    start: datetime | None  # of that recording
    onset_s: float
    offset_s: float


def spans_from(own: AlarmTimes, pieces: Iterable[AlarmTimes]) -> list[spans.Span]:
    """Of a notice's alarms, in seconds from the start of its own alarm's recording."""
    found = [(own.onset_s, own.offset_s)]
    for recording_id, start, onset_s, offset_s in pieces:
        if recording_id == own.recording_id:
            found.append((onset_s, offset_s))
        elif own.start and start:
            found += spans.shift([(onset_s, offset_s)], (start - own.start).total_seconds())
    return found


def title_of(kind: str, in_pieces: bool) -> str:
    return _IN_PIECES if in_pieces else str(_TITLES[kind])


def warning_url(recording_id: int, raised_s: float) -> str:
    """A warning gets no verdict, so it leads to the EEG."""
    return f"{reverse('recording', args=[recording_id])}?at={raised_s:.0f}"


class Notice(models.Model):
    """What the care team is told of a live alarm, and who took it on."""

    alarm = models.ForeignKey(Alarm, models.CASCADE, related_name="notices")
    kind = models.CharField(max_length=10, choices=NoticeKind)
    pieces = models.ManyToManyField(
        Alarm, related_name="urgent_notices", help_text="All that an urgent one stands for."
    )
    in_pieces = models.BooleanField(default=False, help_text="Its five minutes had pauses.")
    created_at = models.DateTimeField(default=timezone.now)
    acknowledged_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    acknowledged_at = models.DateTimeField(null=True, db_index=True)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint("alarm", "kind", name="notice_is_raised_once")]

    def __str__(self) -> str:
        return f"Notice {self.pk}"

    def get_absolute_url(self) -> str:
        """Where to review it."""
        if self.kind != NoticeKind.WARNING:
            return self.alarm.get_absolute_url()
        return warning_url(self.alarm.recording_id, self.alarm.raised_s)

    @property
    def title(self) -> str:
        return title_of(self.kind, self.in_pieces)

    @cached_property
    def onset_s(self) -> float:
        """Of its first alarm. Negative if that began in an earlier recording."""
        own = AlarmTimes(self.alarm.recording_id, self.alarm.recording.start, *self.alarm.span)
        pieces = self.pieces.values_list("recording", "recording__start", "onset_s", "offset_s")
        return min(spans_from(own, map(AlarmTimes._make, pieces)))[0]

    @property
    def began_at(self) -> datetime | None:
        start = self.alarm.recording.start
        return start and start + timedelta(seconds=self.onset_s)

    @property
    def urgent(self) -> bool:
        return self.kind in URGENT_KINDS

    @property
    def cleared_by_verdict(self) -> bool:
        return not (self.urgent or self.acknowledged_at) and self.alarm.state in DECIDED_STATES


SILENT = "silent"  # a fault's code


class Outcome(models.TextChoices):
    BACK = "back", "Monitored again"
    ENDED = "ended", "The recording was ended"
    REVOKED = "revoked", "The device was revoked"


class FaultNotice(models.Model):
    """What the care team is told of a bed at which a seizure could go unseen.

    It is no `Notice`, since released clients take each of those for an alarm.
    """

    device = models.ForeignKey(Device, models.CASCADE, related_name="fault_notices")
    code = models.CharField(max_length=20, help_text="Of the bed's fault, when it was raised.")
    cause = models.CharField(max_length=80, help_text="That fault's title.")
    during_alarm = models.BooleanField(default=False)
    began_at = models.DateTimeField(help_text="By the server's clock.")
    created_at = models.DateTimeField(default=timezone.now)
    back_at = models.DateTimeField(null=True, help_text="Since when the fault has been gone.")
    closed_at = models.DateTimeField(null=True, db_index=True)
    outcome = models.CharField(max_length=10, choices=Outcome, blank=True)
    acknowledged_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    acknowledged_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(
                "device", "code", condition=models.Q(closed_at=None), name="fault_is_told_once"
            )
        ]

    def __str__(self) -> str:
        return f"Fault notice {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("ward")

    @property
    def title(self) -> str:
        return f"{self.cause} during an alarm" if self.during_alarm else self.cause

    @property
    def ending(self) -> str:
        """In words. Empty while the fault lasts."""
        if self.outcome in (Outcome.ENDED, Outcome.REVOKED):
            return self.get_outcome_display()
        if not self.back_at:
            return ""
        return "The signal is back" if self.code == SILENT else str(Outcome.BACK.label)

    @property
    def ended_at(self) -> datetime | None:
        return self.back_at or self.closed_at


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def validate_target(url: str) -> None:
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna")
        usable = parts.scheme in ("http", "https") and host and parts.port != 0
    except ValueError:
        usable = False
    if not (usable and url.isascii() and url.isprintable() and " " not in url):
        raise ValidationError("Give an address that begins with https:// or http://.")
    if parts.username is not None:
        raise ValidationError("Leave out the user and password. Each message is signed instead.")


class Webhook(models.Model):
    name = models.CharField(max_length=80, unique=True)
    url = models.CharField("address", max_length=500, validators=[validate_target])
    team = models.ForeignKey(
        CareTeam,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="care team",
        help_text="Only this team's patients. With none, every patient.",
    )
    enabled = models.BooleanField(default=True)
    # Off unless it is asked for: a receiver from before these messages may take one for a seizure.
    faults = models.BooleanField(
        "also beds that are not monitored",
        default=False,
        db_default=False,
        help_text="The receiver must tell these messages from alarms, by their kind.",
    )
    secret = models.CharField(max_length=64, default=new_secret, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return f"Webhook {self.pk}"


class DeliveryState(models.TextChoices):
    PENDING = "pending"
    SENT = "sent"
    FAILED = "failed"
    CANCELLED = "cancelled"  # its target was no longer meant to hear of the patient


class DeliveryQuerySet(models.QuerySet["Delivery"]):
    def due(self) -> "DeliveryQuerySet":
        return self.filter(state=DeliveryState.PENDING, due_at__lte=timezone.now())

    def with_patients(self) -> "DeliveryQuerySet":
        patients = ("notice__alarm__recording__patient", "fault_notice__device__patient")
        return self.select_related("webhook", "recipient", *patients)

    def failing(self) -> "DeliveryQuerySet":
        """Given up, or to be tried again."""
        unsent = (DeliveryState.PENDING, DeliveryState.FAILED)
        return self.filter(state__in=unsent).exclude(error="")


class Delivery(models.Model):
    """One message to one person or webhook. Without a notice of either kind, it is a test."""

    key = models.UUIDField(default=uuid.uuid4, unique=True, help_text="The same on every attempt.")
    notice = models.ForeignKey(Notice, models.CASCADE, null=True, related_name="deliveries")
    fault_notice = models.ForeignKey(
        FaultNotice, models.CASCADE, null=True, related_name="deliveries"
    )
    closing = models.BooleanField(
        default=False, db_default=False, help_text="It says that the fault is over."
    )
    recipient = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    webhook = models.ForeignKey(Webhook, models.CASCADE, null=True, related_name="deliveries")
    state = models.CharField(max_length=10, choices=DeliveryState, default=DeliveryState.PENDING)
    attempts = models.PositiveIntegerField(default=0)
    due_at = models.DateTimeField(default=timezone.now, help_text="Of the next attempt.")
    error = models.TextField(blank=True, help_text="Why the latest attempt failed.")
    created_at = models.DateTimeField(auto_now_add=True)
    sent_at = models.DateTimeField(null=True)

    objects = DeliveryQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["state", "due_at"])]

    def __str__(self) -> str:
        return f"Delivery {self.pk}"

    @property
    def patient(self) -> Patient | None:
        """None for a test."""
        if self.notice:
            return self.notice.alarm.recording.patient
        return self.fault_notice.device.patient if self.fault_notice else None
