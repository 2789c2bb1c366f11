"""Held-out figures of every detection method on real EEG.

Each FOLDER holds a folder per patient, with EDF files and a seizures.csv. A method is compared,
patient by patient, with the form of the baseline that is the stronger on that group.
"""

import argparse
import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np
from scipy import stats

from analysis import spans
from analysis.alarms import SustainedRule
from analysis.arrays import Ints, Mask
from analysis.base import Classifier, Method
from analysis.errors import InputError
from analysis.evaluation import across_patients
from analysis.evaluation.cross_validation import PROTOCOLS, cross_validate
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.methods import METHODS, get_method
from analysis.methods.detect import Detect
from analysis.patient import Patient
from analysis.targets import DETECTION, DetectionTarget
from benchmarks.held_out import from_folder
from benchmarks.kaggle import Uncalibrated
from pretraining.people import DESIGN_PATIENTS, SAME_PERSON

# The other patients' excerpts begin at onset, where no delay can be measured.
SIGNAL_BEFORE_ONSET = {"chb01", "chb02", "chb03"}
WINDOW_FIGURES = {
    "auc": "AUC",
    "balanced_accuracy": "Balanced accuracy",
    "window_sensitivity": "Sensitivity",
    "specificity": "Specificity",
}


@dataclass(frozen=True)
class Baseline(Method):
    """After Shoeb and Guttag 2010: eight log band powers a channel, and a plain RBF SVM.

    A window is positive if the mean decision value of the last 5 s is at least zero.
    """

    name = "baseline"
    title = "Baseline"

    def target(self) -> DetectionTarget:
        return DetectionTarget()

    def features(self, channels: tuple[str, ...], rate_hz: float) -> FeatureSpec:
        return FeatureSpec("log-band-power/1", 2.0, 1.0, channels, rate_hz)

    def sample(self, classes: Ints, selected: Mask, seed: int) -> Ints:
        return np.arange(len(classes))

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        return Uncalibrated(kernel="rbf")

    def smoothing(self) -> float:
        return 5.0

    def alarm_rule(self) -> SustainedRule:
        return SustainedRule(1.0, minimum_s=6.0, join_s=60.0)

    @property
    def guard_s(self) -> float:
        """That of `detect`, so that the folds are the same."""
        return get_method("detect").guard_s


@dataclass(frozen=True)
class CalibratedBaseline(Baseline):
    """Its scale and threshold come from inner blocks, exactly as those of `detect` do."""

    name = "baseline-calibrated"
    calibrates = True
    own_budget_fp_h = get_method("detect").own_budget_fp_h


@dataclass(frozen=True)
class HarderBaseline(Baseline):
    """It has the penalty that was chosen for `detect`."""

    name = "baseline-harder"

    def classifier(self, layout: Layout, seed: int) -> Classifier:
        return Uncalibrated(kernel="rbf", C=Detect().svm_c)


BASELINES = (Baseline(), CalibratedBaseline(), HarderBaseline())


def evaluate(
    patient: Patient, method: Method, protocol: str = "blocks", others: Sequence[Patient] = ()
) -> dict[str, Any]:
    spec = patient.spec_for(method)
    if protocol == across_patients.PROTOCOL:
        strangers = [other for other in others if {patient.code, other.code} != SAME_PERSON]
        held_out = across_patients.leave_patient_out(method, patient, strangers)
    else:
        held_out = cross_validate(method, spec, patient.timeline(spec), protocol=protocol)
    cost = {"fit_s": held_out.fit_s, "model_bytes": held_out.model_bytes}
    bins, timeline = held_out.details["calibration"], patient.timeline(spec)
    # An alarm within SzCORE's tolerance is too easy here, so count those inside a seizure too.
    alarms = held_out.alarms
    seizures = spans.intersect(timeline.timed_seizures, timeline.marks.reviewed)
    raised = [[a.raised_s - s[0] for a in alarms if s[0] <= a.raised_s <= s[1]] for s in seizures]
    covered = [(alarm.raised_s, max(alarm.offset_s, alarm.raised_s + 1e-3)) for alarm in alarms]
    return {
        **held_out.figures(),
        **cost,
        "window_sensitivity": held_out.windows.sensitivity,
        "specificity": held_out.windows.specificity,
        "alarmed_inside": sum(spans.overlaps(seizure, covered) for seizure in seizures),
        "delays_s": [delays[0] for delays in raised if delays],
        "calibration_error": sum(b["weight"] * abs(b["score"] - b["observed"]) for b in bins),
        "refused_files": list(patient.refused(spec)),
    }


def evaluate_group(
    folders: list[Path], method: Method, protocol: str, others: Sequence[Patient]
) -> dict[str, Any]:
    patients, not_validated = {}, {}
    for folder in folders:
        print(f"{method.name}: {folder.name}", file=sys.stderr, flush=True)
        try:
            patients[folder.name] = evaluate(from_folder(folder), method, protocol, others)
        except InputError as error:
            not_validated[folder.name] = str(error)

    return summary(patients, not_validated)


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


def paired_difference(own: Sequence[float], baseline: Sequence[float]) -> dict[str, Any]:
    """The mean difference over two or more patients, with Student's 95% interval."""
    differences = np.subtract(own, baseline)
    centre = float(differences.mean())
    margin = float(stats.t.ppf(0.975, len(differences) - 1) * stats.sem(differences))
    return {
        "difference": centre,
        "interval": [centre - margin, centre + margin],
        "ahead_on": int(np.sum(differences > 0)),
        "patients": len(differences),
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
    parser.add_argument(
        "--protocol", choices=[*PROTOCOLS, across_patients.PROTOCOL], default="blocks"
    )
    parser.add_argument("--group", choices=["design", "confirmation"], help="default: both")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    folders = _patient_folders(options.folders)
    groups = {
        "confirmation": [folder for folder in folders if folder.name not in DESIGN_PATIENTS],
        "design": [folder for folder in folders if folder.name in DESIGN_PATIENTS],
    }
    results = {}
    for method in (detectors[name] for name in options.method or detectors):
        others = []
        for folder in folders if options.protocol == across_patients.PROTOCOL else ():
            with suppress(InputError):  # it is listed as not validated when its own turn comes
                others.append(from_folder(folder))
        results[method.name] = own = {
            name: evaluate_group(members, method, options.protocol, others)
            for name, members in groups.items()
            if options.group in (None, name)
        }
        own["all"] = summary(
            {code: f for group in own.values() for code, f in group["patients"].items()},
            {code: why for group in own.values() for code, why in group["not_validated"].items()},
        )
    _add_comparisons(results)
    if options.json:
        print(json.dumps(results, indent=2))
        return
    for method_name, by_group in results.items():
        _print_groups(f"{method_name}, {options.protocol}", by_group)


if __name__ == "__main__":
    main()
