"""What an experiment's figures depend on: the software, the recordings and their annotations."""

import hashlib
import json
import sys
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import analysis
from analysis.patient import Annotated
from analysis.registry import origin_of
from analysis.timeline import Marks

RELEASE, NUMERICAL_CODE = "SeizureWeb", "Numerical code"
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "PyWavelets")
_SHOWN_DIGITS = 12


def software(methods: Iterable[str]) -> dict[str, str]:
    """Versions by name. That of our own code is a digest, since a checkout changes between them."""
    return {
        RELEASE: version("seizureweb"),
        NUMERICAL_CODE: _code_digest(),
        "Python": "{}.{}".format(*sys.version_info),
        **{name: version(name) for name in _LIBRARIES},
        **{f"Method {name}": origin for name in methods if (origin := origin_of(name))},
    }


@cache
def _code_digest() -> str:
    root, found = Path(analysis.__file__).parent, hashlib.sha256()
    files = {p.relative_to(root).as_posix(): p for k in ("py", "npz") for p in root.rglob(f"*.{k}")}
    for name in sorted(files):
        found.update(name.encode() + files[name].read_bytes())
    return found.hexdigest()[:_SHOWN_DIGITS]


def software_changes(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    return [
        f"{name}: {before.get(name, 'none')} → {now.get(name, 'none')}"
        for name in sorted({*before, *now})
        if before.get(name) != now.get(name)
    ]


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def signal_digest(recording: Annotated, checksum: str) -> str:
    """Of the file, and of all that a person can correct about how it is read."""
    channels = [(c.label, c.rate_hz, c.samples, c.uv_per_unit) for c in recording.eeg.eeg_channels]
    names = [channel.name for channel in recording.eeg.eeg_channels]
    start = recording.start and recording.start.isoformat()
    return digest([checksum, channels, names, recording.eeg.spans, start, recording.is_clip])


def marks_to_json(marks: Marks) -> dict[str, list[list[float]]]:
    """The same whoever made them, and in whatever order."""
    kinds = asdict(marks).items()
    return {kind: sorted([float(a), float(b)] for a, b in found) for kind, found in kinds if found}


def marks_from_json(stored: Mapping[str, list[list[float]]]) -> Marks:
    return Marks(**{kind: [(a, b) for a, b in found] for kind, found in stored.items()})
