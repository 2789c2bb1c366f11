from django.db import models

from seizureweb.accounts.models import User
from seizureweb.recordings.models import Patient, Recording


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
    scored_at = models.DateTimeField(null=True, help_text="When scoring last caught up.")
    scored_s = models.FloatField(default=0, help_text="How far into the recording that was.")
    unusable = models.TextField(blank=True, help_text="Why the latest signal is, if it is.")
    levels = models.JSONField(
        default=dict,
        help_text="By id of each scoring model: `level`, `trigger`, `trend` as [second, level] "
        "pairs of the last ten minutes, `missing_channels`, and `refusal`.",
    )

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint("device", "key", name="stream_is_opened_once")]

    def __str__(self) -> str:
        return f"Stream {self.pk}"
