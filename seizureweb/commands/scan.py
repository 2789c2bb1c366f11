import tempfile
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from analysis import io
from analysis.errors import InputError
from analysis.io import archives, bids
from analysis.io.archive_members import UnsupportedArchiveError
from analysis.io.formats import FORMATS
from analysis.io.hints import Hints, NamedFile, UnclearError
from analysis.io.lists import write_szcore_alarms
from analysis.io.opening import UnreadableFormatError
from analysis.io.screening import NOT_EEG
from analysis.io.strings import readable
from analysis.scanning import scan_recording
from seizureweb.commands.arguments import flag_for, hints_in
from seizureweb.commands.scan_inputs import Found, events_names, find_files, members_of, place_of
from seizureweb.commands.terminal import complain, print_json, progress_bar, say, warn
from seizureweb.commands.writing import write_whole
from seizureweb.config import environment
from seizureweb.web.formatting import counted, duration, elapsed, lasting

_CAUTION = (
    "Alarms are candidates from a detector that is not personalized, and their scores are no "
    "probabilities. No alarm does not mean no seizure."
)
_NO_RECORDING = "This is no EEG recording in a known format: {}, or a table of samples.".format(
    ", ".join(f"{row.name} ({row.suffixes[0]})" for row in FORMATS if row.read)
)
_HEADER_SUFFIXES = {suffix for row in FORMATS if row.companions for suffix in row.suffixes}
_HEADER_SUFFIXES -= {suffix for row in FORMATS for suffix in row.companions}
_MAX_NAMES = 5


@dataclass(frozen=True)
class _Scanned:
    start: datetime | None
    duration_s: float
    simulated: bool
    alarms: list[tuple[float, float, float]]  # onset, duration and score
    warnings: list[str]


@dataclass(frozen=True)
class _Failed:
    error: str


# A file, the name for its events, and what came of it: None if it was passed over.
_Outcome = tuple[Found, Path, _Scanned | _Failed | None]


def run(arguments: Namespace) -> None:
    files, hints = find_files(arguments.paths), Hints(**hints_in(arguments))
    _check_start(files, hints)
    if arguments.tsv and arguments.tsv.exists() and not arguments.tsv.is_dir():
        raise InputError(f"--tsv takes a folder, and {arguments.tsv} is a file.")
    scanned: dict[Found, _Scanned] = {}
    errors: dict[Found, str] = {}
    skipped, order = [], {file.path: number for number, file in enumerate(files)}
    for file, events_name, outcome in _outcomes(files, hints):
        if isinstance(outcome, _Scanned):
            scanned[file] = outcome
            if not arguments.json:
                _say_scanned(file, outcome)
            if arguments.tsv:
                outcome = _write_events(arguments.tsv / events_name, outcome, arguments.overwrite)
        if isinstance(outcome, _Failed):
            errors[file] = outcome.error
            complain(f"{_name(file)}: {outcome.error}")
        elif outcome is None:
            skipped.append(_name(file))

    def as_given(file: Found) -> int:
        return next(order[path] for path in (file.path, *file.path.parents) if path in order)

    if skipped:
        warn(_passed_over(skipped))
    if arguments.json:
        failed = sorted(errors, key=as_given)
        print_json(
            {
                "files": [_as_json(file, scanned[file]) for file in sorted(scanned, key=as_given)],
                "errors": [{"file": _name(file), "error": errors[file]} for file in failed],
                "skipped": skipped,
            }
        )
    elif scanned:
        say(_CAUTION)
    if not (scanned or errors):
        raise InputError("No EEG recording was found there.")
    if errors:
        raise SystemExit(1)


def _check_start(files: Sequence[Found], hints: Hints) -> None:
    if hints.start and sum(file.is_recording or file.is_archive for file in files) > 1:
        raise InputError("One start time cannot serve several recordings.")


def _outcomes(files: Sequence[Found], hints: Hints) -> Iterator[_Outcome]:
    """A recording's companions and sidecars have no outcome."""
    limits, parts = environment.limits(), set[Path]()
    names = events_names([file for file in files if file.is_recording or file.is_archive])
    unpacked = [file.unpacked for file in files if file.unpacked]
    sidecars = bids.Sidecars(unpacked, limits)
    for file in sorted(files, key=_mains_first):
        name, path = file.file.name, file.file.path
        if place_of(path) in parts or (bids.is_sidecar(name) and not file.by_name):
            continue
        outcome: _Scanned | _Failed | None = None
        try:
            if bids.other_signal(name) and not file.by_name:
                outcome = None
            elif file.is_archive:
                yield from _outcomes_in(file, names[file], hints)
                continue
            elif file.is_recording:
                with tempfile.TemporaryDirectory(prefix="seizureweb-") as work_dir:
                    eeg = io.open_recording(
                        path,
                        limits,
                        hints=hints,
                        name=name,
                        neighbours=unpacked or None,
                        work_dir=Path(work_dir),
                    )
                    parts.update(place_of(part.path) for part in eeg.parts)
                    eeg = sidecars.applied(eeg, file.path if file.path.exists() else None, hints)
                    if file.by_name or any(c.left_out != NOT_EEG for c in eeg.channels):
                        outcome = _scanned(eeg)
            elif file.problem or file.by_name:
                raise InputError(file.problem or _NO_RECORDING)
        except UnclearError as error:
            outcome = _Failed(f"Not scanned. {error} Use {flag_for(error.hint)}.")
        except InputError as error:
            if file.by_name or not isinstance(
                error, UnsupportedArchiveError | UnreadableFormatError
            ):
                outcome = _Failed(f"Not scanned. {error}")
            else:
                warn(f"{readable(name)}: {error}")
        except OSError as error:
            outcome = _Failed(f"Not scanned. {error.strerror or error}.")
        yield file, names.get(file, Path()), outcome


def _mains_first(file: Found) -> tuple[bool, bool]:
    """Only they can tell which files are their companions, and a header's may look like one."""
    return file.path.suffix.lower() not in _HEADER_SUFFIXES, not file.is_recording


def _outcomes_in(archive: Found, events_name: Path, hints: Hints) -> Iterator[_Outcome]:
    """One archive at a time lies unpacked. Its members' events go in a folder of its name."""
    with tempfile.TemporaryDirectory(prefix="seizureweb-") as work_dir:
        packed = NamedFile(archive.path.name, archive.path)
        members = members_of(archive, archives.unpack(packed, Path(work_dir), environment.limits()))
        if archive.by_name and not any(member.is_recording for member in members):
            raise InputError("The archive holds no recording.")
        _check_start(members, hints)
        for file, name, outcome in _outcomes(members, hints):
            in_folder = events_name.parent / packed.name / name
            yield file, events_name if file.path == archive.path else in_folder, outcome


def _scanned(eeg: io.Recording) -> _Scanned:
    with progress_bar("Scanning") as progress:
        scan = scan_recording(eeg, progress)
    alarms = [
        (alarm.onset_s, round(alarm.offset_s - alarm.onset_s, 3), round(alarm.confidence or 0, 4))
        for alarm in scan.alarms
    ]
    return _Scanned(eeg.start, round(eeg.duration_s, 6), eeg.simulated, alarms, scan.warnings)


def _write_events(path: Path, scanned: _Scanned, overwrite: bool) -> _Scanned | _Failed:
    """A reader's annotations have the very same name in a BIDS dataset, so none is replaced."""
    events = write_szcore_alarms(scanned.alarms, scanned.start, scanned.duration_s)
    try:
        if not overwrite and path.exists() and path.read_bytes() != events:
            return _Failed(f"{path} holds other events. Choose another folder, or add --overwrite.")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, [events])
    except OSError as error:
        return _Failed(f"{path} cannot be written: {error.strerror}.")
    return scanned


def _name(file: Found) -> str:
    return readable(str(file.path))


def _passed_over(names: list[str]) -> str:
    """Many go by their suffixes, so that one vendor's file shows among a thousand lists."""
    if len(names) > _MAX_NAMES:
        suffixes = Counter(Path(name).suffix or "with no suffix" for name in names)
        names = [f"{count} {suffix}" for suffix, count in suffixes.most_common()]
    return f"Passed over, as no EEG in a known format: {', '.join(names)}."


def _as_json(file: Found, scanned: _Scanned) -> dict[str, Any]:
    return {
        "file": _name(file),
        "duration_s": scanned.duration_s,
        "simulated": scanned.simulated,
        "warnings": scanned.warnings,
        "alarms": [
            {"onset": onset_s, "duration": duration_s, "score": score}
            for onset_s, duration_s, score in scanned.alarms
        ],
    }


def _say_scanned(file: Found, scanned: _Scanned) -> None:
    alarms = counted(len(scanned.alarms), "alarm") if scanned.alarms else "no alarm"
    kind = " of simulated EEG" if scanned.simulated else ""
    say(f"{_name(file)}: {alarms} in {duration(scanned.duration_s)}{kind}")
    for onset_s, duration_s, score in scanned.alarms:
        say(f"  {elapsed(onset_s)} from the start, for {lasting(duration_s)}, score {score:.2f}")
    # On standard output, so that a saved "no alarm" keeps the reasons to doubt it.
    for warning in scanned.warnings:
        say(f"  Warning: {warning}")
