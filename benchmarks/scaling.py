"""How time and memory grow, on simulated EEG and one core a process.

real-time  each method's features and scores, as a multiple of real time
hours      `seizureweb score` on a recording, and on one ten times as long
week       training on a week with ten seizures, once its features exist
workers    extracting one long recording with one worker, and with two
start      `seizureweb --help`
"""

import os

for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):  # before numpy loads them
    os.environ[f"{library}_NUM_THREADS"] = "1"

import argparse
import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import timedelta
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from analysis import spans
from analysis.base import Method
from analysis.evaluation.cross_validation import cross_validate
from analysis.features import FeatureSpec
from analysis.methods import METHODS, get_method
from analysis.simulation import SimulatedPatient
from analysis.timeline import Marks, Timeline, Track
from analysis.training import train
from benchmarks.served import new_installation
from benchmarks.simulated import recorded

Row = dict[str, Any]
COMMAND = (sys.executable, "-m", "seizureweb")
SIX_CHANNELS = "Fp1-F7,F7-T7,T7-P7,Fp2-F8,F8-T8,T8-P8"
# Its one seizure comes late enough for interictal time to precede it.
SOURCE = {"hours": 2.5, "seizures": 1, "channels": 19, "seed": 8}
WEEK_FILES, FILE_S, WEEK_SEIZURES = 28, 6 * 3600, 10


def _apart(work: Callable[..., Row], *arguments: Any) -> Row:
    """In a new process, whose peak memory is then its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, work, *arguments).result()


def _measured(work: Callable[..., Row], *arguments: Any) -> Row:
    result = work(*arguments)
    # Linux's own count, since `getrusage` would carry over the parent's peak.
    status = Path("/proc/self/status")
    if status.exists():
        return {**result, "peak_mb": int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024}
    return {**result, "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20}


@cache
def _source(method: Method) -> tuple[FeatureSpec, Timeline, float]:
    """The features of `SOURCE`, and the seconds that they took."""
    with recorded(SimulatedPatient(1 / 60, 0)) as warm_up:
        warm_up.timeline(warm_up.spec_for(method))
    with recorded(SimulatedPatient(**SOURCE)) as patient:
        spec, began = patient.spec_for(method), time.perf_counter()
        return spec, patient.timeline(spec), time.perf_counter() - began


def real_time(options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    for name in options.method:
        method = get_method(name, {"channels": SIX_CHANNELS})
        spec, timeline, features_s = _source(method)
        model, began = train(method, spec, timeline), time.perf_counter()
        model.score(timeline).alarms(model.rule)
        seconds = features_s + time.perf_counter() - began
        yield {"method": name, "channels": 6, "times_real_time": 3600 * SOURCE["hours"] / seconds}


def _write_week(source: Timeline, spec: FeatureSpec, folder: Path) -> list[Track]:
    """Each window is a jittered one of the source's: ictal, preictal or neither, as its time is."""
    rng, (original,) = np.random.default_rng(0), source.tracks
    jitter = 0.1 * np.subtract(*np.percentile(original.features, [75, 25], axis=0))

    def kinds(start_s: Any, seizures: list[spans.Span]) -> Any:
        ictal = spans.mostly_inside(seizures, start_s, start_s + spec.window_s)
        before = spans.inside(spans.widen(seizures, 4500, 0), start_s, start_s + spec.window_s)
        return np.where(ictal, 2, before)

    known = kinds(original.window_starts_s, original.marks.seizures)
    start_s, tracks = np.arange(0, FILE_S - spec.window_s + 1e-6, spec.step_s), []
    ictal_files = np.linspace(1, WEEK_FILES - 1, WEEK_SEIZURES).astype(int)
    for number in range(WEEK_FILES):
        seizures = [(10_000.0, 10_060.0)] * (number in ictal_files)
        wanted, rows = kinds(start_s, seizures), np.empty(len(start_s), dtype=int)
        for kind in np.unique(wanted):
            rows[wanted == kind] = rng.choice(np.flatnonzero(known == kind), np.sum(wanted == kind))
        noise = rng.random((len(rows), len(jitter)), dtype=np.float32) - 0.5
        features = original.features[rows] + noise * jitter.astype(np.float32)
        np.save(folder / f"{number}.npy", features)
        start, whole = original.start + timedelta(seconds=number * FILE_S), [(0.0, FILE_S)]
        tracks.append(Track(str(number), start, whole, Marks(seizures, whole), start_s, jitter))
    return tracks


def _train_week(
    method: Method, spec: FeatureSpec, tracks: list[Track], folder: Path, validate: bool
) -> Row:
    mapped = [replace(t, features=np.load(folder / f"{t.name}.npy", mmap_mode="r")) for t in tracks]
    timeline, began = Timeline(mapped, spec.window_s), time.perf_counter()
    train(method, spec, timeline)
    row = {"fit_s": time.perf_counter() - began}
    if validate:
        cross_validate(method, spec, timeline)
        row["with_validation_s"] = time.perf_counter() - began
    return row


def week(options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    """The defaults get all 18 channels. The published methods get six, as most papers had."""
    for name in options.method:
        channels = "" if name in ("detect", "predict") else SIX_CHANNELS
        method = get_method(name, {"channels": channels})
        spec, source, _ = _source(method)
        tracks, validate = _write_week(source, spec, folder), name in options.validate
        measured = _apart(_train_week, method, spec, tracks, folder, validate)
        yield {"method": name, "channels": len(spec.channels), **measured}


def _run(*arguments: object) -> None:
    subprocess.run([*COMMAND, *map(str, arguments)], check=True, capture_output=True)


def _add_recording(code: str, hours: float, folder: Path) -> None:
    (file,) = SimulatedPatient(hours, 0, channels=23, seed=5).write(folder, hours)
    _run("ingest", file.path, "--patient", code)
    file.path.unlink()


def _score(code: str) -> Row:
    from seizureweb.config.installation import open_installation

    open_installation()
    from seizureweb.modeling.models import TrainedModel
    from seizureweb.modeling.scoring import offline

    # The first model scores the two hours that it learned from, which warms everything up.
    personal = TrainedModel.objects.filter(personalized=True)
    offline.score(personal.earliest("pk"), afresh=True)
    model, began = personal.get(patient__code=code), time.perf_counter()
    offline.score(model, afresh=True)
    return {"seconds": time.perf_counter() - began}


def hours(options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    """From the file to stored alarms, features included, with `detect` on 23 channels."""
    from seizureweb.modeling.models import TrainedModel
    from seizureweb.recordings.models import Patient

    _run("simulate", "--patient", "known", "--hours", 2, "--seizures", 2, "--seed", 5)
    _run("train", "--patient", "known", "--method", "detect", "--activate")
    first_s = 0.0
    for length in (options.hours / 10, options.hours):
        _add_recording(code := f"{length:g}h", length, folder)
        model = TrainedModel.objects.earliest("pk")
        model.pk, model.evaluation, model.patient = None, None, Patient.objects.get(code=code)
        model.save()
        row = _apart(_score, code)
        first_s = first_s or row["seconds"]
        yield {"hours": length, **row, "times_the_first": row["seconds"] / first_s}


def workers(options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    """The best of three runs each, after one that warms the workers up."""
    from seizureweb.jobs.models import Job
    from seizureweb.modeling.actions import queue_extraction
    from seizureweb.modeling.models import WindowSet
    from seizureweb.recordings.models import Patient
    from seizureweb.storage import data_folder

    if not Patient.objects.filter(code=(code := f"{options.hours:g}h")).exists():
        _add_recording(code, options.hours, folder)
    patient, first_s = Patient.objects.get(code=code), 0.0
    Job.objects.all().delete()

    def extract() -> float:
        for window_set in WindowSet.objects.filter(recording__patient=patient):
            data_folder.remove(window_set.path)
            window_set.delete()
        began = time.perf_counter()
        queue_extraction(patient, get_method("detect"))
        while Job.objects.unfinished().exists():
            time.sleep(0.05)
        if not WindowSet.objects.filter(recording__patient=patient).exists():
            sys.exit("The extraction failed.")
        return time.perf_counter() - began

    for count in (1, 2):
        variables = {**os.environ, "SEIZUREWEB_WORKERS": str(count)}
        with subprocess.Popen(
            [*COMMAND, "worker"], env=variables, stdout=subprocess.DEVNULL
        ) as own:
            try:
                seconds = min([extract() for _ in range(4)][1:])
            finally:
                own.terminate()
        first_s = first_s or seconds
        yield {"workers": count, "seconds": seconds, "times_as_fast": first_s / seconds}


def start(options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    times_s = []
    for _ in range(5):
        began = time.perf_counter()
        _run("--help")
        times_s.append(time.perf_counter() - began)
    yield {"help_s": float(np.median(times_s))}


PARTS = {"real-time": real_time, "week": week, "hours": hours, "workers": workers, "start": start}


def main() -> None:
    raw = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=raw)
    parser.add_argument("--only", choices=PARTS, action="append", help="default: all")
    parser.add_argument("--method", choices=METHODS, nargs="+", default=list(METHODS))
    parser.add_argument("--validate", choices=METHODS, nargs="*", default=["detect"])
    parser.add_argument("--hours", type=float, default=48, help="of the long recording")
    parser.add_argument("--json", action="store_true", help="a JSON object per line")
    options = parser.parse_args()
    with new_installation() as data_dir:
        (folder := data_dir / "benchmark").mkdir()
        for part in options.only or PARTS:
            for row in PARTS[part](options, folder):
                cells = (
                    f"{k} {round(v, 2) if isinstance(v, float) else v}" for k, v in row.items()
                )
                text = f"{part} (simulated): {', '.join(cells)}"
                print(
                    json.dumps({"part": part, "simulated": True, **row}) if options.json else text
                )
                sys.stdout.flush()


if __name__ == "__main__":
    main()
