from typing import Any

from django.db import models
from django.urls import reverse

from seizureweb.accounts.models import User
from seizureweb.modeling.models import Versioned
from seizureweb.recordings.models import Patient
from seizureweb.recordings.periods import Period
from seizureweb.storage import formats

SECTIONS = ("indication", "background", "summary", "impression")
MAX_TEXT = 20_000


class OfPeriod(models.Model):
    patient: Any
    first = models.DateTimeField(null=True, help_text="With `last`, null for the whole stay.")
    last = models.DateTimeField(null=True)

    class Meta:
        abstract = True

    @property
    def period(self) -> Period:
        return Period(self.patient, self.first, self.last)


class Draft(OfPeriod):
    """The words of a report that nobody has signed. The care team shares it. It has no author."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="report_drafts")
    indication = models.TextField(blank=True, max_length=MAX_TEXT)
    background = models.TextField(blank=True, max_length=MAX_TEXT)
    summary = models.TextField(blank=True, max_length=MAX_TEXT)  # blank while it is as drafted
    summary_of = models.CharField(
        max_length=64, blank=True, help_text="The record when it was edited."
    )
    impression = models.TextField(blank=True, max_length=MAX_TEXT)
    saved_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["-saved_at"]

    def __str__(self) -> str:
        return f"Draft {self.pk}"

    def get_absolute_url(self) -> str:
        return f"{reverse('patient-report', args=[self.patient_id])}?{self.period.query}"


class SignedReport(OfPeriod, Versioned):
    """A report, or an addendum to one. Nothing changes it, and it goes only with its patient."""

    FORMAT = formats.REPORT

    format = models.PositiveSmallIntegerField(default=FORMAT.version)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="signed_reports")
    amends = models.ForeignKey("self", models.CASCADE, null=True, related_name="addenda")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    author_name = models.CharField(max_length=120, help_text="As it was then.")
    signed_at = models.DateTimeField()
    texts = models.JSONField(help_text="What its author wrote, by section.")
    facts = models.JSONField(help_text="The record as it was then, a sentence for each part.")
    html = models.TextField(help_text="All that it said, as it was shown.")
    folder = models.CharField(max_length=200, blank=True, help_text="Of its pictures, if any.")
    pictures = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Report {self.pk}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.pk:
            raise TypeError("A signed report is never changed. Write an addendum.")
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("signed-report", args=[self.amends_id or self.pk])

    def picture_path(self, number: int) -> str:
        return f"{self.folder}/{number}.svgz"
