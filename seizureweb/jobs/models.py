from django.db import models
from django.db.models import Exists, OuterRef, Q


class JobState(models.TextChoices):
    QUEUED = "queued", "Waiting"
    RUNNING = "running", "Running"
    SPLIT = "split", "Running in parts"
    DONE = "done", "Done"
    FAILED = "failed", "Failed"
    CANCELLED = "cancelled", "Cancelled"


NO_PATIENT = 0  # the id for work on files whose patients do not exist yet
# These ended with their work undone, and can be tried again.
GIVEN_UP = (JobState.FAILED, JobState.CANCELLED)


class JobQuerySet(models.QuerySet["Job"]):
    def unfinished(self) -> "JobQuerySet":
        return self.filter(state__in=[JobState.QUEUED, JobState.RUNNING, JobState.SPLIT])

    def runnable(self) -> "JobQuerySet":
        """A patient's jobs run one at a time, in order. The parts of one run side by side.

        Jobs that are `aside` neither wait for those nor hold them up, and come last.
        """
        begun = Q(state__in=[JobState.RUNNING, JobState.SPLIT])
        ahead = begun | Q(state=JobState.QUEUED, pk__lt=OuterRef("pk"))
        blockers = Job.objects.whole().filter(ahead, patient_id=OuterRef("patient_id"), aside=False)
        free = Q(parent__isnull=False) | Q(aside=True) | ~Exists(blockers)
        return self.filter(free, state=JobState.QUEUED).order_by("aside", "pk")

    def whole(self) -> "JobQuerySet":
        return self.filter(parent=None)


class Job(models.Model):
    kind = models.CharField(max_length=40)
    title = models.CharField(max_length=120)
    # Not a foreign key: patients belong to an app above this one.
    patient_id = models.BigIntegerField(db_index=True)
    patient_code = models.CharField(max_length=40)
    arguments = models.JSONField(default=dict)
    state = models.CharField(max_length=10, choices=JobState, default=JobState.QUEUED)
    progress = models.FloatField(default=0, help_text="From 0 to 1.")
    outcome = models.TextField(blank=True, help_text="The result, or the cause of a failure.")
    cancelling = models.BooleanField(default=False, help_text="An admin has told it to stop.")
    aside = models.BooleanField(
        default=False, db_default=False, help_text="Research, for which no care must wait."
    )
    parent = models.ForeignKey("self", models.CASCADE, null=True, related_name="parts")
    parts_total = models.PositiveIntegerField(default=0)
    parts_done = models.PositiveIntegerField(default=0)
    attempts = models.PositiveIntegerField(default=0)
    worker = models.CharField(max_length=40, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    sent_at = models.DateTimeField(null=True)
    heartbeat_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    objects = JobQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["state"])]

    def __str__(self) -> str:
        return f"Job {self.pk} ({self.kind})"

    @property
    def is_finished(self) -> bool:
        return self.state == JobState.DONE or self.is_given_up

    @property
    def is_given_up(self) -> bool:
        return self.state in GIVEN_UP


class Service(models.TextChoices):
    WORKER = "worker", "Worker"
    SCORER = "scorer", "Live scoring"
    INTAKE = "intake", "Intake of live EEG"
    MQTT = "mqtt", "MQTT link"


class Presence(models.Model):
    """A process that runs beside the pages, on any machine, for as long as it says so."""

    name = models.CharField(max_length=64, primary_key=True)
    service = models.CharField(max_length=16, choices=Service.choices)
    host = models.CharField(max_length=255)
    seen_at = models.DateTimeField(help_text="By the database's clock, since machines' differ.")
    trouble = models.TextField(blank=True, help_text="Why it runs and yet cannot do its work.")

    def __str__(self) -> str:
        return f"{self.get_service_display()} on {self.host}"
