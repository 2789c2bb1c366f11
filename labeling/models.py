from django.db import models

from seizureweb.accounts.models import User
from seizureweb.modeling.models import TrainedModel
from seizureweb.recordings.models import Annotation, Patient, Recording


class Campaign(models.Model):
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="campaigns")
    method = models.CharField(max_length=40)
    settings = models.JSONField()
    batch_size = models.PositiveIntegerField(default=10)
    stopped_because = models.TextField(blank=True, help_text="Empty while it runs.")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Campaign {self.pk}"


class Round(models.Model):
    """One batch of questions, and the model that asked them."""

    campaign = models.ForeignKey(Campaign, models.CASCADE, related_name="rounds")
    number = models.PositiveIntegerField()
    model = models.ForeignKey(TrainedModel, models.RESTRICT, related_name="rounds")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint("campaign", "number", name="round_runs_once")]

    def __str__(self) -> str:
        return f"Round {self.number}"


class Answer(models.TextChoices):
    SEIZURE = "seizure"
    BACKGROUND = "background", "No seizure"
    ARTIFACT = "artifact"
    UNSURE = "unsure"


class Window(models.Model):
    """A queued window. No other window has a row."""

    round = models.ForeignKey(Round, models.CASCADE, related_name="windows")
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="+")
    onset_s = models.FloatField()
    offset_s = models.FloatField()
    confidence = models.FloatField(help_text="The BGMM's, in its likelier class.")
    score = models.FloatField(help_text="The classifier's soft label.")
    answer = models.CharField(max_length=10, choices=Answer, blank=True, db_index=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Window {self.pk}"


class Label(models.Model):
    """Every label is kept. A window's answer is that of its latest; an empty one takes it back."""

    window = models.ForeignKey(Window, models.CASCADE, related_name="labels")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    answer = models.CharField(max_length=10, choices=Answer, blank=True)
    annotation = models.OneToOneField(Annotation, models.RESTRICT, null=True, related_name="label")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Label {self.pk}"
