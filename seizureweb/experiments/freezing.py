"""A patient's recordings and annotations as an experiment keeps them, and what changed since."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from analysis.arrays import Floats
from analysis.errors import StoredDataError
from analysis.experiments import freezing
from analysis.features import FeatureSpec
from analysis.patient import Annotated
from analysis.timeline import FeatureRows
from seizureweb.experiments.models import Experiment, Member
from seizureweb.modeling.features import feature_files
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.recordings.models import Patient
from seizureweb.web.formatting import counted

Frozen = Sequence[Mapping[str, Any]]
RUN_AGAIN = "Run the experiment again, to measure things as they are now."


def freeze(patient: Patient) -> Member:
    """Not saved yet. A recording that still grows would never be the same twice."""
    stored = StoredPatient(patient)
    recordings = [
        {
            "checksum": row.checksum,
            "signal": freezing.signal_digest(stored.recordings[name], row.checksum),
            "marks": freezing.marks_to_json(stored.recordings[name].marks),
        }
        for name, row in stored.rows.items()
        if not row.growing
    ]
    growing = len(stored.rows) - len(recordings)
    return Member(patient=patient, recordings=recordings, streams_left_out=growing)


def fingerprint(members: Iterable[Member]) -> str:
    """Codes and ids take no part, so the same data give the same one in any installation."""
    return freezing.digest(sorted(freezing.digest(member.recordings) for member in members))


class FrozenPatient(StoredPatient):
    """With the recordings and marks of then, whatever has been uploaded or marked since."""

    def __init__(self, member: Member) -> None:
        super().__init__(member.patient, annotation_ids=())
        names = {row.checksum: name for name, row in self.rows.items()}
        now, self.recordings = self.recordings, {}
        for frozen in member.recordings:
            name = names.get(frozen["checksum"])
            if (
                not name
                or freezing.signal_digest(now[name], frozen["checksum"]) != frozen["signal"]
            ):
                raise StoredDataError(
                    "A recording of the cohort has been corrected or removed since the experiment "
                    f"was frozen. {RUN_AGAIN}"
                )
            marks = freezing.marks_from_json(frozen["marks"])
            self.recordings[name] = replace(now[name], marks=marks)
        self.rows = {name: self.rows[name] for name in self.recordings}
        self._checked: set[tuple[str, FeatureSpec]] = set()

    def features(self, recording: Annotated, spec: FeatureSpec) -> Floats | FeatureRows:
        """The fingerprint is of the stored checksums, so the files must still match them."""
        if (recording.name, spec) not in self._checked:
            feature_files.require_sound(self.rows[recording.name], spec)
            self._checked.add((recording.name, spec))
        return super().features(recording, spec)


def patients_today(experiment: Experiment) -> list[Patient]:
    """Those of its cohort, or its own if that is gone."""
    if experiment.cohort:
        return list(experiment.cohort.patients.all())
    return list(Patient.objects.filter(pk__in=experiment.members.values("patient")))


def software_today(experiment: Experiment) -> dict[str, str]:
    return freezing.software(entry["method"] for entry in experiment.methods)


def erased_from(experiment: Experiment) -> int:
    return experiment.patient_count - experiment.members.count()


def changes_since(experiment: Experiment) -> list[str]:
    """It names only its own patients, who are all that its reader may see."""
    members = list(experiment.members.select_related("patient"))
    changes = _data_changes(members, [freeze(member.patient) for member in members])
    then, now = {member.patient for member in members}, set(patients_today(experiment))
    moved = {"joined": now - then, "left": then - now}
    return changes + [
        f"{counted(len(who), 'patient')} {how} the cohort" for how, who in moved.items() if who
    ]


def changes_between(earlier: Experiment, later: Experiment) -> list[str]:
    before, after = (list(e.members.select_related("patient")) for e in (earlier, later))
    changes = freezing.software_changes(earlier.software, later.software)
    changes += _data_changes(before, after)
    if (erased := erased_from(earlier) - erased_from(later)) > 0:
        changes.append(f"{counted(erased, 'patient')} of {earlier} erased")
    elif earlier.fingerprint != later.fingerprint and erased_from(later) and not changes:
        changes.append("the data of a patient who has since been erased")
    return changes


def _data_changes(before: Sequence[Member], after: Sequence[Member]) -> list[str]:
    old, new = ({member.patient: member.recordings for member in side} for side in (before, after))
    changes = [f"{patient}: joined the cohort" for patient in new if patient not in old]
    # Whoever reads the later one may not be allowed to know who.
    if left := old.keys() - new.keys():
        changes.append(f"{counted(len(left), 'patient')} left the cohort")
    for patient in filter(old.__contains__, new):
        if old[patient] != new[patient]:
            said = ", ".join(_recording_changes(old[patient], new[patient]))
            changes.append(f"{patient}: {said or 'the same recordings, in another order'}")
    return changes


def _recording_changes(before: Frozen, after: Frozen) -> Iterator[str]:
    old, new = ({frozen["checksum"]: frozen for frozen in side} for side in (before, after))
    kept = [(old[checksum], new[checksum]) for checksum in old.keys() & new.keys()]
    for count, sentence in (
        (len(new.keys() - old.keys()), "{} added"),
        (len(old.keys() - new.keys()), "{} removed"),
        (sum(a["signal"] != b["signal"] for a, b in kept), "{} corrected"),
        (sum(a["marks"] != b["marks"] for a, b in kept), "annotations changed in {}"),
    ):
        if count:
            yield sentence.format(counted(count, "recording"))
