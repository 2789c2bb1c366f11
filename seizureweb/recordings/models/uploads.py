"""Files on their way in."""

from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone

from seizureweb.accounts.models import User
from seizureweb.jobs.models import NO_PATIENT, Job
from seizureweb.recordings.models.cohorts import Cohort
from seizureweb.recordings.models.recordings import Patient, Recording


class UploadState(models.TextChoices):
    RECEIVING = "receiving"
    EXAMINING = "examining"
    EXAMINED = "examined"
    IMPORTING = "importing"
    IMPORTED = "imported"


class CohortUpload(models.Model):
    """Files of several patients. When it is confirmed, each of them gets an `Upload` of theirs."""

    name = models.CharField(max_length=60, help_text="Of the cohort, which need not exist yet.")
    cohort = models.ForeignKey(Cohort, models.SET_NULL, null=True, related_name="+")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    state = models.CharField(max_length=10, choices=UploadState, default=UploadState.RECEIVING)
    folder = models.CharField(max_length=200)
    answers = models.JSONField(default=dict, help_text="What the admin said that files do not.")
    choices = models.JSONField(default=dict, help_text="What the admin said of the patients.")
    skipped = models.JSONField(default=list, help_text="What its archives held that was left out.")
    preview = models.JSONField(null=True, help_text="What was understood of the files.")
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Cohort upload {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("cohort-upload", args=[self.pk])

    @property
    def patient_id(self) -> int:
        return NO_PATIENT


class Upload(models.Model):
    """Files on their way in. Nothing of them belongs to the patient until it is confirmed."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="uploads")
    author = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", help_text="None for `ingest`."
    )
    state = models.CharField(max_length=10, choices=UploadState, default=UploadState.RECEIVING)
    folder = models.CharField(max_length=200)
    answers = models.JSONField(default=dict, help_text="What the admin said that files do not.")
    preview = models.JSONField(null=True, help_text="What was understood of the files.")
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+")
    later_jobs = models.ManyToManyField(Job, related_name="+", help_text="That its import queued.")
    cohort_upload = models.ForeignKey(
        CohortUpload, models.SET_NULL, null=True, related_name="uploads"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Upload {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])


class Relisting(models.Model):
    """An upload's lists spoke of a recording that was stored already."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="relistings")
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="relistings")
    earlier = models.JSONField(help_text="Ids of the annotations that lists gave it until then.")
    earlier_marks = models.JSONField(default=list, help_text="Likewise its clinical events.")
    was_clip = models.BooleanField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Relisting {self.pk}"


class SentFile(models.Model):
    upload: "models.ForeignKey[Any, Any]"
    name = models.CharField(max_length=1000)
    size = models.BigIntegerField()
    received = models.BigIntegerField(default=0, help_text="Bytes stored; the next offset.")
    checksum = models.CharField(max_length=64, blank=True)

    class Meta:
        abstract = True
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Uploaded file {self.pk}"

    @property
    def path(self) -> str:
        return f"{self.upload.folder}/{self.pk}"


class UploadFile(SentFile):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")
    share = models.JSONField(
        null=True, help_text="Of a file that served a whole cohort: what tells this patient's part."
    )


class CohortUploadFile(SentFile):
    upload = models.ForeignKey(CohortUpload, models.CASCADE, related_name="files")
