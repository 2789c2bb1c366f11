"""Held-out figures of a method on single-channel clips.

FOLDER is the Bonn set (F and S) or the Delhi set (ictal, preictal and interictal).
"""

import argparse
import json
import sys
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from analysis.base import Method
from analysis.classifiers.stored import logit
from analysis.errors import InputError
from analysis.experiments import run_experiment
from analysis.first_day import GENERAL, shipped_model
from analysis.io import open_recording
from analysis.io.hints import Hints
from analysis.methods import METHODS, get_method
from analysis.metrics.intervals import binomial_interval
from analysis.patient import Annotated, Patient
from analysis.timeline import Marks
from benchmarks.kaggle import auc

# Each class's folder, with its kind of mark and its rate in Hz.
CLASSES = {
    "F": ("interictal", 173.61),
    "S": ("seizures", 173.61),
    "ictal": ("seizures", 200.0),
    "interictal": ("interictal", 200.0),
    "preictal": ("preictal", 200.0),
}


def read_clips(folder: Path) -> list[Annotated]:
    """Of clips with equal samples only the first is used: its twin would give the answer away."""
    clips, seen = [], set()
    for name, (kind, rate_hz) in CLASSES.items():
        for path in sorted(folder.glob(f"{name}/*")):
            clip = open_recording(path, hints=Hints(rate_hz, "uV", channels=("EEG",)))
            samples = b"".join(chunk.tobytes() for chunk in clip.chunks([0]))
            if samples not in seen:
                seen.add(samples)
                marks = Marks(reviewed=clip.spans, **{kind: clip.spans})
                clips.append(Annotated(f"{name}/{path.name}", clip, marks, is_clip=True))
    if not clips:
        raise InputError(f"{folder} has no folder named {' or '.join(CLASSES)} with clips in it.")
    return clips


def evaluate(folder: Path, method: Method, seed: int = 0) -> dict[str, Any]:
    patient = Patient(folder.name, read_clips(folder))
    (outcome,) = run_experiment([method], [patient], seed=seed).outcomes
    if outcome.figures is None:
        raise InputError(outcome.not_measured)
    return outcome.figures


def general_figures(folder: Path) -> dict[str, Any]:
    """The shipped network met neither set. A clip too short for an alarm can still be positive."""
    patient = Patient(folder.name, read_clips(folder))
    model = shipped_model(patient)
    timeline = patient.timeline(model.spec)
    scored = model.score(timeline)
    clips = [
        scored.take(np.arange(len(timeline))[timeline.rows_of(n)])
        for n in range(len(timeline.tracks))
    ]
    ictal = np.array([bool(track.marks.seizures) for track in timeline.tracks])
    means = np.array([logit(clip.scores).mean() for clip in clips])
    outcomes = {
        "positive": means >= logit(np.array(model.threshold)),
        "alarm": np.array([bool(clip.alarms(model.rule)) for clip in clips]),
    }
    figures: dict[str, Any] = {"clip_auc": auc(ictal, means)}
    for (outcome, flags), kind in product(outcomes.items(), ("ictal", "other")):
        own = flags[ictal == (kind == "ictal")]
        low, high = binomial_interval(int(own.sum()), len(own))
        figures[f"{outcome}, {kind}"] = f"{own.sum()} of {len(own)} ({low:.0%} to {high:.0%})"
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--method", choices=[*METHODS, GENERAL], default="detect")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    try:
        if options.method == GENERAL:
            figures = general_figures(options.folder)
        else:
            every = evaluate(options.folder, get_method(options.method), options.seed)
            figures = {name: every[name] for name in ("folds", "windows", "clips")}
    except InputError as error:
        sys.exit(str(error))
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()
