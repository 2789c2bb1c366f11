from typing import Any

from axes.models import AccessAttempt
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import models

from seizureweb.db.transactions import for_accounts
from seizureweb.web.roles import Role, acts_as


class CareTeam(models.Model):
    name = models.CharField(max_length=80, unique=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class User(AbstractBaseUser):
    """Users are deactivated and never deleted, since their labels and verdicts name them."""

    username = models.CharField(max_length=80, unique=True, validators=[UnicodeUsernameValidator()])
    name = models.CharField("full name", max_length=120, blank=True)
    email = models.EmailField(blank=True)
    role = models.CharField(max_length=10, choices=Role)
    teams = models.ManyToManyField(
        CareTeam, related_name="members", blank=True, verbose_name="care teams"
    )
    viewer_settings = models.JSONField(default=dict, editable=False)
    is_active = models.BooleanField("may sign in", default=True)

    objects = BaseUserManager["User"]()
    USERNAME_FIELD = "username"

    class Meta:
        ordering = ["username"]

    def __str__(self) -> str:
        return self.name or self.username

    def save(self, *args: Any, **kwargs: Any) -> None:
        """Whoever sets a new password, it ends what the old one allowed, and any lockout."""
        with for_accounts():
            if self.pk and vars(self).get("_password") is not None:  # `set_password` was called
                self.tokens.all().delete()
                self.unlock()
            super().save(*args, **kwargs)

    def unlock(self) -> None:
        with for_accounts():
            AccessAttempt.objects.filter(username=self.username).delete()

    @property
    def is_admin(self) -> bool:
        return acts_as(self, Role.ADMIN)

    @property
    def may_review(self) -> bool:
        return acts_as(self, Role.CLINICIAN)

    @property
    def may_label(self) -> bool:
        return acts_as(self, Role.EXPERT)


class ApiToken(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=80, blank=True)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    used_on = models.DateField(null=True, help_text="The last day on which it was used.")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Token {self.pk}"
