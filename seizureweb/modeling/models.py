from datetime import datetime
from typing import Any, ClassVar, Self

from django.db import models
from django.urls import reverse

from analysis.alarms import RULE_KINDS, AlarmRule
from analysis.first_day import GENERAL
from analysis.model import stored_target
from analysis.targets import DETECTION, PREDICTION, Target
from seizureweb.accounts.models import User
from seizureweb.jobs.models import Job
from seizureweb.recordings.models import Patient, Recording
from seizureweb.storage import formats

BLOCKS = "blocks"
# The method of an empty row that stands in, on alarms that stay, for a model that was erased.
ERASED = "erased"
AWAITS_VALIDATION = "Its validation has not finished."
PROTOCOLS = {
    BLOCKS: "Blocks of time held out",
    "forward": "Trained on the past only",
    "70-30": "First 70% trained on, last 30% tested",
    "other-patients": "Trained on other patients only",
    "similar-patients": "Trained on a cluster of similar patients",
    "shuffled": "Windows shuffled (optimistic)",
}


class Purpose(models.TextChoices):
    DETECT = DETECTION, "Detection"
    PREDICT = PREDICTION, "Prediction"


class Outdated(models.TextChoices):
    """What has since happened to something that a model learned from, or was tested on."""

    CORRECTED = "corrected", "a recording that has since been corrected"
    REMOVED = "removed", "EEG or a seizure list that has since been removed"
    TAKEN_BACK = "taken_back", "a listed seizure that has since been taken back"


# Figures so flagged count seizures or EEG that are not the patient's.
VOIDING = (Outdated.REMOVED, Outdated.TAKEN_BACK)


class WindowSet(models.Model):
    """One recording's features of one definition, computed once. The array is in a file."""

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="window_sets")
    definition = models.JSONField()
    path = models.CharField(max_length=200, unique=True)

    def __str__(self) -> str:
        return f"Window set {self.pk}"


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

    class Meta:
        constraints = [models.UniqueConstraint("model", "recording", name="scored_once")]

    def __str__(self) -> str:
        return f"Score trace {self.pk}"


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


class AlarmState(models.TextChoices):
    UNREVIEWED = "unreviewed"
    CONFIRMED = "confirmed"
    REJECTED = "rejected"
    UNSURE = "unsure"
    DISPUTED = "disputed"
    WITHDRAWN = "withdrawn"  # nobody had reviewed it, and the active model no longer raises it


WAITING_STATES = (AlarmState.UNREVIEWED, AlarmState.DISPUTED)


class ReviewAgain(models.TextChoices):
    END = "end", "Confirmed before it ended"
    WENT_ON = "went_on", "Went on after its verdict"


class AlarmQuerySet(models.QuerySet["Alarm"]):
    def standing(self) -> "AlarmQuerySet":
        """Those of our models. Findings, presses and external alarms count in no figure of ours."""
        return self.exclude(state=AlarmState.WITHDRAWN).filter(model__isnull=False)

    def findings(self) -> "AlarmQuerySet":
        return self.filter(model=None, external=None, button_press=False)

    def waiting(self) -> "AlarmQuerySet":
        """For a clinician."""
        open_end = models.Q(state=AlarmState.CONFIRMED, review_again=ReviewAgain.END)
        return self.filter(models.Q(state__in=WAITING_STATES) | open_end, purpose=Purpose.DETECT)


class Alarm(models.Model):
    """For detection, a suspected seizure. For prediction, the time under warning."""

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="alarms")
    model = models.ForeignKey(
        TrainedModel,
        models.RESTRICT,
        null=True,
        related_name="alarms",
        help_text="Null for a finding, a button press or an external model's alarm.",
    )
    external = models.ForeignKey(ExternalModel, models.RESTRICT, null=True, related_name="alarms")
    button_press = models.BooleanField(
        default=False, help_text="A press at `raised_s` that no alarm or seizure was near."
    )
    purpose = models.CharField(max_length=10, choices=Purpose)
    onset_s = models.FloatField()
    offset_s = models.FloatField()
    raised_s = models.FloatField(help_text="When the signal so far first justified it.")
    peak = models.FloatField(help_text="The highest score in it.")
    confidence = models.FloatField(
        null=True, help_text="From 0 to 1. It ranks alarms, and is no probability."
    )
    safety_net = models.BooleanField(
        default=False,
        help_text="The general detector raised it, and the active personal one did not.",
    )
    state = models.CharField(max_length=10, choices=AlarmState, default=AlarmState.UNREVIEWED)
    live = models.BooleanField(
        default=False, help_text="It was announced as the EEG arrived, so it is never withdrawn."
    )
    going_on = models.BooleanField(default=False, help_text="It is live, and has not ended yet.")
    review_again = models.CharField(
        max_length=8, choices=ReviewAgain, blank=True, help_text="Why it waits despite a verdict."
    )
    in_reviewed_time = models.BooleanField(default=False)
    at_known_seizure = models.BooleanField(default=False)
    at_seizure_label = models.BooleanField(
        default=False, help_text="An expert has labeled some of it as a seizure."
    )
    urgency = models.FloatField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)

    objects = AlarmQuerySet.as_manager()

    class Meta:
        ordering = ["recording_id", "onset_s", "pk"]
        indexes = [
            models.Index(fields=["-urgency", "id"]),
            models.Index(fields=["recording", "purpose", "state"]),
            models.Index(fields=["recording", "offset_s"], name="alarm_by_end"),
            models.Index(fields=["id"], condition=models.Q(going_on=True), name="alarm_going_on"),
        ]

    def __str__(self) -> str:
        return f"Alarm {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("alarm", args=[self.pk])

    @property
    def span(self) -> tuple[float, float]:
        return (self.onset_s, self.offset_s)

    @property
    def duration_s(self) -> float:
        return self.offset_s - self.onset_s

    @property
    def clock(self) -> datetime | None:
        return self.recording.clock_at(self.raised_s if self.button_press else self.onset_s)

    @property
    def noun(self) -> str:
        if self.external_id:
            return "External alarm"
        return "Alarm" if self.model_id else "Button press" if self.button_press else "Finding"

    @property
    def personalized(self) -> bool:
        return bool(self.model and self.model.personalized)

    @property
    def missing_channels(self) -> list[str]:
        """Those that its model had to do without."""
        return [name for trace in self._traces for name in trace.missing_channels]

    @property
    def unused_channels(self) -> list[str]:
        """The brain channels of its recording that its model did not look at."""
        return [name for trace in self._traces for name in trace.unused_channels]

    @property
    def _traces(self) -> list[ScoreTrace]:
        return [trace for trace in self.recording.traces.all() if trace.model_id == self.model_id]
