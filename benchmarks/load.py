"""People review and label on a real server while it trains. Is anything refused, lost or doubled?

Half are clinicians and half experts, all simulated, as is the EEG. A detector raises too few alarms
to keep them busy, so more are made up. The status is 1 if any fault is counted.
"""

import argparse
import json
import os
import secrets
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from analysis.methods import get_method
from analysis.simulation import SimulatedPatient
from benchmarks.live import keep_training
from benchmarks.load_staff import Clinician, Expert, Person, Saved
from seizureweb.config.environment import forget_services
from seizureweb.config.installation import open_installation
from tests import servers
from tests.product.installation import Installation

PATIENTS, RATERS, BATCH, ALARM_EVERY_S = 2, 2, 50, 12
FAULTS = ("errors", "failed_jobs", "lost", "doubled", "unacknowledged", "wrong_annotations")


def add_patients(hours: float, channels: int) -> tuple[list[int], int]:
    """The campaigns of those who are read, and the model of one more, who is only trained on."""
    from labeling.models import Campaign
    from seizureweb.accounts.models import CareTeam
    from seizureweb.jobs.running import run_waiting
    from seizureweb.modeling import actions
    from seizureweb.modeling.features import patient_data
    from seizureweb.modeling.training import trained_models
    from seizureweb.recordings.importing.simulated import add_simulation
    from seizureweb.recordings.models import Patient

    team, method = CareTeam.objects.create(name="Ward"), get_method("detect")
    for number in range(PATIENTS + 1):
        patient = team.patients.create(code=f"sim-{number + 1}", simulated=True)
        simulated = SimulatedPatient(hours=hours, seizures=4, channels=channels, seed=3 + number)
        add_simulation(patient, simulated, hours / 3, unannotated_files=1)
        data = patient_data.load(patient, patient_data.spec_for(patient, method))
        model = trained_models.train_unvalidated(patient, method, data)
        if number < PATIENTS:
            actions.activate(model, None)
    Campaign.objects.update(raters=RATERS, batch_size=BATCH, budget=100_000)
    run_waiting()
    for patient in Patient.objects.filter(trained_models__active=True):
        make_up_alarms(patient)
    return list(Campaign.objects.values_list("pk", flat=True)), int(model.pk)


def make_up_alarms(patient: Any) -> None:
    from seizureweb.modeling.models import Alarm
    from seizureweb.modeling.scoring.urgency import rank_alarms

    shared = {"model": patient.trained_models.get(active=True), "purpose": "detection", "peak": 0.9}
    Alarm.objects.bulk_create(
        Alarm(recording=recording, onset_s=at_s, offset_s=at_s + 6, raised_s=at_s + 4, **shared)
        for recording in patient.recordings.all()
        for at_s in range(30, int(recording.duration_s) - 30, ALARM_EVERY_S)
    )
    rank_alarms(patient)


def add_people(url: str, count: int, campaigns: list[int], look_s: float) -> list[Person]:
    from django.contrib.auth.hashers import make_password

    from seizureweb.accounts.models import CareTeam, User
    from seizureweb.modeling.models import Alarm

    alarms = list(Alarm.objects.order_by("urgency").values_list("pk", flat=True))
    people: list[Person] = []
    for pair in range(count // 4):
        own, meeting = alarms[pair :: count // 4], threading.Barrier(2)
        for number in (2 * pair + 1, 2 * pair + 2):
            people += [
                Clinician(url, f"clinician-{number}", look_s, contested=own, colleague=meeting),
                Expert(url, f"expert-{number}", look_s, campaign=campaigns[number % PATIENTS]),
            ]
    team, hashed = CareTeam.objects.get(), make_password(password := secrets.token_urlsafe())
    for person in people:
        role = person.name.partition("-")[0]
        User.objects.create(username=person.name, role=role, password=hashed).teams.add(team)
    with ThreadPoolExecutor(len(people)) as threads:
        list(threads.map(lambda person: person.sign_in(password), people))
    return people


def keep_busy(people: list[Person], model_id: int, seconds: float) -> float:
    """Returns the share of the time in which the extra patient was being trained on."""
    from labeling import campaigns
    from labeling.models import Campaign, Stop

    while not keep_training(model_id):
        time.sleep(0.1)
    training, until = [], time.monotonic() + seconds
    with ThreadPoolExecutor(len(people)) as threads:
        working = [threads.submit(person.work) for person in people]
        try:
            while not training or time.monotonic() < until:
                time.sleep(0.5)
                training.append(keep_training(model_id))
                for campaign in Campaign.objects.filter(stop=Stop.SETTLED):
                    campaigns.resume(campaign)
        finally:
            for person in people:
                person.stop()
        for worked in working:
            worked.result()
    return float(np.mean(training))


def differences(acknowledged: Iterable[Saved], stored: Iterable[Saved]) -> dict[str, int]:
    promised, kept = set(acknowledged), Counter(stored)
    return {
        "lost": len(promised - kept.keys()),
        "doubled": kept.total() - len(kept),
        "unacknowledged": len(kept.keys() - promised),
    }


def wrong_annotations() -> int:
    """A standing verdict or a settled window has one current annotation, and any other has none."""
    from labeling.models import Window
    from seizureweb.recordings.models import Annotation, Kind, Source
    from seizureweb.review.models import Verdict

    judged = Verdict.objects.filter(stands=True)
    settled = Window.objects.filter(answer__in=Kind.values)
    wrong = 0
    for source, link, decided in (
        (Source.VERDICT, "verdict", judged),
        (Source.LABEL, "windows", settled),
    ):
        marks = Counter(Annotation.objects.current().filter(source=source).values_list(link))
        marks.subtract(decided.values_list("pk"))
        wrong += sum(map(abs, marks.values()))
    return wrong


def figures(people: list[Person]) -> dict[str, Any]:
    from labeling.models import Label, Round
    from seizureweb.jobs.models import Job, JobState
    from seizureweb.review.models import Verdict

    labels = list(Label.objects.values_list("author__username", "window", "answer", "note"))
    verdicts = list(Verdict.objects.values_list("author__username", "alarm", "decision", "note"))
    kinds = sorted({kind for person in people for kind in person.seconds})
    seconds = {kind: [s for person in people for s in person.seconds[kind]] for kind in kinds}
    return {
        "requests": sum(map(len, seconds.values())),
        "labels": len(labels),
        "verdicts": len(verdicts),
        **sum((person.events for person in people), Counter()),
        "rounds": Round.objects.count(),
        "errors": [error for person in people for error in person.errors],
        "failed_jobs": [job.outcome for job in Job.objects.filter(state=JobState.FAILED)],
        **differences((s for person in people for s in person.acknowledged), labels + verdicts),
        "wrong_annotations": wrong_annotations(),
        "latency_ms": {kind: _latency_ms(taken) for kind, taken in seconds.items()},
    }


def _latency_ms(seconds: list[float]) -> dict[str, int]:
    median, p95, most = (round(1000 * s) for s in np.quantile(seconds, [0.5, 0.95, 1]))
    return {"count": len(seconds), "median": median, "p95": p95, "most": most}


def measure(arguments: argparse.Namespace) -> dict[str, Any]:
    forget_services()
    with ExitStack() as running:
        installation = Installation(Path(running.enter_context(tempfile.TemporaryDirectory())))
        os.environ["SEIZUREWEB_DATA_DIR"] = str(installation.data_dir)
        if arguments.database == "postgresql":
            database = running.enter_context(servers.postgresql(durable=True))
            os.environ["SEIZUREWEB_DATABASE_URL"] = database
        open_installation()
        campaigns, model_id = add_patients(arguments.hours, arguments.channels)
        url = running.enter_context(installation.serving()).url
        people = add_people(url, arguments.people, campaigns, arguments.look_s)
        training_share = keep_busy(people, model_id, 60 * arguments.minutes)
        return {
            "database": arguments.database,
            "people": len(people),
            "training_share": round(training_share, 2),
            "load_average": round(os.getloadavg()[0], 1),
            **figures(people),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", choices=["sqlite", "postgresql"], default="sqlite")
    parser.add_argument("--people", type=int, default=20, help="a multiple of 4")
    parser.add_argument("--minutes", type=float, default=2)
    parser.add_argument("--look-s", type=float, default=3, help="mean time before an answer")
    parser.add_argument("--hours", type=float, default=3, help="of each patient's EEG")
    parser.add_argument("--channels", type=int, default=19)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if arguments.people < 4 or arguments.people % 4:
        parser.error("--people must be a multiple of 4, since clinicians race in pairs.")
    result = measure(arguments)
    if arguments.json:
        print(json.dumps(result, indent=2))
    else:
        rows = {**result, **result["latency_ms"]}
        rows["latency_ms"] = ""
        print(*(f"{name:26} {value}" for name, value in rows.items()), sep="\n")
    sys.exit(any(result[fault] for fault in FAULTS))


if __name__ == "__main__":
    main()
