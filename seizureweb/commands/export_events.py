"""`export` of events as CSV, TSV or EDF+, and of a span of EEG."""

from argparse import Namespace
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from analysis.errors import InputError
from seizureweb.commands.terminal import say
from seizureweb.commands.writing import refuse_existing, write_all
from seizureweb.modeling import exports
from seizureweb.recordings.models import Recording
from seizureweb.web.formatting import counted


def form_named(output: Path) -> str | None:
    return next((form for form in exports.FORMS if output.suffix.lower() == f".{form}"), None)


def write_span(arguments: Namespace, recordings: Sequence[Recording]) -> None:
    output = arguments.output
    _check_name(output, "edf")
    if len(recordings) != 1:
        raise InputError("Name the one recording that the span is in, with --recording.")
    write_all({output: exports.span_file(recordings[0], *arguments.span)}, arguments.overwrite)
    say(f"Wrote {output}.")


def write_events(arguments: Namespace, recordings: Sequence[Recording]) -> None:
    _check_name(arguments.output, arguments.form)
    write = _of_cohort if arguments.cohort else _of_patient
    write(recordings, arguments.output, arguments.form, arguments.overwrite)
    say(f"Wrote the events of {counted(len(recordings), 'recording')} to {arguments.output}.")


def _check_name(output: Path, form: str) -> None:
    if form_named(output) not in (None, form):
        raise InputError(f"This export is {form.upper()}, so {output} is the wrong name for it.")


def _of_patient(recordings: Sequence[Recording], output: Path, form: str, overwrite: bool) -> None:
    files = exports.event_files(recordings, form, file_names=True)
    if form != "csv" and not form_named(output):
        output.mkdir(parents=True, exist_ok=True)
    if len(files) != 1 and not output.is_dir():
        raise InputError(
            f"{form.upper()} takes a file for each recording. Name one with --recording, or give "
            f"a folder and --form {form}."
        )
    placed = {output / name if output.is_dir() else output: [text] for name, text in files.items()}
    write_all(placed, overwrite)


def _of_cohort(recordings: Sequence[Recording], output: Path, form: str, overwrite: bool) -> None:
    """A folder for each patient, since their files can share names."""
    if form_named(output):
        raise InputError(f"A cohort's events take a folder. Give one, and --form {form}.")
    placed = {
        output / patient.code / name: [text]
        for patient, own in groupby(recordings, key=lambda recording: recording.patient)
        for name, text in exports.event_files(list(own), form, file_names=True).items()
    }
    refuse_existing(placed, overwrite)
    for path in placed:
        path.parent.mkdir(parents=True, exist_ok=True)
    write_all(placed, overwrite)
