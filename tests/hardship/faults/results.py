"""All that an installation has stored, in a form that two runs can be compared by."""

import hashlib
import json
import re
import time
from contextlib import suppress

import numpy as np

from analysis.io.appended import AppendedSource
from tests.hardship.faults.unit import PATIENCE_S

TABLES = (
    *("recordings_upload", "recordings_uploadfile", "recordings_recording"),
    *("recordings_annotation", "modeling_windowset", "modeling_trainedmodel"),
    *("modeling_evaluation", "modeling_scoretrace", "modeling_alarm", "review_verdict"),
    *("labeling_campaign", "labeling_round", "labeling_window", "labeling_label"),
    *("live_storedchunk", "ward_notice", "recordings_seizure", "recordings_seizurepart"),
)
_RANDOM_NAME = re.compile(r"(?<=/)[0-9a-f]{32}")
# A chunk that was never acknowledged leaves unused bytes in a stream's file, and later ones move.
_OF_A_STREAMS_FILE = ("checksum", "files", "description")
# The network's last digits depend on how many windows live scoring happens to take at once.
_SCORES = ("peak", "confidence", "urgency")


def digest(content):
    return hashlib.sha256(content).hexdigest()


def results(unit):
    found = {table: unit.sql(f"SELECT * FROM {table} ORDER BY id") for table in TABLES}
    folder, stand_ins = unit.installation.data_dir, {}
    for recording in found["recordings_recording"]:
        layout = json.loads(recording["description"])["samples"]["layout"]
        if layout["kind"] == "appended":
            source = AppendedSource.from_layout(folder / recording["folder"] / "samples", layout)
            samples = source.read(range(source.channels), 0, source.samples)
            stand_ins[source.path] = samples.tobytes()
            stand_ins |= _sizes_of_computed(folder, recording)
            recording |= dict.fromkeys(_OF_A_STREAMS_FILE)
    for alarm in found["modeling_alarm"]:
        alarm |= {name: round(alarm[name], 2) for name in _SCORES if alarm["live"]}
    files = (path for path in (folder / "patients").rglob("*") if _has_content(path))
    return {table: list(map(_lasting, rows)) for table, rows in found.items()} | {
        "files": sorted(
            [_plain(str(path.relative_to(folder))), digest(stand_ins.get(path) or _content(path))]
            for path in files
        ),
        "scratch": [path.name for path in folder.glob("scratch/*") if path.suffix != ".lock"],
        "jobs": unit.sql("SELECT DISTINCT kind, state FROM jobs_job ORDER BY kind, state"),
    }


def _sizes_of_computed(folder, streamed):
    own = (f"{streamed['folder']}/{name}" for name in ("features/*/*", "trends-*"))
    patterns = (*own, f"patients/*/scores/*-{streamed['id']}.*")
    paths = (path for pattern in patterns for path in folder.glob(pattern))
    return {path: b"%d" % path.stat().st_size for path in paths}


def _has_content(path):
    """An upload's file exists, and is empty, when its first chunk was refused."""
    return path.is_file() and path.stat().st_size > 0


def _plain(value):
    if not isinstance(value, str):
        return value
    text = _RANDOM_NAME.sub("*", value)
    return json.loads(text) if text.startswith(("{", "[")) else text  # PostgreSQL sorts keys


def _lasting(row):
    return {
        name: value is not None if name.endswith("_at") else _plain(value)
        for name, value in row.items()
        if name not in ("job_id", "position", "basis")
    }


def _content(path):
    if path.suffix != ".npz":
        return path.read_bytes()
    with np.load(path) as arrays:
        return b"".join(name.encode() + arrays[name].tobytes() for name in sorted(arrays))


def expect_results(unit, expected):
    """What a killed process left is cleared by a sweep, which comes every few seconds."""
    deadline = time.monotonic() + PATIENCE_S / 3
    while time.monotonic() < deadline:
        with suppress(FileNotFoundError):
            if results(unit) == expected:
                return
        time.sleep(0.2)
    found = results(unit)
    for part in expected:
        assert found[part] == expected[part], part


def live_through(unit, stages, reference):
    for stage in stages:
        stage(unit)
        unit.await_idle()
        expect_results(unit, reference[stage.__name__])
