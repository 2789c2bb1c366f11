"""Held-out figures on simulated patients, with and without the change before seizures.

They show that the machinery works, not that it works on people.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

from analysis.base import Method
from analysis.errors import InputError
from analysis.experiments import run_experiment
from analysis.experiments.statistics import SIGNIFICANT
from analysis.io import open_recording
from analysis.methods import METHODS, get_method
from analysis.metrics.intervals import binomial_interval
from analysis.patient import Annotated, Patient
from analysis.simulation import SimulatedPatient
from analysis.targets import PREDICTION
from analysis.timeline import Marks

COLUMNS = (
    *("seed", "preictal", "caught", "seizures", "false_alarms"),
    *("background_hours", "time_in_warning", "auc", "p_value", "method"),
)


@contextmanager
def recorded(simulated: SimulatedPatient) -> Iterator[Patient]:
    """The patient by way of EDF files, as the application gets them."""
    with TemporaryDirectory() as folder:
        recordings = []
        for file in simulated.write(Path(folder)):
            eeg = open_recording(file.path)
            marks = Marks(file.seizures, reviewed=eeg.spans)
            recordings.append(Annotated(file.path.name, eeg, marks, eeg.start))
        yield Patient("simulated", recordings)


def evaluate(simulated: SimulatedPatient, method: Method) -> dict[str, Any]:
    (figures,) = _figures(simulated, [method])
    return figures


def _figures(simulated: SimulatedPatient, methods: Sequence[Method]) -> list[dict[str, Any]]:
    with recorded(simulated) as patient:
        outcomes = run_experiment(methods, [patient], simulated=True).outcomes
    return [outcome.figures or {"not_validated": outcome.not_measured} for outcome in outcomes]


def runs(
    methods: Sequence[Method], size: tuple[float, int, int], seeds: Sequence[int]
) -> Iterator[dict[str, Any]]:
    # The negative control says nothing about a detector.
    tested = {True: methods, False: [m for m in methods if m.purpose == PREDICTION]}
    for seed in seeds:
        for preictal in filter(tested.get, tested):
            found = _figures(SimulatedPatient(*size, seed, preictal), tested[preictal])
            for method, figures in zip(tested[preictal], found, strict=True):
                yield {"method": method.name, "seed": seed, "preictal": preictal, **figures}


def summaries(rows: Sequence[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Totals over the validated patients, by method and by whether they had the change."""
    groups: dict[tuple[str, bool], list[dict[str, Any]]] = {}
    for row in rows:
        if "not_validated" not in row:
            groups.setdefault((row["method"], row["preictal"]), []).append(row)
    for (method, preictal), group in sorted(groups.items()):
        summary = {"method": method, "preictal": preictal, "patients": len(group)}
        for name in ("caught", "seizures", "false_alarms", "background_hours"):
            summary[name] = sum(row[name] for row in group)
        for name in ("auc", "time_in_warning"):
            values = [row[name] for row in group if row.get(name) is not None]
            summary[name] = mean(values) if values else None
        if p_values := [row["p_value"] for row in group if row.get("p_value") is not None]:
            summary["significant"] = significant = sum(p < SIGNIFICANT for p in p_values)
            summary["significant_interval"] = binomial_interval(significant, len(p_values))
        yield summary


def _line(row: dict[str, Any]) -> str:
    cells = (row.get(name) for name in COLUMNS)
    texts = ("-" if c is None else f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells)
    line = "  ".join(text.rjust(max(5, len(n))) for text, n in zip(texts, COLUMNS, strict=True))
    if "significant" in row:
        return f"{line}  p < {SIGNIFICANT} in {row['significant']} of {row['patients']}"
    return f"{line}  {row.get('not_validated', '')}".rstrip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=METHODS, action="append", help="default: predictors")
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--seizures", type=int, default=6)
    parser.add_argument("--channels", type=int, default=8)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(10, 20))
    parser.add_argument("--budget", type=float, default=0.0, help="false alarms an hour")
    parser.add_argument("--json", action="store_true", help="a JSON object per line; totals last")
    options = parser.parse_args()
    predictors = [name for name in METHODS if get_method(name).purpose == PREDICTION]
    names = dict.fromkeys(options.method or predictors)
    size = (options.hours, options.seizures, options.channels)

    def show(row: dict[str, Any]) -> None:
        print(json.dumps({"simulated": True, **row}) if options.json else _line(row), flush=True)

    if not options.json:
        print("Simulated: {:g} h, {} seizures, {} channels".format(*size))
        print(_line({name: name for name in COLUMNS}))
    rows = []
    try:
        methods = [get_method(name, {"budget_fp_h": options.budget}) for name in names]
        for row in runs(methods, size, options.seeds):
            rows.append(row)
            show(row)
    except InputError as error:
        parser.exit(1, f"{error}\n")
    if not options.json:
        print("Totals, with the means of time in warning and AUC")
    for summary in summaries(rows):
        show(summary)


if __name__ == "__main__":
    main()
