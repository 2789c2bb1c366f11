from datetime import datetime
from functools import cached_property

from django.db import models

from analysis.spans import Span
from seizureweb.accounts.models import User
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.models import Annotation, Patient, Seizure, SeizureState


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


class Verdict(models.Model):
    """Every verdict is kept. An alarm's state follows from those that stand."""

    alarm = models.ForeignKey(Alarm, models.CASCADE, related_name="verdicts")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    decision = models.CharField(max_length=10, choices=Decision)
    reason = models.CharField(
        max_length=12, choices=Reason, blank=True, help_text="Of a rejection."
    )
    onset_s = models.FloatField(help_text="With `offset_s`, the seizure's own edges.")
    offset_s = models.FloatField()
    onset_chosen = models.BooleanField(default=False, help_text="If not, it follows the alarm's.")
    offset_chosen = models.BooleanField(default=False, help_text="Likewise.")
    settles = models.BooleanField(default=False, help_text="It overrules the verdicts that differ.")
    stands = models.BooleanField(
        default=True, help_text="It is its author's latest on the alarm, and is not overruled."
    )
    overruled_by = models.ForeignKey("self", models.SET_NULL, null=True, related_name="+")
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
    def span(self) -> Span:
        return (self.onset_s, self.offset_s)

    @property
    def duration_s(self) -> float:
        return self.offset_s - self.onset_s

    @property
    def clock(self) -> datetime | None:
        return self.alarm.recording.clock_at(self.onset_s)

    @cached_property
    def outcome(self) -> str:
        """What colleagues have made of it since, if anything."""
        if self.overruled_by:
            return f"overruled by {self.overruled_by.author}"
        seizures = Seizure.objects.filter(evidence__annotation=self.annotation_id or 0).standing()
        if self.alarm.state == AlarmState.DISPUTED or seizures.filter(state=SeizureState.DISPUTED):
            return "disputed"
        return "the edges differ" if seizures.filter(edges_differ=True) else ""

    @property
    def corrects_edges(self) -> bool:
        return self.onset_chosen or self.offset_chosen


class Viewing(models.Model):
    """The alarm that a clinician opened last, so that colleagues are told and pass it over."""

    user = models.OneToOneField(User, models.CASCADE, related_name="+")
    alarm = models.ForeignKey(Alarm, models.CASCADE, related_name="viewings")
    since = models.DateTimeField(auto_now=True)

    def __str__(self) -> str:
        return f"Viewing {self.pk}"


class HandoverNote(models.Model):
    """For whoever reads this patient next. Every one is kept, and the latest is shown."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="handover_notes")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    text = models.TextField(max_length=4000)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Handover note {self.pk}"
