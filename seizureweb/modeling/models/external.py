"""Scores that were computed elsewhere."""

from django.db import models
from django.urls import reverse

from seizureweb.modeling.models.trained import Purpose
from seizureweb.recordings.models import Patient, Recording


class ExternalModel(models.Model):
    """Scores that were computed elsewhere. It can score no EEG, so it is no `TrainedModel`."""

    MARK = "External, not validated by us"

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="external_models")
    name = models.CharField(max_length=60)
    purpose = models.CharField(max_length=10, choices=Purpose, default=Purpose.DETECT)
    threshold = models.FloatField(help_text="A window with at least this score is positive.")
    minimum_s = models.FloatField(
        default=0, help_text="Seconds that positive windows in a row must last."
    )
    for_review = models.BooleanField(
        default=True, help_text="A detector's alarms go to the worklist."
    )
    removed = models.BooleanField(default=False, help_text="The row stays for its alarms.")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"External model {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("external-model", args=[self.pk])

    @property
    def raises_alarms(self) -> bool:
        return self.for_review and self.purpose == Purpose.DETECT and not self.removed


class ExternalScores(models.Model):
    """One recording's windows, as uploaded. Unlike a `ScoreTrace` they cannot be computed again."""

    model = models.ForeignKey(ExternalModel, models.CASCADE, related_name="scores")
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="external_scores")
    path = models.CharField(max_length=200)
    windows = models.PositiveIntegerField()
    scored_s = models.FloatField()
    lowest = models.FloatField()
    highest = models.FloatField()
    shift_s = models.FloatField(
        default=0, help_text="How far a late chunk has since moved the start back."
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint("model", "recording", name="uploaded_once")]

    def __str__(self) -> str:
        return f"External scores {self.pk}"
