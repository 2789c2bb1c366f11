"""What labels buy: sections 4.2.2 and 5.4 of Karuppiah Ramachandran et al. 2018, for any method."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from analysis.active.strategies import STRATEGIES, strategy_title
from analysis.arrays import Floats
from analysis.charts import Chart, Marker, Series, Value
from analysis.evaluation.study import Study, StudyInput
from analysis.targets import PREDICTION

if TYPE_CHECKING:
    from analysis.active.replay import Fitted, Replay, Split

SEEDS = 5
SHARES = (0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
ANSWER_SHARES = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0)
ANSWER_MIN = 2.0  # assumed, for searching the hours around a question
CLOSE_AUC = 0.01
NOISE_SEEDS = 3
NOISE_SHARES = (0.05, 0.1, 0.15, 0.2)
OUTPUT_NOISE = (0.0, 0.1, 0.2, 0.4, 0.6, 0.8)
LABEL_NOISE = (0.0, 0.1, 0.2, 0.3, 0.4)
_FIGURES = ("AUC", "Balanced accuracy")


def label_complexity(given: StudyInput) -> list[Chart]:
    """Held-out AUC and balanced accuracy against the share of the pool labeled, by strategy.

    For a predictor, also against answers that each label all the time that they decide.
    """
    replay, titles = _replay(given), strategy_titles(given.method.purpose)
    splits = [replay.splits(seed) for seed in range(SEEDS)]
    full = np.mean(
        [
            np.mean([figures_of(replay, s, replay.with_all_labels(s, seed)) for s in own], axis=0)
            for seed, own in enumerate(splits)
        ],
        axis=0,
    )
    ways = (False, True) if given.method.purpose == PREDICTION else (False,)
    trials = list(product(ways, titles))
    curves: dict[bool, dict[str, Floats]] = {by_hour: {} for by_hour in ways}
    for done, (by_hour, name) in enumerate(trials):
        by_seed = []
        for seed, own in enumerate(splits):
            by_seed.append(np.mean([curve_of(replay, name, s, seed, by_hour) for s in own], axis=0))
            given.on_progress((done + (seed + 1) / SEEDS) / len(trials))
        curves[by_hour][titles[name]] = np.array(by_seed)

    note, percents = _note(splits, given), _percent(SHARES)
    aucs = {title: curve[..., 0].mean(axis=0) for title, curve in curves[False].items()}
    default = curves[False][titles["default"]].mean(axis=0)
    charts = [
        Chart(
            "line",
            f"{figure} against labels",
            "Labeled (% of the pool)",
            figure,
            _series(curves[False], at, percents, full[at]),
            note=note,
            markers=_needed(default[:, at], full[at], percents, "{:g}% needed"),
        )
        for at, figure in enumerate(_FIGURES)
    ]
    charts.append(labels_needed(aucs, float(full[0]), _pool_size(splits)))
    return charts + (_against_answers(curves[True], full[0]) if True in curves else [])


def curve_of(
    replay: "Replay",
    strategy: str,
    split: "Split",
    seed: int,
    by_hour: bool = False,
    shares: Sequence[float] = (),
) -> Floats:
    """For each round, its `_FIGURES` and then the answers so far."""
    shares = ANSWER_SHARES if by_hour else shares or SHARES
    steps = replay.campaign(strategy, split, shares, seed, by_hour=by_hour)
    return np.array([[*figures_of(replay, split, step.model), step.questions] for step in steps])


def _against_answers(curves: dict[str, Floats], full: float) -> list[Chart]:
    """`curves` has each strategy's `curve_of` for every seed, the default's first."""
    default = next(iter(curves.values())).mean(axis=0)

    def chart(x: Floats, unit: str, note: str) -> Chart:
        rounded: list[Value] = x.round(1).tolist()
        series = _series(curves, 0, rounded, full)
        plain = Chart("line", f"AUC against {unit}", unit.capitalize(), "AUC", series, note=note)
        return replace(plain, markers=_needed(default[:, 0], full, rounded, "{:.0f} needed"))

    return [
        chart(
            default[:, -1],
            "answers",
            "An answer says whether and when a seizure followed, and so labels an interictal hour "
            "or all of a seizure's preictal time.",
        ),
        chart(
            ANSWER_MIN * default[:, -1],
            "expert minutes",
            f"This assumes {ANSWER_MIN:g} minutes an answer. A campaign's page has measured ones.",
        ),
    ]


def _series(curves: dict[str, Floats], figure: int, x: list[Value], full: float) -> list[Series]:
    lines = [_spread(title, x, curve[..., figure]) for title, curve in curves.items()]
    return [*lines, Series("All labels", x, [float(full)] * len(x))]


def _first_close(curve: Floats, full: float) -> int | None:
    return next((at for at, value in enumerate(curve) if value >= full - CLOSE_AUC), None)


def _needed(curve: Floats, full: float, x: list[Value], text: str) -> list[Marker]:
    """Where the default first comes close to all labels, if it does."""
    value = None if (at := _first_close(curve, full)) is None else x[at]
    return [] if value is None else [Marker(float(value), f"Default: {text.format(value)}")]


def labels_needed(aucs: dict[str, Floats], full: float, pool_size: float) -> Chart:
    """`aucs` has each strategy's AUC at the `SHARES`, by title, and `full` that of all labels."""
    from analysis.active.replay import FIRST_LABELS

    cells: list[list[Value]] = []
    for title, curve in aucs.items():
        at = _first_close(curve, full)
        share, over = (SHARES[-1], "over ") if at is None else (SHARES[at], "")
        labels = max(2 * FIRST_LABELS, round(share * pool_size))
        cells.append([title, f"{over}{labels}", f"{over}{100 * share:g}%"])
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
    titles = strategy_titles(given.method.purpose)
    trials = list(product(titles, dict.fromkeys(in_outputs + in_labels), range(NOISE_SEEDS)))
    accuracy = {}
    for done, (name, noise, seed) in enumerate(trials, 1):
        reached = []
        for split in splits[seed]:
            *_, last = replay.campaign(name, split, NOISE_SHARES, seed, *noise)
            reached.append(figures_of(replay, split, last.model)[1])
        accuracy[name, noise, seed] = np.mean(reached)
        given.on_progress(done / len(trials))

    def chart(where: str, noises: list[tuple[float, float]], meaning: str) -> Chart:
        percents, series = _percent([max(noise) for noise in noises]), []
        for name, title in titles.items():
            values = [[accuracy[name, n, seed] for n in noises] for seed in range(NOISE_SEEDS)]
            series.append(_spread(title, percents, np.array(values)))
        note = f"{meaning} Measured with {NOISE_SHARES[-1]:.0%} labeled. {_note(splits, given)}"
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


def strategy_titles(purpose: str) -> dict[str, str]:
    """A predictor's default is random already, and its line would hide the other."""
    names = (name for name in STRATEGIES if (name, purpose) != ("random", PREDICTION))
    return {name: strategy_title(name, purpose) for name in names}


def _replay(given: StudyInput) -> "Replay":
    from analysis.active.replay import Replay  # listing studies must not load scikit-learn

    spec = given.patient.spec_for(given.method)
    return Replay.of(given.method, spec, given.patient.timeline(spec))


def figures_of(replay: "Replay", split: "Split", model: "Fitted") -> Floats:
    from analysis.metrics.windows import window_metrics

    log_odds = model.log_odds(replay.timeline, split.test)
    metrics = window_metrics(replay.truth[split.test] == 1, log_odds, log_odds >= 0)
    return np.array([metrics.auc, metrics.balanced_accuracy])


def _spread(title: str, x: list[Value], by_seed: Floats) -> Series:
    low, high = by_seed.min(axis=0), by_seed.max(axis=0)
    mean = by_seed.mean(axis=0).clip(low, high)  # rounding can put it just outside
    return Series(title, x, mean.tolist(), low.tolist(), high.tolist())


def _percent(shares: Sequence[float]) -> list[Value]:
    return [round(100 * share, 1) for share in shares]


def _pool_size(splits: "list[list[Split]]") -> float:
    return float(np.mean([len(split.pool) for own in splits for split in own]))


def _note(splits: "list[list[Split]]", given: StudyInput) -> str:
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
    if name := given.method.given_classifier:
        note += f" The classifier is {name}. While it has too few labels to learn, it is at chance."
    return note


STUDIES = (
    Study("label-complexity", "How many labels are needed", "", label_complexity),
    Study("label-noise", "Labeling under noise", "", label_noise),
)
