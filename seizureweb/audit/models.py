from typing import Any, NoReturn

from django.db import models
from django.utils import timezone

from seizureweb.accounts.models import User


class Action(models.TextChoices):
    VIEW = "view", "Viewed"
    EXPORT = "export", "Exported"
    CHANGE = "change", "Changed"
    ERASE = "erase", "Erased"
    SIGN_IN = "sign-in", "Signed in"
    FAILED_SIGN_IN = "failed-sign-in", "Failed to sign in"
    SIGN_OUT = "sign-out", "Signed out"


class Via(models.TextChoices):
    PAGE = "page"
    API = "api", "API"
    COMMAND = "command"
    CAMPAIGN = "campaign"
    WATCHER = "watcher"


def _refuse(*args: Any, **kwargs: Any) -> NoReturn:
    raise TypeError("The audit trail is only added to.")


class EntryQuerySet(models.QuerySet["Entry"]):
    update = delete = _refuse


class Entry(models.Model):
    """Ids alone, and no foreign key to what they name, so that it outlives that."""

    at = models.DateTimeField(default=timezone.now, db_index=True)
    action = models.CharField(max_length=20, choices=Action)
    refused = models.BooleanField(default=False, help_text="It was tried, and not allowed.")
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    address = models.GenericIPAddressField(null=True, help_text="Of a request.")
    account = models.BigIntegerField(null=True, help_text="The system's user id, of a command.")
    via = models.CharField(max_length=10, choices=Via)
    route = models.CharField(max_length=100, help_text="The name of the route or command.")
    patient_id = models.BigIntegerField(null=True, db_index=True)
    subject = models.CharField(max_length=20, blank=True, help_text="Such as `recording`.")
    subject_id = models.BigIntegerField(null=True)

    objects = EntryQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "entries"

    def __str__(self) -> str:
        facts = f"{self.action} of {self.subject or '-'} {self.subject_id} by user {self.user_id}"
        return f"{facts} through {self.via} {self.route}"

    save = delete = _refuse

    @property
    def subject_title(self) -> str:
        return self.subject.replace("_", " ").capitalize()
