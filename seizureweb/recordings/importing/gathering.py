"""Which files of a batch are read: archives are unpacked, and BIDS is narrowed to one subject."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from django.conf import settings

from analysis.errors import InputError
from analysis.io import archives, bids
from analysis.io.archive_members import UnsupportedArchiveError
from analysis.io.hints import NamedFile
from analysis.io.strings import some_of
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.recordings.importing.plan import Incoming, Plan, base_name, folder_of

# Beside the subjects' folders. They can hold the same EEG again, filtered or in another format.
NOT_RAW = ("derivatives", "sourcedata", "code", "stimuli")
_DATASET_NOTES = ("README", "CHANGES", "LICENSE", "CITATION")
NAMED_AS_NO_EEG = "Its BIDS name says that it holds no EEG."


def unpacked(
    plan: Plan, files: Sequence[Incoming], work_dir: Path, progress: Progress = unwatched
) -> list[Incoming]:
    """Each archive gives way to its members."""
    found, taken = [], {file.name for file in files}
    for number, file in enumerate(files):
        if not archives.is_archive(file.path, file.name):
            found.append(file)
            continue
        own = part(progress, number / len(files), (number + 1) / len(files))
        try:
            held = archives.unpack(NamedFile(file.name, file.path), work_dir, settings.LIMITS, own)
        except InputError as error:
            if file.in_folder and isinstance(error, UnsupportedArchiveError):
                plan.skip(file.name, str(error))
            else:
                plan.refuse(file.name, error)
            continue
        for name, reason in held.left_out.items():
            plan.skip(name, reason)
        if not (held.files or held.left_out):
            plan.skip(file.name, "The archive is empty, or holds hidden files only.")
        for member in held.files:
            found.append(_member(file, member, len(held.files), taken))
            taken.add(found[-1].name)
    return found


def _member(archive: Incoming, file: NamedFile, count: int, taken: set[str]) -> Incoming:
    member = replace(archive, name=file.name, path=file.path, checksum="", uploaded=True)
    if file.name.startswith(f"{archive.name}/"):
        # Naming an archive of lists vouches for no other table that lies among them.
        return replace(member, in_folder=True, as_list=archive.as_list and count == 1)
    name = f"{archive.name}/{base_name(file.name)}" if file.name in taken else file.name
    return replace(member, name=name, packed_as=archive)


def without_asides(plan: Plan, files: Sequence[Incoming]) -> list[Incoming]:
    """Less what a BIDS dataset holds besides its subjects' raw EEG and events."""
    roots = _dataset_roots(files)
    asides = tuple(f"{root}{name}/" for root in roots for name in NOT_RAW)
    notes = {f"{root}{name}" for root in roots for name in _DATASET_NOTES}
    kept = []
    for file in files:
        if file.name.startswith(asides):
            plan.skip(file.name, "It lies beside the BIDS dataset's raw data.")
        elif file.in_folder and bids.other_signal(file.name):
            plan.skip(file.name, NAMED_AS_NO_EEG)
        elif not file.in_folder or notes.isdisjoint([file.name, file.name.rpartition(".")[0]]):
            kept.append(file)
    return kept


def _dataset_roots(files: Sequence[Incoming]) -> set[str]:
    """The folders that hold a subject's, each with its closing slash."""
    roots = set()
    for folder in {folder_of(file.name) for file in files}:
        parts = folder.split("/")
        for depth, name in enumerate(parts):
            if bids.subject_of(name) == name:
                roots.add("".join(f"{outer}/" for outer in parts[:depth]))
    return roots


def of_one_subject(
    plan: Plan, files: Sequence[Incoming], recordings: Sequence[Incoming], chosen: str | None
) -> list[Incoming]:
    """A subject is a patient. Nothing is read until it is clear which one this patient is."""
    counts = Counter(filter(None, (bids.subject_of(file.name) for file in recordings)))
    subjects = sorted(counts)
    if len(subjects) > 1:
        plan.subjects = {subject: counts[subject] for subject in subjects}
    chosen = chosen and f"sub-{chosen.removeprefix('sub-')}"
    if chosen and chosen not in counts:
        found = f"They are of {some_of(subjects)}." if subjects else "They name no subject."
        reason = f"These files hold no recording of {chosen}. {found}"
    elif not chosen and len(subjects) > 1:
        reason = (
            f"These files are of {len(subjects)} BIDS subjects: {some_of(subjects)}. "
            "A subject is one patient, so say which of them this patient is, "
            "or import them all as a cohort."
        )
    else:
        if subjects:
            _leave_out_others(plan, chosen or subjects[0], subjects)
            _point_out_stored(plan, chosen or subjects[0])
        return [f for f in files if not chosen or bids.subject_of(f.name) in (None, chosen)]
    plan.questions["subject"] = (reason, [])
    return []


def _leave_out_others(plan: Plan, subject: str, in_batch: list[str]) -> None:
    if others := [other for other in in_batch if other != subject]:
        plan.warnings.append(f"Only {subject} is read. Left out: {some_of(others)}.")
        plan.skipped = [name for name in plan.skipped if bids.subject_of(name) not in others]
        plan.why_skipped = {n: plan.why_skipped[n] for n in plan.skipped if n in plan.why_skipped}


def _point_out_stored(plan: Plan, subject: str) -> None:
    stored = {bids.subject_of(entry.name) or subject for entry in plan.entries} - {subject}
    if stored:
        plan.warnings.append(
            f"These files are of {subject}, but this patient has recordings of "
            f"{some_of(sorted(stored))}. A BIDS subject is one patient: check that this is theirs."
        )
