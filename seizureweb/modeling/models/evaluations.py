"""Held-out figures, comparisons and studies."""

from typing import Any, ClassVar, Self

from django.db import models
from django.urls import reverse

from seizureweb.recordings.models import Patient
from seizureweb.storage import formats

BLOCKS = "blocks"
PROTOCOLS = {
    BLOCKS: "Blocks of time held out",
    "forward": "Trained on the past only",
    "70-30": "First 70% trained on, last 30% tested",
    "other-patients": "Trained on other patients only",
    "similar-patients": "Trained on a cluster of similar patients",
    "shuffled": "Windows shuffled (optimistic)",
}


class Outdated(models.TextChoices):
    """What has since happened to something that a model learned from, or was tested on."""

    CORRECTED = "corrected", "a recording that has since been corrected"
    REMOVED = "removed", "EEG or a seizure list that has since been removed"
    TAKEN_BACK = "taken_back", "a listed seizure that has since been taken back"


# Figures so flagged count seizures or EEG that are not the patient's.
VOIDING = (Outdated.REMOVED, Outdated.TAKEN_BACK)


class Versioned(models.Model):
    """A row whose JSON has a shape that only releases which know its `format` can read."""

    FORMAT: ClassVar[formats.Format]

    class Meta:
        abstract = True

    @classmethod
    def from_db(cls, *args: Any, **kwargs: Any) -> Self:
        row = super().from_db(*args, **kwargs)
        cls.FORMAT.require_known(vars(row).get("format", 0))  # unless it was deferred
        return row


class Comparison(models.Model):
    """Evaluations of several methods on the same folds."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="comparisons")
    failures = models.JSONField(help_text="The methods that could not be evaluated, and why.")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Comparison {self.pk}"


class Evaluation(Versioned):
    """Held-out figures of a method, on the annotations of the moment."""

    FORMAT = formats.EVALUATION

    format = models.PositiveSmallIntegerField(default=FORMAT.version)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="evaluations")
    method = models.CharField(max_length=40)
    settings = models.JSONField()
    protocol = models.CharField(max_length=20, default=BLOCKS)
    comparison = models.ForeignKey(
        Comparison, models.CASCADE, null=True, related_name="evaluations"
    )
    figures = models.JSONField()
    details = models.JSONField(help_text="ROC, operating points, and a row for each seizure.")
    left_out = models.JSONField(help_text="Recordings that lack a channel, and which.")
    degraded = models.JSONField(
        default=list, help_text="Recordings that were used without some channels, and which."
    )
    unused_channels = models.JSONField(default=list, help_text="Brain channels that it left out.")
    outdated = models.CharField(max_length=10, choices=Outdated, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Evaluation {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("evaluation", args=[self.pk])

    @property
    def protocol_title(self) -> str:
        return PROTOCOLS[self.protocol]


class StudyResult(Versioned):
    """One of a paper's experiments, repeated on a patient."""

    FORMAT = formats.STUDY

    format = models.PositiveSmallIntegerField(default=FORMAT.version)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="studies")
    study = models.CharField(max_length=40)
    title = models.CharField(max_length=120)
    method = models.CharField(max_length=40)
    settings = models.JSONField()
    unused_channels = models.JSONField(default=list, help_text="Brain channels that it left out.")
    charts = models.JSONField()
    other_patients = models.ManyToManyField(Patient, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Study {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("study", args=[self.pk])
