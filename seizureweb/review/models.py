from django.db import models

from seizureweb.accounts.models import User
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.models import Annotation


class Decision(models.TextChoices):
    CONFIRMED = AlarmState.CONFIRMED.value
    REJECTED = AlarmState.REJECTED.value
    UNSURE = AlarmState.UNSURE.value


class Verdict(models.Model):
    """Every verdict is kept. An alarm's state is that of its latest."""

    alarm = models.ForeignKey(Alarm, models.CASCADE, related_name="verdicts")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    decision = models.CharField(max_length=10, choices=Decision)
    note = models.TextField(blank=True, max_length=2000)
    annotation = models.OneToOneField(
        Annotation, models.RESTRICT, null=True, related_name="verdict"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Verdict {self.pk}"
