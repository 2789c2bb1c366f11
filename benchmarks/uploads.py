"""What a late upload of a stay costs, over the third. All EEG here is simulated.

An upload is all from its first byte to the end of the last job that follows. Each of the stay's
last files is also, straight afterwards, the third of a new patient, so both meet the same EEG and
the same machine. Between uploads a clinician judges alarms, and the patient presses the button.
"""

import argparse
import gc
import json
import statistics
import time
from collections import deque
from datetime import datetime, timedelta
from typing import Any

from analysis import spans
from analysis.io.edf.writer import EdfLayout, OutputSignal
from analysis.simulation import SimulatedPatient
from benchmarks.served import new_installation

MAX_RATIO = 1.3
START, RATE_HZ, SEED = datetime(2025, 1, 6, 9), 256, 3
FILES_A_SEIZURE, FILES_A_PRESS, UNREAD_FILES = 6, 6, 12
TITLES = {"general": "The general detector alone", "personal": "A detector and a predictor"}

File = tuple[str, bytes]
Cost = tuple[float, int]  # seconds of CPU, and queries


def file_of(stay: SimulatedPatient, number: int, file_s: int) -> File:
    outputs = [OutputSignal(label, RATE_HZ, 2000) for label in stay.electrodes]
    layout = EdfLayout(outputs, file_s, start=START + timedelta(seconds=number * file_s))
    records = layout.encode(0, list(stay.render(number * file_s, file_s)))
    return f"{number}.edf", layout.header() + b"".join(records)


def upload(patient: Any, file: File) -> Cost:
    from django.db import connection

    from seizureweb.jobs.models import Job, JobState
    from seizureweb.jobs.running import run_waiting
    from seizureweb.recordings.importing import uploads

    (name, content), queries = file, 0

    def count(execute: Any, *statement: Any) -> Any:
        nonlocal queries
        queries += 1
        return execute(*statement)

    began = time.process_time()
    with connection.execute_wrapper(count):
        sent = uploads.begin(patient, None, [(name, len(content))])
        uploads.receive(sent.files.get(), 0, content)
        uploads.examine(sent, {})
        run_waiting()
        sent.refresh_from_db()
        uploads.confirm(sent, train=False)
        run_waiting()
    cost = time.process_time() - began, queries
    if unfinished := Job.objects.exclude(state=JobState.DONE).first():
        raise RuntimeError(f"{unfinished} is {unfinished.state}. {unfinished.outcome}")
    return cost


def trained(channels: int) -> list[Any]:
    """A detector and a predictor, from an earlier stay of the same person."""
    from analysis.methods import get_method
    from seizureweb.jobs.running import run_waiting
    from seizureweb.modeling.actions import queue_training
    from seizureweb.recordings.importing.simulated import add_simulation
    from seizureweb.recordings.models import Patient

    earlier = Patient.objects.create(code="earlier", simulated=True)
    add_simulation(earlier, SimulatedPatient(24, 4, channels, SEED))
    for method in ("detect", "predict"):
        queue_training(earlier, get_method(method))
    run_waiting()
    return [earlier.trained_models.get(method=method) for method in ("detect", "predict")]


def admitted(code: str, models: list[Any]) -> Any:
    from seizureweb.modeling.models import TrainedModel
    from seizureweb.recordings.models import Patient

    patient = Patient.objects.create(code=code, simulated=True)
    for model in models:
        own = TrainedModel.objects.get(pk=model.pk)
        own.pk, own.patient, own.evaluation, own.job, own.active = None, patient, None, None, True
        own.save()
    return patient


def attend(patient: Any, stay: SimulatedPatient, number: int, file_s: int) -> None:
    """A first confirmed seizure starts a campaign, whose batch then waits for the experts."""
    from seizureweb.accounts.models import User
    from seizureweb.jobs.running import run_waiting
    from seizureweb.recordings.clinical import storing
    from seizureweb.recordings.models import EventKind
    from seizureweb.review.alarms.verdicts import judge
    from seizureweb.review.models import Decision

    reader, _ = User.objects.get_or_create(username="reader", role="clinician")
    if number % FILES_A_PRESS == 0:
        place = storing.in_recording(patient.recordings.last(), file_s / 2)
        storing.add(patient, reader, place, EventKind.BUTTON)
    for recording in patient.recordings.filter(name=f"{number - UNREAD_FILES}.edf"):
        seizures = spans.shift(stay.seizures, -(number - UNREAD_FILES) * file_s)
        for alarm in recording.alarms.standing().waiting():
            is_true = spans.overlaps(alarm.span, seizures)
            judge(alarm, reader, Decision.CONFIRMED if is_true else Decision.REJECTED)
    run_waiting()


def compare_with_afresh(patient: Any) -> dict[str, Any]:
    """The library scores the whole stay in one piece. Then the product does, to no effect."""
    from analysis.streaming import AlarmStream
    from seizureweb.modeling.features import patient_data
    from seizureweb.modeling.models import Alarm
    from seizureweb.modeling.scoring import crossing, offline
    from seizureweb.modeling.training.first_day import scoring_models
    from seizureweb.modeling.training.trained_models import load_model

    def times(alarms: Any) -> list[tuple[float, ...]]:
        return sorted((a.recording_id, a.onset_s, a.offset_s, a.raised_s) for a in alarms)

    rows = Alarm.objects.filter(recording__patient=patient)
    facts = rows.values_list("pk", "onset_s", "offset_s", "state", "safety_net")
    before, same, models = list(facts), True, scoring_models(patient)
    # Beside a personal detector, the general one keeps only what that misses.
    for model in [model for model in models if model.active] or models:
        fitted = load_model(model)
        data = patient_data.load(patient, fitted.spec)
        timeline, scorable = data.timeline, fitted.scorable(data.timeline)
        whole = AlarmStream(fitted, fitted.target, seams_s=timeline.seams_s).add(
            timeline.start_s[scorable],
            timeline.end_s[scorable],
            fitted.log_odds(timeline, scorable),
        )
        axis = list(zip(timeline.offsets_s.tolist(), data.recordings, strict=True))
        expected = crossing.as_rows(whole.alarms, axis, model.purpose)
        same = same and times(expected) == times(rows.standing().filter(model=model))
    for model in models:
        (offline.score if model.active else offline.raise_candidates)(model, afresh=True)
    return {"alarms": rows.standing().count(), "same_alarms": same and before == list(facts.all())}


def measure(files: int, minutes: int, channels: int, repeats: int, kinds: list[str]) -> Any:
    file_s = 60 * minutes
    seizures = min(files // FILES_A_SEIZURE, files * minutes // 30)
    stay = SimulatedPatient(files * file_s / 3600, seizures, channels, SEED)
    models = {kind: trained(channels) if kind == "personal" else [] for kind in kinds}
    patients = {kind: admitted(kind, models[kind]) for kind in kinds}
    pairs: dict[str, list[tuple[Cost, Cost]]] = {kind: [] for kind in kinds}
    latest: deque[File] = deque(maxlen=3)
    for number in range(files):
        latest.append(file_of(stay, number, file_s))
        for kind, patient in patients.items():
            if number < files - repeats:
                upload(patient, latest[-1])
            else:
                new = admitted(f"{kind}-{number}", models[kind])
                upload(new, latest[0])
                upload(new, latest[1])
                costs = []
                for uploader in (patient, new):
                    gc.collect()  # or one pays for the garbage of the one before
                    costs.append(upload(uploader, latest[2]))
                pairs[kind].append((costs[0], costs[1]))
            attend(patient, stay, number, file_s)
    found = {kind: summed_up(pairs[kind]) | compare_with_afresh(patients[kind]) for kind in kinds}
    return {"simulated": True, "files": files, "minutes": minutes, "channels": channels, **found}


def summed_up(pairs: list[tuple[Cost, Cost]]) -> dict[str, float]:
    found = {}
    for place, (name, ratio) in enumerate([("cpu_s", "cpu_ratio"), ("queries", "query_ratio")]):
        found[f"late_{name}"] = statistics.median(late[place] for late, _ in pairs)
        found[f"third_{name}"] = statistics.median(third[place] for _, third in pairs)
        found[ratio] = statistics.median(late[place] / third[place] for late, third in pairs)
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=300)
    parser.add_argument("--minutes", type=int, default=60, help="of each file")
    parser.add_argument("--channels", type=int, default=19)
    parser.add_argument("--repeats", type=int, default=7, help="how many last files are timed")
    parser.add_argument("--only", choices=TITLES)
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args()
    if not 1 <= given.repeats <= given.files - 2:
        parser.error("--repeats must be at least 1, and --files at least 2 more.")
    kinds = [given.only] if given.only else list(TITLES)
    with new_installation():
        found = measure(given.files, given.minutes, given.channels, given.repeats, kinds)
    if given.json:
        print(json.dumps(found))
    else:
        print(f"{given.files} simulated files of {given.minutes} min and {given.channels} channels")
        for kind in kinds:
            own = found[kind]
            print(
                f"{TITLES[kind]}: the third takes {own['third_cpu_s']:.2f} s of CPU and "
                f"{own['third_queries']:.0f} queries, the last {own['late_cpu_s']:.2f} s and "
                f"{own['late_queries']:.0f}.\n  Ratios {own['cpu_ratio']:.2f} and "
                f"{own['query_ratio']:.2f}; the target for CPU is at most {MAX_RATIO}. Its "
                f"{own['alarms']} alarms are {'' if own['same_alarms'] else 'NOT '}those of "
                "scoring afresh."
            )
    met = all(found[k]["cpu_ratio"] <= MAX_RATIO and found[k]["same_alarms"] for k in kinds)
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
