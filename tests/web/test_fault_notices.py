"""A bed at which a seizure could go unseen: its badge, its notice, and who is told."""

import json
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.db.models import F

from seizureweb.accounts.models import User
from seizureweb.audit.subjects import Subject, patients_of
from seizureweb.live import devices
from seizureweb.live.intake.receiving import end_silent_streams
from seizureweb.live.models import Stream
from seizureweb.recordings.models import Recording
from seizureweb.ward import deliveries, messages, monitor
from seizureweb.ward.dispatcher import due_by_lane
from seizureweb.ward.models import Delivery, FaultNotice, Webhook
from tests.web.conftest import signed_in
from tests.web.helpers import get, post
from tests.web.ward_helpers import ago, device, levels, model, raise_alarm, stream

NOWHERE = "http://127.0.0.1/"  # nothing is sent to it here


class Watch:
    """A monitor that has run for a while, with a clock that the test moves."""

    def __init__(self, monkeypatch):
        self.now = 0
        monkeypatch.setattr(monitor, "time", SimpleNamespace(monotonic=lambda: self.now))
        self.restart()
        self.now += 100

    def restart(self):
        self.monitor = monitor.Monitor()

    def wait(self, seconds):
        self.monitor.look()
        self.now += seconds
        FaultNotice.objects.update(back_at=F("back_at") - timedelta(seconds=seconds))
        self.monitor.look()


@pytest.fixture
def watch(monkeypatch):
    return Watch(monkeypatch)


@pytest.fixture
def silent(patient, watch):
    source = stream(patient, "Bed of Surname", received_at=ago(20))
    Webhook.objects.create(name="Pager", url=NOWHERE, faults=True)
    watch.wait(15)
    return source


def notices(client):
    return get(client, "ward/")["fault_notices"]


def badge(client):
    return [(bed["name"], bed["title"]) for bed in get(client, "ward/attention/")["unmonitored"]]


def acknowledge(client, notice):
    return post(client, f"ward/fault-notices/{notice['id']}/acknowledge/")


def posted():
    return [messages.payload(row) for row in Delivery.objects.exclude(webhook=None).order_by("pk")]


def test_a_silence_gives_one_notice_however_long_it_lasts(clinician, patient, watch):
    source = stream(patient, received_at=ago(20))
    watch.wait(14)
    assert badge(clinician) == [("Bed 1", "No signal")] and not notices(clinician)
    watch.wait(1)
    (notice,) = notices(clinician)
    assert (notice["fault"], notice["title"], notice["ended_at"]) == ("silent", "No signal", None)
    assert FaultNotice.objects.get().began_at == source.received_at
    watch.wait(1000)
    watch.restart()
    watch.wait(1000)
    assert notices(clinician) == [notice]


def test_a_signal_that_comes_and_goes_is_one_silence(clinician, silent, watch):
    for _ in range(3):
        Stream.objects.update(received_at=ago(0))
        watch.wait(50)
        (notice,) = notices(clinician)
        assert notice["ending"] == "The signal is back" and not badge(clinician)
        Stream.objects.update(received_at=ago(20))
        watch.wait(50)
        assert notices(clinician)[0]["ending"] == ""
    assert [sent["kind"] for sent in posted()] == ["fault"]

    Stream.objects.update(received_at=ago(0))
    watch.wait(60)
    assert notices(clinician)[0]["outcome"] == "back"
    Stream.objects.update(received_at=ago(20))
    watch.wait(15)
    assert [notice["outcome"] for notice in notices(clinician)] == [None, "back"]
    assert [sent["kind"] for sent in posted()] == ["fault", "fault_over", "fault"]


def test_devices_get_time_to_return_after_a_restart(patient, watch):
    stream(patient, received_at=ago(600))
    watch.restart()
    watch.wait(29)
    assert not FaultNotice.objects.exists()
    watch.wait(1)
    assert FaultNotice.objects.exists()


def test_no_notice_for_a_bed_that_nobody_expects_eeg_from(clinician, patient, watch):
    device(patient, "New")
    stream(patient, "Ended", received_at=ago(4000), ended_at=ago(4000), last_number=9)
    devices.revoke(stream(patient, "Revoked", received_at=ago(99)).device)
    stream(patient, "Before an upgrade", received_at=ago(90_000), ended_at=ago(86_000))
    old, new = stream(patient, key="old", received_at=ago(99)), stream(patient, key="new")
    Stream.objects.filter(pk=new.pk).update(device=old.device)
    new.device.delete()
    watch.wait(1000)
    assert not FaultNotice.objects.exists() and not badge(clinician)


@pytest.mark.parametrize(
    ("outcome", "act"),
    [
        ("ended", lambda source: Stream.objects.update(ended_at=ago(0), last_number=9)),
        ("ended", lambda source: source.recording.delete()),
        ("revoked", lambda source: devices.revoke(source.device)),
    ],
)
def test_ending_or_revoking_closes_the_notice(clinician, silent, watch, outcome, act):
    act(silent)
    watch.wait(0)
    assert [notice["outcome"] for notice in notices(clinician)] == [outcome]
    assert [sent["outcome"] for sent in posted()] == [None, outcome] and not badge(clinician)
    FaultNotice.objects.update(closed_at=ago(3601))
    assert not notices(clinician)


def test_the_hour_that_ends_a_silent_stream_is_no_good_news(clinician, silent, watch):
    Stream.objects.update(received_at=ago(3601))
    end_silent_streams()
    watch.wait(1000)
    (notice,) = notices(clinician)
    assert notice["outcome"] is None and len(posted()) == 1
    fault = get(clinician, "ward/")["beds"][0]["fault"]
    assert fault["code"] == "ended" and "fell silent" in fault["detail"]
    assert badge(clinician) == [("Bed of Surname", "Not recording")]
    acknowledge(clinician, notice)
    assert not badge(clinician)


def test_a_stream_that_silence_ended_before_anyone_was_told(clinician, patient, watch):
    stream(patient, received_at=ago(3700), ended_at=ago(50))
    watch.wait(15)
    assert [notice["title"] for notice in notices(clinician)] == ["No signal"]


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        ("unusable", lambda patient: {"unusable": "All channels are flat."}),
        ("lagging", lambda patient: {"scored_s": 0, "scored_at": None, "levels": {}}),
        ("no_model", lambda patient: {"levels": {}}),
        ("starting", lambda patient: {"levels": levels(model(patient), level=None)}),
    ],
)
def test_other_faults_are_told_once_they_last(clinician, patient, watch, code, changes):
    stream(patient, **changes(patient))
    watch.wait(monitor.WAITS_S[code] - 1)
    assert not notices(clinician) and bool(badge(clinician)) == (code != "starting")
    watch.wait(1)
    assert [notice["fault"] for notice in notices(clinician)] == [code] and badge(clinician)
    Stream.objects.update(unusable="", scored_s=600, levels=levels(model(patient)))
    watch.wait(60)
    assert [notice["ending"] for notice in notices(clinician)] == ["Monitored again"]


def test_a_silence_is_told_though_another_fault_was(clinician, patient, watch):
    stream(patient, unusable="All channels are flat.")
    watch.wait(60)
    Stream.objects.update(unusable="")
    Recording.objects.update(start=ago(900))
    watch.wait(1000)
    Stream.objects.update(received_at=ago(20))
    watch.wait(100)
    found = [(notice["fault"], notice["ending"]) for notice in notices(clinician)]
    assert found == [("silent", ""), ("unusable", "")]


def test_only_the_care_team_sees_it_and_the_first_to_acknowledge_stays(
    clinician, outsider, expert, team, silent
):
    (notice,) = notices(clinician)
    assert not notices(outsider) and not badge(outsider)
    assert acknowledge(outsider, notice).status_code == 404
    assert acknowledge(expert, notice).status_code == 403
    acknowledge(clinician, notice)
    second = acknowledge(signed_in("second", "clinician", team), notice).json()
    assert second["acknowledged_by"] == "clinician" and notices(clinician) == [second]
    assert badge(clinician), "the bed is still not monitored"


def test_released_clients_and_receivers_get_nothing_that_they_would_misread(admin, patient, watch):
    old = post(admin, "webhooks/", {"name": "Old", "url": NOWHERE}).json()
    stream(patient, received_at=ago(20))
    watch.wait(15)
    assert notices(admin) and not Delivery.objects.exists()
    assert get(admin, "ward/notices/") == {"waiting": [], "acknowledged": []}
    assert "do not hear of silent beds: Old" in admin.get("/notifications/").text
    assert not admin.get(f"/webhooks/{old['id']}/").context["form"]["faults"].value()
    assert admin.get("/webhooks/new/").context["form"]["faults"].value()


def test_email_and_webhook_name_the_code_alone(
    settings, mailoutbox, clinician, outsider, admin, patient, watch
):
    settings.EMAIL_HOST = "127.0.0.1"
    source = stream(patient, "Bed of Surname", received_at=ago(20))
    raise_alarm(source)
    Webhook.objects.create(name="Pager", url=NOWHERE, faults=True)
    User.objects.update(email=F("username"))

    def mail():
        for delivery in Delivery.objects.exclude(recipient=None):
            deliveries.attempt(delivery.pk)

    watch.wait(15)
    mail()
    Stream.objects.update(received_at=ago(0))
    watch.wait(60)
    mail()
    subjects = ["Not monitored. No signal during an alarm: p1", "The signal is back: p1"]
    assert [(letter.to, letter.subject) for letter in mailoutbox] == [
        (["clinician"], subject) for subject in subjects
    ]
    assert f"Since {source.received_at:%H:%M:%S}" in mailoutbox[0].body
    assert [sent["text"] for sent in posted()] == subjects and posted()[0]["during_alarm"]
    assert "Surname" not in json.dumps(posted()) + "".join(letter.body for letter in mailoutbox)
    page = admin.get("/notifications/").text
    assert "No signal during an alarm: p1" in page and "The signal is back: p1" in page


def test_an_alarms_message_does_not_wait_behind_those_of_faults(patient, silent):
    raise_alarm(stream(patient, "Bed 2"))
    (lane,) = due_by_lane().values()
    assert [bool(Delivery.objects.get(pk=pk).notice) for pk in lane] == [True, False]


def test_the_badge_has_the_gravest_notice_and_counts_the_rest(clinician, patient):
    source = stream(patient)
    raise_alarm(source, onset_s=200)
    raise_alarm(source, "prediction")
    reply = get(clinician, "ward/attention/")
    assert reply["waiting_count"] == 3
    assert reply["waiting"] == get(clinician, "ward/notices/")["waiting"][:1]


def test_it_is_its_patients_and_goes_when_they_are_erased(admin, patient, silent, watch):
    message = Subject("delivery", Delivery.objects.get().pk)
    assert patients_of([message]) == {message: patient.pk}
    assert get(admin, f"patients/{patient.pk}/erase/")["notices"] == 1
    assert post(admin, f"patients/{patient.pk}/erase/", {"code": "p1"}).status_code < 300
    watch.wait(100)
    assert not FaultNotice.objects.exists() and not Delivery.objects.exists()
