from django.db import models
from django.urls import reverse

from seizureweb.accounts.models import User
from seizureweb.jobs.models import Job
from seizureweb.modeling.models import PROTOCOLS, Versioned
from seizureweb.recordings.models import Cohort, Patient
from seizureweb.storage import formats


class Experiment(Versioned):
    """Never changed, but for what erasing a patient takes out of it."""

    FORMAT = formats.EXPERIMENT

    format = models.PositiveSmallIntegerField(default=FORMAT.version)
    cohort = models.ForeignKey(Cohort, models.SET_NULL, null=True, related_name="experiments")
    cohort_name = models.CharField(max_length=60, help_text="As it was then.")
    methods = models.JSONField(help_text="Each has `label`, `method`, `purpose` and `settings`.")
    protocol = models.CharField(max_length=20)
    seed = models.PositiveIntegerField()
    label_curves = models.BooleanField()
    software = models.JSONField(help_text="Versions, by name.")
    fingerprint = models.CharField(max_length=64, help_text="Of all recordings and annotations.")
    patient_count = models.PositiveIntegerField(help_text="Erased ones included.")
    repeats = models.ForeignKey("self", models.SET_NULL, null=True, related_name="repeated_by")
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Experiment {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("experiment", args=[self.pk])

    @property
    def protocol_title(self) -> str:
        return PROTOCOLS[self.protocol]

    @property
    def labels(self) -> list[str]:
        return [entry["label"] for entry in self.methods]

    @property
    def measurements(self) -> models.QuerySet["Measurement"]:
        return Measurement.objects.filter(member__experiment=self)


class Member(models.Model):
    """A patient, as an experiment froze them."""

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="members")
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+")
    recordings = models.JSONField(help_text="Each has `checksum`, `signal` and `marks`.")
    streams_left_out = models.PositiveIntegerField(help_text="Recordings that were still growing.")

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint("experiment", "patient", name="a_member_once")]

    def __str__(self) -> str:
        return f"Member {self.pk}"


class Measurement(models.Model):
    """One method on one member, and the job that measures it."""

    member = models.ForeignKey(Member, models.CASCADE, related_name="measurements")
    place = models.PositiveSmallIntegerField(help_text="Of its method in the experiment's list.")
    of_labeling = models.BooleanField(help_text="It gives label curves, and not figures.")
    job = models.OneToOneField(Job, models.SET_NULL, null=True, related_name="+")
    outcome = models.JSONField(null=True, help_text="Other patients appear in it by member id.")

    class Meta:
        ordering = ["place", "member_id"]
        constraints = [
            models.UniqueConstraint("member", "place", "of_labeling", name="measured_once")
        ]

    def __str__(self) -> str:
        return f"Measurement {self.pk}"

    @property
    def is_waiting(self) -> bool:
        return bool(self.job and not self.job.is_finished)
