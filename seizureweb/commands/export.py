import uuid
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from analysis.errors import InputError
from seizureweb.commands.terminal import say
from seizureweb.formatting import counted
from seizureweb.modeling import exports
from seizureweb.recordings.importing.plan import readable
from seizureweb.recordings.patients import find_patient


def run(arguments: Namespace) -> None:
    patient, output = find_patient(arguments.patient), arguments.output
    recordings = list(patient.recordings.all())
    if arguments.recording:
        wanted = readable(arguments.recording)
        recordings = [r for r in recordings if wanted in (r.name, r.alias, *r.paths)]
        if not recordings:
            raise InputError(f'{patient} has no recording "{arguments.recording}".')
    if arguments.span:
        if len(recordings) != 1:
            raise InputError("Name the one recording that the span is in, with --recording.")
        _write(output, exports.span_file(recordings[0], *arguments.span))
        say(f"Wrote {output}.")
        return
    files = exports.event_files(recordings, arguments.form, file_names=True)
    if arguments.form != "csv":
        output.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        _write(output / name if output.is_dir() else output, [content])
    say(f"Wrote the events of {counted(len(recordings), 'recording')} to {output}.")


def _write(path: Path, parts: Iterable[bytes]) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            file.writelines(parts)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
