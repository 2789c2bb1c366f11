"""Held-out figures of a method on single-channel clips.

FOLDER is the Bonn set (F and S) or the Delhi set (ictal, preictal and interictal).
"""

import argparse
import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.evaluation.cross_validation import cross_validate
from analysis.features import extract_features
from analysis.io import Channel, Recording, Segment
from analysis.methods import Method, get_method
from analysis.timeline import Marks, Timeline, Track

# Each class's folder, with its kind of mark and its rate in Hz.
CLASSES = {
    "F": ("interictal", 173.61),
    "S": ("seizures", 173.61),
    "ictal": ("seizures", 200.0),
    "interictal": ("interictal", 200.0),
    "preictal": ("preictal", 200.0),
}


@dataclass(frozen=True)
class _Signal:
    values: Floats

    def read(self, channel_ids: Any, first: int, count: int) -> Floats:
        return self.values[None, first : first + count].astype(np.float32)


def _values(path: Path) -> Floats:
    if path.suffix != ".mat":
        return np.loadtxt(path)
    return next(array for name, array in loadmat(path).items() if name[0] != "_").ravel()


def evaluate(folder: Path, method: Method, seed: int = 0) -> dict[str, Any]:
    """Of clips with equal samples only the first is used: its twin would give the answer away."""
    tracks, seen = [], set()
    for name, (kind, rate_hz) in CLASSES.items():
        spec = method.features(("EEG",), rate_hz)
        for path in sorted(folder.glob(f"{name}/*")):
            values = _values(path)
            if values.tobytes() in seen:
                continue
            seen.add(values.tobytes())
            channel = Channel(0, "EEG", rate_hz, len(values))
            clip = Recording(
                "clip", _Signal(values), (channel,), (Segment(0, len(values) / rate_hz),)
            )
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
    parser.add_argument("--method", default="detect")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    try:
        figures = evaluate(options.folder, get_method(options.method), options.seed)
    except InputError as error:
        sys.exit(str(error))
    print(json.dumps({name: figures[name] for name in ("folds", "windows", "clips")}, indent=2))


if __name__ == "__main__":
    main()
