"""A predictor's sampling and classifier against a plain RBF SVM, on real subjects' features.

FOLDER holds an .npz file per subject, as kaggle.py describes. Whole hours are held out. The
intervals come from resampling hours, the same ones for the predictor and the baseline.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from analysis.arrays import Floats
from analysis.base import Method
from analysis.methods import METHODS, get_method
from analysis.targets import PREDICTION
from benchmarks import kaggle

DEFAULT = "predict"
DESIGN = ("Dog_1", "Dog_2")  # the only subjects on which the default's design was chosen


def _aucs(
    subjects: dict[str, kaggle.Subject], method: Method | kaggle.Baseline, seed: int, shuffled: bool
) -> Floats:
    """(subjects, 1 + resamples): the AUC as measured comes first."""
    rows = []
    for place, (code, subject) in enumerate(subjects.items()):
        print(f"{getattr(method, 'name', 'baseline')}: {code}", file=sys.stderr, flush=True)
        scores = kaggle.clip_scores(subject, method, seed, shuffled)
        resampled = kaggle.resampled_aucs(subject, scores, seed + place)
        rows.append([kaggle.auc(subject.classes, scores), *resampled])
    return np.array(rows)


def _against(own: Floats, baseline: Floats, rows: list[int]) -> dict[str, Any]:
    """Means over the subjects in `rows`."""
    own, baseline = own[rows].mean(axis=0), baseline[rows].mean(axis=0)
    figures: dict[str, Any] = {}
    for name, values in (("auc", own), ("baseline_auc", baseline), ("difference", own - baseline)):
        figures[name] = float(values[0])
        figures[f"{name}_interval"] = np.percentile(values[1:], [2.5, 97.5]).tolist()
    return figures


def evaluate(
    subjects: dict[str, kaggle.Subject], names: list[str], seed: int = 0, shuffled: bool = False
) -> dict[str, Any]:
    """By method: the mean over all subjects, over each group, and each subject."""
    groups: dict[str, list[int]] = {}
    for row, code in enumerate(subjects):
        groups.setdefault("design" if code in DESIGN else "confirmation", []).append(row)
    baseline = _aucs(subjects, kaggle.Baseline(), seed, shuffled)
    results = {}
    for name in names:
        own = _aucs(subjects, get_method(name), seed, shuffled)
        results[name] = {
            "method": name,
            "optimistic": shuffled,
            **_against(own, baseline, list(range(len(subjects)))),
            "groups": {group: _against(own, baseline, rows) for group, rows in groups.items()},
            "subjects": {code: _against(own, baseline, [row]) for row, code in enumerate(subjects)},
        }
    return results


def _print_table(result: dict[str, Any]) -> None:
    title = f"Clip AUC{', optimistic' * result['optimistic']}"
    print(f"| {title} | {result['method']} | RBF SVM | Difference (95% interval) |")
    print("|---|---|---|---|")
    groups = {f"Mean, {group}": figures for group, figures in result["groups"].items()}
    for name, figures in {**result["subjects"], **groups, "Mean": result}.items():
        low, high = figures["difference_interval"]
        gain = f"{figures['difference']:+.3f} ({low:+.3f}, {high:+.3f})"
        print(f"| {name} | {figures['auc']:.3f} | {figures['baseline_auc']:.3f} | {gain} |")
    print()


def _read(folder: Path) -> dict[str, kaggle.Subject]:
    subjects = {}
    for path in sorted(folder.glob("*.npz")):
        try:
            subjects[path.stem] = subject = kaggle.Subject.read(path)
        except (KeyError, ValueError, EOFError, OSError, BadZipFile):
            sys.exit(f"{path.name} is not a subject: it needs the arrays X (4 axes), y and hour.")
        if min(len(set(subject.hours[subject.classes == value])) for value in (0, 1)) < 2:
            sys.exit(f"{path.stem} needs two preictal and two interictal hours.")
    return subjects or sys.exit(f"{folder} holds no .npz file.")


def main() -> None:
    predictors = [name for name in METHODS if get_method(name).purpose == PREDICTION]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--method", choices=predictors, action="append", help=f"default: {DEFAULT}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shuffled", action="store_true", help="shuffle windows (optimistic)")
    parser.add_argument("--json", action="store_true", help='further methods go under "others"')
    options = parser.parse_args()
    names = options.method or [DEFAULT]
    first, *others = evaluate(_read(options.folder), names, options.seed, options.shuffled).values()
    if options.json:
        print(json.dumps({**first, "others": others}, indent=2))
    else:
        for result in (first, *others):
            _print_table(result)


if __name__ == "__main__":
    main()
