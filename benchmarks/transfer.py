"""Whether labels pay: a model of chb01 meets chb21, the same person a year and a half later.

Each block of chb21 is held out in turn. Every round asks about windows of the other blocks, takes
the answers from the published seizure times, and retrains as a campaign does.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from analysis.active.query import choose
from analysis.active.strategies import STRATEGIES
from analysis.arrays import Floats, Ints
from analysis.evaluation.cross_validation import folds_for
from analysis.methods import get_method
from analysis.metrics.windows import window_metrics
from analysis.patient import Patient
from analysis.targets import NEGATIVE, POSITIVE, UNKNOWN
from analysis.timeline import Marks, Timeline
from analysis.training import train
from benchmarks.held_out import from_folder

METHOD = get_method("detect")
AFTER_ALL = datetime(2100, 1, 1)  # the published dates are scrambled, and put chb21 first


def with_answers(earlier: Timeline, later: Timeline, asked: Ints) -> Timeline:
    """All that is known of `earlier`, and of `later` only the answers."""
    truth, (owners, starts_s) = METHOD.labels(later).classes[asked], later.locate(asked)
    tracks = []
    for number, track in enumerate(later.tracks):
        seizures, background = (
            [(at, at + later.window_s) for at in starts_s[(owners == number) & (truth == value)]]
            for value in (POSITIVE, NEGATIVE)
        )
        marks = Marks(selected_seizures=seizures, selected_background=background)
        start = AFTER_ALL + timedelta(seconds=later.offsets_s[number])
        tracks.append(replace(track, marks=marks, start=start))
    return Timeline([*earlier.tracks, *tracks], later.window_s)


def held_out_scores(
    source: Patient, target: Patient, strategy: str, rounds: int, batch: int, seed: int
) -> Floats:
    """(1 + rounds, windows of `target`), of which the first row has cost no label."""
    spec = source.spec_for(METHOD)
    earlier, later = source.timeline(spec), target.timeline(spec)
    scores = np.empty((1 + rounds, len(later)))
    for fold in folds_for(METHOD, spec, later):
        asked = np.empty(0, dtype=int)
        for number in range(1 + rounds):
            both = with_answers(earlier, later, asked)
            model = train(METHOD, spec, both, seed)
            scores[number, fold.test] = model.score(later, np.flatnonzero(fold.test)).scores
            classes = METHOD.labels(both).classes
            pool = np.flatnonzero(fold.train & (classes[len(earlier) :] == UNKNOWN)) + len(earlier)
            queries = choose(strategy, model, both, classes, pool, batch, seed + number)
            asked = np.append(asked, queries.rows - len(earlier))
    return scores


def curve(
    source: Patient, target: Patient, strategy: str, rounds: int, batch: int, seeds: int
) -> Iterator[dict[str, Any]]:
    truth = METHOD.labels(target.timeline(source.spec_for(METHOD))).classes == POSITIVE
    runs = [held_out_scores(source, target, strategy, rounds, batch, s) for s in range(seeds)]
    for number in range(1 + rounds):
        figures = [window_metrics(truth, run[number], run[number] >= 0.5) for run in runs]
        errors = [1 - (each.balanced_accuracy or 0) for each in figures]
        yield {
            "round": number,
            "labels": number * batch,
            "balanced_error": float(np.mean(errors)),
            "balanced_error_range": [min(errors), max(errors)],
            "auc": float(np.mean([each.auc for each in figures])),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="holds chb01 and chb21")
    parser.add_argument("--strategy", choices=STRATEGIES, default="default")
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--batch", type=int, default=5)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    source, target = (from_folder(options.folder / code) for code in ("chb01", "chb21"))
    sizes = (options.rounds, options.batch, options.seeds)
    rows = list(curve(source, target, options.strategy, *sizes))
    if options.json:
        print(json.dumps({"rounds": rows}, indent=2))
        return
    print("| Labels | Balanced error (range over seeds) | AUC |\n|---|---|---|")
    for row in rows:
        error = "{:.3f} ({:.3f} to {:.3f})".format(
            row["balanced_error"], *row["balanced_error_range"]
        )
        print(f"| {row['labels']} | {error} | {row['auc']:.3f} |")


if __name__ == "__main__":
    main()
