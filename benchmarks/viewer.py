"""The viewer and the patient's page on a 14-day stay in 336 files, beside a stay of one file, and
list pages with 50,000 alarms.

The recordings are 23 channels of noise and an ECG, all shown. What is marked in them is made up.
"""

import argparse
import json
import time
from dataclasses import dataclass
from statistics import median, quantiles
from typing import Any

import numpy as np
from playwright.sync_api import Page

from benchmarks.long_stay import add_stay
from benchmarks.served import admins_page, new_installation, time_to_draw_ms

TRIALS, READING_MS, VISITS = 60, 150, 20
PATIENTS, ALARMS_EACH = 200, 250
LIST_PAGES = (
    "/alarms/",
    "/alarms/?where=unread&page=200",
    "/patients/",
    "/labeling/",
    "/results/",
    "/api/v1/alarms/",
)
LIBRARIES = ("plotly", "htmx")
# Milliseconds from the start of the navigation, and the bytes that were not libraries.
_PAGE_TIMES = """async (libraries) => {
  const timeline = document.querySelector("#timeline");
  while (timeline.ariaBusy !== "false") await new Promise(requestAnimationFrame);
  const drawn = performance.now();
  const loaded = ["navigation", "resource"].flatMap((type) => performance.getEntriesByType(type));
  const own = loaded.filter(({ name }) => !libraries.some((library) => name.includes(library)));
  return {
    answered_ms: loaded[0].responseEnd,
    first_screen_ms: performance.getEntriesByName("first-contentful-paint")[0].startTime,
    timeline_data_ms: own.find(({ name }) => name.includes("/timeline/")).duration,
    timeline_drawn_ms: drawn,
    kilobytes: own.reduce((sum, entry) => sum + entry.decodedBodySize, 0) / 1000,
  };
}"""


@dataclass(frozen=True)
class Stay:
    """Django's queries cannot run beside Playwright's event loop."""

    patient_id: int
    recording_ids: list[int]

    @classmethod
    def of(cls, patient: Any) -> "Stay":
        return cls(patient.pk, list(patient.recordings.values_list("pk", flat=True)))


def percentile_95(values: list[float]) -> float:
    return quantiles(values, n=20, method="inclusive")[-1]


def time_viewers(page: Page, stays: dict[str, Stay]) -> dict[str, float]:
    """The stays take turns, so that both meet the same machine."""
    times: dict[str, list[float]] = {}
    rng = np.random.default_rng(0)

    def take(name: str, key: str = "") -> None:
        page.wait_for_timeout(READING_MS)
        times.setdefault(name, []).append(
            time_to_draw_ms(page, "drawn", key, rng.uniform(0.08, 0.9))
        )

    for name, stay in [*stays.items()] * 3:
        address = f"/recordings/{stay.recording_ids[0]}/?montage=recorded"
        page.goto(f"{address}&span=0&at={rng.integers(3000)}")
        page.wait_for_load_state("networkidle")
        for action, key in (("page", "PageDown"), ("jump", "")):
            for _ in range(TRIALS // 3):
                take(f"{action}_ms_{name}", key)
        if len(stay.recording_ids) > TRIALS // 3:
            page.goto(f"{address}&span=12")
            page.get_by_label("Search the events").fill("seam")
            page.keyboard.press("Escape")
            page.wait_for_load_state("networkidle")
            for _ in range(TRIALS // 3):
                take(f"jump_to_two_files_ms_{name}", "]")
                time_to_draw_ms(page, "drawn", "PageUp")
                time_to_draw_ms(page, "drawn", "ArrowRight")  # so that none of it is kept
                take(f"page_across_files_ms_{name}", "PageDown")
    return {name: percentile_95(values) for name, values in times.items()}


def time_patient_pages(page: Page, stays: dict[str, Stay]) -> dict[str, dict[str, float]]:
    """Of the last 24 h and the whole stay, from the list. Scripts and styles are cached."""
    visits: dict[str, list[dict[str, float]]] = {}
    for _ in range(VISITS + 1):
        for name, stay in stays.items():
            for period in ("24h", "stay"):
                page.goto("/patients/")
                page.wait_for_timeout(READING_MS)
                with page.expect_response("**/drift/") as drift:
                    page.goto(f"/patients/{stay.patient_id}/?period={period}", wait_until="commit")
                    page.wait_for_selector("#timeline", state="attached")
                    figures = page.evaluate(_PAGE_TIMES, LIBRARIES)
                drift.value.finished()
                figures["drift_warnings_ms"] = drift.value.request.timing["responseEnd"]
                visits.setdefault(f"{name}_{period}", []).append(figures)
    return {
        name: {figure: percentile_95([each[figure] for each in own[1:]]) for figure in own[0]}
        for name, own in visits.items()
    }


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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=336, help="of an hour, and 44 MB, each")
    files = parser.parse_args().files
    with new_installation() as folder:
        stays = {"short": Stay.of(add_stay(folder, 1)), "long": Stay.of(add_stay(folder, files))}
        with admins_page() as page:
            viewer, pages = time_viewers(page, stays), time_patient_pages(page, stays)
        lists = time_lists(stays["short"].recording_ids[0])
    ratios = {
        f"{action}_long_over_short": viewer[f"{action}_ms_long"] / viewer[f"{action}_ms_short"]
        for action in ("page", "jump")
    }
    ratios["first_screen_long_over_short"] = (
        pages["long_24h"]["first_screen_ms"] / pages["short_24h"]["first_screen_ms"]
    )
    print(json.dumps({**viewer, "patient_page": pages, "ratios": ratios, "lists": lists}, indent=2))


if __name__ == "__main__":
    main()
