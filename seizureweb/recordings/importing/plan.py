"""Works out what importing some files would do, and stores nothing."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from django.conf import settings

from analysis import io, spans
from analysis.errors import InputError
from analysis.spans import Span
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.recordings.models import Kind, Patient, Recording


@dataclass(frozen=True)
class Incoming:
    name: str
    path: Path
    checksum: str = ""
    disposable: bool = False  # it lies in the data folder, and may be linked instead of copied


@dataclass
class NewRecording:
    file: Incoming
    checksum: str
    eeg: io.Recording
    listed: list[tuple[Kind, Span]] = field(default_factory=list)


@dataclass
class Plan:
    recordings: list[NewRecording] = field(default_factory=list)
    relisted: dict[Recording, list[tuple[Kind, Span]]] = field(default_factory=dict)
    refusals: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def checksum_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def plan_import(
    patient: Patient, files: Sequence[Incoming], progress: Progress = unwatched
) -> Plan:
    plan, lists = Plan(), []
    stored = list(patient.recordings.all()) if patient.pk else []
    by_checksum: dict[str, NewRecording | Recording] = {r.checksum: r for r in stored}
    # A list's names mean this batch's files before they mean earlier ones.
    batch: dict[str, list[NewRecording | Recording]] = {}
    for number, file in enumerate(files):
        try:
            if not io.is_recording(file.path):
                lists.append((file.name, io.read_seizure_list(file.path, settings.LIMITS)))
                continue
            recording = _plan_recording(plan, file, by_checksum)
        except InputError as error:
            plan.refusals.append(f"{file.name}: {error}")
            continue
        batch.setdefault(_key(file.name), []).append(recording)
        progress((number + 1) / len(files))

    earlier: dict[str, list[NewRecording | Recording]] = {}
    for old in stored:
        earlier.setdefault(_key(old.name), []).append(old)
    for name, seizure_list in lists:
        _plan_list(plan, name, seizure_list, earlier | batch)
    return plan


def _key(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name.casefold().removesuffix(".edf")


def _plan_recording(
    plan: Plan, file: Incoming, by_checksum: dict[str, NewRecording | Recording]
) -> NewRecording | Recording:
    eeg = io.open_recording(file.path, settings.LIMITS)
    if not eeg.eeg_channels:
        raise InputError("It holds no EEG channel.")
    checksum = file.checksum or checksum_of(file.path)
    if twin := by_checksum.get(checksum):
        known_as = twin.name if isinstance(twin, Recording) else twin.file.name
        plan.warnings.append(f"{file.name} is a duplicate of {known_as} and is skipped.")
        return twin
    by_checksum[checksum] = recording = NewRecording(file, checksum, eeg)
    plan.recordings.append(recording)
    return recording


def _plan_list(
    plan: Plan,
    list_name: str,
    seizure_list: io.SeizureList,
    named: dict[str, list[NewRecording | Recording]],
) -> None:
    plan.warnings += [f"{list_name}: {warning}" for warning in seizure_list.warnings]
    unknown = [name for name in seizure_list.files if _key(name) not in named]
    if len(unknown) == len(seizure_list.files):
        plan.refusals.append(f"{list_name}: It names none of this patient's recordings.")
        return
    if unknown:
        plan.warnings.append(
            f"{list_name} names files that are not here, and their rows are left out: "
            f"{', '.join(unknown)}."
        )
    for name in seizure_list.files:
        for recording in named.get(_key(name), []):
            seizures = [s for s in seizure_list.seizures if s.file == name]
            duration_s = recording.eeg.duration_s
            plan.warnings += [
                f"{list_name}, row {s.row}: the seizure ends after its recording does."
                for s in seizures
                if s.onset_s + s.duration_s > duration_s + spans.TOLERANCE_S
            ]
            listed = (
                plan.relisted.setdefault(recording, [])
                if isinstance(recording, Recording)
                else recording.listed
            )
            listed.append((Kind.REVIEWED, (0.0, duration_s)))
            listed += [(Kind.SEIZURE, (s.onset_s, s.onset_s + s.duration_s)) for s in seizures]
