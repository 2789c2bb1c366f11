import json
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from rest_framework.test import APIClient

from analysis.errors import InputError
from analysis.io.limits import Limits
from seizureweb.commands import stream
from seizureweb.commands.arguments import parse
from seizureweb.live import devices
from seizureweb.live.client import sender
from seizureweb.live.client.transports import AwayError, open_transport
from seizureweb.live.intake import mqtt
from seizureweb.live.models import Device
from seizureweb.live.wire import Chunk
from tests.analysis.builders import recording
from tests.web.helpers import edf, post

START = datetime(2024, 5, 6, 22, 30, tzinfo=UTC)
SAMPLES = np.arange(128, dtype=np.float32).reshape(2, 64)
SENT = Chunk("night", 0, START, 64.0, ("C3", "C4"), SAMPLES).to_json()


def mqtt_reply(payload):
    replies = []
    mqtt.take(payload, replies.append)
    return replies[0] if replies else None


def send(secret, **changes):
    headers = {"Authorization": f"Bearer {secret}"}
    return APIClient().post("/api/v1/chunks/", SENT | changes, format="json", headers=headers)


@pytest.fixture
def secret(patient):
    return devices.issue(patient, "Bed 1")[1]


def test_a_chunk_is_acknowledged_once_stored_and_a_repeat_is_told_so(patient, secret):
    assert send(secret).json() == {"stream": "night", "number": 0, "status": "stored"}
    assert send(secret, samples=SAMPLES.tolist()).json()["status"] == "repeated"
    np.testing.assert_array_equal(patient.recordings.get().eeg.read([0, 1], 0, 0, 64), SAMPLES)


def test_a_credential_is_shown_once_sends_for_its_patient_and_can_be_revoked(admin, patient):
    made = post(admin, "devices/", {"patient": patient.pk, "name": "Bed 2"}).json()
    assert "secret" not in admin.get(f"/api/v1/devices/{made['id']}/").json()
    assert made["secret"] not in str(list(Device.objects.values()))
    assert "another patient" in send(made["secret"], patient="p2").json()["detail"]
    assert send(made["secret"], patient="P1").status_code == 200
    headers = {"Authorization": f"Bearer {made['secret']}"}
    assert APIClient().get("/api/v1/patients/", headers=headers).status_code == 401
    assert post(admin, f"devices/{made['id']}/revoke/", {}).json()["revoked_at"]
    assert send(made["secret"]).status_code == 401
    assert admin.post("/api/v1/chunks/", SENT, format="json").status_code == 401


def test_admins_alone_manage_devices_on_their_page(admin, clinician, patient):
    form = {"patient": patient.pk, "name": "<b>Bed</b>"}
    assert clinician.post("/devices/", form).status_code == 403
    page = admin.post("/devices/", form)
    secret = page.context["issued"][1]
    assert secret in page.text and "<b>" not in page.text
    assert secret not in admin.get("/devices/").text
    assert "It has no open stream" in page.text
    send(secret)
    assert "p1 will no longer be monitored" in admin.get("/devices/").text
    admin.post(f"/devices/{Device.objects.get().pk}/revoke/")
    assert send(secret).status_code == 401


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"stream": "../x"}, "stream must"),
        ({"number": -1}, "number must"),
        ({"start": "2024-05-06T22:30:00"}, "with its zone"),
        ({"rate_hz": 50_000}, "limit is 20,000"),
        ({"channels": ["C3", ""]}, "channels must"),
        ({"samples": [[1, 2], [3]]}, "equally many"),
        ({"samples": "AAAA"}, "equally many"),
        ({"samples": [[1e30], [0]]}, "finite"),
    ],
)
def test_a_faulty_chunk_is_refused_by_its_cause_over_both_transports(
    patient, secret, change, cause
):
    assert cause in send(secret, **change).json()["detail"]
    payload = json.dumps(SENT | change | {"token": secret}).encode()
    assert cause in mqtt_reply(payload)["error"]
    assert not patient.recordings.exists()


def test_a_chunk_over_the_limit_is_refused(settings, secret):
    settings.LIMITS = Limits(chunk_bytes=100)
    assert "limit is 100 bytes" in send(secret).json()["detail"]
    assert "limit is 100 bytes" in mqtt_reply(json.dumps(SENT).encode())["error"]


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(), st.lists, max_leaves=6
)


@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(list(SENT)), anything)
def test_any_value_gives_a_chunk_or_a_clear_refusal(field, value):
    try:
        chunk = Chunk.from_json(SENT | {field: value})
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert Chunk.from_json(chunk.to_json()).to_json() == chunk.to_json()


def test_a_receipt_gives_its_length_so_that_the_connection_stays_open(secret):
    response = send(secret)
    assert int(response["Content-Length"]) == len(response.content) > 0


def test_a_chunk_that_could_not_be_stored_gets_no_receipt(secret, monkeypatch):
    monkeypatch.setattr("seizureweb.live.intake.receiving.receive", lambda *_: 1 / 0)
    assert mqtt_reply(json.dumps(SENT | {"token": secret}).encode()) is None
    assert "unknown or revoked" in mqtt_reply(json.dumps(SENT).encode())["error"]


def test_a_file_arrives_whole_with_its_gap_though_receipts_are_lost(patient, secret):
    class Unreliable:
        tries = 0

        def send(self, message):
            self.tries += 1
            status = send(secret, **message).json()["status"]
            if self.tries in (2, 5):
                raise AwayError("lost")
            return status

    signal = np.random.default_rng(0).normal(0, 20, 640).astype(np.float32)
    played = recording({"Cz": signal}, 64.0, [(0.0, 4.0), (9.0, 6.0)])
    report = sender.play(sender.chunks_of(played, START, 1.7), Unreliable(), "p1", speed=0)
    assert (report.retries, report.repeated, report.to_json()["chunks"]) == (2, 2, 7)
    stored = patient.recordings.get()
    assert (stored.start, stored.eeg.spans) == (START, [(0, 4), (9, 15)])
    np.testing.assert_array_equal(np.hstack(list(stored.eeg.chunks([0])))[0], signal)
    assert stored.stream.ended_at


@pytest.mark.parametrize("url", ["ftp://host", "localhost:8000", "http://", "http://host:port"])
def test_an_address_that_is_no_transport_is_refused(url):
    with pytest.raises(InputError, match="must look like"):
        open_transport(url, "")


def test_playing_a_file_says_why_each_channel_is_not_sent(tmp_path, capsys):
    signals = np.random.default_rng(0).normal(0, 20, (2, 512))[[0, 0, 1]]
    (file := tmp_path / "a.edf").write_bytes(edf(2, ("T8-P8", "T8-P8", "ECG"), signals=signals))
    with pytest.raises(InputError):  # of the address, so that nothing is sent
        stream.run(parse(["stream", str(file), "--patient", "p", "--to", "nowhere"]))
    assert "Not sent: T8-P8 (exact copy), ECG (not EEG)." in capsys.readouterr().err
