"""Which files belong in one upload, judged by their names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from analysis.io.archives import is_named_as_archive
from analysis.io.clips import class_in_name
from analysis.io.encodings import decode_field
from seizureweb.recordings.importing.plan import base_name, folder_of
from seizureweb.watching.models import WatchedFile
from seizureweb.watching.source import Found

# They say something of the recordings beside and below them, and nothing by themselves.
DESCRIPTIONS = (
    *(".json", "participants.tsv", "_scans.tsv", "_sessions.tsv"),
    *("_channels.tsv", "_electrodes.tsv"),
)
_SUFFIX = re.compile(r"(?<=[^/])\.[^./]+$")
_LAST_WORD = re.compile(r"(?<=[^/])[_ -][^\W\d_]+$")
_KIND_OF_DATA = re.compile(r"_(i?eeg|raw)$")
_NUMBERED_PART = re.compile(r"-\d+(?=\.fif$)")
_HEADER_BYTES, _MAX_MENTIONS = 2**14, 20
_BETWEEN_NAMES = re.compile(rb"[\x00-\x1f=/\\\"]+")
_FILE_NAME = re.compile(rb".{1,200}\.[A-Za-z]\w{1,4}")


@dataclass
class Group:
    """A recording with its companions, or other files that share a stem."""

    files: list[WatchedFile] = field(default_factory=list)  # the main one first
    descriptions: list[WatchedFile] = field(default_factory=list)  # shared with other groups

    @property
    def name(self) -> str:
        return self.files[0].name

    @property
    def holds_eeg(self) -> bool:
        return any(file.is_recording or is_named_as_archive(file.name) for file in self.files)

    @property
    def is_due(self) -> bool:
        settled = all(file.is_recording is not None for file in self.files) and all(
            file.is_recording is not None or file.problem for file in self.descriptions
        )
        return settled and not all(file.taken for file in self.files)


def names_in_header(file: Found) -> list[str]:
    """A header can name a data file that has another stem than its own."""
    with file.open() as opened:
        words = [word.strip() for word in _BETWEEN_NAMES.split(opened.read(_HEADER_BYTES))]
    return [decode_field(w).casefold() for w in words if _FILE_NAME.fullmatch(w)][:_MAX_MENTIONS]


def groups_of(files: Iterable[WatchedFile]) -> list[Group]:
    """Those with EEG come first, so that the lists after them find it."""
    files = sorted(files, key=lambda file: file.name)
    groups: dict[str, Group] = {}
    owners: dict[str, Group] = {}  # by stem, or by the whole name that a header gives
    for file in (file for file in files if file.is_recording):
        stem = _stem(file.name)
        folder = folder_of(stem)
        # Clips of one class are joined only if they are read together.
        kind = class_in_name(base_name(file.name)) if file.name.lower().endswith(".mat") else None
        group = owners[stem] = groups.setdefault(f"{folder}//{kind}" if kind else stem, Group())
        group.files.append(file)
        for key in (_KIND_OF_DATA.sub("", stem), *(f"{folder}/{name}" for name in file.mentions)):
            owners.setdefault(key, group)

    shared: dict[str, list[WatchedFile]] = {}
    for file in (file for file in files if not file.is_recording):
        owner = next((owners[key] for key in _keys(file.name) if key in owners), None)
        # With its recording's suffix, a file that still grows is the recorder's next one.
        if owner and (file.is_recording is False or _suffix(file.name) != _suffix(owner.name)):
            owner.files.append(file)
        elif file.name.lower().endswith(DESCRIPTIONS):
            shared.setdefault(folder_of(file.name), []).append(file)
        else:
            groups.setdefault(f"{_stem(file.name)}/", Group()).files.append(file)
    for group in groups.values():
        if shared and group.files[0].is_recording:
            folders = _folders_around(group.name)
            group.descriptions = [file for folder in folders for file in shared.get(folder, [])]
    return sorted(groups.values(), key=lambda group: not group.holds_eeg)


def _stem(name: str) -> str:
    return _SUFFIX.sub("", _NUMBERED_PART.sub("", name.casefold()))


def _suffix(name: str) -> str:
    return name.casefold().rpartition(".")[2]


def _keys(name: str) -> list[str]:
    """By which x.vmrk, x.edf.seizures and x_events.tsv each find x. The surest comes first."""
    stem = _stem(name)
    return [stem, name.casefold(), _SUFFIX.sub("", stem), _LAST_WORD.sub("", stem)]


def _folders_around(name: str) -> Iterator[str]:
    while name := folder_of(name):
        yield name
