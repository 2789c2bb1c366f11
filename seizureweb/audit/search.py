"""How admins narrow the trail, on its page and in the API."""

from datetime import date, datetime, time

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import OuterRef, QuerySet, Subquery
from django.utils import timezone

from seizureweb.audit.models import Entry
from seizureweb.recordings.models import Patient

# At the calendar's ends, a change of time zone overflows.
DAY_LIMITS = [MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(2200, 1, 1))]


def search(
    user: int | None = None,
    patient: int | None = None,
    action: str | None = None,
    since: date | None = None,
    until: date | None = None,
) -> QuerySet[Entry]:
    """Both days count, by the server's time zone. `patient_code` is None for an erased one."""
    zone = timezone.get_default_timezone()
    wanted = {
        "user": user,
        "patient_id": patient,
        "action": action,
        "at__gte": since and datetime.combine(since, time.min, zone),
        "at__lte": until and datetime.combine(until, time.max, zone),
    }
    code = Subquery(Patient.objects.filter(pk=OuterRef("patient_id")).values("code"))
    rows = Entry.objects.filter(**{lookup: value for lookup, value in wanted.items() if value})
    return rows.annotate(patient_code=code)
