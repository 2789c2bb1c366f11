"""Held-out figures of every detection method on real EEG.

FOLDER holds a folder per patient, each with EDF files and a seizures.csv.
"""

import argparse
import json
import sys
from pathlib import Path
from statistics import mean
from typing import Any

from analysis.errors import InputError
from analysis.evaluation.cross_validation import cross_validate
from analysis.features import FeatureSpec, MissingChannelsError, extract_features
from analysis.io import is_recording, open_recording, read_seizure_list
from analysis.methods import METHODS, Method, get_method
from analysis.targets import DETECTION
from analysis.timeline import Marks, Timeline, Track

# Settings may be chosen on these alone. Every other patient only confirms.
DESIGN_PATIENTS = {"chb01", "chb02", "chb03", "chb06", "chb08", "chb12", "chb13", "chb21"}


def load(folder: Path, method: Method) -> tuple[FeatureSpec, Timeline, list[str]]:
    """A patient's windows, and the files refused for lack of channels."""
    listed = read_seizure_list(folder / "seizures.csv")
    paths = [path for path in sorted(folder.iterdir()) if path.is_file() and is_recording(path)]
    if not paths:
        raise InputError("The folder holds no recording.")
    recordings = {path.name: open_recording(path) for path in paths}
    spec = method.features_for([recording.eeg_channels for recording in recordings.values()])
    tracks, refused = [], []
    for name, recording in recordings.items():
        try:
            features = extract_features(recording, spec)
        except MissingChannelsError:
            refused.append(name)
            continue
        marks = Marks(
            seizures=[
                (s.onset_s, s.onset_s + s.duration_s) for s in listed.seizures if s.file == name
            ],
            reviewed=recording.spans if name in listed.files else [],
        )
        starts_s = spec.starts_s(recording.segments)
        tracks.append(Track(name, recording.start, recording.spans, marks, starts_s, features))
    return spec, Timeline(tracks, spec.window_s), refused


def evaluate(folder: Path, method: Method) -> dict[str, Any]:
    spec, timeline, refused = load(folder, method)
    return {**cross_validate(method, spec, timeline).figures(), "refused_files": refused}


def evaluate_group(folders: list[Path], method: Method) -> dict[str, Any]:
    patients, not_validated = {}, {}
    for folder in folders:
        try:
            patients[folder.name] = evaluate(folder, method)
        except InputError as error:
            not_validated[folder.name] = str(error)

    def average(key: str) -> float | None:
        values = [figures[key] for figures in patients.values() if figures[key] is not None]
        return mean(values) if values else None

    return {
        "patients": patients,
        "not_validated": not_validated,
        "auc": average("auc"),
        "balanced_accuracy": average("balanced_accuracy"),
        "caught": sum(figures["caught"] for figures in patients.values()),
        "seizures": sum(figures["seizures"] for figures in patients.values()),
    }


def _row(name: str, figures: dict[str, Any]) -> str:
    windows = figures.get("windows", {})
    shares = [figures["auc"], figures["balanced_accuracy"]]
    shares += [windows.get("sensitivity"), windows.get("specificity")]
    cells = ["" if share is None else f"{share:.3f}" for share in shares]
    return f"| {name} | {' | '.join(cells)} | {figures['caught']} of {figures['seizures']} |"


def _print_group(title: str, group: dict[str, Any]) -> None:
    print(f"\n{title}\n")
    print(
        "| Patient | AUC | Balanced accuracy | Window sensitivity | Window specificity | Caught |"
    )
    print("|---|---|---|---|---|---|")
    for name, figures in group["patients"].items():
        print(_row(name, figures))
    print(_row("Mean, total", group))
    for name, figures in group["patients"].items():
        if figures["refused_files"]:
            print(f"{name} refused: {', '.join(figures['refused_files'])}")
    for name, reason in group["not_validated"].items():
        print(f"{name} not validated: {reason}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    folders = sorted(path.parent for path in options.folder.glob("*/seizures.csv"))
    if not folders:
        sys.exit(f"No folder in {options.folder} holds a seizures.csv.")
    groups = {
        "design": [folder for folder in folders if folder.name in DESIGN_PATIENTS],
        "confirmation": [folder for folder in folders if folder.name not in DESIGN_PATIENTS],
    }
    results = {
        method.name: {name: evaluate_group(members, method) for name, members in groups.items()}
        for method in map(get_method, METHODS)
        if method.purpose == DETECTION
    }
    if options.json:
        print(json.dumps(results, indent=2))
        return
    for method_name, by_group in results.items():
        for name, group in by_group.items():
            _print_group(f"{method_name}, {name} patients", group)


if __name__ == "__main__":
    main()
