"""For the pages of the apps below this one."""

from typing import Any

from django import template
from django.db.models import QuerySet

from seizureweb.recordings.models import CohortUpload, Patient, Upload, UploadState
from seizureweb.watching import overview

register = template.Library()
register.simple_tag(overview.count_waiting)
_MAX_WAITING_SHOWN, _MAX_RECENT_SHOWN = 100, 10


@register.inclusion_tag("watching/waiting.html")
def waiting_uploads(uploads: QuerySet[Upload]) -> dict[str, Any]:
    waiting = uploads.filter(overview.WAITS)
    shown = overview.described(waiting)[:_MAX_WAITING_SHOWN]
    return {"rows": [(u, overview.reasons_to_wait(u)) for u in shown], "count": waiting.count()}


@register.inclusion_tag("watching/others.html")
def recent_uploads(patient: Patient) -> dict[str, Any]:
    return {"others": overview.not_waiting(patient.uploads.all())[:_MAX_RECENT_SHOWN]}


@register.inclusion_tag("watching/cohort_uploads.html")
def cohort_uploads() -> dict[str, Any]:
    waiting = CohortUpload.objects.exclude(state=UploadState.IMPORTED).defer("preview")
    return {"uploads": waiting.select_related("author", "job")[:_MAX_WAITING_SHOWN]}
