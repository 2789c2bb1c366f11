from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path

from analysis.errors import InputError
from analysis.io.strings import readable
from seizureweb.commands.terminal import say
from seizureweb.commands.writing import write_whole
from seizureweb.modeling import exports
from seizureweb.recordings.patients import find_patient
from seizureweb.web.formatting import counted


def run(arguments: Namespace) -> None:
    patient, output = find_patient(arguments.patient), arguments.output
    recordings = list(patient.recordings.all())
    if arguments.recording:
        wanted = readable(arguments.recording)
        recordings = [r for r in recordings if wanted in (r.name, r.alias, *r.paths)]
        if not recordings:
            raise InputError(f'{patient} has no recording "{arguments.recording}".')
    named = next((form for form in exports.FORMS if output.suffix.lower() == f".{form}"), None)
    form = "edf" if arguments.span else arguments.form or named or "csv"
    if named not in (None, form):
        raise InputError(f"This export is {form.upper()}, so {output} is the wrong name for it.")
    if arguments.span:
        if len(recordings) != 1:
            raise InputError("Name the one recording that the span is in, with --recording.")
        _write_all({output: exports.span_file(recordings[0], *arguments.span)}, arguments.overwrite)
        say(f"Wrote {output}.")
        return
    files = exports.event_files(recordings, form, file_names=True)
    if form != "csv" and not named:
        output.mkdir(parents=True, exist_ok=True)
    if len(files) != 1 and not output.is_dir():
        raise InputError(
            f"{form.upper()} takes a file for each recording. Name one with --recording, or give "
            f"a folder and --form {form}."
        )
    placed = {output / name if output.is_dir() else output: [text] for name, text in files.items()}
    _write_all(placed, arguments.overwrite)
    say(f"Wrote the events of {counted(len(recordings), 'recording')} to {output}.")


def _write_all(files: Mapping[Path, Iterable[bytes]], overwrite: bool) -> None:
    if not overwrite and (taken := next((path for path in files if path.exists()), None)):
        raise InputError(f"{taken} exists. Choose another name, or add --overwrite.")
    for path, parts in files.items():
        write_whole(path, parts)
