from datetime import UTC, datetime

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from seizureweb.live.models import Device, Stream
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.models import Patient, Recording
from seizureweb.ward import api
from seizureweb.ward.models import Notice
from tests.web.conftest import signed_in
from tests.web.helpers import get, post
from tests.web.ward_helpers import ago, device, extend, levels, model, raise_alarm, stream


def bed(client):
    (only,) = get(client, "ward/")["beds"]
    return only


def waiting(client):
    return get(client, "ward/notices/")["waiting"]


def acknowledge(client, notice):
    return post(client, f"ward/notices/{notice['id']}/acknowledge/")


def test_a_bed_shows_its_score_its_marks_and_the_peaks_of_its_trend(clinician, patient):
    Patient.objects.update(simulated=True)
    trend = [[1, 0.9], [581, 0.1], [583, 0.7], [585, 0.3], [600, 0.2]]
    found = levels(model(patient, personalized=False), trend=trend, missing_channels=["T7"])
    stream(patient, levels=found | levels(model(patient, "prediction"), level=0.4))
    shown = bed(clinician)
    score = shown["detection"]
    assert shown["fault"] is None and shown["simulated"] and shown["prediction"]["level"] == 0.4
    assert (score["level"], score["trigger"], score["personalized"]) == (0.2, 0.5, False)
    assert score["missing_channels"] == ["T7"]
    assert score["trend"] == [None] * 57 + [0.7, None, 0.2]


def test_the_personal_detector_is_shown_before_a_general_one(clinician, patient):
    general, own = model(patient, personalized=False), model(patient)
    stream(patient, levels=levels(general) | levels(own))
    assert bed(clinician)["detection"]["model"] == own.pk


@pytest.mark.parametrize(
    ("fault", "changes"),
    [
        ("silent", lambda patient: {"received_at": ago(16)}),
        ("ended", lambda patient: {"ended_at": ago(1)}),
        ("unusable", lambda patient: {"unusable": "All channels are flat."}),
        ("lagging", lambda patient: {"scored_s": 580, "scored_at": ago(20)}),
        ("lagging", lambda patient: {"scored_s": 500}),
        ("lagging", lambda patient: {"scored_s": 0, "scored_at": None, "levels": {}}),
        ("no_model", lambda patient: {"levels": {}}),
        ("no_model", lambda patient: {"levels": levels(model(patient), refusal="It lacks T7.")}),
        ("no_model", lambda patient: {"levels": levels(model(patient, "prediction"))}),
        ("starting", lambda patient: {"levels": levels(model(patient), level=None)}),
        ("starting", lambda patient: {"levels": levels(model(patient), trend=[[400, 0.2]])}),
    ],
)
def test_no_data_never_looks_like_no_seizure(clinician, patient, fault, changes):
    stream(patient, **changes(patient))
    assert bed(clinician)["fault"]["code"] == fault


def test_a_device_that_never_sent_or_sends_old_eeg_is_a_fault(clinician, patient):
    device(patient)
    assert bed(clinician)["fault"]["code"] == "never_started"
    Device.objects.update(revoked_at=ago(0))
    stream(patient)
    Recording.objects.update(start=ago(900))
    assert bed(clinician)["fault"]["code"] == "delayed"


def test_a_bed_shows_its_latest_stream(clinician, patient):
    old, new = stream(patient, key="old", received_at=ago(99)), stream(patient, key="new")
    Stream.objects.update(device=old.device)
    new.device.delete()
    assert bed(clinician)["recording"] == new.recording_id


def test_an_alarm_and_a_warning_show_while_they_last(clinician, patient):
    source = stream(patient)
    raise_alarm(source, onset_s=100, offset_s=130)
    assert (bed(clinician)["alarm_s"], bed(clinician)["under_warning"]) == (None, False)
    raise_alarm(source)
    raise_alarm(source, "prediction", offset_s=2400)
    assert (bed(clinician)["alarm_s"], bed(clinician)["under_warning"]) == (10, True)


@pytest.mark.parametrize(
    ("fault", "changes"),
    [
        ("silent", lambda: {"received_at": ago(40)}),
        ("lagging", lambda: {"scored_s": 560, "scored_at": ago(40)}),
    ],
)
def test_an_alarm_is_not_said_to_go_on_once_nobody_can_tell(clinician, patient, fault, changes):
    source = stream(patient, **changes())
    raise_alarm(source, onset_s=source.scored_s - 25, offset_s=source.scored_s)
    shown = bed(clinician)
    assert (shown["alarm_s"], shown["interrupted_alarm_s"]) == (None, 25)
    assert shown["fault"]["code"] == fault
    assert shown["fault"]["detail"].endswith("An alarm had lasted 25 s, and may go on.")


@pytest.mark.parametrize(("silent_s", "warned"), [(500, True), (700, False)])
def test_a_silent_beds_warning_runs_out(clinician, patient, silent_s, warned):
    raise_alarm(stream(patient, received_at=ago(silent_s)), "prediction", offset_s=1200)
    assert bed(clinician)["under_warning"] is warned


@pytest.mark.parametrize("trend", [[], [[400, 0.2]], [[1, 0.9], [400, 0.2]], [[1, 0], [600, 0.2]]])
def test_without_trends_a_bed_is_otherwise_the_same(clinician, patient, trend):
    odd = ['"trend": [[1, 2], [3']
    found = levels(model(patient), trend=trend, missing_channels=odd)
    stream(patient, levels=found | levels(model(patient, "prediction"), trend=[[1, 0], [599, 1]]))
    whole, (brief,) = bed(clinician), get(clinician, "ward/", trends="false")["beds"]
    for score in (whole["detection"], whole["prediction"]):
        score["trend"] = []
    assert brief == whole and brief["detection"]["missing_channels"] == odd


def test_a_poll_gets_nothing_until_other_notices_wait(clinician, patient):
    def changed():
        reply = clinician.get("/api/v1/ward/notices/", {"unless": versions[-1]})
        if reply.status_code == 200:
            versions.append(reply.json()["version"])
        return reply.status_code != 204

    versions, source = [""], stream(patient)
    assert changed() and not changed()
    alarm = raise_alarm(source)
    assert changed() and not changed()
    extend(alarm, 20)
    assert not changed()
    acknowledge(clinician, waiting(clinician)[0])
    raise_alarm(source, onset_s=100, offset_s=130)
    assert changed()
    Alarm.objects.update(state="rejected")
    assert changed()


def test_the_plain_replies_are_what_the_schemas_serializers_would_give(admin, patient, settings):
    settings.TIME_ZONE = "Asia/Tokyo"
    source = stream(patient)
    stream(patient, "Bed 2", received_at=ago(20))
    for alarm in (raise_alarm(source, onset_s=200), raise_alarm(source, "prediction")):
        acknowledge(admin, {"id": alarm.notices.first().pk})
    reply = get(admin, "ward/")
    assert reply == api.Ward(reply).data
    listed = [notice for part in get(admin, "ward/notices/").values() for notice in part]
    assert sorted(notice["kind"] for notice in listed) == ["alarm", "prolonged", "warning"]
    for notice in listed:
        row = Notice.objects.get(pk=notice["id"])
        row.duration_s = row.under_alarm_s = row.alarm.duration_s
        assert notice == api.NoticeSerializer(row).data


def test_more_beds_cost_no_more_queries_and_are_in_counting_order(clinician, patient):
    def queries():
        get(clinician, "ward/"), waiting(clinician)  # a first look is written to the audit trail
        with CaptureQueriesContext(connection) as made:
            assert len(get(clinician, "ward/")["beds"]) == len(waiting(clinician))
        return len(made)

    raise_alarm(stream(patient))
    few = queries()
    for number in range(12, 1, -1):
        raise_alarm(stream(patient, f"Bed {number}"))
    assert queries() == few
    names = [shown["name"] for shown in get(clinician, "ward/")["beds"]]
    assert names == [f"Bed {number}" for number in range(1, 13)]


def test_the_ward_is_for_the_care_teams_clinicians(clinician, expert, outsider, patient):
    source = stream(patient)
    raise_alarm(source)
    (notice,) = waiting(clinician)
    assert b'href="/ward/"' in clinician.get("/patients/").content
    assert b"/devices/" not in clinician.get("/ward/").content
    assert not get(outsider, "ward/")["beds"] and not waiting(outsider)
    assert outsider.get(f"/api/v1/recordings/{source.recording_id}/live/").status_code == 404
    for client, status in ((outsider, 404), (expert, 403)):
        assert acknowledge(client, notice).status_code == status
        assert client.post(f"/notices/{notice['id']}/acknowledge/").status_code == status
    for address in ("/ward/", "/api/v1/ward/", "/api/v1/ward/notices/"):
        assert expert.get(address).status_code == 403
    assert b"live_alarm" not in expert.get("/patients/").content


def test_the_first_to_acknowledge_stays_on_record(clinician, patient, team):
    alarm = raise_alarm(stream(patient))
    (notice,) = waiting(clinician)
    assert notice["url"] == f"/alarms/{alarm.pk}/"
    assert b">Acknowledge<" in clinician.get(notice["url"]).content
    clinician.post(f"/notices/{notice['id']}/acknowledge/")
    second = acknowledge(signed_in("second", "clinician", team), notice).json()
    assert second["acknowledged_by"] == "clinician" and second["acknowledged_at"]
    assert get(clinician, "ward/notices/") == {"waiting": [], "acknowledged": [second]}
    assert b"Acknowledged by clinician on" in clinician.get(notice["url"]).content


def test_five_minutes_raise_one_urgent_notice_with_its_own_acknowledgement(clinician, patient):
    source = stream(patient)
    alarm = raise_alarm(source)
    acknowledge(clinician, waiting(clinician)[0])
    extend(alarm, 299)
    assert not waiting(clinician)
    extend(alarm, 300)
    extend(alarm, 400)
    extend(raise_alarm(source, "prediction"), 1800)
    assert [notice["kind"] for notice in waiting(clinician)] == ["prolonged", "warning"]


def test_a_verdict_settles_an_alarms_notice_but_not_its_urgent_one(clinician, patient):
    raise_alarm(stream(patient), onset_s=200)
    assert [notice["kind"] for notice in waiting(clinician)] == ["prolonged", "alarm"]
    Alarm.objects.update(state="confirmed")
    assert [notice["kind"] for notice in waiting(clinician)] == ["prolonged"]


def test_the_viewer_learns_how_far_a_stream_has_come(expert, patient):
    recording = stream(patient, received_at=ago(20)).recording
    edge = get(expert, f"recordings/{recording.pk}/live/")
    assert edge["live"] and edge["duration_s"] == 600 and edge["silent_s"] >= 20
    assert b">Follow<" in expert.get(recording.get_absolute_url()).content
    Stream.objects.update(ended_at=ago(0))
    assert not get(expert, f"recordings/{recording.pk}/live/")["live"]
    assert b">Follow<" not in expert.get(recording.get_absolute_url()).content


def test_a_notices_time_and_length_both_count_from_the_onset(clinician, patient):
    raise_alarm(stream(patient), onset_s=294, offset_s=329)
    Recording.objects.update(start=datetime(2025, 1, 6, 9, 20, tzinfo=UTC))
    Patient.objects.update(time_zone="Asia/Tokyo")
    (notice,) = waiting(clinician)
    assert (notice["began_at"], notice["duration_s"]) == ("2025-01-06T09:24:54Z", 35)
