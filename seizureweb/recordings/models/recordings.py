"""Patients and their recordings."""

from datetime import datetime, timedelta
from functools import cached_property
from typing import cast

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse

from analysis import io
from analysis.errors import InputError
from analysis.io import appended
from seizureweb.accounts.models import CareTeam, User
from seizureweb.config import environment
from seizureweb.recordings import device_clocks
from seizureweb.recordings.clock import to_local
from seizureweb.recordings.description import restore
from seizureweb.storage import data_folder

CODE_TAKEN = "A patient with this code exists already."


def default_time_zone() -> str:
    return settings.TIME_ZONE


def validate_time_zone(name: str) -> None:
    try:
        environment.time_zone(name)
    except InputError as error:
        raise ValidationError(str(error)) from None


class Patient(models.Model):
    code = models.CharField(
        max_length=40,
        validators=[
            RegexValidator(r"^\w[\w.-]*\Z", "A code has letters, digits, dots and dashes only.")
        ],
        help_text="Patients are known by a code alone. Do not use a name.",
    )
    teams = models.ManyToManyField(
        CareTeam,
        related_name="patients",
        blank=True,
        verbose_name="care teams",
        help_text="Only their members, and admins, see this patient.",
    )
    time_zone = models.CharField(
        max_length=60,
        default=default_time_zone,
        validators=[validate_time_zone],
        help_text="Of the clock that dates this patient's files. Their pages show it.",
    )
    simulated = models.BooleanField(default=False, editable=False)
    seizures_outdated = models.BooleanField(
        default=False, editable=False, help_text="A migration asks for them to be decided anew."
    )
    channel_settings = models.JSONField(
        default=dict, editable=False, help_text="By label: the `type` and `bad` of new recordings."
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["code"]
        constraints = [
            models.UniqueConstraint(
                Lower("code"),
                name="patient_code_is_unique",
                violation_error_message=CODE_TAKEN,
            )
        ]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("patient", args=[self.pk])

    def clock_at(self, moment: datetime) -> datetime:
        """What the patient's clock showed. All of their pages go by it."""
        return to_local(moment, self.time_zone)

    def has_examples(self) -> bool:
        """Whether anything is marked that a model could learn to find."""
        return self.recordings.filter(
            annotations__superseded_at=None, annotations__kind__in=["seizure", "preictal"]
        ).exists()


def alias_of(checksum: str) -> str:
    return f"recording-{checksum[:12]}"


class Recording(models.Model):
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="recordings")
    upload = models.ForeignKey("Upload", models.SET_NULL, null=True, related_name="recordings")
    name = models.TextField(help_text="As uploaded. It can identify, so only admins see it.")
    paths = models.JSONField(default=list, help_text="Of its files as given, for admins alone.")
    checksum = models.CharField(max_length=64, db_index=True, help_text="Of all its originals.")
    fingerprint = models.CharField(
        max_length=64, blank=True, db_index=True, help_text="Of some samples. Blank if flat."
    )
    folder = models.CharField(max_length=200)
    files = models.JSONField(help_text="Each file in the folder: name as uploaded, size, SHA-256.")
    description = models.JSONField()
    revision = models.PositiveIntegerField(default=0, help_text="Counts corrections of channels.")
    quality = models.JSONField()
    is_clip = models.BooleanField(default=False, help_text="It has a class, and no place in time.")
    growing = models.BooleanField(default=False, help_text="A device is still sending it.")
    start = models.DateTimeField(null=True)
    time_zone = models.CharField(max_length=60)
    duration_s = models.FloatField(help_text="From the first sample to the last, gaps included.")
    recorded_s = models.FloatField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = [models.F("start").asc(nulls_last=True), "pk"]
        constraints = [
            models.UniqueConstraint("patient", "checksum", name="recording_is_stored_once")
        ]
        # All that places a stay's files, which in the table lies behind long JSON.
        indexes = [
            models.Index(
                fields=["patient", "start", "is_clip", "duration_s"],
                name="recording_in_stay",
            )
        ]

    def __str__(self) -> str:
        return f"Recording {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("recording", args=[self.pk])

    @cached_property
    def eeg(self) -> io.Recording:
        """The lazy recording. No file is touched until samples are read."""
        return restore(self.description, data_folder.locate(self.folder))

    @cached_property
    def streamed(self) -> appended.AppendedSource | None:
        """Its samples, if they came in chunks. Late ones can then add to it at any time."""
        samples = self.description["samples"]
        if samples["layout"]["kind"] != appended.KIND:
            return None
        path = data_folder.inside(data_folder.locate(self.folder), samples["file"])
        return cast(appended.AppendedSource, io.open_source(path, samples["layout"]))

    @property
    def alias(self) -> str:
        """A name for exports that identifies nobody, and is the same in every installation."""
        return alias_of(self.checksum)

    @property
    def warnings(self) -> list[str]:
        clock = filter(None, [self.clock_warning])
        return [*clock, *self.description["warnings"], *self.quality["warnings"]]

    @property
    def clock_warning(self) -> str:
        """Empty unless a device's wrong clock has dated it."""
        seen = (
            None if self.upload_id else getattr(getattr(self, "stream", None), "seen_start", None)
        )
        if not (seen and (ahead_s := device_clocks.error_s(self.start, seen))):
            return ""
        return device_clocks.warning(ahead_s, to_local(seen, self.time_zone), self.time_zone)

    def clock_at(self, time_s: float) -> datetime | None:
        """What the patient's clock showed."""
        return self.start and self.patient.clock_at(self.start + timedelta(seconds=time_s))

    @property
    def local_start(self) -> datetime | None:
        return self.clock_at(0)

    @property
    def file_start(self) -> datetime | None:
        """By the clock that dated its file, which may be in another zone than the patient."""
        return self.start and to_local(self.start, self.time_zone)


class Correction(models.Model):
    """What an admin changed about how a recording is read. The original stays as it was."""

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="corrections")
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    changes = models.JSONField(help_text="Each has `what`, `before` and `after`.")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Correction {self.pk}"
