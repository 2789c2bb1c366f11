"""Changing a patient's time zone after an import."""

from datetime import UTC, datetime

import pytest

from seizureweb.recordings.events import STAY_CHANGED
from seizureweb.recordings.models import Correction, Patient, Recording
from seizureweb.ward import messages
from seizureweb.ward.models import Notice
from tests.web.helpers import edf, form_on, get, imported, marked, post, tab
from tests.web.small_patients import send_live, small_patient, with_detector

CHICAGO = "America/Chicago"
LIST = b"file,onset,offset\na.edf,2024-01-08 14:33:20,2024-01-08 14:33:35\n"


@pytest.fixture
def recording(admin, patient):
    start = datetime(2024, 1, 8, 14, 33)
    imported(admin, patient, {"a.edf": edf(60, start=start), "l.csv": LIST})
    return patient.recordings.get()


def change(admin, patient, **body):
    response = admin.patch(f"/api/v1/patients/{patient.pk}/", body, format="json")
    assert response.status_code == 200, response.content


def assert_shown_everywhere(admin, clinician, recording, clock):
    own, patient = f"/recordings/{recording.pk}/", f"/patients/{recording.patient_id}/"
    other = {"14:33", "08:33", "20:33"} - {clock}
    for address in (own, f"{own}details/", f"{patient}recordings/", f"{patient}report/"):
        page = clinician.get(address).text.partition("<main>")[2]
        assert f"8 Jan 2024, {clock}" in page and CHICAGO in page, address
        assert not any(f"8 Jan 2024, {time}" in page for time in other), address
    export = admin.get(f"/api/v1{own}events/?form=tsv").getvalue().decode()
    assert f"2024-01-08 {clock}:00" in export
    assert f"{clock}:01" in admin.get(f"/api/v1{own}picture/?start_s=0&duration_s=5").text
    assert get(admin, own[1:])["patient_time_zone"] == CHICAGO
    assert marked(recording, "seizure") == [(20, 35)]


@pytest.mark.parametrize(("keep", "clock"), [("clock_times", "14:33"), ("moments", "08:33")])
def test_the_page_asks_and_then_there_is_one_time(admin, clinician, recording, keep, clock):
    address = f"/patients/{recording.patient_id}/edit/"
    form = form_on(admin.get(address)) | {"time_zone": CHICAGO}
    assert "Choose what stays" in admin.post(address, form).text
    assert Patient.objects.get().time_zone == "UTC"
    admin.post(address, form | {"keep": keep})
    assert_shown_everywhere(admin, clinician, recording, clock)


def test_the_api_keeps_moments_unless_told_and_an_answer_can_be_amended(
    admin, clinician, patient, recording, monkeypatch
):
    imported(admin, patient, {"b.edf": edf(seed=1)})
    monkeypatch.setattr(STAY_CHANGED, "_subscribers", [(heard := []).append])
    change(admin, patient, time_zone=CHICAGO)
    assert_shown_everywhere(admin, clinician, recording, "08:33")
    change(admin, patient, keep="clock_times")
    assert_shown_everywhere(admin, clinician, recording, "14:33")
    assert heard == [patient]
    change(admin, patient, time_zone="UTC", keep="clock_times")
    assert Recording.objects.get(pk=recording.pk).start == recording.start


def test_a_zone_that_was_corrected_only_reads_its_file(admin, clinician, patient, recording):
    post(admin, f"recordings/{recording.pk}/corrections/", {"time_zone": "Asia/Tokyo"})
    Correction.objects.update(created_at=datetime(2024, 2, 1, 12, tzinfo=UTC))
    change(admin, patient, time_zone="Asia/Dhaka", keep="clock_times")
    page = admin.get(f"/recordings/{recording.pk}/details/")
    assert form_on(page)["start"] == ["2024-01-08T14:33:00"]
    assert "Pages show it as 8 Jan 2024, 11:33:00" in page.text
    assert "1 Feb 2024, 18:00, admin" in page.text


def test_a_stream_keeps_its_moments_and_its_notices_take_the_zone(admin):
    patient = with_detector(admin, small_patient(admin, "bed"))
    stream = send_live(patient, range(5))
    patient.trained_models.update(created_at=datetime(2024, 2, 1, 12, tzinfo=UTC))
    change(admin, patient, time_zone=CHICAGO, keep="clock_times")
    assert Recording.objects.get(pk=stream.pk).start == datetime(2025, 3, 1, tzinfo=UTC)
    assert {n["time_zone"] for n in get(admin, "ward/notices/")["waiting"]} == {CHICAGO}
    notice = Notice.objects.first()
    assert "began at 18:0" in messages._body(notice) and CHICAGO in messages._body(notice)
    assert f"{notice.alarm.clock:%d %b %H}" == "28 Feb 18"
    assert "1 Feb, 06:00" in admin.get(tab(patient, "models")).text
    model = patient.trained_models.get(active=True)
    assert "trained 1 Feb 2024, 06:00" in admin.get(model.get_absolute_url()).text


def test_unix_stamps_give_the_same_moment_in_any_zone(admin):
    patient = Patient.objects.create(code="oslo", time_zone="Europe/Oslo")
    rows = "".join(f"{1584871200 + n / 256:.6f},{n % 7},{n % 5}\n" for n in range(1024))
    imported(admin, patient, {"muse.csv": f"timestamps,AF7,AF8\n{rows}".encode()})
    assert patient.recordings.get().start.timestamp() == 1584871200
