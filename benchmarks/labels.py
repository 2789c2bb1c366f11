"""Held-out AUC against the share of labels, for every query strategy, on real data.

FOLDER holds a folder per patient, each with EDF files and a seizures.csv, or an .npz file of
ready-made features per subject (see kaggle.py). The published labels answer for the expert.
Recordings are replayed with `detect`, and features with `predict`'s classifier.
"""

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.active.replay import FIRST_LABELS, Split
from analysis.active.stopping import has_settled
from analysis.active.strategies import STRATEGIES
from analysis.active.survey import Survey
from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.experiments.statistics import mean_interval
from analysis.methods import METHODS
from analysis.targets import PREDICTION, UNKNOWN
from benchmarks.label_answers import by_answers, print_answers, summarize_answers, try_warm_start
from benchmarks.label_cases import Case, Loaders, in_folder, simulated_stays
from pretraining.people import DESIGN_PATIENTS

ROUNDS = (0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.25, 0.3)
SHARES = (0.05, 0.1, 0.15, 0.2, 0.3)
STAY_SCALE = 0.02  # of those shares, in a simulated stay's far larger pool
BATCH, MAX_ROUNDS = 10, 30  # of the campaigns that try the stopping rule


def measure(case: Case, seed: int, scale: float = 1.0) -> dict[str, Floats]:
    """By strategy, and for "all_labels": the AUC at each share, as a mean over held-out blocks."""
    replay, rounds = case.replay, [scale * share for share in ROUNDS]
    aucs: dict[str, list[list[float]]] = {name: [] for name in (*STRATEGIES, "all_labels")}
    for split in case.splits(seed):
        aucs["all_labels"].append(
            [case.auc(replay.with_all_labels(split, seed), split)] * len(SHARES)
        )
        for name in STRATEGIES:
            steps = dict(zip(ROUNDS, replay.campaign(name, split, rounds, seed), strict=True))
            aucs[name].append([case.auc(steps[share].model, split) for share in SHARES])
    return {name: np.mean(values, axis=0) for name, values in aucs.items()}


def paired(differences: Floats) -> dict[str, Any]:
    """(patients, seeds) to their mean, with 95% intervals for other patients and other seeds."""
    return {
        "difference": float(differences.mean()),
        "over_patients": mean_interval(differences.mean(axis=1)),
        "over_seeds": mean_interval(differences.mean(axis=0)),
    }


def summarize(
    patients: Sequence[Sequence[dict[str, Floats]]], scale: float = 1.0
) -> dict[str, Any]:
    """`patients` holds a `measure` for each patient and seed."""
    aucs = {
        name: np.array([[run[name] for run in runs] for runs in patients])
        for name in patients[0][0]
    }

    def table(figure: Callable[[str, int], Any], but: str = "") -> dict[str, Any]:
        return {
            name: {f"{scale * share:g}": figure(name, at) for at, share in enumerate(SHARES)}
            for name in STRATEGIES
            if name != but
        }

    def less(other: str) -> dict[str, Any]:
        return table(lambda name, at: paired((aucs[name] - aucs[other])[..., at]), but=other)

    return {
        "strategies": table(lambda name, at: float(aucs[name][..., at].mean())),
        "all_labels": float(aucs["all_labels"].mean()),
        "less_random": less("random"),
        "less_all_labels": less("all_labels"),
    }


def on_each(
    source: Path | Loaders, seeds: int, run: Callable[[Case, int], Any]
) -> tuple[dict[str, list[Any]], dict[str, str]]:
    """Each patient's result for each seed, and why the other patients have none."""
    runs, not_replayed = {}, {}
    for code, load in (in_folder(source) if isinstance(source, Path) else source).items():
        print(code, file=sys.stderr, flush=True)
        try:
            case = load()
            runs[code] = [run(case, seed) for seed in range(seeds)]
        except InputError as error:
            not_replayed[code] = str(error)
    if not runs:
        reasons = "".join(f"\n{code}: {reason}" for code, reason in not_replayed.items())
        raise InputError(f"The folder holds no patient whose labels can be replayed.{reasons}")
    return runs, not_replayed


def evaluate(source: Path | Loaders, seeds: int, simulated: bool = False) -> dict[str, Any]:
    scale = STAY_SCALE if simulated else 1.0

    def run(case: Case, seed: int) -> dict[str, Any]:
        predicts = case.replay.method.purpose == PREDICTION
        pools = [case.replay.truth[split.pool] for split in case.splits(seed)]
        return {
            "aucs": measure(case, seed, scale),
            "answers": by_answers(case, seed, ("default", "uncertainty")) if predicts else None,
            "pool": np.mean([(len(pool), pool.sum()) for pool in pools], axis=0),
        }

    found, not_replayed = on_each(source, seeds, run)
    runs, answers = (
        {code: [each[key] for each in own] for code, own in found.items() if own[0][key]}
        for key in ("aucs", "answers")
    )
    windows, positives = np.mean([each["pool"] for own in found.values() for each in own], axis=0)
    groups = {
        "design": [code for code in runs if code in DESIGN_PATIENTS],
        "confirmation": [code for code in runs if code not in DESIGN_PATIENTS],
    }
    alone = {code: summarize([own], scale) for code, own in runs.items()}
    return {
        **summarize(list(runs.values()), scale),
        "seeds": seeds,
        "groups": {
            name: {"patients": codes, **summarize([runs[code] for code in codes], scale)}
            for name, codes in groups.items()
            if codes
        },
        "patients": {
            code: {key: own[key] for key in ("strategies", "all_labels")}
            for code, own in alone.items()
        },
        "not_replayed": not_replayed,
        "simulated": simulated,
        "mean_pool": {"windows": windows, "positive": positives},
        "answers": summarize_answers(answers) if answers else None,
    }


def stops(case: Case, seed: int) -> list[tuple[int, float] | None]:
    """For each block, the round at which the default settles, and its AUC less all labels'."""
    replay = case.replay

    def stop(split: Split) -> tuple[int, float] | None:
        labels = 2 * FIRST_LABELS + BATCH * np.arange(MAX_ROUNDS)
        shares = labels[labels < len(split.pool)] / len(split.pool)
        history = []
        for step in replay.campaign("default", split, shares.tolist(), seed):
            left = split.pool[step.answers[split.pool] == UNKNOWN]
            survey = Survey(step.model, replay.timeline, step.answers, left, len(history))
            history.append(survey.lowest_confidence)
            if has_settled(history):
                full = replay.with_all_labels(split, seed)
                return len(history), case.auc(step.model, split) - case.auc(full, split)
        return None

    return [stop(split) for split in case.splits(seed)]


def evaluate_stopping(source: Path | Loaders, seeds: int) -> dict[str, Any]:
    runs, not_replayed = on_each(source, seeds, stops)
    campaigns = [stop for patient in runs.values() for blocks in patient for stop in blocks]
    rounds, gaps = np.array([stop for stop in campaigns if stop]).reshape(-1, 2).T
    results = {"campaigns": len(campaigns), "settled": len(rounds), "not_replayed": not_replayed}
    if not len(rounds):
        return results
    spread = {"first": rounds.min(), "median": np.median(rounds), "last": rounds.max()}
    return {**results, "round": spread, "less_all_labels": gaps.mean()}


def print_tables(results: dict[str, Any]) -> None:
    groups = results["groups"]
    for title, group in ({"all": results, **groups} if len(groups) > 1 else groups).items():
        print(f"\n{title.capitalize()} patients. All labels: {group['all_labels']:.3f}\n")
        shares = (f"{100 * float(share):g}%" for share in group["strategies"]["default"])
        print(f"| AUC{' (simulated)' * results['simulated']} | {' | '.join(shares)} |")
        print("|---" * (len(SHARES) + 1) + "|")
        for name, aucs in group["strategies"].items():
            print(f"| {name} | {' | '.join(f'{value:.3f}' for value in aucs.values())} |")
        for key in ("less_random", "less_all_labels"):
            cells = map(_with_interval, group[key]["default"].values())
            print(f"| default {key.replace('_', ' ')} | {' | '.join(cells)} |")
    print("\nIntervals are 95%, over patients.")
    if results["answers"]:
        print_answers(results["answers"])
    for code, reason in results["not_replayed"].items():
        print(f"{code} not replayed: {reason}")


def _with_interval(figures: dict[str, Any]) -> str:
    ends = ", ".join(f"{end:+.3f}" for end in figures["over_patients"] or ())
    return f"{figures['difference']:+.3f}" + (f" ({ends})" if ends else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    source, instead = (
        parser.add_mutually_exclusive_group(required=True),
        parser.add_mutually_exclusive_group(),
    )
    source.add_argument("folder", type=Path, metavar="FOLDER", nargs="?")
    source.add_argument("--simulated", action="store_true", help="long simulated stays")
    parser.add_argument("--seeds", type=int, default=5, help="how many, counting from 0")
    parser.add_argument("--method", choices=METHODS, help="advisory-svm is the 2018 paper's SVM")
    parser.add_argument("--thin", type=int, default=0, metavar="N", help="to 1 positive in N")
    instead.add_argument("--stopping", action="store_true", help="try the stopping rule, as JSON")
    instead.add_argument("--warm-start", action="store_true", help="from the others, as JSON")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    if options.seeds < 1:
        parser.error("--seeds must be at least 1.")
    if options.thin and (options.thin < 2 or options.simulated):
        parser.error("--thin takes a FOLDER, and a number from 2.")
    if options.simulated:
        loaders = simulated_stays(options.method)
    else:
        loaders = in_folder(options.folder, options.method, options.thin)
    try:
        if options.warm_start:
            results = try_warm_start(
                {code: load() for code, load in loaders.items()}, options.seeds
            )
        elif options.stopping:
            results = evaluate_stopping(loaders, options.seeds)
        else:
            results = evaluate(loaders, options.seeds, options.simulated)
    except InputError as error:
        sys.exit(str(error))
    if options.json or options.stopping or options.warm_start:
        print(json.dumps(results | {"simulated": options.simulated}, indent=2))
    else:
        print_tables(results)


if __name__ == "__main__":
    main()
