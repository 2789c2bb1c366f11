from typing import Any

from axes.models import AccessAttempt
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import models
from django.db.models import F
from django.utils.crypto import salted_hmac

from seizureweb.db.transactions import for_accounts
from seizureweb.web.roles import Role, acts_as


class CareTeam(models.Model):
    name = models.CharField(max_length=80, unique=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class UserQuerySet(models.QuerySet["User"]):
    def update(self, **changes: Any) -> int:
        if "is_active" not in changes:
            return super().update(**changes)
        with for_accounts():
            before = dict(self.values_list("pk", "is_active"))
            count = super().update(**changes)
            for pk, is_active in User.objects.filter(pk__in=before).values_list("pk", "is_active"):
                if is_active != before[pk]:
                    _end_access(pk)
        return count


class UserManager(BaseUserManager["User"]):
    def get_queryset(self) -> UserQuerySet:
        return UserQuerySet(self.model, using=self._db)


def _end_access(user_id: int) -> None:
    """On reactivation too, for what a request that was under way has made meanwhile."""
    ApiToken.objects.filter(user=user_id).delete()
    User.objects.filter(pk=user_id).update(access_version=F("access_version") + 1)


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
    access_version = models.PositiveIntegerField(
        default=0,
        db_default=0,
        editable=False,
        help_text="Raising it ends the user's sessions and reset links.",
    )

    objects = UserManager()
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
            stored = User.objects.filter(pk=self.pk).values_list("is_active", "access_version")
            # A copy that was loaded before a deactivation must not bring the old version back.
            was_active, self.access_version = stored.first() or (self.is_active, 0)
            super().save(*args, **kwargs)
            if (fields := kwargs.get("update_fields")) is not None and "is_active" not in fields:
                return
            if self.is_active != was_active:
                _end_access(self.pk)
                self.access_version += 1

    def get_session_auth_hash(self) -> str:
        usual = super().get_session_auth_hash()
        if not self.access_version:  # as sessions from before there were versions have it
            return usual
        return salted_hmac(
            "access", f"{usual}/{self.access_version}", algorithm="sha256"
        ).hexdigest()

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
