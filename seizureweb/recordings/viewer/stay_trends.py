"""The trends of any stretch of a stay, in as many columns as the viewer has room for."""

from base64 import b64encode
from contextlib import suppress
from typing import Any

import numpy as np

from analysis import spans
from analysis.signal import stay_trend
from analysis.signal.stay_trend import ROW, Table
from analysis.signal.trend import TOP_HZ
from analysis.spans import TOLERANCE_S, Span
from seizureweb.jobs.models import Job, JobState
from seizureweb.jobs.progress import part
from seizureweb.jobs.running import Run
from seizureweb.recordings.damage import damaged_eeg
from seizureweb.recordings.description import UnreadableEegError
from seizureweb.recordings.job_kinds import STAY_TRENDS
from seizureweb.recordings.models import Patient, Recording
from seizureweb.recordings.viewer import trend_files
from seizureweb.recordings.viewer.axis import files_on_axis
from seizureweb.recordings.viewer.signal_page import as_list
from seizureweb.recordings.viewer.trend_files import COARSE_S, FINE_S

_AT_ONCE_S = 15 * 60  # more is left to a job
_DB_OFFSET = 100  # so that a byte holds it, and 0 means unknown


def stay_trends(home: Recording, span: Span, columns: int) -> dict[str, Any]:
    """`state` is "ready", or that of the job which is to compute the files that lack theirs."""
    wanted_s = (span[1] - span[0]) / columns
    stored_s = COARSE_S if wanted_s >= 0.75 * COARSE_S else FINE_S
    column_s = stored_s * max(1, int(np.ceil(wanted_s / stored_s)))
    files = {f.id: f for f in files_on_axis(home, span) if spans.overlaps(span, f.shown)}
    tables, lacking, allowed_s = [np.zeros(0, ROW)], [], float(_AT_ONCE_S)
    rows = Recording.objects.filter(pk__in=files).defer("description", "quality", "files")
    for recording in rows:
        stored = trend_files.read(recording, stored_s)
        if recording.recorded_s - stored.recorded_s > TOLERANCE_S:
            recording = Recording.objects.filter(pk=recording.pk).first() or recording  # in full
            needed_s = recording.recorded_s - FINE_S * len(trend_files.still_true(recording))
            if needed_s <= allowed_s:
                allowed_s -= needed_s
                with suppress(UnreadableEegError):
                    trend_files.bring_up_to_date(recording)
                stored = trend_files.read(recording, stored_s)
            else:
                lacking.append(recording.pk)
        file, table = files[recording.pk], stored.table
        table["start_s"] += file.origin_s
        shown = spans.intersect(file.shown, [span])
        tables.append(table[spans.touching(shown, table["start_s"], table["start_s"] + stored_s)])
    whole = np.concatenate(tables)
    whole = whole[np.argsort(whole["start_s"], kind="stable")]
    whole["start_s"] += stored_s / 2  # each goes to the column of its middle
    found = stay_trend.condensed(whole, column_s)
    return {"state": _state(home.patient, lacking), "column_s": column_s, **_as_json(found)}


def _state(patient: Patient, lacking: list[int]) -> str:
    damaged = damaged_eeg(Recording.objects.filter(pk__in=lacking))
    if not (wanted := [pk for pk in lacking if pk not in damaged]):
        return "ready"
    jobs = Job.objects.filter(patient_id=patient.pk, kind=STAY_TRENDS.name)
    job = jobs.exclude(state=JobState.DONE).first()
    if not job or (job.is_given_up and not set(wanted) <= set(job.arguments["recording_ids"])):
        job = STAY_TRENDS.enqueue(patient, recording_ids=wanted)
    return JobState.FAILED if job.is_given_up else job.state


def compute(run: Run, recording_ids: list[int]) -> str:
    for number, pk in enumerate(recording_ids):
        progress = part(
            run.progress, number / len(recording_ids), (number + 1) / len(recording_ids)
        )
        for recording in Recording.objects.filter(pk=pk):
            trend_files.bring_up_to_date(recording, progress)
    return f"Of {len(recording_ids)} of the recordings."


def _as_json(table: Table) -> dict[str, Any]:
    def by_side(name: str, digits: int) -> list[Any]:
        return [as_list(values, digits) for values in table[name].T]

    # Per hertz, and each bin is half of one.
    levels = np.clip(np.rint(10 * np.log10(2 * table["power_uv2"] + 1e-9)) + _DB_OFFSET, 1, 255)
    return {
        "start_s": table["start_s"].tolist(),
        "top_hz": TOP_HZ,
        "db_offset": _DB_OFFSET,
        "power_db": [
            b64encode(np.nan_to_num(levels[:, side]).astype(np.uint8).tobytes()).decode()
            for side in (0, 1)
        ],
        "sided": bool(np.isfinite(table["most_uv"][:, 1]).any()),
        "least_uv": by_side("least_uv", 1),
        "most_uv": by_side("most_uv", 1),
        "rhythmicity": by_side("rhythmicity", 2),
        "asymmetry": as_list(table["asymmetry"], 3),
        "least_bpm": as_list(table["least_bpm"], 0),
        "most_bpm": as_list(table["most_bpm"], 0),
    }
