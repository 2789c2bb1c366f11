"""Beds that stream to real servers, each with a seizure 190 s in."""

import json
import sys
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import psutil

from analysis.simulation import SimulatedPatient
from seizureweb.live.client.transports import AwayError, open_transport
from seizureweb.live.wire import Chunk
from tests.product.test_live_restart import call, eventually

START = datetime(2025, 3, 1, tzinfo=UTC)
CALM, SEIZURE = range(17), range(17, 30)
PREPARE = """
import json
from seizureweb.config.installation import open_installation
open_installation()
from seizureweb.accounts import models, tokens
from seizureweb.live import devices
from seizureweb.recordings.models import Patient
patients = [Patient.objects.create(code=f"p{{n}}") for n in range({count})]
admin = models.User.objects.create(username="admin", role="admin")
secrets = {{patient.pk: devices.issue(patient, "Bed")[1] for patient in patients}}
print(json.dumps([tokens.issue_token(admin)[1], list(secrets.items())]))
"""


@cache
def chunks():
    simulated = SimulatedPatient(hours=2.5, seizures=4, channels=4, seed=3)
    parts = np.split(simulated.render(int(simulated.seizures[2][0]) - 190, 300), 30, axis=1)
    return [
        Chunk(
            "night", n, START + timedelta(seconds=10 * n), 256, simulated.electrodes, uv
        ).to_json()
        for n, uv in enumerate(parts)
    ]


@dataclass
class Unit:
    token: str
    secrets: dict  # by patient

    @staticmethod
    def of(installation, count):
        python = replace(installation, command=(sys.executable, "-c"))
        token, secrets = json.loads(python.run(PREPARE.format(count=count)))
        return Unit(token, dict(secrets))

    def links(self, url):
        return {pk: open_transport(url, secret) for pk, secret in self.secrets.items()}

    def scored(self, server):
        """The patients who have a score."""
        beds = call(server, self.token, "ward/")["beds"]
        return {
            b["patient"] for b in beds if b["detection"] and b["detection"]["level"] is not None
        }

    def announced(self, server):
        waiting = call(server, self.token, "ward/notices/")["waiting"]
        return sorted(notice["patient"] for notice in waiting if notice["kind"] == "alarm")

    def recorded_s(self, server):
        return [row["recorded_s"] for row in call(server, self.token, "recordings/")["results"]]


def send(links, numbers):
    """As devices do: again, until there is a receipt."""

    def try_once(link, number):
        try:
            return link.send(chunks()[number])
        except AwayError:
            return None

    for number in numbers:
        for link in links:
            eventually(lambda link=link, number=number: try_once(link, number))


def children(server, module):
    found = []
    for child in psutil.Process(server.process.pid).children():
        try:
            found += [child] * child.cmdline()[-1].endswith(module)
        except (psutil.Error, IndexError):  # it is ending
            continue
    return found
