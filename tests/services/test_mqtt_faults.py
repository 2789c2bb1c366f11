"""Whatever stops a chunk at the broker, both ends name it, and go on once it is mended."""

import json
import subprocess
import time
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest

from analysis.errors import InputError
from analysis.simulation import SimulatedPatient
from seizureweb.config import service_urls
from seizureweb.jobs import presence
from seizureweb.live.client import broker
from seizureweb.live.client.transports import AwayError, open_transport
from seizureweb.live.intake.mqtt_link import ServerLink
from tests import servers
from tests.mock_broker import old_broker
from tests.needs import ROOT, program
from tests.product.backups import shell
from tests.product.installation import Installation

pytestmark = pytest.mark.services
PASSWORD = "s3cret"
DOCUMENTED_ACL = (ROOT / "docs/reference/live.md").read_text().split("```\n")[1]
CHUNK = {"stream": "night", "number": 0, "samples": "A" * 3000}


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    monkeypatch.setattr(broker, "PATIENCE_S", 1.0)
    monkeypatch.setattr(broker, "_LONGEST_PAUSE_S", 0.5)
    monkeypatch.setattr(presence, "BEAT_EVERY_S", 0.1)


@pytest.fixture
def bridge(settings, monkeypatch):
    """The server's link, with a receipt for each chunk. It has what was `beaten` and `received`."""
    beaten = {}
    monkeypatch.setattr(presence, "beat", lambda _, name, trouble: beaten.update({name: trouble}))
    monkeypatch.setattr(presence, "leave", beaten.pop)

    @contextmanager
    def running(url, ca_file=""):
        def answer(sender, payload):
            received.append(sent := json.loads(payload))
            receipt = {"stream": sent["stream"], "number": sent["number"], "status": "stored"}
            link.answer(sender, json.dumps(receipt).encode())

        settings.MQTT_URL, settings.MQTT_CA_FILE, received = url, str(ca_file), []
        link = ServerLink(answer)
        with link:
            yield SimpleNamespace(beaten=beaten, received=received)

    yield running
    assert not beaten


def until(condition, what=lambda: ""):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, what()
        time.sleep(0.05)


def says(server, cause):
    """An empty `cause` waits for all to be well."""

    def said():
        return [
            text for text in list(server.beaten.values()) if cause in text and (cause or not text)
        ]

    until(said, lambda: server.beaten)
    assert PASSWORD not in str(server.beaten)


def device(url, ca_file=""):
    return closing(open_transport(url, "credential", str(ca_file)))


def outcome(transport, expected, **changes):
    """Sends until the status, or the cause of there being none, is as expected."""
    seen = []

    def matches():
        try:
            seen.append(transport.send(CHUNK | changes))
        except AwayError as error:
            seen.append(str(error))
        return expected in seen[-1]

    until(matches, lambda: set(seen))
    assert PASSWORD not in str(seen)
    return seen[-1]


def as_user(url, user, password=PASSWORD):
    return url.replace("://", f"://{user}:{password}@")


def with_users(folder, acl=DOCUMENTED_ACL):
    (folder / "acl").write_text(acl)
    (folder / "users").write_text(f"seizureweb:{PASSWORD}\nbed1:{PASSWORD}\n")
    subprocess.run([program("mosquitto_passwd"), "-U", folder / "users"], check=True)
    return f"password_file {folder / 'users'}\nacl_file {folder / 'acl'}"


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    """A private CA, and the settings of a broker whose certificate is for 127.0.0.1 alone."""
    folder = tmp_path_factory.mktemp("tls")
    new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    for options in (
        "-subj /CN=Unit -keyout ca.key -out ca.pem",
        "-subj /CN=Broker -keyout broker.key -out broker.pem -CA ca.pem -CAkey ca.key "
        f"-addext subjectAltName=IP:{servers.HOST} -addext basicConstraints=CA:FALSE",
    ):
        subprocess.run(f"{new} {options}".split(), cwd=folder, check=True, capture_output=True)
    files = f"certfile {folder / 'broker.pem'}\nkeyfile {folder / 'broker.key'}"
    return SimpleNamespace(ca=folder / "ca.pem", settings=f"allow_anonymous true\n{files}")


def test_several_bridges_work_with_the_documented_acl_and_a_second_receipt_is_ignored(
    bridge, tmp_path, caplog
):
    with servers.mosquitto(None, with_users(tmp_path)) as url:
        own = as_user(url, "seizureweb")
        with bridge(own) as one, bridge(own) as other, device(as_user(url, "bed1")) as bed:
            until(lambda: list(one.beaten.values()) == ["", ""])
            caplog.clear()
            time.sleep(3 * broker.PATIENCE_S)  # idle, so that each tests its subscription
            for number in range(3):
                outcome(bed, "stored", number=number)
            until(lambda: all(end.received[-1]["number"] == 2 for end in (one, other)))
            assert not caplog.text
        with device(as_user(url, "bed1")) as bed:
            outcome(bed, "the server is not subscribed")


def test_only_a_chunks_own_receipt_counts(settings, bridge):
    def answer(sender, payload):
        for receipt in (
            b"[]",
            b"\xff",
            b'{"stream": "night", "number": 6, "status": "repeated"}',
            b'{"number": 6, "error": "Too late."}',
            b'{"stream": "day", "number": 7, "status": "repeated"}',
            b'{"stream": "night", "number": 7, "status": "stored"}',
        ):
            link.answer(sender, receipt)

    with old_broker() as old, device(old.url) as bed:
        settings.MQTT_URL = old.url
        with (link := ServerLink(answer)):
            outcome(bed, "stored", number=7)


def test_a_subscription_that_delivers_nothing_is_found_and_mended(bridge, tmp_path, caplog):
    port, deaf = servers.free_port(), DOCUMENTED_ACL.replace("topic read", "# topic read")
    url = f"mqtt://{servers.HOST}:{port}"
    with bridge(as_user(url, "seizureweb")) as server, device(as_user(url, "bed1")) as bed:
        says(server, "cannot be reached (Connection refused)")
        outcome(bed, "cannot be reached (Connection refused)")
        with servers.mosquitto(port, with_users(tmp_path, deaf)):
            says(server, "grants the subscription to seizureweb/chunks/+, but delivers nothing")
            outcome(bed, "the broker keeps them from it")
        with servers.mosquitto(port, with_users(tmp_path)):
            says(server, "")
            outcome(bed, "stored")
    assert "delivers nothing" in caplog.text and "no more fault" in caplog.text


def test_a_server_that_may_not_test_its_subscription_claims_no_fault(bridge, tmp_path):
    acl = "user seizureweb\ntopic read seizureweb/chunks/+\n"
    with (
        servers.mosquitto(None, with_users(tmp_path, acl)) as url,
        bridge(as_user(url, "seizureweb")) as server,
    ):
        says(server, "")
        time.sleep(3 * broker.PATIENCE_S)
        assert list(server.beaten.values()) == [""]


@pytest.mark.parametrize(
    ("lacking", "server_says", "device_says"),
    [
        ("topic write", "refuses receipts (Not authorized)", "no receipt came"),
        ("pattern write", "", "on seizureweb/chunks/bed1 (Not authorized)"),
        ("pattern read", "", "seizureweb/receipts/bed1 from this user"),
    ],
)
def test_each_missing_line_of_the_acl_is_named(bridge, tmp_path, lacking, server_says, device_says):
    acl = DOCUMENTED_ACL.replace(lacking, f"# {lacking}")
    with (
        servers.mosquitto(None, with_users(tmp_path, acl)) as url,
        bridge(as_user(url, "seizureweb")) as server,
        device(as_user(url, "bed1")) as bed,
    ):
        says(server, "")
        outcome(bed, device_says)
        says(server, server_says)


def test_a_refused_password_is_named_and_not_repeated(bridge, tmp_path, caplog):
    with servers.mosquitto(None, with_users(tmp_path)) as url:
        wrong = as_user(url, "seizureweb", f"not-{PASSWORD}")
        with bridge(wrong) as server, device(wrong) as bed, device(url) as nobody:
            says(server, "refuses this user or password")
            outcome(bed, "refuses this user or password")
            outcome(nobody, "refuses those with no user")
    assert "refuses this user" in caplog.text and PASSWORD not in caplog.text


@pytest.mark.parametrize(
    ("address", "trusted", "cause"),
    [
        ("mqtts://127.0.0.1", True, ""),
        ("mqtts://127.0.0.1", False, "Set SEIZUREWEB_MQTT_CA_FILE"),
        ("mqtts://localhost", True, "not valid for 'localhost'). Address the broker by a name"),
        ("mqtt://127.0.0.1", False, "It may expect TLS"),
    ],
)
def test_a_private_ca_works_once_it_is_set(bridge, tls, address, trusted, cause):
    with servers.mosquitto(None, tls.settings) as url:
        url, ca = f"{address}:{url.rpartition(':')[2]}", tls.ca if trusted else ""
        with bridge(url, ca) as server, device(url, ca) as bed:
            says(server, cause)
            outcome(bed, cause or "stored")


def test_a_broker_without_tls_is_told_from_one_that_is_away(mosquitto):
    with device(mosquitto.replace("mqtt:", "mqtts:")) as bed:
        outcome(bed, "If it has none, use mqtt://")


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("max_packet_size 2000", "at most 2,000 bytes, so not a chunk of 3.2 kB. Send shorter"),
        ("message_size_limit 2000", "a chunk of 3.2 kB"),  # refused, or hung up on, by version
    ],
)
def test_a_packet_limit_is_named_and_the_chunk_goes_once_it_is_raised(bridge, caplog, limit, cause):
    port = servers.free_port()
    url = f"mqtt://{servers.HOST}:{port}"
    with bridge(url) as server, device(url) as bed:
        with servers.mosquitto(port, f"allow_anonymous true\n{limit}"):
            assert "Send shorter chunks (--chunk)" in outcome(bed, cause)
            outcome(bed, "stored", samples="short")
            if "packet" in limit:
                until(lambda: "at most 2,000 bytes" in caplog.text)
        with servers.mosquitto(port):
            outcome(bed, "stored")
    assert server.received[-1]["samples"] == CHUNK["samples"]


@pytest.mark.parametrize("polite", [True, False])
def test_an_old_broker_is_asked_again_until_it_grants_the_subscription(bridge, polite):
    with (
        old_broker(polite, refusing=True) as old,
        bridge(old.url) as server,
        device(old.url) as bed,
    ):
        says(server, "refuses the subscription to seizureweb/chunks/+")
        outcome(bed, "refuses the subscription to seizureweb/receipts/")
        old.refusing = False
        says(server, "")
        time.sleep(0.5)
        assert not old.topics  # such a broker might hang up on a test of the subscription
        outcome(bed, "stored")


def test_an_old_broker_that_hangs_up_on_a_large_chunk_is_not_sent_it_unasked(bridge):
    with old_broker(packet_limit=2000) as old, bridge(old.url) as server, device(old.url) as bed:
        outcome(bed, "hung up on a chunk of 3.2 kB. If it does so each time, it limits their size")
        outcome(bed, "stored", samples="short")
        old.packet_limit = 4000
        outcome(bed, "stored")
    assert server.received[-1]["samples"] == CHUNK["samples"]


def test_a_bad_ca_file_is_refused_at_start_up(monkeypatch, tmp_path, tls):
    monkeypatch.setenv("SEIZUREWEB_MQTT_CA_FILE", str(path := tmp_path / "ca.pem"))
    with pytest.raises(InputError, match=r"MQTT_CA_FILE.*cannot be read \(No such file"):
        service_urls.mqtt_ca_file()
    for content in (b"", b"\x00\xff", tls.ca.with_suffix(".key").read_bytes()):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"in PEM format.*holds none"):
            service_urls.mqtt_ca_file()
    variables = {"SEIZUREWEB_MQTT_URL": f"mqtts://{servers.HOST}:{servers.free_port()}"}
    assert "holds none" in Installation(tmp_path, variables=variables).refusal("verify")
    monkeypatch.setenv("SEIZUREWEB_MQTT_URL", "mqtt://host")
    with pytest.raises(InputError, match="has no TLS"):
        service_urls.mqtt()


def test_the_real_commands_pass_a_private_ca_and_lose_nothing_to_a_limit(tmp_path, tls):
    (file,) = SimulatedPatient(hours=1 / 60, seizures=0, channels=4).write(tmp_path)
    port = servers.free_port()
    url = f"mqtts://{servers.HOST}:{port}"
    variables = {"SEIZUREWEB_MQTT_CA_FILE": str(tls.ca), "SEIZUREWEB_WORKERS": "0"}
    installation = Installation(tmp_path, variables=variables)
    play = ["stream", file.path, "--patient", "p1", "--speed", 0, "--chunk", 5, "--to", url]
    with installation.serving(SEIZUREWEB_MQTT_URL=url):
        stream = installation._start(play, stderr=subprocess.PIPE)
        try:
            with servers.mosquitto(port, f"{tls.settings}\nmax_packet_size 10000"):
                assert any("at most 10,000 bytes" in line for line in stream.stderr)
            with servers.mosquitto(port, tls.settings):
                assert "Stored 12 chunks" in stream.communicate(timeout=90)[0]
        finally:
            stream.kill()
        stored = shell(
            installation,
            "from seizureweb.jobs.presence import alive\n"
            "from seizureweb.recordings.models import Recording\n"
            "print(Recording.objects.get().recorded_s, alive('mqtt').exists())",
        )
    assert stored.split()[-2:] == ["60.0", "True"]
