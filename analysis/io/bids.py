"""What a BIDS dataset says of a recording, by its name and in the tables beside or above it."""

import csv
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path, PurePosixPath

from analysis.electrodes import channel_name
from analysis.errors import InputError
from analysis.io import dates
from analysis.io.channel_types import (
    BRAIN_TYPES,
    DEPTH,
    ECG,
    EMG,
    EOG,
    GRID,
    OTHER,
    SCALP,
    is_plainly_no_eeg,
)
from analysis.io.corrections import corrected
from analysis.io.encodings import decode
from analysis.io.hints import NO_HINTS, Hints, NamedFile
from analysis.io.limits import DEFAULT_LIMITS, Limits
from analysis.io.recording import Channel, Recording
from analysis.io.starts import doubts_about, known_start, without_doubts
from analysis.io.strings import lines, quoted, readable, some_of

_OTHER_TYPES = (
    "accel adc angaccel audio dac eyegaze fiterr gsr gyro hlu jntang latency magn meggradaxial "
    "meggradplanar megmag megother megrefgradaxial megrefgradplanar megrefmag misc ornt other pd "
    "pos ppg pupil ref resp stim sysclock temp trig vel"
)
_TYPES = {
    "eeg": SCALP,
    **dict.fromkeys(("seeg", "dbs"), DEPTH),
    "ecog": GRID,
    **dict.fromkeys(("ecg", "ekg"), ECG),
    "emg": EMG,
    **dict.fromkeys(("eog", "heog", "veog"), EOG),
    **dict.fromkeys(_OTHER_TYPES.split(), OTHER),
}
# By the last part of a file's name.
_OTHER_SIGNALS = {
    **{suffix: _TYPES[suffix] for suffix in ("ecg", "ekg", "emg", "eog")},
    **dict.fromkeys(("mov", "motion", "physio", "stim", "nirs"), OTHER),
}
_SUBJECT = re.compile(r"sub-[^\W_]+(?=[_.]|$)")
_SIDECAR = re.compile(
    r"((.+_)?(channels|scans)|sub-.+_(sessions|electrodes)|participants)\.tsv"
    r"|((sub|task)-.+|(.+_)?(i?eeg|events|channels|scans)|participants|dataset_description)\.json"
)
_MISSING = ("", "n/a", "na")
_NAMES_SHOWN = 8
_Rows = list[dict[str, str]]


def subject_of(name: str) -> str | None:
    """Such as "sub-01", from the file's own name or else from a folder in `name`."""
    *folders, base = name.split("/")
    found = (_SUBJECT.match(base), *map(_SUBJECT.fullmatch, reversed(folders)))
    return next((match[0] for match in found if match), None)


def is_sidecar(name: str) -> bool:
    """Whether it describes recordings or a dataset. `events.tsv` is a seizure list instead."""
    return bool(_SIDECAR.fullmatch(PurePosixPath(name).name.lower()))


def other_signal(name: str) -> str | None:
    """The type of all its channels, if its name says that it holds no EEG."""
    base = PurePosixPath(name).name
    return _OTHER_SIGNALS.get(_parts(base)[-1]) if _SUBJECT.match(base) else None


def _parts(name: str) -> list[str]:
    return PurePosixPath(name.replace("\\", "/")).name.lower().partition(".")[0].split("_")


class Sidecars:
    """Finds and reads the tables for many recordings, each table once.

    Parameters
    ----------
    files
        Those that came with the recordings, as in an upload or an archive.
    limits
        A table is held to those of a seizure list.
    """

    def __init__(self, files: Iterable[NamedFile] = (), limits: Limits = DEFAULT_LIMITS) -> None:
        self._limits = limits
        self._given: dict[PurePosixPath, list[NamedFile]] = defaultdict(list)
        for file in files:
            if file.name.lower().endswith(".tsv"):
                self._given[PurePosixPath(file.name).parent].append(file)
        self._on_disk: dict[Path, list[NamedFile]] = {}
        self._tables: dict[Path, _Rows] = {}

    def applied(
        self,
        recording: Recording,
        place: Path | None = None,
        hints: Hints = NO_HINTS,
        zone: tzinfo | None = None,
    ) -> Recording:
        """With the types and bad marks of its `channels.tsv`, and the start of its `scans.tsv`.

        Parameters
        ----------
        recording
            One that has no such tables is returned as it is.
        place
            Where its user keeps it, to look there too.
        hints
            A start that a person gave stays, and `dates` says how a doubtful date is meant.
        zone
            The clock to which a start in UTC is converted. By default it stays in UTC.
        """
        name = recording.parts[0].name
        if stated := other_signal(name):
            recording = corrected(recording, {}, {}, {c.id: stated for c in recording.channels})
        steps: dict[str, tuple[str, Callable[[Recording, _Rows], Recording]]] = {
            "channels": ("name", _with_channels)
        }
        if not hints.start:
            steps["scans"] = ("filename", lambda eeg, rows: _with_start(eeg, rows, hints, zone))
        for kind, (key, step) in steps.items():
            if table := next(self._tables_for(name, place, kind), None):
                try:
                    recording = step(recording, self._rows(table.path, key))
                except InputError as error:
                    recording = recording.warned(f"Its {kind}.tsv was not used. {error}")
        return recording

    def _tables_for(self, name: str, place: Path | None, kind: str) -> Iterator[NamedFile]:
        """The nearest and most specific first. One applies if the recording has its entities."""
        own = _parts(name)
        is_bids = own[0].startswith("sub-") or own[-1] in ("eeg", "ieeg")
        given = [self._given.get(folder, []) for folder in PurePosixPath(name).parents]
        on_disk = [self._listed(folder) for folder in _dataset_folders(place)] if place else []
        for level in range(max(len(given), len(on_disk)) if is_bids else 1):
            files = [file for side in (given, on_disk) if side[level:] for file in side[level]]
            for file in sorted(files, key=lambda file: -len(_parts(file.name))):
                *entities, suffix = _parts(file.name)
                if suffix == kind and (set(entities) <= set(own) if is_bids else entities == own):
                    yield file

    def _listed(self, folder: Path) -> list[NamedFile]:
        if folder not in self._on_disk:
            paths = (path for path in sorted(folder.glob("*.tsv")) if path.is_file())
            self._on_disk[folder] = [NamedFile(readable(path.name), path) for path in paths]
        return self._on_disk[folder]

    def _rows(self, path: Path, key: str) -> _Rows:
        if path not in self._tables:
            try:
                self._limits.check_list_bytes(path.stat().st_size)
                self._tables[path] = _read_table(decode(path.read_bytes())[0], key)
            except OSError as error:
                raise InputError(f"It cannot be read: {error.strerror}.") from None
            except csv.Error:
                raise InputError("It is damaged. Check its quotation marks.") from None
        return self._tables[path]


def _dataset_folders(place: Path) -> list[Path]:
    """From the file's own folder up to the one that holds its subject's."""
    folders = list(Path(os.path.normpath(place.absolute())).parents)
    for level, folder in enumerate(folders[:3]):  # as in sub-01/ses-01/eeg
        if _SUBJECT.fullmatch(folder.name):
            return folders[: level + 2]
    return folders[: 2 if folders[0].name in ("eeg", "ieeg") else 1]


def _read_table(text: str, key: str) -> _Rows:
    """The rows under the header that has the column `key`. A spreadsheet may have saved it."""
    if "\0" in text:
        raise InputError("It is damaged: it holds zero bytes, which text never does.")
    written = lines(text)
    for number, line in enumerate(written[:100]):
        for separator in "\t;,| ":
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            header = [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in cells]
            if key in header and not {"type", "status", "acq_time"}.isdisjoint(header):
                rows = csv.reader(
                    written[number + 1 :], delimiter=separator, skipinitialspace=True, strict=True
                )
                named = (dict(zip(header, map(str.strip, row), strict=False)) for row in rows)
                return [row for row in named if row.get(key)]
            if header == [key] or (separator == "\t" and key in header and key == "filename"):
                return []  # the columns that we read are optional
    wanted = "filename and acq_time" if key == "filename" else "name and type"
    raise InputError(f"It has no header with the columns {wanted}.")


def _with_channels(recording: Recording, rows: _Rows) -> Recording:
    types, bad = {}, {}
    unknown: dict[str, None] = {}
    matched = _rows_by_channel(recording.channels, rows)
    for channel_id, row in matched.items():
        stated, status = row.get("type", ""), row.get("status", "")
        if stated.lower() in _TYPES:
            types[channel_id] = _TYPES[stated.lower()]
        elif stated.lower() not in _MISSING:
            unknown[f"the type {quoted(stated)}"] = None
        if status.lower() in ("good", "bad"):
            bad[channel_id] = status.lower() == "bad"
        elif status.lower() not in _MISSING:
            unknown[f"the status {quoted(status)}"] = None
    if len(set(types.values())) == 1 and {*types.values()} <= {*BRAIN_TYPES}:
        # A converter's default, which it gives to the ECG too.
        types = {
            i: t for i, t in types.items() if not is_plainly_no_eeg(recording.channels[i].label)
        }
    used = {id(row) for row in matched.values()}
    doubts = {
        "has words that BIDS does not, which were not used": list(unknown),
        "has no row for": [c.label for c in recording.channels if c.id not in matched],
        "names channels that the file lacks": [
            quoted(row["name"]) for row in rows if id(row) not in used
        ],
    }
    return corrected(recording, {}, {}, types, bad).warned(
        *(
            f"Its channels.tsv {doubt}: {some_of(names, _NAMES_SHOWN)}."
            for doubt, names in doubts.items()
            if names
        )
    )


def _rows_by_channel(channels: Iterable[Channel], rows: _Rows) -> dict[int, dict[str, str]]:
    """By exact name first. Namesakes pair up in order, also as MNE numbers them: T8-P8-0."""
    spellings: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
        (str.strip, str.strip),
        (str.casefold, str.casefold),
        (str.casefold, lambda name: re.sub(r"-(\d+|[a-z])$", "", name).casefold()),
        (channel_name, channel_name),
    ]
    matched: dict[int, dict[str, str]] = {}
    for of_label, of_name in spellings:
        used = {id(row) for row in matched.values()}
        free: dict[str, _Rows] = defaultdict(list)
        for row in reversed(rows):
            if id(row) not in used:
                free[of_name(row["name"])].append(row)
        for channel in channels:
            if channel.id not in matched and (namesakes := free[of_label(channel.label)]):
                matched[channel.id] = namesakes.pop()
    return matched


def _with_start(recording: Recording, rows: _Rows, hints: Hints, zone: tzinfo | None) -> Recording:
    own = _parts(recording.parts[0].name)
    cells = {row.get("acq_time", "") for row in rows if _parts(row["filename"]) == own}
    if rows and not cells:
        raise InputError("It has no row for this recording.")
    starts = {_read_start(cell, hints.dates) for cell in cells if cell.lower() not in _MISSING}
    if len(starts) > 1:
        raise InputError("It gives this recording several starts.")
    if (start := known_start(starts.pop() if starts else None)) is None:
        return recording
    # Converters copy the header's clock time and call it UTC, so agreement settles the matter.
    if recording.start and abs((start.replace(tzinfo=None) - recording.start).total_seconds()) < 1:
        return recording
    warnings = [*without_doubts(recording.warnings), *doubts_about(start)]
    if start.tzinfo and zone and (local := start.astimezone(zone)).utcoffset() != start.utcoffset():
        warnings.append(f"Its scans.tsv gives the start in {start.tzname()}, here read in {zone}.")
        start = local
    start = start.replace(tzinfo=None)
    if recording.start and abs((start - recording.start).total_seconds()) >= 1:
        warnings.append("The start in its scans.tsv replaces another one in the file.")
    return replace(recording, start=start, warnings=tuple(warnings))


def _read_start(cell: str, order: str | None) -> datetime:
    start = dates.read_datetime(cell, order) if len(cell) > len("1920-03-02") else None
    if start is None or not 1900 <= start.year <= 2200:
        raise InputError(f"{quoted(cell)} is no date and time from 1900 to 2200.")
    return start
