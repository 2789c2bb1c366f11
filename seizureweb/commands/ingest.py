from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from analysis import io
from analysis.errors import InputError
from seizureweb.commands.terminal import progress_bar, say, warn
from seizureweb.recordings.importing.plan import Incoming, plan_import
from seizureweb.recordings.importing.preview import summary
from seizureweb.recordings.importing.store import store
from seizureweb.recordings.models import Patient
from seizureweb.recordings.patients import draft_patient, find_teams


def run(arguments: Namespace) -> None:
    patient = Patient.objects.filter(code__iexact=arguments.patient).first()
    patient = patient or draft_patient(arguments.patient, arguments.time_zone)
    teams = find_teams(arguments.team)
    paths = [file for path in arguments.paths for file in _files_in(path)]
    paths += [arguments.seizures] if arguments.seizures else []
    with progress_bar("Reading") as progress:
        plan = plan_import(patient, [Incoming(path.name, path) for path in paths], progress)
    if plan.refusals:
        raise InputError("\n".join([*plan.refusals, "Nothing was imported."]))
    for warning in plan.warnings:
        warn(warning)
    with progress_bar("Importing") as progress:
        store(patient, plan, progress=progress, then=lambda: patient.teams.add(*teams))
    say(f"Imported {summary(plan)} for {patient}.")


def _files_in(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    files = [file for file in sorted(path.rglob("*")) if file.is_file()]
    recordings = [f for f in files if f.suffix.lower() in (".edf", ".bdf") or io.is_recording(f)]
    if not recordings:
        raise InputError(f"There is no recording in {path}.")
    yield from recordings
