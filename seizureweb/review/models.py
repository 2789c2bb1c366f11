import math
from datetime import datetime

from django.db import models

from analysis.spans import Span
from seizureweb.accounts.models import User
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.models import Annotation


class Decision(models.TextChoices):
    CONFIRMED = AlarmState.CONFIRMED.value
    REJECTED = AlarmState.REJECTED.value
    UNSURE = AlarmState.UNSURE.value


class Reason(models.TextChoices):
    MUSCLE = "muscle"
    EYES = "eyes"
    ELECTRODE = "electrode"
    RHYTHM = "rhythm", "Normal rhythm"
    INTERICTAL = "interictal"


ARTIFACT_REASONS = (Reason.MUSCLE, Reason.EYES, Reason.ELECTRODE)
_MAX_ROUNDING_S = 0.001


def same_edges(one: Span, other: Span) -> bool:
    """The page rounds an alarm's own edges when it sends them back."""
    return math.dist(one, other) <= _MAX_ROUNDING_S


class Verdict(models.Model):
    """Every verdict is kept. An alarm's state is that of its latest, unless it is disputed."""

    alarm = models.ForeignKey(Alarm, models.CASCADE, related_name="verdicts")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    decision = models.CharField(max_length=10, choices=Decision)
    reason = models.CharField(
        max_length=12, choices=Reason, blank=True, help_text="Of a rejection."
    )
    onset_s = models.FloatField(help_text="With `offset_s`, the seizure's own edges.")
    offset_s = models.FloatField()
    note = models.TextField(blank=True, max_length=2000)
    annotation = models.OneToOneField(
        Annotation, models.RESTRICT, null=True, related_name="verdict"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Verdict {self.pk}"

    @property
    def duration_s(self) -> float:
        return self.offset_s - self.onset_s

    @property
    def clock(self) -> datetime | None:
        return self.alarm.recording.clock_at(self.onset_s)

    @property
    def corrects_edges(self) -> bool:
        return not same_edges((self.onset_s, self.offset_s), self.alarm.span)


class Viewing(models.Model):
    """The alarm that a clinician opened last, so that colleagues are told and pass it over."""

    user = models.OneToOneField(User, models.CASCADE, related_name="+")
    alarm = models.ForeignKey(Alarm, models.CASCADE, related_name="viewings")
    since = models.DateTimeField(auto_now=True)

    def __str__(self) -> str:
        return f"Viewing {self.pk}"
