"""Paging and jumping in a 72 h recording beside a 1 h one, and list pages with 50,000 alarms.

The recordings are 23 channels of noise, all shown, and the alarms are made up.
"""

import argparse
import json
import time
from pathlib import Path
from statistics import median, quantiles
from typing import Any

import numpy as np
from playwright.sync_api import Page

from benchmarks.importing import write_noise
from benchmarks.served import admins_page, new_installation, time_to_draw_ms

TRIALS, READING_MS = 60, 150
PATIENTS, ALARMS_EACH = 200, 250
LIST_PAGES = (
    "/alarms/",
    "/alarms/?where=unread&page=200",
    "/patients/",
    "/labeling/",
    "/results/",
    "/api/v1/alarms/",
)


def add_recording(folder: Path, hours: int) -> int:
    from seizureweb.jobs.running import run_waiting
    from seizureweb.recordings.importing.answers import Answers
    from seizureweb.recordings.importing.plan import Incoming
    from seizureweb.recordings.importing.planning import planned
    from seizureweb.recordings.importing.store import store
    from seizureweb.recordings.models import Patient
    from seizureweb.recordings.viewer.trends import trends_of

    path, patient = folder / f"{hours}.edf", Patient(code=f"noise-{hours}")
    write_noise(path, hours)
    with planned(patient, [Incoming(path.name, path, uploaded=True)], Answers()) as plan:
        store(plan)
    recording = patient.recordings.get()
    trends_of(recording)
    run_waiting()
    return int(recording.pk)


def time_viewers(page: Page, recordings: dict[str, int]) -> dict[str, float]:
    """The 95th percentiles. The recordings take turns, so that both meet the same machine."""
    times: dict[str, list[float]] = {}
    rng = np.random.default_rng(0)
    for name, recording_id in [*recordings.items()] * 3:
        page.goto(f"/recordings/{recording_id}/?montage=recorded&at={rng.integers(3000)}")
        page.wait_for_load_state("networkidle")
        for action, key in (("page", "PageDown"), ("jump", "")):
            for _ in range(TRIALS // 3):
                page.wait_for_timeout(READING_MS)
                taken_ms = time_to_draw_ms(page, "drawn", key, rng.uniform(0.08, 0.98))
                times.setdefault(f"{action}_ms_{name}", []).append(taken_ms)
    return {name: quantiles(values, n=20)[-1] for name, values in times.items()}


def time_lists(template_id: int) -> dict[str, Any]:
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from seizureweb.accounts.models import CareTeam, User
    from seizureweb.modeling.models import Alarm
    from seizureweb.modeling.scoring.urgency import rank_alarms
    from seizureweb.recordings.models import Patient, Recording

    team, user = (
        CareTeam.objects.create(name="Unit"),
        User.objects.create(username="reader", role="admin"),
    )
    client, rng = Client(headers={"host": "localhost"}), np.random.default_rng(0)
    client.force_login(user)

    def add_patients(numbers: range) -> None:
        for number in numbers:
            patient, recording = (
                Patient.objects.create(code=f"p{number}"),
                Recording.objects.get(pk=template_id),
            )
            patient.teams.add(team)
            recording.pk, recording.patient = None, patient
            recording.save()
            facts = {
                "method": "detect",
                "purpose": "detection",
                "description": {},
                "training_annotations": [],
            }
            shared = {
                "recording": recording,
                "model": patient.trained_models.create(**facts, active=True),
            }
            Alarm.objects.bulk_create(
                Alarm(
                    **shared,
                    purpose="detection",
                    onset_s=at,
                    offset_s=at + 9,
                    raised_s=at,
                    peak=rng.uniform(),
                )
                for at in range(0, 14 * ALARMS_EACH, 14)
            )
            rank_alarms(patient)

    def visit(address: str) -> tuple[float, int]:
        with CaptureQueriesContext(connection) as queries:
            began = time.perf_counter()
            if client.get(address).status_code != 200:
                raise RuntimeError(f"{address} failed.")
        return 1000 * (time.perf_counter() - began), len(queries)

    add_patients(range(2))
    for address in LIST_PAGES:  # a first look is written to the audit trail
        visit(address)
    few = {address: visit(address)[1] for address in LIST_PAGES}
    add_patients(range(2, PATIENTS))
    return {
        address: {
            "ms": median(visit(address)[0] for _ in range(7)),
            "queries": visit(address)[1],
            "queries_with_2_patients": few[address],
        }
        for address in LIST_PAGES
    }


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with new_installation() as folder:
        recordings = {f"{hours}h": add_recording(folder, hours) for hours in (1, 72)}
        with admins_page() as page:
            viewer = time_viewers(page, recordings)
        lists = time_lists(recordings["1h"])
    ratios = {
        f"{a}_72h_over_1h": viewer[f"{a}_ms_72h"] / viewer[f"{a}_ms_1h"] for a in ("page", "jump")
    }
    print(json.dumps({**viewer, "ratios": ratios, "lists": lists}, indent=2))


if __name__ == "__main__":
    main()
