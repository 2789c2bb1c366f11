"""For `labels.py`: a predictor's held-out AUC against answers that each decide a whole hour."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.active.replay import Fitted, Split
from analysis.classifiers.prior import Prior
from analysis.errors import InputError
from analysis.training.warm_start import examples_of, fit_prior, starting_from
from benchmarks.label_cases import Case

ANSWERS = (3, 6, 10, 15, 20, 25, 30, 35, 40, 50, 60, 80)
CLOSE_AUC = 0.02
# For one patient and seed: the AUC at each of the `ANSWERS`, and what it is compared with.
Run = dict[str, Any]


def by_answers(case: Case, seed: int, strategies: Sequence[str] = ("default",)) -> Run:
    """Means over held-out blocks. A pool that has run out stays at all of its labels."""
    replay, blocks = case.replay, []
    for split in case.splits(seed):
        hours = replay.questions_in(split)
        block: Run = {
            "hours": hours,
            "all_labels": case.auc(replay.with_all_labels(split, seed), split),
        }
        for name in strategies:
            shares = [count / hours for count in ANSWERS]
            steps = replay.campaign(name, split, shares, seed, by_hour=True)
            block[name] = [case.auc(step.model, split) for step in steps]
        blocks.append(block)
    return _mean(blocks)


def _mean(runs: Sequence[Run]) -> Run:
    return {key: np.mean([run[key] for run in runs], axis=0).tolist() for key in runs[0]}


def summarize_answers(patients: dict[str, list[Run]]) -> dict[str, Any]:
    """`needed` is the count from which the mean AUC stays within `CLOSE_AUC` of all labels."""

    def summary(mean: Run) -> dict[str, Any]:
        curves = {name: aucs for name, aucs in mean.items() if isinstance(aucs, list)}
        enough = mean["all_labels"] - CLOSE_AUC
        return {
            **{name: value for name, value in mean.items() if name not in curves},
            "strategies": {n: dict(zip(ANSWERS, aucs, strict=True)) for n, aucs in curves.items()},
            "needed": {
                name: next((n for at, n in enumerate(ANSWERS) if min(aucs[at:]) >= enough), None)
                for name, aucs in curves.items()
            },
        }

    means = {code: _mean(runs) for code, runs in patients.items()}
    each = {code: summary(mean) for code, mean in means.items()}
    return {**summary(_mean(list(means.values()))), "patients": each}


def try_warm_start(cases: dict[str, Case], seeds: int) -> dict[str, Any]:
    """Each patient starts from all the others, and gets the same answers as without them."""
    examples = {code: examples_of(c.replay.timeline, c.replay.truth) for code, c in cases.items()}
    usable = {code: own for code, own in examples.items() if own}
    if len(usable) < 2:
        raise InputError("A start from other patients needs two who have both classes.")
    patients: dict[str, list[Run]] = {}
    for code in usable:
        case, replay = cases[code], cases[code].replay
        others = [own for other, own in usable.items() if other != code]
        prior = fit_prior(others, len(replay.layout.names))
        warm = replace(case, replay=replace(replay, method=starting_from(replay.method, prior)))
        for seed in range(seeds):
            unlabeled = [_without_labels(case, prior, split) for split in case.splits(seed)]
            run = by_answers(case, seed) | {"warm_start": by_answers(warm, seed)["default"]}
            patients.setdefault(code, []).append(run | {"no_labels": np.mean(unlabeled)})
    return summarize_answers(patients)


def _without_labels(case: Case, prior: Prior, split: Split) -> float:
    adapted = prior.adapted_to(case.replay.timeline.features(split.pool))
    return case.auc(Fitted(adapted, case.replay.method.target()), split)


def print_answers(results: dict[str, Any]) -> None:
    print(f"\nAnswers that each decide an hour, of {results['hours']:.0f} in the mean pool.\n")
    print(f"| AUC | {' | '.join(map(str, ANSWERS))} | Needed |")
    print("|---" * (len(ANSWERS) + 2) + "|")
    for name, aucs in results["strategies"].items():
        cells = " | ".join(f"{value:.3f}" for value in aucs.values())
        print(f"| {name} | {cells} | {results['needed'][name] or 'more'} |")
