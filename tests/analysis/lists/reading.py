"""Shorthand for reading a list from text or bytes."""

import tempfile
from pathlib import Path

from analysis.io.hints import Hints
from analysis.io.limits import DEFAULT_LIMITS
from analysis.io.lists import read_seizure_list


def read(content, recordings=None, name="list.csv", limits=DEFAULT_LIMITS, **hints):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "upload"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_seizure_list(
            path, limits, hints=Hints(**hints), name=name, recordings=recordings
        )


def times(listed):
    return [(seizure.file, seizure.onset_s, seizure.duration_s) for seizure in listed.seizures]
