"""False alarms of `detect` and of the untrained detector, where there is time to count them.

FOLDER holds chbmit and chbmit-hour. The week is simulated: it shows that the machinery works, not
that it works on people.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from analysis import spans
from analysis.evaluation.cross_validation import cross_validate
from analysis.first_day import untrained_model
from analysis.io import open_recording
from analysis.io.hints import Hints
from analysis.methods import get_method
from analysis.metrics.detection import score_detection
from analysis.model import Model
from analysis.patient import Annotated, Patient
from analysis.simulation import SimulatedPatient
from analysis.timeline import Marks
from analysis.training import train
from benchmarks.simulated import recorded

CHANNEL = "FP1-F7"
HOUR = Hints(rate_hz=256, unit="uV", gain=1600 / 4095, channels=(CHANNEL,))
# The design has seen the false alarms of the first half.
PARTS = {"real hour": (0.0, 3600.0), "its second half": (1800.0, 3600.0)}
KEPT = ("caught", "seizures", "false_alarms", "background_hours", "fp_per_hour_interval")


def _events(model: Model, patient: Patient) -> dict[str, Any]:
    timeline = patient.timeline(model.spec)
    alarms = model.score(timeline).alarms(model.rule)
    tested = spans.intersect(timeline.recorded, timeline.marks.reviewed)
    alarms = [a for a in alarms if spans.overlaps((a.onset_s, a.offset_s), tested)]
    figures = score_detection(timeline.timed_seizures, alarms, tested).figures()
    return {key: figures[key] for key in KEPT}


def real_hour(folder: Path) -> dict[str, Any]:
    method = get_method("detect", {"channels": CHANNEL})
    chb01 = Patient.from_folder(folder / "chbmit" / "chb01")
    spec = chb01.spec_for(method)
    with TemporaryDirectory() as work:
        path = next((folder / "chbmit-hour").glob("*.mat"))
        eeg = open_recording(path, hints=HOUR, work_dir=Path(work))
        model, results = train(method, spec, chb01.timeline(spec)), {}
        for name, span in PARTS.items():
            hour = Patient("hour", [Annotated(path.name, eeg, Marks(reviewed=[span]))])
            untrained = _events(untrained_model(hour), hour)
            results[name] = {"detect": _events(model, hour), "untrained": untrained}
        return results


def simulated_stay(simulated: SimulatedPatient) -> dict[str, Any]:
    with recorded(simulated) as patient:
        method = get_method("detect")
        spec = patient.spec_for(method)
        figures = cross_validate(method, spec, patient.timeline(spec)).figures()
        return {
            "detect": {key: figures[key] for key in KEPT},
            "untrained": _events(untrained_model(patient), patient),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--hours", type=float, default=168)
    parser.add_argument("--seizures", type=int, default=25)
    parser.add_argument("--channels", type=int, default=19)
    parser.add_argument("--seeds", type=int, nargs="*", default=[10])
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    results = real_hour(options.folder)
    for seed in options.seeds:
        simulated = SimulatedPatient(options.hours, options.seizures, options.channels, seed)
        results[f"simulated, seed {seed}"] = simulated_stay(simulated)
    if options.json:
        print(json.dumps(results, indent=2))
        return
    print("| EEG | Detector | Caught | False alarms | A day (95% interval) |\n" + "|---" * 5 + "|")
    for eeg, detectors in results.items():
        for name, f in detectors.items():
            low, high = (24 * rate for rate in f["fp_per_hour_interval"])
            daily = (
                f"{24 * f['false_alarms'] / f['background_hours']:.1f} ({low:.1f} to {high:.1f})"
            )
            count = f"{f['false_alarms']} in {f['background_hours']:.1f} h"
            print(f"| {eeg} | {name} | {f['caught']} of {f['seizures']} | {count} | {daily} |")


if __name__ == "__main__":
    main()
