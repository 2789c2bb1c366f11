from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from analysis.active.strategies import STRATEGIES
from seizureweb.accounts.models import User
from seizureweb.modeling.models import Purpose, TrainedModel
from seizureweb.recordings.models import Annotation, Patient, Recording


def strategies() -> dict[str, str]:
    return dict(STRATEGIES)


class Stop(models.TextChoices):
    SETTLED = (
        "settled",
        "The model's confidence has stopped changing.",
    )
    EXHAUSTED = "exhausted", "All recorded EEG is annotated or was asked about."
    BUDGET = "budget", "The label budget is spent. An admin can raise it."
    PERSON = "person", "An admin stopped it."
    NO_SEIZURE = (
        "no-seizure",
        "It waits for a marked seizure that is long enough to learn from.",
    )


# New EEG undoes these reasons, and not the others.
REOPENABLE = (Stop.SETTLED, Stop.EXHAUSTED)


def _between(least: int, most: int) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(least), MaxValueValidator(most)]


class Campaign(models.Model):
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="campaigns")
    method = models.CharField(max_length=40)
    settings = models.JSONField()
    purpose = models.CharField(max_length=10, choices=Purpose)
    strategy = models.CharField(max_length=20, choices=strategies, default="default")
    batch_size = models.PositiveIntegerField(
        default=10, validators=_between(1, 500), help_text="Windows between two retrainings."
    )
    budget = models.PositiveIntegerField(
        default=200, validators=_between(1, 100_000), help_text="Windows in all."
    )
    raters = models.PositiveIntegerField(
        default=1, validators=_between(1, 3), help_text="Experts who label each window, 1 to 3."
    )
    stop = models.CharField(
        max_length=10, choices=Stop, blank=True, help_text="Empty while it runs."
    )
    opened_at_round = models.PositiveIntegerField(
        default=1, help_text="The stopping rule looks at no earlier round."
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Campaign {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("campaign", args=[self.pk])

    @property
    def windows(self) -> models.QuerySet["Window"]:
        return Window.objects.filter(round__campaign=self)

    @property
    def stopped_because(self) -> str:
        return Stop(self.stop).label if self.stop else ""


class Round(models.Model):
    """A model, and the batch that it asked about. The round that stops a campaign has none."""

    campaign = models.ForeignKey(Campaign, models.CASCADE, related_name="rounds")
    number = models.PositiveIntegerField()
    model = models.ForeignKey(
        TrainedModel,
        models.RESTRICT,
        null=True,
        related_name="rounds",
        help_text="None for random pages, before a first detector.",
    )
    lowest_confidence = models.FloatField(null=True, help_text="What the stopping rule watches.")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint("campaign", "number", name="round_runs_once")]

    def __str__(self) -> str:
        return f"Round {self.number}"


class Answer(models.TextChoices):
    SEIZURE = "seizure"
    BACKGROUND = "background", "No seizure"
    PREICTAL = "preictal"
    INTERICTAL = "interictal"
    ARTIFACT = "artifact"
    UNSURE = "unsure"


ANSWERS: dict[str, tuple[Answer, ...]] = {
    Purpose.DETECT: (Answer.SEIZURE, Answer.BACKGROUND, Answer.ARTIFACT, Answer.UNSURE),
    # A predictor is often in doubt at a seizure that nobody has marked yet.
    Purpose.PREDICT: (
        Answer.PREICTAL,
        Answer.INTERICTAL,
        Answer.SEIZURE,
        Answer.ARTIFACT,
        Answer.UNSURE,
    ),
}


class WindowState(models.TextChoices):
    OPEN = "open"
    DISPUTED = "disputed"
    SETTLED = "settled"


class Window(models.Model):
    """A queued window. No other window has a row."""

    round = models.ForeignKey(Round, models.CASCADE, related_name="windows")
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="+")
    onset_s = models.FloatField()
    offset_s = models.FloatField()
    confidence = models.FloatField(null=True, help_text="The BGMM's, in its likelier class.")
    score = models.FloatField(null=True, help_text="The classifier's soft label, if one asked.")
    state = models.CharField(
        max_length=10, choices=WindowState, default=WindowState.OPEN, db_index=True
    )
    answer = models.CharField(max_length=10, choices=Answer, blank=True, help_text="Once settled.")
    annotation = models.OneToOneField(Annotation, models.RESTRICT, null=True, related_name="window")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Window {self.pk}"


class Label(models.Model):
    """Every label is kept. Each rater's latest is `current`; an empty answer takes one back."""

    window = models.ForeignKey(Window, models.CASCADE, related_name="labels")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    answer = models.CharField(max_length=10, choices=Answer, blank=True)
    onset_s = models.FloatField()
    offset_s = models.FloatField()
    note = models.TextField(blank=True, max_length=2000)
    seconds = models.FloatField(default=0, help_text="How long the expert looked.")
    adjudicates = models.BooleanField(default=False, help_text="It overrules the raters.")
    current = models.BooleanField(default=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Label {self.pk}"


class Lease(models.Model):
    """Holds one of a window's places for an expert, until it runs out."""

    window = models.ForeignKey(Window, models.CASCADE, related_name="leases")
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    until = models.DateTimeField()
    skipped_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint("window", "user", name="one_lease_each")]

    def __str__(self) -> str:
        return f"Lease {self.pk}"
