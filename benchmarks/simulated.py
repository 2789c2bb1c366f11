"""Held-out figures on simulated patients, with and without the change before seizures.

They show that the machinery works, not that it works on people.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from analysis.errors import InputError
from analysis.evaluation.cross_validation import cross_validate
from analysis.features import FeatureSpec, extract_features
from analysis.io import open_recording
from analysis.methods import METHODS, Method, get_method
from analysis.simulation import SimulatedPatient
from analysis.timeline import Marks, Timeline, Track

COLUMNS = (
    *("seed", "preictal", "caught", "seizures", "false_alarms"),
    *("background_hours", "time_in_warning", "auc", "p_value"),
)


def load(patient: SimulatedPatient, method: Method) -> tuple[FeatureSpec, Timeline]:
    """The patient's windows, by way of EDF files, as the application gets them."""
    with TemporaryDirectory() as folder:
        files = patient.write(Path(folder))
        recordings = [open_recording(file.path) for file in files]
        spec = method.features_for([recording.eeg_channels for recording in recordings])
        tracks = [
            Track(
                file.path.name,
                recording.start,
                recording.spans,
                Marks(seizures=file.seizures, reviewed=recording.spans),
                spec.starts_s(recording.segments),
                extract_features(recording, spec),
            )
            for file, recording in zip(files, recordings, strict=True)
        ]
    return spec, Timeline(tracks, spec.window_s)


def evaluate(patient: SimulatedPatient, method: Method) -> dict[str, Any]:
    return cross_validate(method, *load(patient, method)).figures()


def _line(cells: list[Any]) -> str:
    texts = ("-" if c is None else f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells)
    return "  ".join(text.rjust(len(name)) for text, name in zip(texts, COLUMNS, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=METHODS, default="advisory-svm")
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--seizures", type=int, default=6)
    parser.add_argument("--channels", type=int, default=8)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(10, 20))
    parser.add_argument("--json", action="store_true", help="one JSON object per patient and line")
    options = parser.parse_args()
    method = get_method(options.method)
    size = (options.hours, options.seizures, options.channels)

    if not options.json:
        print("{}, simulated: {:g} h, {} seizures, {} channels".format(method.name, *size))
        print(_line(list(COLUMNS)))
    for seed in options.seeds:
        # The negative control says nothing about a detector.
        for preictal in (True, False) if method.purpose == "prediction" else (True,):
            try:
                figures = evaluate(SimulatedPatient(*size, seed, preictal), method)
            except InputError as error:
                parser.exit(1, f"Seed {seed}: {error}\n")
            row = {"simulated": True, "seed": seed, "preictal": preictal, **figures}
            text = json.dumps(row) if options.json else _line([row.get(c) for c in COLUMNS])
            print(text, flush=True)


if __name__ == "__main__":
    main()
