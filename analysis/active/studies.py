"""What labels buy: sections 4.2.2 and 5.4 of Karuppiah Ramachandran et al. 2018, for any method."""

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from analysis.active.strategies import STRATEGIES
from analysis.arrays import Floats
from analysis.charts import Chart, Series, Value
from analysis.evaluation.study import Study, StudyInput

if TYPE_CHECKING:
    from analysis.active.replay import Fitted, Replay, Split

SEEDS = 5
SHARES = (0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
CLOSE_AUC = 0.01
NOISE_SEEDS = 3
NOISE_SHARES = (0.05, 0.1, 0.15, 0.2)
OUTPUT_NOISE = (0.0, 0.1, 0.2, 0.4, 0.6, 0.8)
LABEL_NOISE = (0.0, 0.1, 0.2, 0.3, 0.4)
_FIGURES = ("AUC", "Balanced accuracy")


def label_complexity(given: StudyInput) -> list[Chart]:
    """Held-out AUC and balanced accuracy against the share of the pool labeled, by strategy."""
    replay = _replay(given)
    splits = [replay.splits(seed) for seed in range(SEEDS)]
    full = np.mean(
        [
            np.mean([_figures(replay, s, replay.with_all_labels(s, seed)) for s in own], axis=0)
            for seed, own in enumerate(splits)
        ],
        axis=0,
    )
    curves = {name: np.zeros((SEEDS, len(SHARES), len(_FIGURES))) for name in STRATEGIES}
    for done, (seed, name) in enumerate(product(range(SEEDS), STRATEGIES), 1):
        for split in splits[seed]:
            steps = replay.campaign(name, split, SHARES, seed)
            figures = np.array([_figures(replay, split, step.model) for step in steps])
            curves[name][seed] += figures / len(splits[seed])
        given.on_progress(done / (SEEDS * len(STRATEGIES)))

    note, percents, charts = _note(splits), _percent(SHARES), []
    for at, figure in enumerate(_FIGURES):
        series = [_spread(name, percents, curve[..., at]) for name, curve in curves.items()]
        series.append(Series("All labels", percents, [float(full[at])] * len(SHARES)))
        title = f"{figure} against labels"
        charts.append(Chart("line", title, "Labeled (% of the pool)", figure, series, note=note))
    aucs = {name: curve[..., 0].mean(axis=0) for name, curve in curves.items()}
    return [*charts, labels_needed(aucs, float(full[0]), _pool_size(splits))]


def labels_needed(aucs: dict[str, Floats], full: float, pool_size: float) -> Chart:
    """`aucs` has each strategy's AUC at the `SHARES`, and `full` is that of all labels."""
    from analysis.active.replay import FIRST_LABELS

    cells: list[list[Value]] = []
    for name, curve in aucs.items():
        reached = np.flatnonzero(curve >= full - CLOSE_AUC)
        share, over = (SHARES[reached[0]], "") if len(reached) else (SHARES[-1], "over ")
        labels = max(2 * FIRST_LABELS, round(share * pool_size))
        cells.append([STRATEGIES[name], f"{over}{labels}", f"{over}{100 * share:g}%"])
    return Chart(
        "table",
        "Labels needed to match all labels",
        columns=["Strategy", "Labels", "Share of the pool"],
        cells=cells,
        note=f"The first round whose mean AUC is at most {CLOSE_AUC} below the {full:.3f} of all "
        f"{pool_size:.0f} labels.",
    )


def label_noise(given: StudyInput) -> list[Chart]:
    """Held-out balanced accuracy against the share of wrong outputs or answers, by strategy."""
    replay = _replay(given)
    splits = [replay.splits(seed) for seed in range(NOISE_SEEDS)]
    in_outputs, in_labels = [(r, 0.0) for r in OUTPUT_NOISE], [(0.0, r) for r in LABEL_NOISE]
    trials = list(product(STRATEGIES, dict.fromkeys(in_outputs + in_labels), range(NOISE_SEEDS)))
    accuracy = {}
    for done, (name, noise, seed) in enumerate(trials, 1):
        reached = []
        for split in splits[seed]:
            *_, last = replay.campaign(name, split, NOISE_SHARES, seed, *noise)
            reached.append(_figures(replay, split, last.model)[1])
        accuracy[name, noise, seed] = np.mean(reached)
        given.on_progress(done / len(trials))

    def chart(where: str, noises: list[tuple[float, float]], meaning: str) -> Chart:
        percents, series = _percent([max(noise) for noise in noises]), []
        for name in STRATEGIES:
            values = [[accuracy[name, n, seed] for n in noises] for seed in range(NOISE_SEEDS)]
            series.append(_spread(name, percents, np.array(values)))
        note = f"{meaning} Measured with {NOISE_SHARES[-1]:.0%} labeled. {_note(splits)}"
        title = f"Accuracy against noise in {where}"
        return Chart("line", title, "Simulated noise (%)", _FIGURES[1], series, note=note)

    return [
        chart(
            "the classifier's outputs",
            in_outputs,
            "The strategy sees this share of outputs turned over. That changes no window's "
            "certainty, so the random and least certain strategies cannot react to it.",
        ),
        chart("the labels", in_labels, "This share of the answers is wrong."),
    ]


def _replay(given: StudyInput) -> "Replay":
    from analysis.active.replay import Replay  # listing studies must not load scikit-learn

    spec = given.patient.spec_for(given.method)
    return Replay.of(given.method, spec, given.patient.timeline(spec))


def _figures(replay: "Replay", split: "Split", model: "Fitted") -> Floats:
    from analysis.metrics.windows import window_metrics

    log_odds = model.log_odds(replay.timeline, split.test)
    metrics = window_metrics(replay.truth[split.test] == 1, log_odds, log_odds >= 0)
    return np.array([metrics.auc, metrics.balanced_accuracy])


def _spread(strategy: str, x: list[Value], by_seed: Floats) -> Series:
    low, high = by_seed.min(axis=0), by_seed.max(axis=0)
    mean = by_seed.mean(axis=0).clip(low, high)  # rounding can put it just outside
    return Series(STRATEGIES[strategy], x, mean.tolist(), low.tolist(), high.tolist())


def _percent(shares: Sequence[float]) -> list[Value]:
    return [round(100 * share, 1) for share in shares]


def _pool_size(splits: "list[list[Split]]") -> float:
    return float(np.mean([len(split.pool) for own in splits for split in own]))


def _note(splits: "list[list[Split]]") -> str:
    from analysis.active.replay import MAX_POOL, MAX_TESTED

    note = (
        "The annotations answer for the expert, starting from a single seizure or clip. Windows "
        "are tested unsmoothed, in held-out blocks that are never asked about. The band is the "
        f"range over {len(splits)} seeds. The mean pool is {_pool_size(splits):.0f} windows."
    )
    if any(len(s.pool) >= MAX_POOL or len(s.test) > MAX_TESTED for own in splits for s in own):
        note += (
            f" Longer pools are sampled down to about {MAX_POOL:,} windows, and held-out blocks "
            f"to {MAX_TESTED:,} of each class."
        )
    return note


STUDIES = (
    Study("label-complexity", "How many labels are needed", "", label_complexity),
    Study("label-noise", "Labeling under noise", "", label_noise),
)
