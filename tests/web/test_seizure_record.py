"""One seizure for all its marks: its edges, its identity and its classification."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from seizureweb.modeling.models import Alarm
from seizureweb.recordings.marks import marks_from
from tests.web.helpers import get, imported, post, rows
from tests.web.seizure_helpers import FILE_S, alarm_at, mark, seizures, stay, verdict


def test_a_lists_edges_outrank_an_alarms_and_a_clinician_widens_them(admin, clinician, patient):
    first, _ = stay(admin, patient, "a.edf,100,140")
    alarm, (before,) = alarm_at(first, 104, 170), patient.seizures.all()
    verdict(clinician, alarm, "confirmed")
    assert seizures(admin, patient) == [(100, 40, "confirmed")]

    assert verdict(clinician, alarm, "confirmed", (95, 160))["contradicted"] == []
    assert seizures(admin, patient) == [(95, 65, "confirmed")]
    assert marks_from(first.annotations.current()).seizures == [(95, 160)]
    verdict(clinician, alarm, "confirmed")
    assert seizures(admin, patient) == [(95, 65, "confirmed")]

    verdict(clinician, alarm, "unsure")
    assert seizures(admin, patient) == [(100, 40, "confirmed")]
    assert patient.seizures.get() == before


def test_each_edge_is_chosen_by_itself(admin, clinician, patient):
    first, _ = stay(admin, patient, "a.edf,100,140")
    verdict(clinician, alarm_at(first, 104, 170), "confirmed", (90, None))
    assert seizures(admin, patient) == [(90, 50, "confirmed")]


def test_a_long_alarm_does_not_join_two_seizures(admin, clinician, patient):
    first, _ = stay(admin, patient, "a.edf,100,140\na.edf,200,230")
    verdict(clinician, alarm_at(first, 104, 250), "confirmed")
    assert seizures(admin, patient) == [(100, 40, "confirmed"), (200, 30, "confirmed")]
    report = get(admin, f"patients/{patient.pk}/report/")
    assert all("Confirmed by clinician" in seizure["marked_by"] for seizure in report["seizures"])


@pytest.mark.parametrize(("lost_s", "lengths_s"), [(0, [50]), (7, [57]), (11, [20, 30])])
def test_marks_that_meet_between_files_are_one_seizure(admin, patient, lost_s, lengths_s):
    stay(admin, patient, f"a.edf,380,{FILE_S}\nb.edf,0,30", lost_s=lost_s)
    assert [length_s for _, length_s, _ in seizures(admin, patient)] == lengths_s


def test_a_verdict_runs_on_into_the_next_file(admin, clinician, patient):
    first, second = stay(admin, patient)
    alarm = alarm_at(first, 380, 430)
    verdict(clinician, alarm, "confirmed")
    assert seizures(admin, patient) == [(380, 50, "confirmed")]
    assert marks_from(second.annotations.current()).selected_seizures == [(0, 30)]
    # The viewer selects no further than the file's end.
    verdict(clinician, alarm, "confirmed", (370, FILE_S))
    assert seizures(admin, patient) == [(370, 60, "confirmed")]
    verdict(clinician, alarm, "rejected")
    assert seizures(admin, patient) == []
    assert marks_from(second.annotations.current()).selected_background == [(0, 30)]


def test_a_list_that_stops_at_the_files_end_has_not_ended_the_seizure(admin, clinician, patient):
    first, _ = stay(admin, patient, f"a.edf,375,{FILE_S}")
    verdict(clinician, alarm_at(first, 380, 430), "confirmed")
    assert seizures(admin, patient) == [(375, 55, "confirmed")]


def test_an_end_that_is_marked_in_the_next_file_is_no_other_opinion(admin, clinician, patient):
    first, second = stay(admin, patient)
    alarm = alarm_at(first, 380, 430)
    verdict(clinician, alarm, "confirmed")
    mark(clinician, second, 0, 20)
    (before,) = rows(admin, "seizures/")
    assert (before["duration_s"], before["edges_differ"]) == (40, False)
    for start in ("2024-05-07T10:06:40", "2024-05-06T10:06:40"):
        post(admin, f"recordings/{second.pk}/corrections/", {"start": start})
    verdict(clinician, alarm, "confirmed", note="looked again")
    assert [(s["id"], s["duration_s"]) for s in rows(admin, "seizures/")] == [(before["id"], 40)]


def classify(client, seizure, **parts):
    return post(client, f"seizures/{seizure['id']}/classification/", parts)


def test_a_seizure_keeps_its_id_and_class_through_every_correction(admin, clinician, patient):
    first, _ = stay(admin, patient, "a.edf,100,140\na.edf,200,230")
    earlier, later = rows(admin, "seizures/")
    classify(clinician, later, type="FIC", note="<b>head turn</b>")

    def record():
        return [(s["id"], s["classification"]["type"]) for s in rows(admin, "seizures/")]

    apart = [(earlier["id"], ""), (later["id"], "FIC")]
    bridge = mark(clinician, first, 130, 210)
    assert record() == apart[1:]
    assert get(admin, f"seizures/{earlier['id']}/")["state"] == "withdrawn"
    assert classify(clinician, earlier, type="GTC").status_code == 400
    clinician.delete(f"/api/v1/annotations/{bridge}/")
    assert record() == apart

    listed = later["evidence"][0]["annotation"]["id"]
    clinician.delete(f"/api/v1/annotations/{listed}/")
    assert record() == apart[:1]
    post(clinician, f"annotations/{listed}/restore/")
    assert record() == apart
    imported(admin, patient, {"new.csv": b"file,onset,offset\na.edf,90,120\na.edf,210,250"})
    assert record() == apart
    assert seizures(admin, patient) == [(90, 30, "confirmed"), (210, 40, "confirmed")]
    for address in (patient.get_absolute_url(), f"/patients/{patient.pk}/report/"):
        assert "&lt;b&gt;head turn" in admin.get(address).text


def test_two_people_each_add_their_part_of_a_classification(admin, clinician, expert, patient):
    stay(admin, patient, "a.edf,100,140")
    (seizure,) = rows(admin, "seizures/")
    classify(clinician, seizure, type="FBTC", signs="clinical")
    for _ in range(2):
        reply = classify(admin, seizure, side="left", region="temporal").json()
    assert [version["author"] for version in reply["classifications"]] == ["clinician", "admin"]
    said = "Focal to bilateral tonic-clonic; left temporal onset; clinical"
    assert said in expert.get(patient.get_absolute_url()).text
    (reported,) = get(admin, f"patients/{patient.pk}/report/")["seizures"]
    assert reported["classification"] == reply["classification"]
    assert classify(admin, seizure, type="").json()["classification"]["type"] == ""
    assert classify(admin, seizure, type="grand mal").status_code == 400
    assert classify(expert, seizure, type="F").status_code == 403


def test_the_reports_first_page_adds_up(admin, clinician, patient):
    first, second = stay(admin, patient, "a.edf,100,160\na.edf,300,330")
    for client, span in ((clinician, (100, 120)), (clinician, (140, 160)), (admin, (100, 120))):
        alarm = first.alarms.filter(onset_s=span[0]).first() or alarm_at(first, *span)
        verdict(client, alarm, "confirmed")
    alarm_at(first, 302, 330), alarm_at(first, 20, 30), alarm_at(second, 20, 30)
    verdict(admin, disputed := alarm_at(second, 100, 130), "confirmed")
    verdict(clinician, disputed, "rejected")

    page = admin.get(f"/patients/{patient.pk}/report/").text
    assert "3 seizures in 13 min of EEG: 2 confirmed, 1 disputed." in page
    assert "6 in all: 2 confirmed (at 1 seizure), 0 rejected, 0 unsure, 1 disputed, 3 unrev" in page
    assert "Of those 3: 1 at a marked seizure, 1 in EEG read as seizure-free, 1 in unread" in page
    assert "Unreviewed<br>" not in page
    people = get(admin, f"patients/{patient.pk}/report/")["reviewers"]
    counts = {p["name"]: (p["seizures_marked"], p["confirmed"], p["disputed"]) for p in people}
    assert counts == {
        "Imported seizure list": (2, 0, 0),
        "admin": (2, 1, 1),
        "clinician": (1, 2, 1),
    }


def test_an_alarm_is_at_a_seizure_that_another_alarm_or_file_holds(admin, clinician, patient):
    first, second = stay(admin, patient, "a.edf,,\nb.edf,,")
    confirmed, _ = alarm_at(first, 100, 120), alarm_at(first, 150, 170)
    verdict(clinician, confirmed, "confirmed", (100, 180))
    alarm_at(first, FILE_S - 3, FILE_S + 60)
    later = mark(clinician, second, 30, 60)
    assert not confirmed.at_known_seizure
    address = f"/patients/{patient.pk}/report/"
    assert "Of those 2: 2 at a marked seizure, 0 in EEG read" in admin.get(address).text
    clinician.delete(f"/api/v1/annotations/{later}/")
    verdict(clinician, confirmed, "rejected")
    assert "Of those 2: 0 at a marked seizure, 2 in EEG read" in admin.get(address).text


def test_a_test_that_counts_close_seizures_as_one_says_so(monitored, clinician):
    address, note = f"/patients/{monitored.pk}/models/", "less than 90 s apart as one"
    assert note not in clinician.get(address).text
    seizure = monitored.seizures.first()
    mark(clinician, seizure.recording, seizure.offset_s + 20, seizure.offset_s + 30)
    assert note in clinician.get(address).text


def test_a_verdict_writes_only_the_alarms_near_it(admin, clinician, patient):
    first, _ = stay(admin, patient)
    near, far = alarm_at(first, 10, 20), alarm_at(first, 300, 310)
    Alarm.objects.update(urgency=-1)
    verdict(clinician, near, "confirmed")
    assert dict(Alarm.objects.values_list("pk", "urgency"))[far.pk] == -1 < near.urgency


def test_the_report_takes_as_many_queries_for_many_seizures_as_for_few(admin, clinician, patient):
    first, _ = stay(admin, patient)

    def queries_with(onsets_s):
        for onset_s in onsets_s:
            verdict(clinician, alarm_at(first, onset_s, onset_s + 5), "confirmed")
        admin.get(f"/patients/{patient.pk}/report/")  # a first look is written to the audit trail
        with CaptureQueriesContext(connection) as captured:
            admin.get(f"/patients/{patient.pk}/report/")
        return len(captured)

    assert queries_with([0]) == queries_with(range(20, 200, 20))
