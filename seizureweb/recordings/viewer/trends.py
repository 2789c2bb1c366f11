"""One recording's spectrogram and aEEG in the form that the API released, computed on request."""

import json
from contextlib import suppress
from typing import Any

import numpy as np

from analysis.signal import trend
from seizureweb.jobs.models import Job, JobState
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.jobs.running import Run
from seizureweb.recordings.job_kinds import TRENDS
from seizureweb.recordings.models import Recording
from seizureweb.storage import data_folder, formats, sealed_files

_COLUMNS = 1400
_AT_ONCE_S = 15 * 60  # a longer recording is left to a job
_BEHIND_SHARE = 0.02  # of a growing recording, from which a job is worth its cost


def _path(recording: Recording) -> str:
    return f"{recording.folder}/trends-{recording.revision}"


def trends_of(recording: Recording) -> dict[str, Any]:
    """`state` is "ready", or that of the job which is to compute them."""
    stored, behind_s = _read(recording)
    if behind_s > 0 and recording.recorded_s <= _AT_ONCE_S:
        _write(recording)
        stored, behind_s = _read(recording)
    if behind_s > (_BEHIND_SHARE * recording.recorded_s if recording.growing else 0):
        job = _job(recording)
        if not (stored and recording.growing):
            return {"state": JobState.FAILED if job.is_given_up else job.state}
    return {"state": "ready", **stored}


def _read(recording: Recording) -> tuple[dict[str, Any], float]:
    """What is stored, and how much of the recording has arrived since."""
    stored = {}
    with suppress(FileNotFoundError, sealed_files.DamagedFileError):
        stored = json.loads(sealed_files.read(data_folder.locate(_path(recording)), formats.TRENDS))
    if not stored or stored.pop("origin", None) != _origin(recording):
        return {}, recording.recorded_s
    return stored, recording.recorded_s - stored.pop("recorded_s", recording.recorded_s)


def _origin(recording: Recording) -> int | None:
    """A late chunk can come before the first, and all times then count from it."""
    return recording.streamed.pieces[0][0] if recording.streamed else None


def _job(recording: Recording) -> Job:
    jobs = Job.objects.filter(patient_id=recording.patient_id, kind=TRENDS.name)
    job = jobs.filter(arguments__recording_id=recording.pk).exclude(state=JobState.DONE).first()
    return job or TRENDS.enqueue(recording.patient, recording_id=recording.pk)


def compute(run: Run, recording_id: int) -> str:
    for recording in Recording.objects.filter(pk=recording_id):
        _write(recording, run.progress)
    return f"Of recording {recording_id}."


def _write(recording: Recording, progress: Progress = unwatched) -> None:
    found = trend.overview(recording.eeg, _COLUMNS, progress)
    content = {
        "origin": _origin(recording),
        "recorded_s": recording.recorded_s,
        "column_s": found.column_s,
        "start_s": found.start_s.tolist(),
        "top_hz": trend.TOP_HZ,
        "power_db": np.rint(10 * np.log10(found.power_uv2 + 1e-4)).astype(int).tolist(),
        "amplitude_uv": {
            side: {"least": least.round(1).tolist(), "most": found.most_uv[side].round(1).tolist()}
            for side, least in found.least_uv.items()
        },
    }
    with sealed_files.writing(_path(recording), formats.TRENDS) as file:
        file.write(json.dumps(content, separators=(",", ":")).encode())
