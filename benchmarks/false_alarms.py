"""False alarms of `detect` and the general detector, alone and together, over longer times.

FOLDER holds chbmit and chbmit-hour. The week is simulated: it shows that the machinery works, not
that it works on people.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from analysis import spans
from analysis.alarms import Alarm
from analysis.evaluation.cross_validation import cross_validate
from analysis.first_day import shipped_model
from analysis.io import open_recording
from analysis.io.hints import Hints
from analysis.methods import get_method
from analysis.metrics.detection import score_detection
from analysis.model import Model
from analysis.patient import Annotated, Patient
from analysis.simulation import SimulatedPatient
from analysis.timeline import Marks
from analysis.training import train
from benchmarks.held_out import Stranger, from_folder
from benchmarks.simulated import recorded
from pretraining.people import fold_of

CHANNEL = "FP1-F7"
HOUR = Hints(rate_hz=256, unit="uV", gain=1600 / 4095, channels=(CHANNEL,))
KEPT = (
    "caught",
    "seizures",
    "false_alarms",
    "background_hours",
    "fp_per_hour_interval",
    "median_delay_s",
)


def _alarms(model: Model, patient: Patient) -> list[Alarm]:
    return model.score(patient.timeline(model.spec)).alarms(model.rule)


def _events(personal: list[Alarm], patient: Patient) -> dict[str, Any]:
    """Together, alarms at one event count once, as in the application."""
    general = shipped_model(patient)
    timeline, candidates = patient.timeline(general.spec), _alarms(general, patient)
    tested, results = spans.intersect(timeline.recorded, timeline.marks.reviewed), {}
    detectors = {"detect": personal, "general": candidates, "both": [*personal, *candidates]}
    for name, alarms in detectors.items():
        figures = score_detection(timeline.timed_seizures, alarms, tested).figures()
        results[name] = {key: figures[key] for key in KEPT}
    return results


def real_hour(folder: Path) -> dict[str, Any]:
    method = get_method("detect", {"channels": CHANNEL})
    chb01 = from_folder(folder / "chbmit" / "chb01")
    spec = chb01.spec_for(method)
    with TemporaryDirectory() as work:
        path = next((folder / "chbmit-hour").glob("*.mat"))
        eeg = open_recording(path, hints=HOUR, work_dir=Path(work))
        marked = Annotated(path.name, eeg, Marks(reviewed=eeg.spans))
        hour = Stranger(Patient("hour", [marked]), fold_of(chb01.code))
        return _events(_alarms(train(method, spec, chb01.timeline(spec)), hour), hour)


def simulated_stay(simulated: SimulatedPatient) -> dict[str, Any]:
    with recorded(simulated) as patient:
        method = get_method("detect")
        spec = patient.spec_for(method)
        return _events(cross_validate(method, spec, patient.timeline(spec)).alarms, patient)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--hours", type=float, default=168)
    parser.add_argument("--seizures", type=int, default=25)
    parser.add_argument("--channels", type=int, default=19)
    parser.add_argument("--seeds", type=int, nargs="*", default=[10])
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    results = {"real hour": real_hour(options.folder)}
    for seed in options.seeds:
        simulated = SimulatedPatient(options.hours, options.seizures, options.channels, seed)
        results[f"simulated, seed {seed}"] = simulated_stay(simulated)
    if options.json:
        print(json.dumps(results, indent=2))
        return
    print("| EEG | Detector | Caught | False alarms | A day (95% interval) | Median delay |")
    print("|---" * 6 + "|")
    for eeg, detectors in results.items():
        for name, f in detectors.items():
            low, high = (24 * rate for rate in f["fp_per_hour_interval"])
            daily = (
                f"{24 * f['false_alarms'] / f['background_hours']:.1f} ({low:.1f} to {high:.1f})"
            )
            count = f"{f['false_alarms']} in {f['background_hours']:.1f} h"
            caught = f"{f['caught']} of {f['seizures']}" if f["seizures"] else ""
            delay = f"{f['median_delay_s']:.0f} s" if f["caught"] else ""
            print(f"| {eeg} | {name} | {caught} | {count} | {daily} | {delay} |")


if __name__ == "__main__":
    main()
