"""Held-out figures of a method on single-channel clips.

FOLDER is the Bonn set (F and S) or the Delhi set (ictal, preictal and interictal).
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from analysis.base import Method
from analysis.errors import InputError
from analysis.evaluation.cross_validation import cross_validate
from analysis.features import extract_features
from analysis.io import open_recording
from analysis.io.hints import Hints
from analysis.methods import METHODS, get_method
from analysis.timeline import Marks, Timeline, Track

# Each class's folder, with its kind of mark and its rate in Hz.
CLASSES = {
    "F": ("interictal", 173.61),
    "S": ("seizures", 173.61),
    "ictal": ("seizures", 200.0),
    "interictal": ("interictal", 200.0),
    "preictal": ("preictal", 200.0),
}


def evaluate(folder: Path, method: Method, seed: int = 0) -> dict[str, Any]:
    """Of clips with equal samples only the first is used: its twin would give the answer away."""
    tracks, seen = [], set()
    for name, (kind, rate_hz) in CLASSES.items():
        for path in sorted(folder.glob(f"{name}/*")):
            spec = method.features(("EEG",), rate_hz)
            clip = open_recording(path, hints=Hints(rate_hz, "uV", channels=("EEG",)))
            samples = b"".join(chunk.tobytes() for chunk in clip.chunks([0]))
            if samples in seen:
                continue
            seen.add(samples)
            marks = Marks(reviewed=clip.spans, **{kind: clip.spans})
            windows = spec.starts_s(clip.segments), extract_features(clip, spec)
            tracks.append(Track(path.name, None, clip.spans, marks, *windows, is_clip=True))
            used = spec
    if not tracks:
        raise InputError(f"{folder} has no folder named {' or '.join(CLASSES)} with clips in it.")
    return cross_validate(method, used, Timeline(tracks, used.window_s), seed).figures()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--method", choices=METHODS, default="detect")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    try:
        figures = evaluate(options.folder, get_method(options.method), options.seed)
    except InputError as error:
        sys.exit(str(error))
    print(json.dumps({name: figures[name] for name in ("folds", "windows", "clips")}, indent=2))


if __name__ == "__main__":
    main()
