"""Several real processes take in and score the beds, and some of them die or hang."""

import http.client
import os
import resource
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from urllib.parse import urlsplit

import psutil
import psycopg
import pytest

from analysis.errors import InputError
from seizureweb.db import advisory_locks
from tests.product.beds import CALM, SEIZURE, Unit, children, chunks, send
from tests.product.test_live_restart import call, eventually

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Stops and inspects processes.")
SCORER, INTAKE = "scoring_process", "intake_process"


@pytest.fixture(params=["sqlite", "postgresql and redis"])
def either(request, installation):
    if request.param != "sqlite":
        installation.variables["SEIZUREWEB_DATABASE_URL"] = request.getfixturevalue("postgresql")
        installation.variables["SEIZUREWEB_BROKER_URL"] = request.getfixturevalue("redis")
    return installation


def clients_of(process, server):
    port = urlsplit(server.url).port
    return [c for c in process.net_connections() if c.laddr.port == port and c.raddr]


def send_until_intakes_hold(links, server, count):
    def held():
        send(links.values(), [0])
        intakes = children(server, INTAKE)
        loads = [len(clients_of(intake, server)) for intake in intakes]
        return len(intakes) == count and sum(loads) == len(links) and intakes

    intakes = eventually(held)
    assert all(link._connection.sock for link in links.values())
    return intakes


def test_a_scorer_that_hangs_is_replaced_and_the_seizure_announced(either):
    unit = Unit.of(either, 1)
    with either.serving(SEIZUREWEB_SCORERS="1", stderr=subprocess.PIPE) as server:
        links = unit.links(server.url).values()
        send(links, CALM)
        eventually(lambda: unit.scored(server))
        [hung] = children(server, SCORER)
        hung.suspend()
        stopped_at = time.time()
        send(links, SEIZURE)
        assert eventually(lambda: unit.announced(server)) == list(unit.secrets)
        [successor] = children(server, SCORER)
        assert not hung.is_running() and successor.create_time() - stopped_at < 30
        assert any("Live scoring hangs" in line for line in server.process.stderr)


def test_intakes_that_die_and_hang_lose_no_chunk(either):
    unit = Unit.of(either, 8)
    with either.serving(SEIZUREWEB_INTAKES="2", SEIZUREWEB_SCORERS="2") as server:
        links = unit.links(server.url)
        for harm, numbers in ((psutil.Process.kill, CALM), (psutil.Process.suspend, SEIZURE)):
            intakes = send_until_intakes_hold(links, server, 2)
            harm(max(intakes, key=lambda intake: len(clients_of(intake, server))))
            send(links.values(), numbers)
        eventually(lambda: unit.announced(server) == list(unit.secrets))
        assert unit.recorded_s(server) == [300] * 8


def test_the_beds_of_a_lost_machine_pass_to_the_other(installation, postgresql, redis, mosquitto):
    installation.variables |= {
        "SEIZUREWEB_DATABASE_URL": postgresql,
        "SEIZUREWEB_BROKER_URL": redis,
        "SEIZUREWEB_MQTT_URL": mosquitto,
        "SEIZUREWEB_WORKERS": "0",
    }
    unit = Unit.of(installation, 8)

    def alive(service):
        with psycopg.connect(postgresql) as database:
            asked = "SELECT count(*) FROM jobs_presence WHERE service = %s"
            return database.execute(asked, [service]).fetchone()[0]

    with installation.serving() as staying, installation.serving() as lost, ExitStack() as ending:
        eventually(lambda: alive("mqtt") == 2)
        links = [ending.enter_context(closing(link)) for link in unit.links(mosquitto).values()]
        send(links, CALM)
        eventually(lambda: alive("scorer") == 2 and unit.scored(staying) == set(unit.secrets))
        lost.process.kill()
        send(links, SEIZURE)
        eventually(lambda: unit.announced(staying) == list(unit.secrets))
        assert unit.recorded_s(staying) == [300] * 8


def test_a_long_write_for_one_patient_holds_up_no_other_bed(installation, postgresql):
    installation.variables["SEIZUREWEB_DATABASE_URL"] = postgresql
    unit = Unit.of(installation, 3)
    held, *others = unit.secrets
    with installation.serving(SEIZUREWEB_SCORERS="1") as server:
        links = unit.links(server.url)
        send_until_intakes_hold(links, server, 1)
        send(links.values(), CALM)
        eventually(lambda: unit.scored(server) == set(unit.secrets))
        [scorer] = children(server, SCORER)
        # It must find this seizure only once the patient is held, and hold no lock itself.
        with psycopg.connect(postgresql) as everyone:
            advisory_locks.take(everyone, [held])
            scorer.suspend()
        send([links[held]], SEIZURE)
        with psycopg.connect(postgresql) as writer:
            advisory_locks.take(writer, [held])
            scorer.resume()
            send([links[pk] for pk in others], SEIZURE)
            eventually(lambda: unit.announced(server) == others)
        eventually(lambda: unit.announced(server) == list(unit.secrets))


def test_a_page_asked_for_on_a_device_s_connection_comes_from_the_web_process(installation):
    unit = Unit.of(installation, 1)
    with installation.serving() as server:
        links = unit.links(server.url)
        [intake] = send_until_intakes_hold(links, server, 1)
        [connection] = [link._connection for link in links.values()]
        connection.request("GET", "/healthz")
        assert connection.getresponse().read() == b'{"status": "ok"}'
        assert not clients_of(intake, server)
        assert len(clients_of(psutil.Process(server.process.pid), server)) == 1


def test_an_intake_refuses_a_device_as_soon_as_it_is_revoked(installation):
    unit = Unit.of(installation, 1)
    with installation.serving() as server:
        links = unit.links(server.url)
        send_until_intakes_hold(links, server, 1)
        [link], [device] = links.values(), call(server, unit.token, "devices/")["results"]
        assert call(server, unit.token, f"devices/{device['id']}/revoke/", {"": ""})["revoked_at"]
        with pytest.raises(InputError, match="unknown or revoked"):
            link.send(chunks()[1])
        assert unit.recorded_s(server) == [10]


@pytest.mark.parametrize(("files", "idle"), [(4096, 1100), (256, 300)])
def test_the_server_answers_however_many_connections_are_open(installation, files, idle):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 4096)), hard))
    limited = ("sh", "-c", f'ulimit -n {files}; exec "$@"', "sh", *installation.command)
    with replace(installation, command=limited).serving() as server, ExitStack() as held:
        address = urlsplit(server.url)
        for _ in range(idle):
            held.enter_context(socket.create_connection((address.hostname, address.port), 30))
        link = held.enter_context(closing(http.client.HTTPConnection(address.netloc, timeout=30)))
        link.request("GET", "/healthz")
        assert link.getresponse().status == 200
        kept = len(clients_of(psutil.Process(server.process.pid), server))
        assert kept == idle + 1 if idle < files // 2 else kept < idle


@pytest.mark.parametrize(
    ("stuck_in", "stops"), [("time.sleep(60)", True), ("while True: pass", False)]
)
def test_the_pulse_stops_for_a_process_that_waits_but_not_for_one_that_computes(stuck_in, stops):
    script = "import time\nfrom seizureweb.live import pulse\npulse._WAITING_AT_MOST_S = 2\n"
    script += f"pulse.EVERY_S = 0.1\npulse.Pulse()\n{stuck_in}"
    variables = {**os.environ, "SEIZUREWEB_PROCESS_NAME": "test"}
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=variables, bufsize=0) as process:
        try:
            assert process.stdout.read(1)
            time.sleep(3)
            os.set_blocking(process.stdout.fileno(), False)
            process.stdout.read()
            time.sleep(1.5)
            assert (process.stdout.read() is None) == stops
        finally:
            process.kill()
