"""A stored patient as the numerical library takes one."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from analysis import patient as library
from analysis.arrays import Floats
from analysis.base import Method
from analysis.features import FeatureSpec
from analysis.signal.unused import unused_channels
from analysis.timeline import FeatureRows, Timeline
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.modeling.features import feature_files
from seizureweb.recordings.annotations import by_recording
from seizureweb.recordings.marks import bearing_on_models, marks_from
from seizureweb.recordings.models import Annotation, Patient, Recording


class StoredPatient(library.Patient):
    """One view of a patient, whatever changes meanwhile. Recordings are named by their ids."""

    def __init__(
        self, row: Patient, annotation_ids: Collection[int] | None = None, clips: bool = True
    ) -> None:
        """With `annotation_ids` those count, in place of the current annotations."""
        self.row = row
        self.rows = {str(r.pk): r for r in row.recordings.all() if clips or not r.is_clip}
        annotations = Annotation.objects.filter(recording__patient=row)
        wanted = set(annotation_ids or ())
        self.annotations = by_recording(
            annotations.current()
            if annotation_ids is None
            else (a for a in annotations if a.pk in wanted)
        )
        recordings = [
            library.Annotated(
                name, r.eeg, marks_from(self.annotations.get(r.pk, [])), r.start, r.is_clip
            )
            for name, r in self.rows.items()
        ]
        super().__init__(row.code, recordings)

    def features(self, recording: library.Annotated, spec: FeatureSpec) -> Floats | FeatureRows:
        return feature_files.features_of(self.rows[recording.name], spec)

    def accepted(self, spec: FeatureSpec) -> list[Recording]:
        refused = self.refused(spec)
        return [self.rows[name] for name in self.recordings if name not in refused]

    def degraded(self, spec: FeatureSpec) -> dict[Recording, list[str]]:
        """The accepted recordings that lack some channels, and which."""
        lacking = {r: spec.missing(r.eeg.eeg_channels) for r in self.accepted(spec)}
        return {recording: names for recording, names in lacking.items() if names}

    def unused(self, spec: FeatureSpec) -> list[str]:
        """The labels of the brain channels that give none of the features."""
        return unused_channels((row.eeg.channels for row in self.rows.values()), spec.channels)

    def strangers_among(self, others: Iterable["StoredPatient"]) -> list["StoredPatient"]:
        """Whoever holds some of the same EEG is this person, and no fair source for a test."""
        own = {row.fingerprint for row in self.rows.values()} - {""}
        return [o for o in others if own.isdisjoint(row.fingerprint for row in o.rows.values())]


@dataclass(frozen=True)
class PatientData:
    patient: StoredPatient
    spec: FeatureSpec
    timeline: Timeline

    @cached_property
    def recordings(self) -> list[Recording]:
        """One for each of the timeline's tracks."""
        return [self.patient.rows[track.name] for track in self.timeline.tracks]

    @cached_property
    def annotation_ids(self) -> list[int]:
        marks = (bearing_on_models(self.patient.annotations.get(r.pk, [])) for r in self.recordings)
        return sorted(annotation.pk for own in marks for annotation in own)

    @cached_property
    def refused(self) -> dict[Recording, str]:
        return {self.patient.rows[n]: why for n, why in self.patient.refused(self.spec).items()}


def others_with_examples(patient: Patient) -> list[Patient]:
    """Simulated and real patients never mix."""
    others = Patient.objects.filter(simulated=patient.simulated).exclude(pk=patient.pk)
    return [other for other in others if other.has_examples()]


def spec_for(patient: Patient, method: Method) -> FeatureSpec:
    return StoredPatient(patient).spec_for(method)


def load(
    patient: Patient, spec: FeatureSpec, progress: Progress = unwatched, clips: bool = True
) -> PatientData:
    """Features that are not stored yet are extracted first."""
    stored = StoredPatient(patient, clips=clips)
    feature_files.extract_all(stored.accepted(spec), spec, progress)
    return PatientData(stored, spec, stored.timeline(spec))
