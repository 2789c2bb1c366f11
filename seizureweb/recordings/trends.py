"""A recording's spectrogram and aEEG for the viewer's strip, computed once."""

import json
from typing import Any

import numpy as np

from analysis.signal import trend
from seizureweb import storage
from seizureweb.jobs.models import Job, JobState
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.jobs.running import Run
from seizureweb.recordings.job_kinds import TRENDS
from seizureweb.recordings.models import Recording

_COLUMNS = 1400
_AT_ONCE_S = 15 * 60  # a longer recording is left to a job


def _path(recording: Recording) -> str:
    return f"{recording.folder}/trends-1-{recording.revision}.json"


def trends_of(recording: Recording) -> dict[str, Any]:
    """`state` is "ready", or that of the job which is to compute them."""
    path = storage.locate(_path(recording))
    if not path.exists() and recording.recorded_s <= _AT_ONCE_S:
        _write(recording)
    if path.exists():
        return {"state": "ready", **json.loads(path.read_bytes())}
    jobs = Job.objects.filter(patient_id=recording.patient_id, kind=TRENDS.name)
    job = jobs.filter(arguments__recording_id=recording.pk).exclude(state=JobState.DONE).first()
    return {"state": (job or TRENDS.enqueue(recording.patient, recording_id=recording.pk)).state}


def compute(run: Run, recording_id: int) -> str:
    for recording in Recording.objects.filter(pk=recording_id):
        _write(recording, run.progress)
    return f"Of recording {recording_id}."


def _write(recording: Recording, progress: Progress = unwatched) -> None:
    found = trend.overview(recording.eeg, _COLUMNS, progress)
    content = {
        "column_s": found.column_s,
        "start_s": found.start_s.tolist(),
        "top_hz": trend.TOP_HZ,
        "power_db": np.rint(10 * np.log10(found.power_uv2 + 1e-4)).astype(int).tolist(),
        "amplitude_uv": {
            side: {"least": least.round(1).tolist(), "most": found.most_uv[side].round(1).tolist()}
            for side, least in found.least_uv.items()
        },
    }
    with storage.writing(_path(recording)) as draft:
        draft.write_text(json.dumps(content, separators=(",", ":")))
