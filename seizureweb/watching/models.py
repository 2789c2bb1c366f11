from django.db import models

from seizureweb.recordings.models import Patient, Upload


class Watch(models.Model):
    """The one row that says how the last look at the folder went."""

    looked_at = models.DateTimeField()
    problem = models.TextField(blank=True, help_text="Why nothing can be imported.")
    strays = models.JSONField(default=list, help_text="Name and reason of what is no patient's.")

    def __str__(self) -> str:
        return "The watched folder"


class WatchedFile(models.Model):
    """A file in a patient's subfolder, as last seen. It spares reading the file again."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+")
    name = models.TextField(help_text="From the watched folder, with the patient's subfolder.")
    stamp = models.CharField(max_length=80, help_text="Its size and times, which a write changes.")
    unchanged_since = models.DateTimeField()
    is_recording = models.BooleanField(null=True, help_text="Unknown until it has stopped growing.")
    mentions = models.JSONField(default=list, help_text="Names of files in a recording's header.")
    checksum = models.CharField(max_length=64, blank=True, help_text="When it was last taken.")
    taken = models.BooleanField(default=False, db_index=True, help_text="As it is now.")
    problem = models.TextField(blank=True, help_text="Why it cannot be taken.")

    def __str__(self) -> str:
        return f"Watched file {self.pk}"


class Stage(models.TextChoices):
    READING = "reading"
    IMPORTING = "importing"
    WAITING = "waiting"
    IMPORTED = "imported"
    PASSED_OVER = "passed-over"  # it held nothing new
    SUPERSEDED = "superseded"


OPEN_STAGES = (Stage.READING, Stage.IMPORTING, Stage.WAITING)


class Delivery(models.Model):
    """Files that were taken together. It outlasts its upload, so that they never come back."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+")
    upload = models.OneToOneField(Upload, models.SET_NULL, null=True, related_name="delivery")
    name = models.TextField(help_text="Of its main file.")
    content = models.CharField(
        max_length=64,
        blank=True,
        db_index=True,
        help_text="Checksum of its files. Blank for what an import left over.",
    )
    samples = models.CharField(
        max_length=64, blank=True, help_text="The checksum of its largest file, if it holds EEG."
    )
    stage = models.CharField(max_length=12, choices=Stage, default=Stage.READING, db_index=True)
    reason = models.TextField(blank=True, help_text="Why it waits, or was passed over.")
    read_again_after = models.BigIntegerField(
        null=True, help_text="For a list that may name later EEG: the last recording's id."
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "deliveries"

    def __str__(self) -> str:
        return f"Delivery {self.pk}"

    def reach(self, stage: Stage, reason: str = "") -> None:
        self.stage, self.reason = stage, reason
        self.save(update_fields=["stage", "reason", "read_again_after"])


class Tombstone(models.Model):
    """A keyed hash of an erased patient's subfolder, or of one of their files."""

    digest = models.CharField(max_length=64, primary_key=True)

    def __str__(self) -> str:
        return "Tombstone"
