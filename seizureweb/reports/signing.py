"""Signing freezes a report with its pictures. What changes later goes in an addendum."""

import gzip
from collections.abc import Callable
from pathlib import Path
from typing import Any

from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from analysis.errors import InputError
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.periods import Period
from seizureweb.reports import wording
from seizureweb.reports.content import content_of
from seizureweb.reports.models import SECTIONS, Draft, SignedReport
from seizureweb.review.patient.report import Report
from seizureweb.review.patient.seizures import Described
from seizureweb.review.trace_svg import PICTURE_PX, trace_svg
from seizureweb.storage import data_folder, formats, sealed_files

_RECORD_CHANGED = (
    "Nothing was signed: the record has changed since you opened this page. "
    "Your words are kept. Read it once more, and sign again."
)


def signed_for(period: Period) -> SignedReport | None:
    own = period.patient.signed_reports.filter(amends=None, first=period.first, last=period.last)
    return own.last()


def changes_since(signed: SignedReport, report: Report) -> list[wording.Change]:
    """Since its last addendum, if it has one."""
    return wording.changes((signed.addenda.last() or signed).facts, wording.facts_of(report))


def sign(draft: Draft, author: User, seen: str) -> SignedReport:
    """`seen` is the fingerprint of the record that its author read."""
    if not draft.impression:
        raise InputError("Nothing was signed. Write your impression first.")
    report = _as_seen(draft.period, seen)
    drafted = wording.drafted_summary(report)
    if draft.summary and draft.summary_of != wording.summary_fingerprint(seen, drafted):
        raise InputError(
            "Nothing was signed: the record has changed since the summary was edited. "
            "Correct the summary, or tick that it still holds."
        )
    texts = {name: getattr(draft, name) for name in SECTIONS}
    texts["summary"] = draft.summary or drafted

    def take_draft() -> None:
        if not Draft.objects.filter(pk=draft.pk, saved_at=draft.saved_at).delete()[0]:
            raise InputError("Nothing was signed: a colleague has just changed this draft.")

    signed, pictured = _unsaved(report, author, texts), list(enumerate(report.seizures, 1))
    return _freeze(signed, "reports/body.html", content_of(report), pictured, take_draft)


def amend(signed: SignedReport, author: User, text: str, seen: str, addenda: int) -> SignedReport:
    """`addenda` is how many its author saw."""
    if not text:
        raise InputError("Nothing was signed. Write the addendum first.")
    for unseen in signed.addenda.all()[addenda:]:
        if (unseen.author, unseen.texts) == (author, {"addendum": text}):
            return unseen  # sent again because the reply was lost
    report = _as_seen(signed.period, seen)
    changes = changes_since(signed, report)
    changed = {change.key for change in changes}

    def require_none_newer() -> None:
        if signed.addenda.count() != addenda:
            raise InputError("Nothing was signed: a colleague has just added an addendum. Read it.")

    addendum = _unsaved(report, author, {"addendum": text})
    addendum.amends = signed
    numbered = enumerate(report.seizures, 1)
    pictured = [(n, seizure) for n, seizure in numbered if wording.seizure_key(seizure) in changed]
    context = {"patient": signed.patient, "report": report, "changes": changes}
    return _freeze(addendum, "reports/addendum.html", context, pictured, require_none_newer)


def _as_seen(period: Period, seen: str) -> Report:
    if wording.fingerprint(wording.facts_of(report := Report(period))) != seen:
        raise InputError(_RECORD_CHANGED)
    return report


def _unsaved(report: Report, author: User, texts: dict[str, str]) -> SignedReport:
    return SignedReport(
        patient=report.period.patient,
        first=report.period.first,
        last=report.period.last,
        author=author,
        author_name=str(author),
        signed_at=timezone.now(),
        texts=texts,
        facts=wording.facts_of(report),
    )


def _freeze(
    signed: SignedReport,
    template: str,
    context: dict[str, Any],
    pictured: list[tuple[int, Described]],
    check: Callable[[], None],
) -> SignedReport:
    """Pictures are drawn outside the transaction, which holds up the patient's other writers."""
    signed.pictures = len(pictured)
    signed.folder = data_folder.new_path(signed.patient_id, "reports") if pictured else ""
    # Addressed by their folder, since the report has no id until it is saved with them.
    place = [signed.patient_id, Path(signed.folder).name]
    figures = [
        (number, seizure, reverse("report-picture", args=[*place, at]))
        for at, (number, seizure) in enumerate(pictured)
    ]
    own = {"signed": signed, "figures": figures, "texts": signed.texts}
    signed.html = render_to_string(template, context | own)
    with data_folder.scratch_folder() as scratch:
        (drawn := scratch / "pictures").mkdir()
        for at, (_, seizure) in enumerate(pictured):
            _draw(seizure, drawn / Path(signed.picture_path(at)).name)
        with (
            data_folder.awaiting_rows(SignedReport, "folder") as expect,
            for_patients(signed.patient_id),
        ):
            check()
            signed.save()
            if pictured:
                expect(signed.folder)
                data_folder.move_in(drawn, signed.folder)
    return signed


def _draw(seizure: Described, path: Path) -> None:
    start_s, onset_s = seizure.pictured
    svg = trace_svg(seizure.row.recording, start_s, height=PICTURE_PX, onset_s=onset_s)
    with sealed_files.writing_draft(path, formats.REPORT) as file:
        file.write(gzip.compress(svg.encode(), 4, mtime=0))
    data_folder.sync(path)


def picture(signed: SignedReport, number: int) -> bytes | None:
    """None if its file is missing or damaged."""
    try:
        path = data_folder.locate(signed.picture_path(number))
        return gzip.decompress(sealed_files.read(path, formats.REPORT))
    except (FileNotFoundError, sealed_files.DamagedFileError):
        return None
