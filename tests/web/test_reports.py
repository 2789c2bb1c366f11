"""Writing a report, signing it, and what follows."""

import re
from datetime import datetime, timedelta

import pytest

from seizureweb.audit.models import Entry
from seizureweb.backup.files import named_paths, required_paths
from seizureweb.recordings.models import Patient
from seizureweb.reports.models import Draft, SignedReport
from seizureweb.upkeep.verifying import verify
from tests.web.conftest import signed_in
from tests.web.helpers import START, edf, imported, post, rows, stored_files
from tests.web.report_helpers import amend, draft, sign, submit
from tests.web.seizure_helpers import alarm_at, mark, verdict


@pytest.fixture
def days(admin, clinician, patient):
    """A file with a seizure on each of two days."""
    files = {
        f"{n}.edf": edf(120, seed=n, start=START + timedelta(n), events=[(90, f"Diazepam {n}")])
        for n in (0, 1)
    }
    imported(admin, patient, files)
    for recording, offset_s in zip(
        recordings := list(patient.recordings.all()), (30, 50), strict=True
    ):
        mark(clinician, recording, 10, offset_s)
    return recordings


@pytest.fixture
def colleague(team):
    return signed_in("colleague", "clinician", team)


def told(page):
    return " ".join(map(str, page.context["messages"]))


def test_a_draft_says_so_names_no_author_and_keeps_to_its_day(days, clinician, colleague, patient):
    verdict(clinician, alarm_at(days[1], 12, 50), "confirmed", note="Head turns left")
    alarm_at(days[0], 60, 70)
    submit(colleague, draft(colleague, patient, "day=2024-05-07"), "save", indication="Presurgical")
    page = draft(clinician, patient, "day=2024-05-07")
    report = page.text.partition("<main>")[2]
    assert (
        '"tag failed draft">Draft' in report
        and "colleague" not in report
        and "Signed by" not in report
    )
    assert page.context["texts"]["summary"] == (
        "EEG was recorded for 2 min, and none of it was read from end to end. "
        "There was 1 seizure, of 40 s."
    )
    assert all(
        said in report for said in ("Presurgical", "Head turns left", "Diazepam 1", "1 in all")
    )
    assert "Diazepam 0" not in report and report.index("Impression") < report.index(
        "General detector"
    )
    whole = draft(clinician, patient).context["texts"]
    assert "2 seizures, of 20 s to 40 s. Still to be reviewed: 1 alarm." in whole["summary"]
    assert whole["indication"] == ""


def test_signing_freezes_words_and_pictures(days, admin, clinician, patient):
    signed = sign(clinician, patient, indication="Presurgical")
    pictures = re.findall(r'<img src="(.*?)"', signed.html)
    before = [clinician.get(picture).content for picture in pictures]
    assert (
        len(before) == 2 and all(b"Onset" in svg for svg in before) and not Draft.objects.exists()
    )
    assert "Signed by <strong>clinician" in signed.html and "Draft" not in signed.html
    assert not clinician.get(signed.get_absolute_url()).context["changes"]

    clinician.user.name = "Renamed"
    clinician.user.save()
    post(admin, f"recordings/{days[0].pk}/corrections/", {"channels": [{"id": 0, "unit": "mV"}]})
    mark(clinician, days[0], 5, 30)
    assert signed.html in clinician.get(signed.get_absolute_url()).text
    assert [clinician.get(picture).content for picture in pictures] == before
    with pytest.raises(TypeError):
        signed.save()
    assert (
        draft(clinician, patient, "day=2024-05-07").context["texts"]["indication"] == "Presurgical"
    )


def test_later_changes_are_flagged_and_go_in_an_addendum(days, clinician, colleague, patient):
    first_day, second_day = (sign(clinician, patient, f"day=2024-05-0{n}") for n in (6, 7))
    seizure = patient.seizures.first()
    post(colleague, f"seizures/{seizure.pk}/classification/", {"type": "F"})
    mark(colleague, days[0], 70, 80)
    colleague.delete(f"/api/v1/clinical-events/{patient.clinical_events.first().pk}/")
    page = colleague.get(first_day.get_absolute_url())
    assert [(change.before, change.now) for change in page.context["changes"]] == [
        (
            "Seizure on 6 May 2024 at 10:00:10, for 20 s.",
            "Seizure on 6 May 2024 at 10:00:10, for 20 s. Focal.",
        ),
        ("", "Seizure on 6 May 2024 at 10:01:10, for 10 s."),
        ("Medication on 6 May 2024 at 10:01:30: Diazepam 0.", ""),
    ]
    listed = f"/patients/{patient.pk}/reports/"
    assert clinician.get(listed).context["signed"] == [(second_day, 0), (first_day, 3)]

    stale = clinician.get(first_day.get_absolute_url())
    for _ in range(2):  # the reply was lost
        after = amend(colleague, page, "A second seizure.")
    (addendum,) = after.context["addenda"]
    assert "10:01:10" in addendum.html and addendum.pictures == 2 and not after.context["changes"]
    refused = amend(clinician, stale, "My words")
    assert "just added an addendum" in told(refused) and "My words" in refused.text
    assert [row["amends"] for row in rows(clinician, "reports/")] == [None, None, first_day.pk]


def test_a_mark_that_is_taken_back_and_restored_is_no_change(days, clinician, patient):
    signed = sign(clinician, patient)
    clinician.delete(f"/api/v1/annotations/{days[0].annotations.get().pk}/")
    assert len(clinician.get(signed.get_absolute_url()).context["changes"]) == 1
    mark(clinician, days[0], 10, 30)
    assert not clinician.get(signed.get_absolute_url()).context["changes"]


def test_nobody_signs_what_they_have_not_seen_and_no_word_is_lost(
    days, clinician, colleague, patient
):
    page = draft(clinician, patient)
    mark(colleague, days[0], 70, 80)
    page = submit(clinician, page, "sign", impression="Mine")
    assert "the record has changed" in told(page) and page.context["texts"]["impression"] == "Mine"
    assert "3 seizures" in page.context["texts"]["summary"]

    submit(colleague, draft(colleague, patient), "save", background="Theirs")
    page = submit(clinician, page, "sign", summary="Three seizures.")
    assert (
        "a colleague has changed" in told(page) and page.context["texts"]["background"] == "Theirs"
    )

    submit(colleague, draft(colleague, patient), "save", impression="Other")
    page = submit(clinician, page, "sign", impression="Still mine")
    assert "Someone else has meanwhile changed" in page.text and "Still mine" in page.text
    page = submit(clinician, page, "save")

    mark(colleague, days[1], 70, 80)
    page = submit(clinician, draft(clinician, patient), "sign")
    assert "since the summary was edited" in told(page) and "4 seizures" in page.text
    assert not SignedReport.objects.exists()
    late = draft(colleague, patient)
    for _ in range(2):  # the reply was lost
        signed = submit(clinician, page, "sign", summary_holds="on").context["signed"]
    assert signed == SignedReport.objects.get()
    assert signed.texts == {
        "indication": "",
        "background": "Theirs",
        "summary": "Three seizures.",
        "impression": "Still mine",
    }
    late = submit(colleague, late, "sign", impression="Too late")
    assert "has just signed" in told(late) and late.context["texts"]["impression"] == "Too late"


def test_signing_takes_an_impression_and_a_clinician(days, clinician, expert, patient):
    assert "Write your impression" in told(submit(clinician, draft(clinician, patient), "sign"))
    assert "<textarea" not in draft(expert, patient).text
    clinician.post(f"/patients/{patient.pk}/report/discard/", {"confirm": "on"})
    assert not Draft.objects.exists() and not SignedReport.objects.exists()


def test_a_report_is_audited_backed_up_verified_and_erased(
    days, admin, clinician, patient, data_dir
):
    signed = sign(clinician, patient)
    entries = Entry.objects.filter(subject="report", subject_id=signed.pk, patient_id=patient.pk)
    assert sorted(entries.values_list("action", "route")) == [
        ("change", "sign-report"),
        ("view", "signed-report"),
    ]
    assert signed.folder in named_paths() & required_paths() and not verify().findings
    (data_dir / signed.picture_path(0)).write_bytes(b"")
    assert [finding.path for finding in verify().findings] == [signed.picture_path(0)]
    assert (
        "missing or damaged" in clinician.get(re.search(r'<img src="(.*?)"', signed.html)[1]).text
    )

    assert "1 signed report" in admin.get(f"/patients/{patient.pk}/erase/").text
    admin.post(f"/patients/{patient.pk}/erase/", {"code": patient.code})
    assert not SignedReport.objects.exists() and not stored_files(data_dir / "patients")


def test_an_edited_summary_is_questioned_once_more_eeg_is_read_or_recorded(
    days, admin, clinician, patient
):
    later = {"2.edf": edf(120, seed=2, start=START + timedelta(2))}
    for change in (
        lambda: mark(clinician, days[0], 0, 120, "reviewed"),
        lambda: imported(admin, patient, later),
    ):
        edited = f"{draft(clinician, patient).context['drafted']} And more."
        page = submit(clinician, draft(clinician, patient), "save", summary=edited)
        assert not page.context["summary_is_stale"]
        change()
        page = submit(clinician, draft(clinician, patient), "sign", impression="Mine")
        assert "since the summary was edited" in told(page)


def test_a_seizure_that_runs_into_a_period_is_named_there(days, clinician, patient):
    inside, after = (f"from=2024-05-06T10:00:{s}&to=2024-05-06T10:02" for s in (20, 30))
    said = "A seizure that began on 6 May 2024 at 10:00:10, and lasted 20 s, runs into this period"
    assert "runs into it" in clinician.get(f"/patients/{patient.pk}/?{inside}").text
    assert said not in draft(clinician, patient, after).text
    signed = sign(clinician, patient, inside)
    assert said in signed.texts["summary"] and "No other seizure is known" in signed.html
    clinician.delete(f"/api/v1/annotations/{days[0].annotations.get().pk}/")
    (change,) = clinician.get(signed.get_absolute_url()).context["changes"]
    assert change.before.startswith(said)


def test_a_draft_of_nearly_the_same_period_is_pointed_out(days, clinician, colleague, patient):
    first, second = (f"from=2024-05-06T10:0{n}&to=2024-05-07T10:0{n}" for n in (0, 1))
    submit(colleague, draft(colleague, patient, first), "save", impression="Theirs")
    assert draft(clinician, patient, second).context["other_drafts"] == [Draft.objects.get()]
    for query in (first, "day=2024-05-08"):
        assert "has a draft already" not in draft(clinician, patient, query).text


def test_undated_eeg_has_no_day(days, clinician, patient):
    patient.recordings.update(start=None)
    assert draft(clinician, patient).context["report"].days == []
    assert clinician.get(f"/patients/{patient.pk}/reports/").context["days"] == []


def test_the_hour_that_came_twice_keeps_its_order(admin, clinician, patient):
    Patient.objects.update(time_zone="Europe/Berlin")
    imported(admin, patient, {"a.edf": edf(120, start=datetime(2024, 10, 27, 2, 59))})
    mark(clinician, patient.recordings.get(), 70, 80)
    page = draft(clinician, patient).text
    assert "27 Oct 2024, 02:59 to 27 Oct 2024, 02:01 (after the clocks went back)" in page
    assert "02:00:10</a> (after the clocks went back)" in page
