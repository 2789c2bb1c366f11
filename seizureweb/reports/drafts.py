"""A report's words before it is signed. Colleagues' changes to other sections are kept."""

from django import forms
from django.http import QueryDict

from seizureweb.db.transactions import for_patients
from seizureweb.recordings.periods import Period
from seizureweb.reports.models import SECTIONS, Draft
from seizureweb.reports.wording import summary_fingerprint
from seizureweb.web.editing import form_for


class DraftForm(forms.ModelForm[Draft]):
    class Meta:
        model = Draft
        fields = SECTIONS


def draft_for(period: Period) -> Draft:
    """A new one is not saved yet. It takes the last report's indication, and no finding."""
    patient, edges = period.patient, {"first": period.first, "last": period.last}
    if stored := patient.report_drafts.filter(**edges).first():
        return stored
    last = patient.signed_reports.filter(amends=None).defer("html", "facts").last()
    return Draft(patient=patient, indication=last.texts["indication"] if last else "", **edges)


def overlapping(draft: Draft) -> list[Draft]:
    """The last 24 h are another period every minute, and their draft must not seem lost."""
    if not (draft.first and draft.last):
        return []
    others = draft.patient.report_drafts.exclude(first=draft.first, last=draft.last)
    return list(others.filter(first__lt=draft.last, last__gt=draft.first))


def as_typed(sent: QueryDict) -> QueryDict:
    """A summary that is still as it was drafted is left blank, and so follows the record."""
    typed = sent.copy()
    for name in (*SECTIONS, "drafted"):
        typed[name] = typed.get(name, "").replace("\r\n", "\n").strip()
    if typed["summary"] == typed["drafted"]:
        typed["summary"] = ""
    return typed


def save(period: Period, typed: QueryDict) -> forms.ModelForm[Draft]:
    """Nothing is saved if the form has errors."""
    with for_patients(period.patient.pk):
        form = form_for(DraftForm, draft_for(period), typed)
        if form.is_valid():
            if "summary" in form.changed_data or "summary_holds" in typed:
                form.instance.summary_of = summary_fingerprint(
                    typed.get("seen", ""), str(typed["drafted"])
                )
            form.save()
        return form
