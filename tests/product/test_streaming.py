import json
import socket
import subprocess

import pytest

from analysis.simulation import SimulatedPatient
from tests.product.installation import Installation


@pytest.mark.services
def test_a_file_is_played_over_both_transports_and_waits_for_the_server(tmp_path, mosquitto):
    (file,) = SimulatedPatient(hours=1 / 60, seizures=0, channels=4).write(tmp_path)
    installation = Installation(tmp_path)
    play = ("stream", file.path, "--speed", 60, "--chunk", 2.5, "--json")
    # Bound and not listening: the port stays ours, and refuses connections.
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        early = installation._start(
            [*play, "--patient", "rest", "--to", f"http://127.0.0.1:{port}"], stderr=subprocess.PIPE
        )
        assert "Buffering" in early.stderr.readline()
    serve = installation._start(["serve", "--port", port], {"SEIZUREWEB_MQTT_URL": mosquitto})
    with early, serve:
        try:
            by_mqtt = json.loads(installation.run(*play, "--patient", "mqtt", "--to", mosquitto))
            by_rest = json.loads(early.communicate(timeout=60)[0])
        finally:
            early.terminate()
            serve.terminate()
    assert by_rest["retries"] > 0 and by_rest["most_buffered_s"] > 2.5
    assert by_rest["chunks"] == by_mqtt["chunks"] == 24
    assert by_mqtt["round_trip_ms"]["median"] > 0

    spans = []
    for code in ("rest", "mqtt"):
        installation.run("export", "--patient", code, f"{code}.edf", "--span", 0, 60)
        spans.append(json.loads(installation.run("inspect", f"{code}.edf", "--json"))["channels"])
    original = json.loads(installation.run("inspect", file.path, "--json"))["channels"]
    assert spans[0] == spans[1]
    assert [c["std_uv"] for c in spans[0]] == pytest.approx([c["std_uv"] for c in original], 1e-3)
