"""Our own models, with the features that they read and the scores that they give."""

from typing import Any

from django.db import models
from django.urls import reverse

from analysis.alarms import RULE_KINDS, AlarmRule
from analysis.first_day import GENERAL
from analysis.model import stored_target
from analysis.targets import DETECTION, PREDICTION, Target
from seizureweb.accounts.models import User
from seizureweb.jobs.models import Job
from seizureweb.modeling.models.evaluations import Evaluation, Outdated
from seizureweb.recordings.models import Patient, Recording

# The method of an empty row that stands in, on alarms that stay, for a model that was erased.
ERASED = "erased"
AWAITS_VALIDATION = "Its validation has not finished."


class Purpose(models.TextChoices):
    DETECT = DETECTION, "Detection"
    PREDICT = PREDICTION, "Prediction"


class WindowSet(models.Model):
    """One recording's features of one definition, computed once. The array is in a file."""

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="window_sets")
    definition = models.JSONField()
    path = models.CharField(max_length=200, unique=True)

    def __str__(self) -> str:
        return f"Window set {self.pk}"


class TrainedModel(models.Model):
    """Immutable, but for whether it is active or outdated."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="trained_models")
    method = models.CharField(max_length=40)
    purpose = models.CharField(max_length=10, choices=Purpose)
    description = models.JSONField(help_text="Settings, seed, channels, rate and versions.")
    path = models.CharField(max_length=200)
    training_annotations = models.JSONField(help_text="Ids of the annotations it learned from.")
    evaluation = models.OneToOneField(Evaluation, models.RESTRICT, null=True, related_name="model")
    not_validated = models.TextField(blank=True, help_text="Why it has no evaluation.")
    job = models.OneToOneField(Job, models.SET_NULL, null=True, related_name="+")
    personalized = models.BooleanField(
        default=True, help_text="If not, it only raises candidates, and is never active."
    )
    source_patients = models.ManyToManyField(
        Patient, related_name="taught_models", help_text="Other patients that it learned from."
    )
    outdated = models.CharField(max_length=10, choices=Outdated, blank=True)
    is_successor = models.BooleanField(default=False, help_text="Trained for an outdated one.")
    active = models.BooleanField(default=False)
    activated_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    activated_at = models.DateTimeField(null=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                "patient", "purpose", condition=models.Q(active=True), name="one_active_model"
            ),
            models.CheckConstraint(
                condition=models.Q(personalized=True) | models.Q(active=False),
                name="active_model_is_personalized",
            ),
        ]

    def __str__(self) -> str:
        return f"Model {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("model", args=[self.pk])

    @property
    def is_general(self) -> bool:
        return self.method == GENERAL

    @property
    def awaits_validation(self) -> bool:
        return self.not_validated == AWAITS_VALIDATION

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.description["settings"])

    @property
    def rule(self) -> AlarmRule:
        stored = dict(self.description["rule"])
        return RULE_KINDS[stored.pop("kind")](**stored)

    @property
    def operating_point(self) -> float:
        return self.rule.trigger(self.description["threshold"])

    @property
    def target(self) -> Target:
        return stored_target(self.description)


class ScoreTrace(models.Model):
    """What a model made of a recording: a file with each window's end and level."""

    model = models.ForeignKey(TrainedModel, models.CASCADE, related_name="traces")
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="traces")
    path = models.CharField(max_length=200, blank=True)
    refusal = models.TextField(blank=True, help_text="Why the model could not score it.")
    missing_channels = models.JSONField(default=list, help_text="If any, the scores are degraded.")
    unused_channels = models.JSONField(default=list, help_text="Brain channels that it left out.")
    basis = models.JSONField(default=dict, help_text="What a job's scores and alarms rest on.")

    class Meta:
        constraints = [models.UniqueConstraint("model", "recording", name="scored_once")]

    def __str__(self) -> str:
        return f"Score trace {self.pk}"
