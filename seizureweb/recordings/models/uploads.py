"""Files on their way in."""

from django.db import models
from django.urls import reverse
from django.utils import timezone

from seizureweb.accounts.models import User
from seizureweb.jobs.models import Job
from seizureweb.recordings.models.recordings import Patient, Recording


class UploadState(models.TextChoices):
    RECEIVING = "receiving"
    EXAMINING = "examining"
    EXAMINED = "examined"
    IMPORTING = "importing"
    IMPORTED = "imported"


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


class UploadFile(models.Model):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")
    name = models.CharField(max_length=1000)
    size = models.BigIntegerField()
    received = models.BigIntegerField(default=0, help_text="Bytes stored; the next offset.")
    checksum = models.CharField(max_length=64, blank=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Uploaded file {self.pk}"

    @property
    def path(self) -> str:
        return f"{self.upload.folder}/{self.pk}"
