"""What each role may do, for pages and the API alike. An admin may do everything."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ClassVar, TypeVar, cast

from django.core.exceptions import PermissionDenied
from django.db import models
from django.http import HttpRequest, HttpResponseBase
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request

View = TypeVar("View", bound=Callable[..., HttpResponseBase])


class Role(models.TextChoices):
    ADMIN = "admin"
    CLINICIAN = "clinician"
    EXPERT = "expert"


def acts_as(user: object, role: Role) -> bool:
    return getattr(user, "role", None) in (role, Role.ADMIN)


def _only(role: Role) -> Callable[[View], View]:
    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if not acts_as(request.user, role):
                raise PermissionDenied(f"This is for {role}s.")
            return view(request, *args, **kwargs)

        return cast(View, guarded)

    return decorate


admins_only = _only(Role.ADMIN)
clinicians_only = _only(Role.CLINICIAN)
experts_only = _only(Role.EXPERT)


class _HasRole(BasePermission):
    role: ClassVar[Role]

    def has_permission(self, request: Request, view: Any) -> bool:
        self.message = f"This is for {self.role}s."
        return acts_as(request.user, self.role)


class IsAdmin(_HasRole):
    role = Role.ADMIN


class IsClinician(_HasRole):
    role = Role.CLINICIAN


class IsExpert(_HasRole):
    role = Role.EXPERT


class AdminsWrite(IsAdmin):
    def has_permission(self, request: Request, view: Any) -> bool:
        reading = request.method in SAFE_METHODS and request.user.is_authenticated
        return reading or super().has_permission(request, view)
