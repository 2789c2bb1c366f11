"""Beds stream to a real server while it trains. How long does an alarm take to reach the ward page?

Each bed plays simulated EEG of 23 channels at 256 Hz in chunks of a second, with a seizure every
few minutes, and is scored by an active `detect` model and the general detector.
SEIZUREWEB_* settings are passed on to the server. What a bed costs in CPU time goes to stderr.
"""

import argparse
import http.client
import json
import math
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from playwright.sync_api import Page

from analysis.arrays import Floats
from analysis.methods import get_method
from analysis.simulation import SimulatedPatient
from benchmarks.cpu_use import cpu_s_by_part
from benchmarks.served import admins_page, new_installation
from seizureweb.live.wire import Chunk

CHANNELS, RATE_HZ, CALM_S, SETTLE_S = 23, 256, 90, 5
# Sent beforehand, since `detect` costs more once it has a quarter of an hour to look back on.
HISTORY_CHUNKS, HISTORY_CHUNK_S = 4, 240
HISTORY_S = HISTORY_CHUNKS * HISTORY_CHUNK_S
SIMULATED = SimulatedPatient(hours=2, seizures=3, channels=CHANNELS, seed=3)
_NOTE_ALARMS = """() => {
  window.shownAt = {};
  const note = () => requestAnimationFrame(() => {
    for (const row of document.querySelectorAll("[data-alarm]")) {
      window.shownAt[row.dataset.alarm] ??= Date.now() / 1000;
    }
  });
  const changes = { subtree: true, childList: true, attributeFilter: ["data-alarm"] };
  new MutationObserver(note).observe(document.body, changes);
}"""


@dataclass
class Bed:
    patient_id: int
    secret: str
    share: float  # spreads the beds over each second, and their seizures over the loop
    start: datetime = field(default_factory=lambda: datetime.now(UTC))
    round_trips_s: list[float] = field(default_factory=list)

    def send(self, link: http.client.HTTPConnection, number: int, at_s: int, uv: Floats) -> None:
        start = self.start + timedelta(seconds=at_s - HISTORY_S)
        body = json.dumps(Chunk("bed", number, start, RATE_HZ, SIMULATED.electrodes, uv).to_json())
        headers = {"Authorization": f"Bearer {self.secret}", "Content-Type": "application/json"}
        link.request("POST", "/api/v1/chunks/", body.encode(), headers)
        response = link.getresponse()
        answer = response.read()
        if response.status != 200:
            raise RuntimeError(f"A chunk got {response.status}: {answer[:200]!r}")

    def play(self, address: str, loop: list[Floats], began: float, seconds: int) -> None:
        link = http.client.HTTPConnection(address, timeout=120)
        for second in range(seconds):
            time.sleep(max(0.0, self.due(began, second) - time.time()))
            sent, uv = time.time(), loop[(second + int(self.share * CALM_S)) % len(loop)]
            self.send(link, HISTORY_CHUNKS + second, HISTORY_S + second, uv)
            self.round_trips_s.append(time.time() - sent)
        link.close()

    def due(self, began: float, second: int) -> float:
        """Delays count from here, so a chunk that waits behind its predecessor counts as late."""
        return began + second + self.share


def train_detector() -> int:
    from seizureweb.modeling.features import patient_data
    from seizureweb.modeling.training import trained_models
    from seizureweb.recordings.importing.simulated import add_simulation
    from seizureweb.recordings.models import Patient

    patient, method = Patient.objects.create(code="trained", simulated=True), get_method("detect")
    add_simulation(patient, SIMULATED)
    data = patient_data.load(patient, patient_data.spec_for(patient, method))
    return int(trained_models.train_unvalidated(patient, method, data).pk)


def add_beds(count: int, model_id: int, personal: bool) -> list[Bed]:
    from seizureweb.live import devices
    from seizureweb.modeling.models import TrainedModel
    from seizureweb.recordings.models import Patient

    beds, model = [], TrainedModel.objects.get(pk=model_id)
    for number in range(count):
        patient = Patient.objects.create(code=f"bed-{number + 1}", simulated=True)
        model.pk, model.patient, model.evaluation, model.active = None, patient, None, True
        model.activated_at = datetime.now(UTC)
        if personal:
            model.save()
        beds.append(Bed(patient.pk, devices.issue(patient, f"Bed {number + 1}")[1], number / count))
    return beds


def send_history(address: str, beds: list[Bed]) -> None:
    from seizureweb.live.models import Stream

    before_s = int(SIMULATED.seizures[-1][0]) - CALM_S - HISTORY_S
    parts = np.split(SIMULATED.render(before_s, HISTORY_S), HISTORY_CHUNKS, axis=1)
    link = http.client.HTTPConnection(address, timeout=120)
    for number, uv in enumerate(parts):
        for bed in beds:
            bed.send(link, number, number * HISTORY_CHUNK_S, uv)
    link.close()
    while Stream.objects.filter(scored_s__lt=HISTORY_S).exists():
        time.sleep(0.5)


def keep_training(model_id: int) -> bool:
    """Say whether a job is training or validating now."""
    from seizureweb.jobs.models import Job, JobState
    from seizureweb.modeling.actions import queue_training
    from seizureweb.modeling.models import TrainedModel

    patient = TrainedModel.objects.get(pk=model_id).patient
    jobs = Job.objects.filter(patient_id=patient.pk, kind__in=["train", "validate"])
    if not jobs.filter(state=JobState.QUEUED).exists():
        queue_training(patient, get_method("detect"))
    return bool(jobs.filter(state=JobState.RUNNING).exists())


def stream(address: str, beds: list[Bed], model_id: int, seconds: int) -> dict[str, Any]:
    """Once a second, notes how far the slowest bed's scoring is behind what is due."""
    from seizureweb.live.models import Stream

    onset_s, offset_s = map(int, SIMULATED.seizures[-1])
    length_s = CALM_S + offset_s - onset_s
    loop = np.split(SIMULATED.render(onset_s - CALM_S, length_s), length_s, axis=1)
    while not keep_training(model_id):
        time.sleep(0.5)
    began, backlogs_s, training, used_s = time.time() + 1, [], [], cpu_s_by_part()
    with ThreadPoolExecutor(len(beds)) as threads:
        playing = [threads.submit(bed.play, address, loop, began, seconds) for bed in beds]
        for second in range(seconds):
            time.sleep(max(0.0, began + second + 1 - time.time()))
            scored_s = dict(Stream.objects.values_list("device__patient", "scored_s"))
            now = time.time()
            due_s = [min(seconds, math.floor(now - bed.due(began, 0)) + 1) for bed in beds]
            done_s = [scored_s[bed.patient_id] - HISTORY_S for bed in beds]
            backlogs_s.append(float(np.subtract(due_s, done_s).max()))
            training.append(keep_training(model_id))
        for played in playing:
            played.result()
    for part, until_s in sorted(cpu_s_by_part().items()):
        cost_ms = 1000 * (until_s - used_s.get(part, 0)) / (len(beds) * seconds)
        print(f"{part:10} {cost_ms:5.1f} ms of CPU for each second of a bed", file=sys.stderr)
    while Stream.objects.filter(unscored=True).exists():
        time.sleep(0.5)
    time.sleep(SETTLE_S)
    return {"began": began, "backlogs_s": backlogs_s, "training": training}


def figures(beds: list[Bed], run: dict[str, Any], shown_at: dict[str, float]) -> dict[str, Any]:
    from seizureweb.modeling.models import Alarm

    delays_s, never_shown = [], 0
    for bed in beds:
        rows = Alarm.objects.filter(recording__patient=bed.patient_id, raised_s__gt=HISTORY_S)
        for pk, raised_s in rows.values_list("pk", "raised_s"):
            if str(pk) in shown_at:
                due = bed.due(run["began"], math.ceil(raised_s - HISTORY_S) - 1)
                delays_s.append(shown_at[str(pk)] - due)
            else:
                never_shown += 1
    tenths = np.array_split(run["backlogs_s"], 10)
    return {
        "beds": len(beds),
        "seconds": len(run["backlogs_s"]),
        "alarms": len(delays_s),
        "never_shown": never_shown,
        "delay_s": _spread(delays_s),
        "round_trip_s": _spread([taken for bed in beds for taken in bed.round_trips_s]),
        "backlog_s_by_tenth": [round(float(np.mean(tenth)), 1) for tenth in tenths if len(tenth)],
        "most_backlog_s": max(run["backlogs_s"]),
        "training_share": round(float(np.mean(run["training"])), 2),
    }


def _spread(values: list[float]) -> dict[str, float] | None:
    shares = {"median": 0.5, "p95": 0.95, "most": 1.0}
    return (
        {n: round(float(np.quantile(values, q)), 3) for n, q in shares.items()} if values else None
    )


def remove_beds(beds: list[Bed]) -> None:
    from seizureweb.recordings.models import Patient
    from seizureweb.storage import data_folder

    for bed in beds:
        Patient.objects.filter(pk=bed.patient_id).delete()
        data_folder.remove(f"patients/{bed.patient_id}")


def aside(work: Callable[..., Any], *arguments: Any) -> Any:
    """Django refuses queries in the thread that drives the browser."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work, *arguments).result()


def measure(page: Page, count: int, model_id: int, seconds: int, personal: bool) -> dict[str, Any]:
    address, beds = urlsplit(page.url).netloc, aside(add_beds, count, model_id, personal)
    aside(send_history, address, beds)
    page.goto("/ward/")
    page.evaluate(_NOTE_ALARMS)
    print(f"Streaming from {count} beds for {seconds} s.", file=sys.stderr)
    run = aside(stream, address, beds, model_id, seconds)
    result: dict[str, Any] = aside(figures, beds, run, page.evaluate("window.shownAt"))
    page.goto("/patients/")
    aside(remove_beds, beds)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beds", type=int, nargs="+", default=[32], help="a run for each")
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--general", action="store_true", help="the general detector alone")
    parser.add_argument("--json", action="store_true")
    arguments, results = parser.parse_args(), []
    with new_installation():
        from django.db import connection

        from seizureweb.accounts.models import User
        from seizureweb.recordings.models import Patient

        if User.objects.exists() or Patient.objects.exists():
            parser.error("The database is in use. Give the benchmark an empty one.")
        model_id = train_detector()
        with admins_page() as page:
            for count in arguments.beds:
                seconds = max(1, round(60 * arguments.minutes))
                result = measure(page, count, model_id, seconds, not arguments.general)
                results.append({"database": connection.vendor, **result})
                if not arguments.json:
                    print(*(f"{name:20} {value}" for name, value in results[-1].items()), sep="\n")
    if arguments.json:
        print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
