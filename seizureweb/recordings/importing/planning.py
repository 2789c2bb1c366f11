"""Reads a batch of files into a plan, and stores nothing."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo

from django.conf import settings
from django.db.models import F

from analysis import io, spans
from analysis.errors import InputError
from analysis.io import bids
from analysis.io.bids_export.naming import is_run
from analysis.io.hints import NamedFile
from analysis.io.opening import UnreadableFormatError
from analysis.io.starts import UNKNOWN_START
from analysis.io.strings import readable
from analysis.io.text.reader import IN_UTC
from analysis.signal.quality import measure_quality
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.recordings.clock import doubt_about, to_utc
from seizureweb.recordings.description import OUTLINE, outline_of
from seizureweb.recordings.importing import (
    channel_choices,
    duplicates,
    gathering,
    listing,
    outcome,
    own_marks,
    people,
    readers_cuts,
    shared_starts,
)
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.plan import (
    Entry,
    Incoming,
    Original,
    Plan,
    base_name,
    checksum_of,
    folder_of,
)
from seizureweb.recordings.models import Patient, Recording
from seizureweb.recordings.overlaps import overlapping
from seizureweb.storage import data_folder


@contextmanager
def planned(
    patient: Patient, files: Sequence[Incoming], answers: Answers, progress: Progress = unwatched
) -> Iterator[Plan]:
    """The plan can be stored until the block ends, when what was copied for it is removed."""
    with data_folder.scratch_folder() as work_dir:
        plan = Plan(patient, _stored_entries(patient) if patient.pk else [])
        files = gathering.unpacked(plan, files, work_dir, part(progress, 0, 0.15))
        recordings, others = _open(plan, files, answers, work_dir, part(progress, 0.15, 0.3))
        by_path = {file.path: file for file in files}
        for number, eeg in enumerate(recordings):
            _enter(plan, _entry(plan, eeg, by_path, work_dir), answers)
            progress(0.3 + 0.7 * (number + 1) / len(recordings))
        if not answers.hints.start:
            shared_starts.forget_placeholders(plan)
        listing.apply_classes(plan, answers)
        listing.apply_lists(plan, others, answers)
        own_marks.apply_proposals(plan, answers)
        readers_cuts.keep_cuts(plan)
        listing.point_out_unplaced(plan)
        outcome.work_out(plan)
        duplicates.point_out_unused_answers(plan, answers)
        _point_out_overlaps(plan)
        _keep_simulated(plan)
        yield plan


def _stored_entries(patient: Patient) -> list[Entry]:
    parts = {f"outline_{name}": F(f"description__{name}") for name in OUTLINE}
    rows = patient.recordings.defer("description", "quality", "created_at").annotate(**parts)
    return [_stored(row, outline_of(*(getattr(row, name) for name in parts))) for row in rows]


def _stored(recording: Recording, outline: io.Recording) -> Entry:
    return Entry(
        recording.paths[0] if recording.paths else recording.name,
        outline,
        recording.checksum,
        recording.start,
        recording,
        fingerprint=recording.fingerprint,
        sample_checksums=frozenset(file["sha256"] for file in recording.files.values()),
    )


def _open(
    plan: Plan, files: Sequence[Incoming], answers: Answers, work_dir: Path, progress: Progress
) -> tuple[list[io.Recording], list[Incoming]]:
    """The recordings with EEG, and the files that may be seizure lists."""
    files = gathering.without_asides(plan, files)
    mains, others = _sorted_out(plan, files)
    chosen = set(gathering.of_one_subject(plan, files, mains, answers.subject))
    mains, others = ([file for file in some if file in chosen] for some in (mains, others))
    if not answers.one_person and people.ask_if_several(plan, mains):
        return [], []
    recordings = io.join_clips(_read(plan, mains, files, answers, work_dir, progress), work_dir)
    recordings = channel_choices.applied(recordings, plan.patient, answers)
    channel_choices.point_out_unused(plan, recordings, answers)
    used = {file.path.resolve() for eeg in recordings for file in eeg.parts}
    recordings = _with_eeg(plan, recordings, {file.name for file in mains if file.in_folder})
    if answers.hints.start and len(recordings) > 1:
        plan.refusals.append("One start time cannot serve several recordings. Correct them later.")
        return [], []
    lists = []
    for file in others:
        if file.path.resolve() in used:
            continue
        if bids.is_sidecar(file.name) and not file.as_list:
            if not mains:
                plan.skip(file.name, "It describes BIDS recordings, and is read only with them.")
        elif not (file.not_a_list and file.in_folder):
            lists.append(file)
        elif not mains:
            plan.skip(file.name, "It is no recording, and another seizure list was named.")
    return recordings, lists


def _sorted_out(plan: Plan, files: Sequence[Incoming]) -> tuple[list[Incoming], list[Incoming]]:
    """Those that open a recording, and the rest."""
    mains: list[Incoming] = []
    others: list[Incoming] = []
    for file in files:
        try:
            (mains if io.is_recording(file.path, file.name) else others).append(file)
        except InputError as error:
            plan.refuse(file.name, error)
    return mains, others


def _read(
    plan: Plan,
    mains: Sequence[Incoming],
    files: Sequence[Incoming],
    answers: Answers,
    work_dir: Path,
    progress: Progress,
) -> list[io.Recording]:
    folders: dict[str, list[Incoming]] = {}
    for file in files:
        folders.setdefault(folder_of(file.name), []).append(file)
    sidecars = bids.Sidecars((NamedFile(file.name, file.path) for file in files), settings.LIMITS)
    recordings, zone = [], ZoneInfo(plan.patient.time_zone)
    for number, file in enumerate(mains):
        given = file.packed_as or file
        try:
            eeg = io.open_recording(
                file.path,
                settings.LIMITS,
                hints=answers.hints,
                name=file.name,
                neighbours=_neighbours(file, folders[folder_of(file.name)]),
                work_dir=work_dir,
            )
            place = None if given.uploaded else given.path
            recordings.append(
                sidecars.applied(_on_the_wards_clock(eeg, zone), place, answers.hints, zone)
            )
        except InputError as error:
            # A vendor's own files often lie beside the EDF that was exported from them.
            if file.in_folder and isinstance(error, UnreadableFormatError):
                plan.skip(file.name, str(error))
            else:
                plan.refuse(file.name, error)
        progress((number + 1) / len(mains))
    return recordings


def _on_the_wards_clock(eeg: io.Recording, zone: ZoneInfo) -> io.Recording:
    if not (eeg.start and IN_UTC in eeg.warnings):
        return eeg
    start = eeg.start.replace(tzinfo=UTC).astimezone(zone).replace(tzinfo=None)
    return replace(eeg, start=start, warnings=tuple(w for w in eeg.warnings if w != IN_UTC))


def _with_eeg(
    plan: Plan, recordings: Sequence[io.Recording], in_folders: set[str]
) -> list[io.Recording]:
    """One with no EEG does not stop the rest."""
    usable = [eeg for eeg in recordings if eeg.eeg_channels]
    plan.without_eeg = [eeg for eeg in recordings if not eeg.eeg_channels]
    for eeg in plan.without_eeg:
        said = (warning for warning in eeg.warnings if warning != UNKNOWN_START)
        name, reason = eeg.parts[0].name, " ".join(["It holds no EEG channel.", *said])
        if usable or name in in_folders:
            plan.skip(name, reason)
        else:
            plan.refuse(name, InputError(reason))
    return usable


def _neighbours(file: Incoming, folder: Sequence[Incoming]) -> list[NamedFile] | None:
    """A reader looks in the folder itself, unless some of it was packed or needs decoding."""
    unpacked = [NamedFile(other.name, other.path) for other in folder if other.packed_as]
    given = file.packed_as or file
    if given.uploaded:
        return [NamedFile(other.name, other.path) for other in folder]
    if base_name(file.name) == file.path.name and not unpacked:
        return None
    prefix = file.name.removesuffix(base_name(file.name))
    paths = sorted(path for path in given.path.parent.iterdir() if path.is_file())
    return unpacked + [NamedFile(prefix + readable(path.name), path) for path in paths]


def _original(file: Incoming, work_dir: Path) -> Original:
    """Take a copy of our own, while another thread takes the checksum."""
    copy, before = work_dir / uuid.uuid4().hex, file.path.stat()
    with ThreadPoolExecutor(1) as thread:
        checksum = thread.submit(lambda: file.checksum or checksum_of(file.path))
        if file.uploaded:
            with suppress(OSError):  # some file systems have no hard links
                os.link(file.path, copy)
        if not copy.exists():
            shutil.copyfile(file.path, copy)
        data_folder.sync(copy)
    after = file.path.stat()
    if (after.st_size, after.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
        raise InputError(f"{file.name} changed during the import. Is it still being written?")
    return Original(file, copy, checksum.result(), before.st_size)


def _entry(plan: Plan, eeg: io.Recording, by_path: dict[Path, Incoming], work_dir: Path) -> Entry:
    main = by_path[eeg.parts[0].path]
    files = [
        by_path.get(file.path) or Incoming(readable(file.name), file.path, above=main.above)
        for file in eeg.parts
    ]
    originals = [_original(file, work_dir) for file in files]
    # A time in a later clip is not that time in the hour that the clip was joined to.
    named = [main] if eeg.is_clip else files
    checksum = originals[0].checksum
    if len(originals) > 1:
        checksum = hashlib.sha256(" ".join(o.checksum for o in originals).encode()).hexdigest()
    return Entry(
        main.name,
        eeg,
        checksum,
        start=eeg.start and to_utc(eeg.start, plan.patient.time_zone),
        originals=originals,
        paths=[file.full_name for file in (*named, main.packed_as) if file],
        fingerprint=duplicates.fingerprint_of(eeg),
        sample_checksums=duplicates.sample_checksums(eeg, originals),
    )


def _enter(plan: Plan, entry: Entry, answers: Answers) -> None:
    if twin := duplicates.twin_of(plan, entry):
        duplicates.skip(plan, entry, twin, answers)
        return
    if entry.eeg.start and (doubt := doubt_about(entry.eeg.start, plan.patient.time_zone)):
        plan.warnings.append(f"{entry.name}: {doubt}")
    entry.quality = measure_quality(entry.eeg).to_json()
    plan.entries.append(entry)


def _keep_simulated(plan: Plan) -> None:
    """A simulated patient must not become a real one by way of a BIDS export."""
    simulated = [entry for entry in plan.new if entry.eeg.simulated and is_run(entry.name)]
    if not simulated or plan.patient.simulated:
        return
    if not plan.patient.pk and len(simulated) == len(plan.new):
        plan.patient.simulated = True
    else:
        plan.warnings.append(
            f"{simulated[0].name} is simulated EEG, but {plan.patient} is not marked as simulated, "
            "and nor will their figures be."
        )


def _point_out_overlaps(plan: Plan) -> None:
    placed = {
        e: (at_s := e.start.timestamp(), at_s + e.duration_s) for e in plan.entries if e.start
    }
    meets_new = spans.overlap_test(span for entry, span in placed.items() if not entry.stored)
    position = {entry: number for number, entry in enumerate(plan.entries)}
    for entry, others in overlapping(e for e, span in placed.items() if meets_new(span)).items():
        earlier = [other.name for other in others if position[other] < position[entry]]
        if earlier and entry.stored is None:
            plan.warnings.append(f"{entry.name} overlaps in time with {', '.join(earlier[:3])}.")
