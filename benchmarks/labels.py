"""Held-out AUC against the share of labels, for every query strategy, on real data.

FOLDER holds a folder per patient, each with EDF files and a seizures.csv, or an .npz file of
ready-made features per subject (see kaggle.py). The published labels answer for the expert.
"""

import argparse
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import t as student

from analysis.active.replay import FIRST_LABELS, Fitted, Replay, Split
from analysis.active.stopping import has_settled
from analysis.active.strategies import STRATEGIES
from analysis.active.survey import Survey
from analysis.arrays import Floats
from analysis.classifiers.stored import sigmoid
from analysis.errors import InputError
from analysis.methods import get_method
from analysis.targets import UNKNOWN
from analysis.timeline import Marks, Timeline, Track
from benchmarks.held_out import from_folder
from benchmarks.kaggle import Subject, auc
from pretraining.people import DESIGN_PATIENTS

ROUNDS = (0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.25, 0.3)
SHARES = (0.05, 0.1, 0.15, 0.2, 0.3)
WINDOW_S = 30.0  # of the ready-made features
BATCH, MAX_ROUNDS = 10, 30  # of the campaigns that try the stopping rule
METHOD = get_method("detect")


@dataclass(frozen=True)
class Case:
    replay: Replay
    windows_a_clip: int = 1  # tested together, by their mean score

    def auc(self, model: Fitted, split: Split) -> float:
        scores = sigmoid(model.log_odds(self.replay.timeline, split.test))
        classes = self.replay.truth[split.test[:: self.windows_a_clip]]
        return auc(classes, scores.reshape(-1, self.windows_a_clip).mean(axis=1))


def from_recordings(folder: Path) -> Case:
    patient = from_folder(folder)
    spec = patient.spec_for(METHOD)
    return Case(Replay.of(METHOD, spec, patient.timeline(spec)))


def from_features(path: Path) -> Case:
    """Each hour becomes one clip of a timeline, and so is held out whole."""
    subject = Subject.read(path)
    windows = len(subject.features) // len(subject.classes)
    hours = np.repeat(subject.hours, windows)
    tracks = []
    for hour in np.unique(hours):
        features = subject.features[hours == hour]
        starts_s = WINDOW_S * np.arange(len(features), dtype=float)
        recorded = [(0.0, WINDOW_S * len(features))]
        tracks.append(Track(str(hour), None, recorded, Marks(), starts_s, features, is_clip=True))
    truth = np.repeat(subject.classes, windows)[np.argsort(hours, kind="stable")].astype(int)
    testable = np.ones(len(truth), dtype=bool)
    replay = Replay(METHOD, subject.layout, Timeline(tracks, WINDOW_S), truth, testable, 0.0)
    return Case(replay, windows)


def measure(case: Case, seed: int) -> dict[str, Floats]:
    """By strategy, and for "all_labels": the AUC at each share, as a mean over held-out blocks."""
    replay = case.replay
    aucs: dict[str, list[list[float]]] = {name: [] for name in (*STRATEGIES, "all_labels")}
    for split in replay.splits(seed, most_tested=len(replay.timeline)):
        aucs["all_labels"].append(
            [case.auc(replay.with_all_labels(split, seed), split)] * len(SHARES)
        )
        for name in STRATEGIES:
            steps = dict(zip(ROUNDS, replay.campaign(name, split, ROUNDS, seed), strict=True))
            aucs[name].append([case.auc(steps[share].model, split) for share in SHARES])
    return {name: np.mean(values, axis=0) for name, values in aucs.items()}


def paired(differences: Floats) -> dict[str, Any]:
    """(patients, seeds) to their mean, with 95% intervals for other patients and other seeds."""

    def interval(values: Floats) -> list[float] | None:
        if len(values) < 2:
            return None
        half = student.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))
        return [float(values.mean() - half), float(values.mean() + half)]

    return {
        "difference": float(differences.mean()),
        "over_patients": interval(differences.mean(axis=1)),
        "over_seeds": interval(differences.mean(axis=0)),
    }


def summarize(patients: list[list[dict[str, Floats]]]) -> dict[str, Any]:
    """`patients` holds a `measure` for each patient and seed."""
    aucs = {
        name: np.array([[run[name] for run in runs] for runs in patients])
        for name in patients[0][0]
    }

    def table(figure: Callable[[str, int], Any], but: str = "") -> dict[str, Any]:
        return {
            name: {str(share): figure(name, at) for at, share in enumerate(SHARES)}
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
    folder: Path, seeds: int, run: Callable[[Case, int], Any]
) -> tuple[dict[str, list[Any]], dict[str, str]]:
    """Each patient's result for each seed, and why the other patients have none."""
    loaders = {path.stem: partial(from_features, path) for path in sorted(folder.glob("*.npz"))}
    for listed in sorted(folder.glob("*/seizures.csv")):
        loaders[listed.parent.name] = partial(from_recordings, listed.parent)
    runs, not_replayed = {}, {}
    for code, load in loaders.items():
        print(code, file=sys.stderr, flush=True)
        try:
            case = load()
            runs[code] = [run(case, seed) for seed in range(seeds)]
        except InputError as error:
            not_replayed[code] = str(error)
    if not runs:
        reasons = "".join(f"\n{code}: {reason}" for code, reason in not_replayed.items())
        raise InputError(f"{folder} holds no patient whose labels can be replayed.{reasons}")
    return runs, not_replayed


def evaluate(folder: Path, seeds: int) -> dict[str, Any]:
    runs, not_replayed = on_each(folder, seeds, measure)
    groups = {
        "design": [code for code in runs if code in DESIGN_PATIENTS],
        "confirmation": [code for code in runs if code not in DESIGN_PATIENTS],
    }
    alone = {code: summarize([own]) for code, own in runs.items()}
    return {
        **summarize(list(runs.values())),
        "seeds": seeds,
        "groups": {
            name: {"patients": codes, **summarize([runs[code] for code in codes])}
            for name, codes in groups.items()
            if codes
        },
        "patients": {
            code: {key: own[key] for key in ("strategies", "all_labels")}
            for code, own in alone.items()
        },
        "not_replayed": not_replayed,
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

    return [stop(split) for split in replay.splits(seed, most_tested=len(replay.timeline))]


def evaluate_stopping(folder: Path, seeds: int) -> dict[str, Any]:
    runs, not_replayed = on_each(folder, seeds, stops)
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
        print(f"| AUC | {' | '.join(f'{share:.0%}' for share in SHARES)} |")
        print("|---" * (len(SHARES) + 1) + "|")
        for name, aucs in group["strategies"].items():
            print(f"| {name} | {' | '.join(f'{value:.3f}' for value in aucs.values())} |")
        for key in ("less_random", "less_all_labels"):
            cells = map(_with_interval, group[key]["default"].values())
            print(f"| default {key.replace('_', ' ')} | {' | '.join(cells)} |")
    print("\nIntervals are 95%, over patients.")
    for code, reason in results["not_replayed"].items():
        print(f"{code} not replayed: {reason}")


def _with_interval(figures: dict[str, Any]) -> str:
    ends = ", ".join(f"{end:+.3f}" for end in figures["over_patients"] or ())
    return f"{figures['difference']:+.3f}" + (f" ({ends})" if ends else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--seeds", type=int, default=5, help="how many, counting from 0")
    parser.add_argument("--stopping", action="store_true", help="try the stopping rule, as JSON")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    if options.seeds < 1:
        parser.error("--seeds must be at least 1.")
    try:
        results = (evaluate_stopping if options.stopping else evaluate)(
            options.folder, options.seeds
        )
    except InputError as error:
        sys.exit(str(error))
    if options.json or options.stopping:
        print(json.dumps(results, indent=2))
    else:
        print_tables(results)


if __name__ == "__main__":
    main()
