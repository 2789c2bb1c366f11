"""Which of a cohort's files are whose."""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis import io
from analysis.errors import InputError
from analysis.io import archives, bids
from analysis.io.lists.matching import list_subject
from analysis.io.lists.sharing import Share, stem_of
from analysis.io.strings import fold, some_of
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.recordings.importing import gathering
from seizureweb.recordings.importing.people import is_part_of_a_stay
from seizureweb.recordings.importing.plan import Incoming, Plan, base_name, folder_of
from seizureweb.recordings.models import Patient

_BUNDLE = re.compile(r"(?<=[^/])\.(zip|tar(\.\w+)?|tgz|tbz2?|txz|7z|rar)$", re.IGNORECASE)
_TEXT = (".csv", ".tsv", ".txt", ".json")
NO_PATIENTS = (
    "No recording was found there. A cohort needs a folder of recordings for each patient."
)


@dataclass(eq=False)
class Folder:
    """One patient's files, and after them those that all share."""

    name: str  # with the folders around it
    label: str  # its own name, or a BIDS subject's label
    is_subject: bool = False
    may_be_everyones: bool = False  # it was given as the whole cohort, and holds EEG itself
    files: list[Incoming] = field(default_factory=list)
    recordings: list[Incoming] = field(default_factory=list)


@dataclass
class Division:
    folders: list[Folder] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def opened(
    files: Sequence[Incoming], tops: Collection[str], work_dir: Path, progress: Progress = unwatched
) -> tuple[list[Incoming], list[str]]:
    """With the members of those archives that may hold patients, and warnings.

    One that cannot be unpacked stays, so that it is its patient who fails.
    """
    found, warnings = [], []
    for number, file in enumerate(files):
        if not (_BUNDLE.search(file.name) and (file.name in tops or folder_of(file.name) in tops)):
            found.append(file)
            continue
        notes = Plan(Patient())
        own = part(progress, number / len(files), (number + 1) / len(files))
        members = gathering.unpacked(notes, [file], work_dir, own)
        if notes.refusals and [file.name] == list(tops):
            raise InputError(notes.refusals[0])
        found += members or [file]
        if members:
            warnings += [f"Skipped {name}: {why}" for name, why in notes.why_skipped.items()]
    return found, warnings


def divide(files: Sequence[Incoming], tops: Collection[str]) -> Division:
    """`tops` name the folders, archives and files that a person chose, already `opened`."""
    division, recordings = Division(), set(filter(_may_hold_eeg, files))
    beside: list[tuple[list[Incoming], list[Folder]]] = []
    loose = [file for file in files if file.as_list]
    for top in tops:
        inside = [f for f in files if _is_within(f.name, top) and not f.as_list]
        folders, rest = _divide_top(top, inside, recordings)
        for folder in folders:
            folder.recordings = [file for file in folder.files if file in recordings]
            folder.may_be_everyones &= len(tops) == 1
        division.folders += folders
        if folders:
            beside.append((rest, folders))
        else:
            loose += rest
    if not division.folders:
        raise InputError(NO_PATIENTS)
    nobodys = []
    for rest, folders in [*beside, (loose, division.folders)]:
        nobodys += [file.name for file in rest if file in recordings]
        _share_out([file for file in rest if file not in recordings], folders)
    if nobodys:
        division.warnings.append(
            f"Left out, as recordings in no patient's folder: {some_of(nobodys)}."
        )
    taken = {file for folder in division.folders for file in folder.recordings}
    if aside := sorted({_aside_in(file.name) for file in recordings - taken} - {""}):
        division.warnings.append(
            f"Left out, with the EEG in them, since they are no patient's: {some_of(aside)}. "
            "To import a folder in one, give it by itself."
        )
    return division


def _aside_in(name: str) -> str:
    """The folder around a file that BIDS keeps for other things than the subjects' own EEG."""
    steps = name.split("/")
    at = next((n for n, step in enumerate(steps) if _label(step) in gathering.NOT_RAW), -1)
    return "/".join(steps[: at + 1])


def _may_hold_eeg(file: Incoming) -> bool:
    if archives.is_archive(file.path, file.name):
        return not archives.plain_name(file.name).lower().endswith(_TEXT)
    try:
        return io.is_recording(file.path, file.name)
    except InputError:
        return True  # so that its patient is told why


def _is_within(name: str, folder: str) -> bool:
    return name == folder or name.startswith(f"{folder}/")


def _step(name: str, root: str) -> str:
    """The subfolder or archive in `root` that holds a file. Empty for one that lies loose."""
    first, slash, _ = name[len(root) + 1 :].partition("/")
    return first if slash or _BUNDLE.search(first) else ""


def _label(folder: str) -> str:
    return _BUNDLE.sub("", base_name(folder))


def _divide_top(
    top: str, files: list[Incoming], recordings: set[Incoming]
) -> tuple[list[Folder], list[Incoming]]:
    """The patients' folders in it, and its other files."""
    if all(file.name == top for file in files) and not (files and _BUNDLE.search(top)):
        return [], files
    root = _root_of(top, files, recordings)
    files = [f for f in files if _label(_step(f.name, root)) not in gathering.NOT_RAW]
    eeg = [file.name for file in files if file in recordings]
    if not eeg:
        return [], files
    if any(_subject_in(root, name) for name in eeg):
        keys = {file: _subject_in(root, file.name) for file in files}
    elif all(is_part_of_a_stay(_label(step)) for name in eeg if (step := _step(name, root))):
        return [_whole_folder(root, files, eeg)], []
    else:
        keys = {file: _label(_step(file.name, root)) for file in files}
    held = {keys[file] for file in files if file in recordings} - {""}
    folders = {key: _folder(f"{root}/{key}") for key in sorted(held, key=_in_natural_order)}
    rest: list[Incoming] = []
    for file in files:
        if keys[file] in folders:
            folders[keys[file]].files.append(file)
        elif not bids.subject_of(keys[file]):  # else that subject has no EEG
            rest.append(file)
    return list(folders.values()), rest


def _root_of(top: str, files: list[Incoming], recordings: set[Incoming]) -> str:
    """Past the folders that an archive wraps everything in, or that only hold a BIDS root."""
    root = top
    if _BUNDLE.search(top):
        root = max(top, posixpath.commonpath([folder_of(file.name) for file in files]), key=len)
        while root != top and is_part_of_a_stay(base_name(root)):
            root = folder_of(root)
    eeg = [file.name for file in files if file in recordings]
    inner = {step for name in eeg if _label(step := _step(name, root)) not in gathering.NOT_RAW}
    if len(inner) == 1 and (step := inner.pop()):
        below = f"{root}/{step}"
        subjects = {_subject_in(below, name) for name in eeg if _is_within(name, below)} - {""}
        if len(subjects) > 1 or (subjects and step == "rawdata"):
            return below
    return root


def _subject_in(root: str, name: str) -> str:
    """Of a file in a subject's folder in `root`, or of one that lies loose and is named so."""
    if not _is_within(name, root):
        return ""
    step = _label(_step(name, root))
    found = bids.subject_of(step or base_name(name)) or ""
    return found if step in ("", found) else ""


def _folder(name: str) -> Folder:
    label = _label(name)
    is_subject = bids.subject_of(label) == label
    return Folder(name, label.removeprefix("sub-") if is_subject else label, is_subject)


def _whole_folder(root: str, files: list[Incoming], eeg: list[str]) -> Folder:
    folder = _folder(root)
    is_named_after = all(fold(base_name(name)).startswith(fold(folder.label)) for name in eeg)
    return replace(folder, files=files, may_be_everyones=not (folder.is_subject or is_named_after))


def _in_natural_order(name: str) -> list[tuple[int, str]]:
    words = re.split(r"([0-9]{1,18})", fold(name))
    return [(int(word), "") if at % 2 else (0, word) for at, word in enumerate(words)] + [(0, name)]


def _share_out(files: Iterable[Incoming], folders: list[Folder]) -> None:
    """A file that is named after one patient is theirs. Any other may be about each."""
    stems = {folder: {stem_of(file.name) for file in folder.recordings} for folder in folders}
    uses = Counter(stem for own in stems.values() for stem in own)
    labels: dict[str, list[Folder]] = defaultdict(list)
    shares = {}
    for folder in folders:
        labels[fold(folder.label)].append(folder)
        common = sorted(stem for stem in stems[folder] if uses[stem] > 1)
        shares[folder] = Share((folder.label,), tuple(common))
    for file in files:
        subject = fold(base_name(list_subject(file.name))).removesuffix("-summary")
        if not file.as_list and len(owners := labels.get(subject, [])) == 1:
            owners[0].files.append(file)
            continue
        for folder in folders:
            folder.files.append(replace(file, share=shares[folder]))
