"""Named sets of patients, for research."""

from django.core.validators import RegexValidator
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse

from seizureweb.recordings.models.recordings import Patient

NAME_TAKEN = "A cohort with this name exists already."


class Cohort(models.Model):
    """A patient can be in any number of them."""

    name = models.CharField(
        max_length=60,
        validators=[
            RegexValidator(
                r"^\w[\w. -]*(?<! )\Z", "A name has letters, digits, spaces, dots and dashes only."
            )
        ],
    )
    patients = models.ManyToManyField(Patient, related_name="cohorts", blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(
                Lower("name"), name="cohort_name_is_unique", violation_error_message=NAME_TAKEN
            )
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("cohort", args=[self.pk])
