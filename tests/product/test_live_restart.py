import http.client
import json
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

from analysis.simulation import SimulatedPatient
from seizureweb.live.wire import Chunk
from tests.product.browsing import PATIENCE_S

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Finds processes in /proc.")
START = datetime(2025, 3, 1, tzinfo=UTC)
PREPARE = """
from seizureweb.config.installation import open_installation
open_installation()
from seizureweb.accounts import models, tokens
from seizureweb.live import devices
from seizureweb.recordings.models import Patient
print(devices.issue(Patient.objects.create(code="p1"), "Bed")[1])
print(tokens.issue_token(models.User.objects.create(username="admin", role="admin"))[1])
"""


def call(server, secret, path, body=None):
    link = http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=PATIENCE_S)
    headers = {"Authorization": f"Bearer {secret}", "Content-Type": "application/json"}
    link.request("POST" if body else "GET", f"/api/v1/{path}", body and json.dumps(body), headers)
    answer = json.loads(link.getresponse().read())
    link.close()
    return answer


def eventually(found):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := found()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return result


def scorers(server):
    lists = Path(f"/proc/{server.process.pid}/task").glob("*/children")
    children = [pid for path in lists for pid in path.read_text().split()]
    return [int(p) for p in children if "scoring" in Path(f"/proc/{p}/cmdline").read_text()]


def test_racing_chunks_and_a_killed_scorer_on_sqlite(installation):
    race_and_kill(installation)


def test_racing_chunks_and_a_killed_scorer_on_postgresql(installation, postgresql):
    installation.variables["SEIZUREWEB_DATABASE_URL"] = postgresql
    race_and_kill(installation)


def race_and_kill(installation):
    simulated = SimulatedPatient(hours=2.5, seizures=4, channels=4, seed=3)
    parts = np.split(simulated.render(int(simulated.seizures[2][0]) - 190, 300), 30, axis=1)
    chunks = [
        Chunk("night", n, START + timedelta(seconds=10 * n), 256, simulated.electrodes, uv)
        for n, uv in enumerate(parts)
    ]
    python = replace(installation, command=(sys.executable, "-c"))
    secret, token = python.run(PREPARE).split()

    with installation.serving() as server, ThreadPoolExecutor(6) as threads:
        send = partial(call, server, secret, "chunks/")

        def alarms(until_s):
            rows = call(server, token, "alarms/")["results"]
            return rows if any(row["offset_s"] >= until_s for row in rows) else []

        assert not scorers(server)
        receipts = threads.map(send, [c.to_json() for c in chunks[:23] for _ in range(2)])
        assert sorted(r["status"] for r in receipts) == ["repeated"] * 23 + ["stored"] * 23
        [raised] = eventually(lambda: alarms(200))
        [killed] = scorers(server)
        os.kill(killed, signal.SIGKILL)
        for chunk in chunks[23:]:
            send(chunk.to_json())
        [extended] = eventually(lambda: alarms(raised["offset_s"] + 1))
        assert extended["id"] == raised["id"]
        [recording] = call(server, token, "recordings/")["results"]
        assert recording["duration_s"] == recording["recorded_s"] == 300
        [successor] = eventually(lambda: scorers(server))
    eventually(lambda: not Path(f"/proc/{successor}").exists())
