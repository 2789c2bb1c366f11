"""The recording of a stream: how it begins, grows and is sealed."""

import hashlib
import secrets
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path

from django.db.models import F

from analysis import io
from analysis.errors import InputError
from analysis.io.appended import AppendedSource
from analysis.io.screening import screen
from analysis.signal.quality import Quality, measure_quality
from labeling.models import Window
from seizureweb.db import transactions
from seizureweb.jobs.running import Run
from seizureweb.live import plain_sql, wire
from seizureweb.modeling.scoring import traces
from seizureweb.recordings import channel_settings
from seizureweb.recordings.description import describe
from seizureweb.recordings.events import RECORDINGS_READY
from seizureweb.recordings.importing.duplicates import fingerprint_of
from seizureweb.recordings.importing.plan import checksum_of
from seizureweb.recordings.models import Patient, Recording
from seizureweb.recordings.viewer import trend_files
from seizureweb.storage import data_folder

_FILE = "samples"


def begin(patient: Patient, chunk: wire.Chunk, folder: str) -> Recording:
    """A new recording that holds `chunk`."""
    eeg = channel_settings.applied(
        patient, _first_samples(data_folder.locate(folder) / _FILE, chunk)
    )
    data_folder.sync_folders(f"{folder}/{_FILE}")
    if not eeg.eeg_channels:
        raise InputError("None of the channels is EEG, or all are marked bad.")
    return patient.recordings.create(
        name=chunk.stream,
        checksum=secrets.token_hex(32),  # stands in until it is sealed
        folder=folder,
        files={},
        description=describe(eeg, _FILE),
        quality=Quality(0.0, ()).to_json(),
        growing=True,
        start=chunk.start,
        time_zone=patient.time_zone,
        duration_s=chunk.duration_s,
        recorded_s=chunk.duration_s,
    )


def _first_samples(path: Path, chunk: wire.Chunk) -> io.Recording:
    path.parent.mkdir(parents=True)
    path.touch()
    empty = AppendedSource(path, len(chunk.channels))
    source = empty.with_piece(empty.append(chunk.samples), None, 0, None)
    channels = tuple(
        io.Channel(index, label.strip(), chunk.rate_hz, source.samples)
        for index, label in enumerate(chunk.channels)
    )
    return screen(io.Recording("Stream", source, channels, source.segments(chunk.rate_hz)))


def extend(recording: Recording, source: AppendedSource) -> None:
    description = recording.description
    rate_hz = description["channels"][0]["rate_hz"]
    segments = source.segments(rate_hz)
    description["samples"]["layout"] = source.layout()
    description["segments"] = [asdict(segment) for segment in segments]
    for channel in description["channels"]:
        channel["samples"] = source.samples
    plain_sql.update(
        Recording,
        recording.pk,
        description=description,
        duration_s=segments[-1].offset_s,
        recorded_s=source.samples / rate_hz,
        files={},
    )


def start_earlier(recording: Recording, by_s: float) -> None:
    """Times count from the first sample, so those of alarms move. People's work never does."""
    marked = recording.annotations.exists() or recording.clinical_events.exists()
    if marked or Window.objects.filter(recording=recording).exists():
        raise InputError(
            "This chunk lies before the start of its recording, which has been marked or queued "
            "for labeling since. Send it as a stream of its own."
        )
    recording.alarms.update(**{at: F(at) + by_s for at in ("onset_s", "offset_s", "raised_s")})
    recording.external_scores.update(shift_s=F("shift_s") + by_s)
    traces.forget(recording)
    Recording.objects.filter(pk=recording.pk).update(start=F("start") - timedelta(seconds=by_s))


def seal(run: Run, recording_id: int) -> str:
    """Gives an ended stream what an import has. Each chunk that comes later asks for it again."""
    rows = Recording.objects.filter(pk=recording_id, growing=False)
    recording = rows.first()
    if recording is None or recording.files or not recording.streamed:
        return "There was nothing to seal."
    path = recording.streamed.path
    size, checksum = path.stat().st_size, checksum_of(path)
    files = {_FILE: {"size": size, "sha256": checksum}}
    quality, fingerprint = measure_quality(recording.eeg).to_json(), fingerprint_of(recording.eeg)
    trend_files.bring_up_to_date(recording)
    with transactions.for_patients(recording.patient_id):
        now = rows.first()
        if now is None or now.recorded_s != recording.recorded_s:
            return "More of the stream has arrived."
        twins = recording.patient.recordings.filter(checksum=checksum).exclude(pk=recording_id)
        if twin := twins.first():
            # An import would be skipped, but people may have been told of this one's alarms.
            checksum = hashlib.sha256(f"{checksum} {recording_id}".encode()).hexdigest()
            quality["warnings"].append(f"It holds the same samples as recording {twin.pk}.")
        rows.update(checksum=checksum, files=files, quality=quality, fingerprint=fingerprint)
        RECORDINGS_READY.publish(recording.patient, [recording])
    return f"Recording {recording_id} is complete."
