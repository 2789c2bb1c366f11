"""Stored features, and a patient's timeline built on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.format import write_array_header_1_0

from analysis.arrays import Floats
from analysis.errors import MissingDataError
from analysis.features import FeatureSpec, MissingChannelsError
from analysis.features.extraction import iter_features
from analysis.methods import Method
from analysis.timeline import Timeline, Track
from seizureweb import storage
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.modeling.models import WindowSet
from seizureweb.recordings.annotations import by_recording, marks_from
from seizureweb.recordings.models import Annotation, Patient, Recording


@dataclass(frozen=True)
class PatientData:
    """One consistent view of a patient, however the annotations change while it is in use."""

    spec: FeatureSpec
    timeline: Timeline
    recordings: list[Recording]  # one for each of the timeline's tracks
    annotation_ids: list[int]
    refused: dict[Recording, str]


def spec_for(patient: Patient, method: Method) -> FeatureSpec:
    channels = [recording.eeg.eeg_channels for recording in patient.recordings.all()]
    if not channels:
        raise MissingDataError(f"{patient} has no recordings yet.")
    return method.features_for(channels)


def sort_out(
    recordings: Sequence[Recording], spec: FeatureSpec
) -> tuple[list[Recording], dict[Recording, str]]:
    """Those that have the channels, and for the others what they lack."""
    refused = {}
    for recording in recordings:
        try:
            spec.require(recording.eeg.eeg_channels)
        except MissingChannelsError as error:
            refused[recording] = str(error)
    return [recording for recording in recordings if recording not in refused], refused


def load(patient: Patient, spec: FeatureSpec, progress: Progress = unwatched) -> PatientData:
    """Features that are not stored yet are extracted first."""
    recordings, refused = sort_out(list(patient.recordings.all()), spec)
    if not recordings:
        raise MissingDataError("No recording has the channels that this model requires.")
    features, done_s, total_s = {}, 0.0, sum(r.recorded_s for r in recordings)
    for recording in recordings:
        step = part(progress, done_s / total_s, (done_s + recording.recorded_s) / total_s)
        features[recording] = features_of(recording, spec, step)
        done_s += recording.recorded_s

    current = Annotation.objects.current().filter(recording__patient=patient)
    annotations = by_recording(current)
    tracks = [
        Track(
            name=str(number),
            start=recording.start,
            recorded=recording.eeg.spans,
            marks=marks_from(annotations.get(recording.pk, [])),
            window_starts_s=spec.starts_s(recording.eeg.segments),
            features=features[recording],
            is_clip=recording.is_clip,
        )
        for number, recording in enumerate(recordings)
    ]
    timeline = Timeline(tracks, spec.window_s)
    return PatientData(
        spec=spec,
        timeline=timeline,
        recordings=[recordings[int(track.name)] for track in timeline.tracks],
        annotation_ids=sorted(a.pk for r in recordings for a in annotations.get(r.pk, [])),
        refused=refused,
    )


def features_of(recording: Recording, spec: FeatureSpec, progress: Progress = unwatched) -> Floats:
    """(windows, features), mapped from their file unless they are few."""
    path = storage.locate(_path(recording, spec))
    if not path.exists():
        _extract(recording, spec, progress)
    # Each map holds a file open, and a patient can have thousands of short clips.
    features: Floats = np.load(path, mmap_mode="r" if path.stat().st_size > 2**19 else None)
    return features


def _path(recording: Recording, spec: FeatureSpec) -> str:
    """The same features always get the same name, so two workers cannot leave an orphan."""
    name = f"{recording.pk}-{recording.revision}-{spec.key}.npy"
    return f"patients/{recording.patient_id}/features/{name}"


def _extract(recording: Recording, spec: FeatureSpec, progress: Progress) -> None:
    path = _path(recording, spec)
    shape, done = (len(spec.starts_s(recording.eeg.segments)), len(spec.names)), 0
    with storage.writing(path) as draft, draft.open("wb") as file:
        write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
        for chunk in iter_features(recording.eeg, spec):
            file.write(chunk.astype("<f4").tobytes())
            done += len(chunk)
            progress(done / shape[0])
    facts = {"recording": recording, "definition": spec.to_json()}
    WindowSet.objects.get_or_create(path=path, defaults=facts)
