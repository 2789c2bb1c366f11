from collections.abc import Iterable

from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from seizureweb.accounts.models import User
from seizureweb.audit.activities import activity_of
from seizureweb.audit.middleware import REPEAT_S
from seizureweb.audit.models import Action, Entry
from seizureweb.audit.search import DAY_LIMITS, search
from seizureweb.audit.subjects import KINDS
from seizureweb.recordings.models import Patient
from seizureweb.web.pages import page_of
from seizureweb.web.roles import admins_only

# No page shows the ids of these, so the trail gives what they are called today.
_NAMED_BY = {
    "user": "username",
    "token": "user__username",
    **dict.fromkeys(["team", "device", "webhook", "cohort"], "name"),
}


def _users() -> list[tuple[int | str, str]]:
    return [("", "Anyone"), *User.objects.values_list("pk", "username")]


def _patients() -> list[tuple[int | str | None, str]]:
    erasures = Entry.objects.filter(action=Action.ERASE, subject="patient")
    erased = erasures.exclude(patient_id__in=Patient.objects.values("pk")).order_by("patient_id")
    return [
        ("", "Any"),
        *Patient.objects.values_list("pk", "code"),
        *(
            (pk, f"Erased patient {pk}")
            for pk in erased.values_list("patient_id", flat=True).distinct()
        ),
    ]


def _day(label: str) -> forms.DateField:
    widget = forms.DateInput({"type": "date"})
    return forms.DateField(label=label, required=False, validators=DAY_LIMITS, widget=widget)


class SearchForm(forms.Form):
    user = forms.TypedChoiceField(choices=_users, coerce=int, required=False)
    patient = forms.TypedChoiceField(choices=_patients, coerce=int, required=False)
    action = forms.ChoiceField(choices=[("", "Any"), *Action.choices], required=False)
    since = _day("From")
    until = _day("To")


def _names(entries: Iterable[Entry]) -> dict[tuple[str, int | None], str]:
    about = {(entry.subject, entry.subject_id) for entry in entries}
    names: dict[tuple[str, int | None], str] = {}
    for kind, field in _NAMED_BY.items():
        if ids := [pk for subject, pk in about if subject == kind]:
            rows = KINDS[kind][0]._base_manager.filter(pk__in=ids).values_list("pk", field)
            names |= {(kind, pk): name for pk, name in rows}
    return names


@admins_only
def trail_page(request: HttpRequest) -> HttpResponse:
    form = SearchForm(request.GET)
    entries = search(**form.cleaned_data) if form.is_valid() else Entry.objects.none()
    page = page_of(request, entries.select_related("user"))
    names = _names(page)
    context = {
        "form": form,
        "page": page,
        "rows": [(e, activity_of(e), names.get((e.subject, e.subject_id))) for e in page],
        "repeat_s": REPEAT_S,
        "time_zone": settings.TIME_ZONE,
    }
    return render(request, "audit/trail.html", context)
