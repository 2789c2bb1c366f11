"""Held-out figures of every detection method on real EEG.

Each FOLDER holds a folder per patient, with EDF files and a seizures.csv. A method is compared,
patient by patient, with the form of the baseline that is the stronger on that group.
"""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import mean, median
from typing import Any

from analysis.errors import InputError
from analysis.evaluation.protocols import NAMES
from analysis.experiments import Outcome, run_experiment
from analysis.experiments.statistics import paired_difference
from analysis.methods import METHODS, get_method
from analysis.targets import DETECTION
from benchmarks.baselines import BASELINES
from benchmarks.held_out import from_folder
from pretraining.people import DESIGN_PATIENTS, SAME_PERSON

# The other patients' excerpts begin at onset, where no delay can be measured.
SIGNAL_BEFORE_ONSET = {"chb01", "chb02", "chb03"}
WINDOW_FIGURES = {
    "auc": "AUC",
    "balanced_accuracy": "Balanced accuracy",
    "window_sensitivity": "Sensitivity",
    "specificity": "Specificity",
}


def figures_of(outcome: Outcome) -> dict[str, Any]:
    figures, details = outcome.figures, outcome.details
    return {
        **figures,
        **{key: details[key] for key in ("fit_s", "model_bytes")},
        "window_sensitivity": figures["windows"]["sensitivity"],
        "specificity": figures["windows"]["specificity"],
        **{key: details[key] for key in ("alarmed_inside", "delays_s", "calibration_error")},
        "refused_files": details["left_out"],
    }


def summary(patients: dict[str, Any], not_validated: dict[str, str]) -> dict[str, Any]:
    def average(key: str) -> float | None:
        values = [figures[key] for figures in patients.values() if figures[key] is not None]
        return mean(values) if values else None

    means = (*WINDOW_FIGURES, "calibration_error")
    totals = ("caught", "alarmed_inside", "seizures")
    return {
        "patients": patients,
        "not_validated": not_validated,
        **{key: average(key) for key in means},
        **{key: sum(figures[key] or 0 for figures in patients.values()) for key in totals},
    }


def against_baseline(group: dict[str, Any], baselines: dict[str, Any]) -> dict[str, Any]:
    """A method's `summary` against that of the baseline with the best balanced accuracy."""
    name = max(baselines, key=lambda name: baselines[name]["balanced_accuracy"] or 0)
    own, other = group["patients"], baselines[name]["patients"]
    differences = {}
    for key in WINDOW_FIGURES:
        pairs = [(own[code][key], other[code][key]) for code in own if code in other]
        pairs = [pair for pair in pairs if None not in pair]
        if len(pairs) > 1:
            differences[key] = paired_difference(*zip(*pairs, strict=True))
    return {"baseline": name, "differences": differences}


def _add_comparisons(results: dict[str, Any]) -> None:
    measured = [baseline.name for baseline in BASELINES if baseline.name in results]
    for method_name in results.keys() - measured if measured else ():
        for name, group in results[method_name].items():
            baselines = {baseline: results[baseline][name] for baseline in measured}
            group["against_baseline"] = against_baseline(group, baselines)


def _row(name: str, figures: dict[str, Any]) -> str:
    keys = (*WINDOW_FIGURES, "calibration_error")
    cells = ["" if figures[key] is None else f"{figures[key]:.3f}" for key in keys]
    cells.append(f"{figures['alarmed_inside']} of {figures['seizures']}")
    delays_s = figures.get("delays_s") if name in SIGNAL_BEFORE_ONSET else None
    cells.append(f"{median(delays_s):.0f} s" if delays_s else "")
    return f"| {name} | {' | '.join(cells)} |"


def _print_groups(title: str, groups: dict[str, Any]) -> None:
    print(f"\n{title}\n")
    columns = (*WINDOW_FIGURES.values(), "Calibration error", "Alarm inside")
    print(f"| Patient | {' | '.join(columns)} | Median delay |\n{'|---' * 8}|")
    for group_name, group in groups.items():
        for name, figures in group["patients"].items() if group_name != "all" else ():
            print(_row(name, figures))
        print(_row(f"**{group_name}**", group))
    for name, figures in groups["all"]["patients"].items():
        if figures["refused_files"]:
            print(f"{name} refused: {', '.join(figures['refused_files'])}")
    for name, reason in groups["all"]["not_validated"].items():
        print(f"{name} not validated: {reason}")
    for name, group in groups.items():
        if "against_baseline" in group:
            _print_differences(name, **group["against_baseline"])


def _print_differences(group_name: str, baseline: str, differences: dict[str, Any]) -> None:
    if differences:
        print(f"\n| {group_name} | Less {baseline} (95% interval) | Ahead on |\n|---|---|---|")
    for key, paired in differences.items():
        low, high = paired["interval"]
        gain = f"{paired['difference']:+.3f} ({low:+.3f}, {high:+.3f})"
        print(f"| {WINDOW_FIGURES[key]} | {gain} | {paired['ahead_on']} of {paired['patients']} |")


def _patient_folders(parents: Sequence[Path]) -> list[Path]:
    folders: dict[str, Path] = {}
    for parent in parents:
        found = [path.parent for path in parent.glob("*/seizures.csv")]
        if not found:
            sys.exit(f"No folder in {parent} holds a seizures.csv.")
        for folder in found:
            if folder.name in folders:
                sys.exit(f"{folder.name} is given twice: as {folders[folder.name]} and {folder}.")
            folders[folder.name] = folder
    return [folders[name] for name in sorted(folders)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    methods = (*BASELINES, *map(get_method, METHODS))
    detectors = {method.name: method for method in methods if method.purpose == DETECTION}
    parser.add_argument("--method", choices=detectors, action="append", help="default: all")
    parser.add_argument("--protocol", choices=NAMES, default="blocks")
    parser.add_argument("--group", choices=["design", "confirmation"], help="default: both")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    folders = _patient_folders(options.folders)
    groups = {
        name: [f.name for f in folders if (f.name in DESIGN_PATIENTS) == (name == "design")]
        for name in ("confirmation", "design")
        if options.group in (None, name)
    }
    groups["all"] = [code for codes in groups.values() for code in codes]
    patients, unread = {}, {}
    for folder in folders:
        try:
            patients[folder.name] = from_folder(folder)
        except InputError as error:
            unread[folder.name] = str(error)
    tested, results = [patients[code] for code in groups["all"] if code in patients], {}
    for name in options.method or detectors:
        print(name, file=sys.stderr, flush=True)
        how = {"sources": list(patients.values()), "same_person": [SAME_PERSON]}
        outcomes = run_experiment([detectors[name]], tested, options.protocol, **how).outcomes
        measured = {o.patient: figures_of(o) for o in outcomes if o.figures}
        reasons = unread | {o.patient: o.not_measured for o in outcomes if not o.figures}
        results[name] = {
            group: summary(*({c: own[c] for c in codes if c in own} for own in (measured, reasons)))
            for group, codes in groups.items()
        }
    _add_comparisons(results)
    if options.json:
        print(json.dumps(results, indent=2))
        return
    for method_name, by_group in results.items():
        _print_groups(f"{method_name}, {options.protocol}", by_group)


if __name__ == "__main__":
    main()
