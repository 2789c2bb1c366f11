from datetime import datetime, timedelta

from django.db import models

from seizureweb.accounts.models import User
from seizureweb.recordings.models import Patient, Recording

# Fields of a stream that are long, and seldom read where chunks are stored and scored.
SCORING_STATE = ("levels", "progress")


class Device(models.Model):
    """A bedside device's credential. It can send EEG for one patient, and do nothing else."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="devices")
    name = models.CharField(max_length=80, help_text="Such as the bed. The ward page shows it.")
    digest = models.CharField(max_length=64, unique=True)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["name", "pk"]

    def __str__(self) -> str:
        return f"Device {self.pk}"


class Stream(models.Model):
    """One recording as it arrives."""

    device = models.ForeignKey(Device, models.CASCADE, related_name="streams")
    key = models.CharField(max_length=64, help_text="The device's name for it.")
    recording = models.OneToOneField(Recording, models.CASCADE, related_name="stream")
    received_at = models.DateTimeField(help_text="When the latest chunk came, by our clock.")
    ended_at = models.DateTimeField(null=True)
    channels = models.JSONField(default=list, help_text="As sent, whatever is corrected later.")
    last_number = models.IntegerField(null=True, help_text="Of the chunk that was marked last.")
    seen_start = models.DateTimeField(
        null=True, help_text="The recording's start by our clock, once that is evident."
    )
    paced_start = models.DateTimeField(
        null=True, help_text="Until then: its start by our clock, if it comes in real time."
    )
    paced_since = models.DateTimeField(null=True, help_text="Since when chunks agree on that.")
    unscored = models.BooleanField(
        default=True, db_index=True, help_text="It has changed since scoring last caught up."
    )
    progress = models.JSONField(default=dict, help_text="By id of each model: where it resumes.")
    scored_at = models.DateTimeField(null=True, help_text="When scoring last caught up.")
    scored_s = models.FloatField(default=0, help_text="How far into the recording that was.")
    unusable = models.TextField(blank=True, help_text="Why the latest signal is, if it is.")
    # Each has `level`, `trigger`, `trend` as [second, level] pairs of the last ten minutes,
    # `missing_channels`, `unused_channels`, and `refusal`.
    levels = models.JSONField(
        default=dict,
        help_text="What each scoring model makes of it, by the model's id.",
    )

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint("device", "key", name="stream_is_opened_once")]

    def __str__(self) -> str:
        return f"Stream {self.pk}"


def streams_to_score() -> models.QuerySet[Stream]:
    return Stream.objects.filter(models.Q(ended_at=None) | models.Q(unscored=True)).order_by()


class StoredChunk(models.Model):
    """Where a chunk lies in its recording's file, so that a repeat or a neighbour finds it."""

    stream = models.ForeignKey(Stream, models.CASCADE, related_name="chunks", db_index=False)
    number = models.IntegerField()
    start = models.DateTimeField(help_text="By the device's clock.")
    step_s = models.FloatField(
        default=0, db_default=0, help_text="Added to `start`, it undoes each setting of that clock."
    )
    position = models.BigIntegerField()
    count = models.IntegerField()
    crc = models.BigIntegerField(help_text="The CRC-32 of its bytes in the file.")

    class Meta:
        constraints = [models.UniqueConstraint("stream", "number", name="chunk_is_stored_once")]

    def __str__(self) -> str:
        return f"Chunk {self.number}"

    @property
    def steady_start(self) -> datetime:
        return self.start + timedelta(seconds=self.step_s)

    @property
    def piece(self) -> tuple[int, int]:
        return (self.position, self.count)
