"""What clinicians review."""

from datetime import datetime

from django.db import models
from django.urls import reverse

from seizureweb.modeling.models.external import ExternalModel
from seizureweb.modeling.models.trained import Purpose, ScoreTrace, TrainedModel
from seizureweb.recordings.models import Recording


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
