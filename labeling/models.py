from datetime import datetime

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from analysis.active.strategies import STRATEGIES, strategy_title
from analysis.base import Method
from analysis.methods import get_method
from analysis.spans import Span
from seizureweb.accounts.models import User
from seizureweb.modeling.models import Purpose, TrainedModel
from seizureweb.recordings.models import Annotation, Patient, Recording
from seizureweb.web.formatting import elapsed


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
    from_others = models.BooleanField(
        "start from other patients",
        default=False,
        help_text="For a predictor. It needs no seizure to begin with, becomes personal with each "
        "round, and can warn only once it beats chance. On public data it saved no labels.",
    )
    auto_activate = models.BooleanField(
        "activate by itself",
        default=False,
        help_text="Each round's model, if its held-out figures are no worse than the active one's.",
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
        if (self.stop, self.purpose) == (Stop.EXHAUSTED, Purpose.PREDICT):
            return "No unannotated EEG is left with enough after it to show whether a seizure came."
        return Stop(self.stop).label if self.stop else ""

    @property
    def strategy_title(self) -> str:
        return strategy_title(self.strategy, self.purpose)

    @property
    def chosen_method(self) -> Method:
        return get_method(self.method, self.settings)

    @property
    def budget_left(self) -> int:
        return max(0, self.budget - self.windows.count())


class Round(models.Model):
    """A model, and the batch that it asked about. The round that stops a campaign has none."""

    campaign = models.ForeignKey(Campaign, models.CASCADE, related_name="rounds")
    number = models.PositiveIntegerField()
    model = models.ForeignKey(
        TrainedModel,
        models.RESTRICT,
        null=True,
        related_name="rounds",
        help_text="None for random picks before a first model, or if it was erased.",
    )
    lowest_confidence = models.FloatField(null=True, help_text="What the stopping rule watches.")
    labeled_windows = models.PositiveIntegerField(
        null=True,
        help_text="That its model had from this campaign's answers, if they were counted.",
    )
    replaced = models.ForeignKey(
        TrainedModel,
        models.SET_NULL,
        null=True,
        related_name="+",
        help_text="The active one, if the campaign activated this round's model in its place.",
    )
    not_activated = models.TextField(blank=True, help_text="Why it did not, though it was set to.")
    undone_at = models.DateTimeField(null=True, help_text="When an admin undid that activation.")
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
    WITHDRAWN = "withdrawn"  # a seizure that was marked meanwhile answers the question


class Window(models.Model):
    """A queued window. No other window has a row."""

    round = models.ForeignKey(Round, models.CASCADE, related_name="windows")
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="+")
    onset_s = models.FloatField()
    offset_s = models.FloatField()
    hour_onset_s = models.FloatField(
        null=True,
        help_text="Of the hour that a predictor asks about. It can lie in an earlier file.",
    )
    confidence = models.FloatField(null=True, help_text="The BGMM's, in its likelier class.")
    score = models.FloatField(null=True, help_text="The classifier's soft label, if one asked.")
    state = models.CharField(
        max_length=10, choices=WindowState, default=WindowState.OPEN, db_index=True
    )
    answer = models.CharField(max_length=10, choices=Answer, blank=True, help_text="Once settled.")
    annotations = models.ManyToManyField(
        Annotation, related_name="windows", help_text="All that it has led to, superseded or not."
    )

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Window {self.pk}"

    @property
    def span(self) -> Span:
        return (self.onset_s, self.offset_s)

    @property
    def clock(self) -> datetime | None:
        return self.recording.clock_at(self.onset_s)

    @property
    def current_labels(self) -> list["Label"]:
        return [label for label in self.labels.all() if label.current]

    @property
    def ruling(self) -> "Label | None":
        """The latest. One that is taken back lets the one before it stand again."""
        return next((label for label in self.current_labels[::-1] if label.adjudicates), None)

    def label_of(self, rater: User) -> "Label | None":
        own = (label for label in self.current_labels if label.author_id == rater.pk)
        return next((label for label in own if not label.adjudicates), None)


class Label(models.Model):
    """Every label is kept. Each rater's latest is `current`; an empty answer takes one back."""

    window = models.ForeignKey(Window, models.CASCADE, related_name="labels")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    answer = models.CharField(max_length=10, choices=Answer, blank=True)
    onset_s = models.FloatField()
    offset_s = models.FloatField()
    seizure_s = models.FloatField(
        null=True, help_text="When the seizure that followed began. It can lie in another file."
    )
    whole_hour = models.BooleanField(default=False, help_text="It holds for the window's hour.")
    note = models.TextField(blank=True, max_length=2000)
    seconds = models.FloatField(default=0, help_text="How long the expert looked.")
    adjudicates = models.BooleanField(default=False, help_text="It overrules the raters.")
    current = models.BooleanField(default=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Label {self.pk}"

    @property
    def in_words(self) -> str:
        """Times are those of the viewer's axis."""
        if self.seizure_s is not None:
            return f"Seizure at {self._time(self.seizure_s)}"
        if self.answer == Answer.SEIZURE:
            return f"Seizure, {self._time(self.onset_s)}–{self._time(self.offset_s)}"
        if self.answer == Answer.INTERICTAL and self.whole_hour:
            return "No seizure followed"
        return self.get_answer_display()

    def _time(self, at_s: float) -> str:
        clock = self.window.recording.clock_at(at_s)
        return f"{clock:%H:%M:%S}" if clock else elapsed(at_s)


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
