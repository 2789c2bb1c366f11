"""Held-out figures of every detection method on real EEG.

FOLDER holds a folder per patient, each with EDF files and a seizures.csv.
"""

import argparse
import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import mean
from typing import Any

from analysis.errors import InputError
from analysis.evaluation import across_patients
from analysis.evaluation.cross_validation import PROTOCOLS, cross_validate
from analysis.methods import METHODS, Method, get_method
from analysis.patient import Patient
from analysis.targets import DETECTION

# Settings may be chosen on these alone. Every other patient only confirms.
DESIGN_PATIENTS = {"chb01", "chb02", "chb03", "chb06", "chb08", "chb12", "chb13", "chb21"}
# CHB-MIT recorded one person twice, so neither case is "another patient" to the other.
SAME_PERSON = {"chb01", "chb21"}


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
    return {**held_out.figures(), **cost, "refused_files": list(patient.refused(spec))}


def evaluate_group(
    folders: list[Path], method: Method, protocol: str, others: Sequence[Patient]
) -> dict[str, Any]:
    patients, not_validated = {}, {}
    for folder in folders:
        print(f"{method.name}: {folder.name}", file=sys.stderr, flush=True)
        try:
            patients[folder.name] = evaluate(Patient.from_folder(folder), method, protocol, others)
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
        "caught": sum(figures["caught"] or 0 for figures in patients.values()),
        "seizures": sum(figures["seizures"] or 0 for figures in patients.values()),
    }


def _row(name: str, figures: dict[str, Any]) -> str:
    windows = figures.get("windows", {})
    shares = [figures["auc"], figures["balanced_accuracy"]]
    shares += [windows.get("sensitivity"), windows.get("specificity")]
    cells = ["" if share is None else f"{share:.3f}" for share in shares]
    cells.append(f"{figures['caught']} of {figures['seizures']}" if figures["seizures"] else "")
    return f"| {name} | {' | '.join(cells)} |"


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
    detectors = [name for name in METHODS if get_method(name).purpose == DETECTION]
    parser.add_argument("--method", choices=detectors, action="append", help="default: all")
    parser.add_argument(
        "--protocol", choices=[*PROTOCOLS, across_patients.PROTOCOL], default="blocks"
    )
    parser.add_argument("--group", choices=["design", "confirmation"], help="default: both")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    folders = sorted(path.parent for path in options.folder.glob("*/seizures.csv"))
    if not folders:
        sys.exit(f"No folder in {options.folder} holds a seizures.csv.")
    groups = {
        "design": [folder for folder in folders if folder.name in DESIGN_PATIENTS],
        "confirmation": [folder for folder in folders if folder.name not in DESIGN_PATIENTS],
    }
    results = {}
    for method in map(get_method, options.method or detectors):
        others = []
        for folder in folders if options.protocol == across_patients.PROTOCOL else ():
            with suppress(InputError):  # it is listed as not validated when its own turn comes
                others.append(Patient.from_folder(folder))
        results[method.name] = {
            name: evaluate_group(members, method, options.protocol, others)
            for name, members in groups.items()
            if options.group in (None, name)
        }
    if options.json:
        print(json.dumps(results, indent=2))
        return
    for method_name, by_group in results.items():
        for name, group in by_group.items():
            _print_group(f"{method_name}, {name} patients, {options.protocol}", group)


if __name__ == "__main__":
    main()
