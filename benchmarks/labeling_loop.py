"""The cost of a labeling round on 500,000 windows, and of going to the next window in a browser.

The patient is simulated. For the round, the pool is the features of 6 unread hours, repeated with
a little noise, since a round reads stored features and never the signal.
"""

import argparse
import json
import re
import subprocess
import sys
import time
from datetime import timedelta
from pathlib import Path
from statistics import median, quantiles

import numpy as np

from benchmarks.served import admins_page, new_installation, time_to_draw_ms
from seizureweb.config.installation import open_installation

POOL_WINDOWS = 500_000
READING_MS = 400  # an expert who is faster than this outruns the loading ahead


def set_up() -> None:
    from analysis.methods import get_method
    from analysis.simulation import SimulatedPatient
    from labeling.campaigns import start
    from seizureweb.jobs.running import run_waiting
    from seizureweb.recordings.importing.simulated import add_simulation
    from seizureweb.recordings.models import Patient

    patient = Patient.objects.create(code="simulated", simulated=True)
    add_simulation(patient, SimulatedPatient(18, 6, seed=10), unannotated_files=1)
    start(patient, get_method("detect"), batch_size=40)
    run_waiting()


def key_to_drawn_ms() -> list[float]:
    with admins_page() as page:
        page.goto("/labeling/1/label/")
        page.wait_for_selector("[data-answer]:enabled")
        times_ms = []
        for _ in range(39):
            page.wait_for_timeout(READING_MS)
            times_ms.append(time_to_draw_ms(page, "opened", "n"))
        return times_ms


def grow_pool() -> None:
    from analysis.methods import get_method
    from labeling.labels import give_label
    from labeling.models import Window
    from seizureweb.accounts.models import User
    from seizureweb.jobs.running import run_waiting
    from seizureweb.modeling.features import feature_files, patient_data
    from seizureweb.recordings.models import Recording
    from seizureweb.storage import sealed_files
    from seizureweb.storage.formats import FEATURES

    run_waiting()  # what the last page asked for would stand before the round
    unread = Recording.objects.latest("start")
    spec = patient_data.spec_for(unread.patient, get_method("detect"))
    stored, rng = np.array(feature_files.features_of(unread, spec)), np.random.default_rng(0)
    for number in range(POOL_WINDOWS // len(stored)):
        unread.pk, unread.checksum = None, str(number)
        unread.start = (unread.start or unread.created_at) + timedelta(seconds=unread.duration_s)
        unread.save()
        noise = 0.05 * rng.standard_normal(stored.shape, dtype=np.float32)
        with sealed_files.writing(feature_files.path_of(unread, spec), FEATURES) as file:
            np.save(file, stored + noise)
    for window in Window.objects.filter(state="open"):
        give_label(window, User.objects.get(), "background")


def timed_round() -> None:
    """In a process of its own, with the code already loaded, as in a worker."""
    import labeling.rounds  # noqa: F401
    from seizureweb.jobs import running
    from seizureweb.jobs.models import Job

    job, began = Job.objects.runnable().get(kind="labeling-round"), time.perf_counter()
    running.run(job.pk)
    job.refresh_from_db()
    if job.state != "done":
        sys.exit(job.outcome)
    status = Path("/proc/self/status").read_text()
    peak_kb = re.findall(r"VmHWM:\s+(\d+)", status)[0]
    print(json.dumps({"round_s": time.perf_counter() - began, "peak_mb": int(peak_kb) / 1024}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--round", action="store_true", help=argparse.SUPPRESS)
    if parser.parse_args().round:
        open_installation()
        timed_round()
        return
    with new_installation():
        set_up()
        times_ms = key_to_drawn_ms()
        grow_pool()
        results = json.loads(
            subprocess.check_output([sys.executable, "-m", "benchmarks.labeling_loop", "--round"])
        )
    results |= {"key_ms_median": median(times_ms), "key_ms_95th": quantiles(times_ms, n=20)[-1]}
    print(json.dumps({"simulated": True, **results}, indent=2))


if __name__ == "__main__":
    main()
