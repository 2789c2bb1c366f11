"""Writing, signing, reading and amending reports."""

from django import forms
from django.contrib import messages
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from analysis.errors import InputError
from seizureweb.accounts.users import signed_in
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.access import patient_or_404, visible
from seizureweb.recordings.coverage import coverage_of
from seizureweb.recordings.periods import WHOLE_STAY, Period, latest, period_in
from seizureweb.reports import drafts, signing, wording
from seizureweb.reports.content import content_of
from seizureweb.reports.models import MAX_TEXT, SECTIONS, Draft, SignedReport
from seizureweb.review.patient.history import History
from seizureweb.review.patient.report import Report
from seizureweb.review.views.patient_frame import frame
from seizureweb.web.editing import form_for
from seizureweb.web.pages import reporting_mistakes
from seizureweb.web.roles import clinicians_only

_DAYS_OFFERED = 21
_LOST_PICTURE = (
    b'<svg xmlns="http://www.w3.org/2000/svg" width="900" height="500"><text x="450" y="250" '
    b'text-anchor="middle" font-family="sans-serif" fill="#78828e">The file of this picture is '
    b"missing or damaged. An admin can restore it from a backup.</text></svg>"
)


def reports_tab(request: HttpRequest, patient_id: int) -> HttpResponse:
    context = frame(patient := patient_or_404(request, patient_id))
    signed = patient.signed_reports.filter(amends=None).annotate(addendum_count=Count("addenda"))
    rows = list(signed.defer("html").order_by("-pk"))
    history = History(patient) if rows else None
    context |= {
        "signed": [
            (row, len(signing.changes_since(row, Report(row.period, history)))) for row in rows
        ],
        "drafts": patient.report_drafts.all(),
        "days": list(context["coverage"].days)[-_DAYS_OFFERED:],
        "last_day": latest(context["coverage"]),
    }
    return render(request, "reports/list.html", context)


def _period(request: HttpRequest, patient_id: int) -> Period:
    """By its edges alone: "the last 24 h" would be another period by the time that it is signed."""
    period = period_in(request.GET, coverage_of(patient_or_404(request, patient_id)), WHOLE_STAY)
    return Period(period.patient, period.first, period.last)


def draft_page(request: HttpRequest, patient_id: int) -> HttpResponse:
    with reporting_mistakes(request):
        draft = drafts.draft_for(_period(request, patient_id))
        return _draft_page(request, form_for(drafts.DraftForm, draft))
    return redirect("patient-reports", patient_id)


def _draft_page(request: HttpRequest, form: forms.ModelForm[Draft]) -> HttpResponse:
    report = Report((draft := form.instance).period)
    seen, drafted = wording.fingerprint(wording.facts_of(report)), wording.drafted_summary(report)
    texts = {name: form[name].value() or "" for name in SECTIONS}
    context = content_of(report) | {
        "form": form,
        "texts": texts | {"summary": texts["summary"] or drafted},
        "drafted": drafted,
        "seen": seen,
        "summary_is_stale": bool(draft.summary)
        and draft.summary_of != wording.summary_fingerprint(seen, drafted),
        "other_drafts": drafts.overlapping(draft),
        "earlier": signing.signed_for(draft.period),
        "editing": signed_in(request).may_review,
        "max_text": MAX_TEXT,
        "figures": [(n, seizure, seizure.trace) for n, seizure in enumerate(report.seizures, 1)],
    }
    return render(request, "reports/draft.html", context)


@clinicians_only
@require_POST
def save_draft(request: HttpRequest, patient_id: int, signs: bool = False) -> HttpResponse:
    with reporting_mistakes(request):
        return _answer(request, _period(request, patient_id), signs)
    return redirect("patient-reports", patient_id)


def _answer(request: HttpRequest, period: Period, signs: bool) -> HttpResponse:
    """Whatever stops it, the words that were sent are saved or shown again."""
    typed, author = drafts.as_typed(request.POST), signed_in(request)
    texts = {name: str(typed[name]) for name in SECTIONS}
    if (earlier := signing.signed_for(period)) and str(earlier.pk) != typed.get("earlier"):
        if earlier.author == author and all(earlier.texts[n] == t for n, t in texts.items() if t):
            return redirect(earlier)  # sent again because the reply was lost
        messages.error(request, f"Nothing was saved: {earlier.author_name} has just signed this.")
        form = form_for(drafts.DraftForm, drafts.draft_for(period))
        form.initial = {**form.initial, **texts}
        return _draft_page(request, form)
    if not (form := drafts.save(period, typed)).is_valid():
        return _draft_page(request, form)
    with reporting_mistakes(request):
        if not signs:
            messages.success(request, "The draft is saved.")
        elif any(getattr(form.instance, name) != text for name, text in texts.items()):
            raise InputError(
                "Nothing was signed: a colleague has changed the draft. Read it again."
            )
        elif "read" not in typed:
            raise InputError(
                "Nothing was signed. Tick the box to say that you have read the report."
            )
        else:
            return redirect(signing.sign(form.instance, author, typed.get("seen", "")))
    return redirect(form.instance)


@clinicians_only
@require_POST
def discard_draft(request: HttpRequest, patient_id: int) -> HttpResponse:
    with reporting_mistakes(request):
        period = _period(request, patient_id)
        if "confirm" not in request.POST:
            raise InputError("Tick the box to confirm that the draft is to be discarded.")
        with for_patients(period.patient.pk):
            period.patient.report_drafts.filter(first=period.first, last=period.last).delete()
    return redirect("patient-reports", patient_id)


def _signed_or_404(request: HttpRequest, report_id: int) -> SignedReport:
    reports = visible(request, SignedReport.objects.filter(amends=None), "patient")
    return get_object_or_404(reports, pk=report_id)


def signed_page(request: HttpRequest, report_id: int) -> HttpResponse:
    return _signed_page(request, _signed_or_404(request, report_id), "")


def _signed_page(request: HttpRequest, signed: SignedReport, text: str) -> HttpResponse:
    report = Report(signed.period)
    context = {
        "patient": signed.patient,
        "signed": signed,
        "addenda": list(signed.addenda.all()),
        "changes": signing.changes_since(signed, report),
        "seen": wording.fingerprint(wording.facts_of(report)),
        "text": text,
        "max_text": MAX_TEXT,
    }
    return render(request, "reports/signed.html", context)


@clinicians_only
@require_POST
def sign_addendum(request: HttpRequest, report_id: int) -> HttpResponse:
    signed, sent = _signed_or_404(request, report_id), request.POST
    text, addenda = sent.get("text", "").replace("\r\n", "\n").strip(), sent.get("addenda", "")
    with reporting_mistakes(request):
        if len(text) > MAX_TEXT:
            raise InputError(f"An addendum has at most {MAX_TEXT:,} characters.")
        count = int(addenda) if addenda.isdecimal() and len(addenda) < 9 else 0
        signing.amend(signed, signed_in(request), text, sent.get("seen", ""), count)
        return redirect(signed)
    return _signed_page(request, signed, text)


def picture(request: HttpRequest, patient_id: int, folder: str, number: int) -> HttpResponse:
    reports = patient_or_404(request, patient_id).signed_reports.defer("html", "facts")
    signed = get_object_or_404(reports, folder__endswith=f"/{folder}", pictures__gt=number)
    return HttpResponse(signing.picture(signed, number) or _LOST_PICTURE, "image/svg+xml")
