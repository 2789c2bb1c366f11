"""What happened at the bedside. It is no ground truth: no model learns from it."""

from functools import lru_cache

from django.db import models

from analysis import electrodes
from analysis.io import clinical_marks
from seizureweb.accounts.models import User
from seizureweb.recordings.models.recordings import Patient, Recording

_region = lru_cache(1024)(electrodes.region)  # thousands of spikes share a few channels


class EventKind(models.TextChoices):
    BUTTON = clinical_marks.BUTTON, "Button press"
    MEDICATION = clinical_marks.MEDICATION
    NOTE = "note"
    SPIKE = clinical_marks.SPIKE
    OTHER = clinical_marks.OTHER, "Other mark"


class ClinicalEventQuerySet(models.QuerySet["ClinicalEvent"]):
    def current(self) -> "ClinicalEventQuerySet":
        return self.filter(superseded_at=None)


class ClinicalEvent(models.Model):
    """It lies in a recording and moves with its start, or was given by the clock and stays.

    A person's correction supersedes a row, and never changes or deletes it. A row that a list gave,
    and nobody has touched, goes with that list.
    """

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="clinical_events")
    recording = models.ForeignKey(
        Recording,
        models.CASCADE,
        null=True,
        related_name="clinical_events",
        help_text="Null if it was given by the clock.",
    )
    onset_s = models.FloatField(null=True, help_text="From that recording's first sample.")
    duration_s = models.FloatField(default=0)
    start = models.DateTimeField(null=True, help_text="Null in a clip or an undated recording.")
    time_zone = models.CharField(max_length=60, blank=True, help_text="Of the clock that gave it.")
    kind = models.CharField(max_length=12, choices=EventKind)
    text = models.TextField(blank=True)
    channels = models.JSONField(default=list, help_text="Where a spike was marked.")
    author = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", help_text="Null for a file's own mark."
    )
    listed = models.BooleanField(default=False, help_text="A list gave it.")
    created_at = models.DateTimeField(auto_now_add=True)
    replaces = models.ForeignKey("self", models.SET_NULL, null=True, related_name="successors")
    superseded_at = models.DateTimeField(null=True)
    superseded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    objects = ClinicalEventQuerySet.as_manager()

    class Meta:
        ordering = [models.F("start").asc(nulls_last=True), "recording_id", "onset_s", "pk"]
        indexes = [models.Index(fields=["patient", "kind", "start"], name="event_by_kind")]

    def __str__(self) -> str:
        return f"Clinical event {self.pk}"

    @property
    def region(self) -> str:
        """A file's own mark of a spike names its electrodes in its text, if at all."""
        named = electrodes.named_in(self.text) if self.kind == EventKind.SPIKE else []
        return _region(tuple(self.channels or named))
