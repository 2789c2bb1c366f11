import os
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError
from analysis.io.hints import Hints
from analysis.io.strings import readable, some_of
from seizureweb.commands.arguments import flag_for, hints_in
from seizureweb.commands.terminal import progress_bar, say, warn
from seizureweb.jobs.progress import part
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.notices import NOT_USABLE, skipped_by_reason
from seizureweb.recordings.importing.plan import Incoming, Plan
from seizureweb.recordings.importing.planning import planned
from seizureweb.recordings.importing.preview import preview, summary
from seizureweb.recordings.importing.store import store
from seizureweb.recordings.models import Patient, Upload
from seizureweb.recordings.patients import draft_patient, find_teams
from seizureweb.storage import data_folder
from seizureweb.web.formatting import counted


def run(arguments: Namespace) -> None:
    patient = Patient.objects.filter(code__iexact=arguments.patient).first()
    patient = patient or draft_patient(arguments.patient, arguments.time_zone)
    if arguments.time_zone not in (None, patient.time_zone):
        raise InputError(
            f"{patient} exists already, with the time zone {patient.time_zone}. "
            "Change it under Edit on the patient's page."
        )
    teams = find_teams(arguments.team)
    files = _files(arguments.paths, arguments.seizures)
    data_folder.clear_abandoned_scratch()  # an installation may have no worker to do it
    answers = Answers(
        Hints(**hints_in(arguments)),
        arguments.clip_class,
        accept_proposed=arguments.accept_proposed,
        accept_named=True,
        reviewed=not arguments.not_reviewed,
        subject=arguments.subject,
    )
    with (
        progress_bar("Importing") as progress,
        planned(patient, files, answers, part(progress, 0, 0.9)) as plan,
    ):
        _refuse_if_unclear(plan, arguments.paths)
        upload = Upload(preview=preview(plan)) if plan.new or plan.relisted else None
        store(plan, None, part(progress, 0.9, 1), lambda: patient.teams.add(*teams), upload)
    for warning in _warnings(plan):
        warn(warning)
    for found in plan.lists:
        seizures = counted(found.seizures, "proposed seizure" if found.proposed else "seizure")
        say(f"Read {found.name} as a seizure list, with {seizures}.")
    say(f"Imported {summary(plan)} for {patient}.")


def _files(paths: list[Path], seizures: Path | None) -> list[Incoming]:
    """Named from the folder that holds all of `paths`, so that no two share a name."""
    # Not resolved, so that links keep their own names.
    places = [Path(os.path.normpath(path.absolute())) for path in paths]
    roots = (root for root in places[0].parents if all(root in p.parents for p in places))
    root = next(roots, Path())
    above = readable(root.name)
    files = []
    for path, place in zip(paths, places, strict=True):
        name = readable("/".join(place.parts[len(root.parts) :]))
        if path.is_dir():
            files += _files_in(path, name)
        elif not (seizures and path == seizures):
            files.append(Incoming(name, path, above=above))
    if seizures:
        files = [replace(file, not_a_list=True) for file in files]
        files.append(Incoming(readable(seizures.name), seizures, as_list=True))
    return files


def _files_in(folder: Path, own_name: str) -> list[Incoming]:
    names = {file: file.relative_to(folder).as_posix() for file in sorted(folder.rglob("*"))}
    return [
        Incoming(f"{own_name}/{readable(name)}", file, in_folder=True)
        for file, name in names.items()
        if file.is_file() and "/." not in f"/{name}"
    ]


def _refuse_if_unclear(plan: Plan, paths: list[Path]) -> None:
    asked = [f"{reason} {_advice(hint)}" for hint, (reason, _) in plan.questions.items()]
    if asked or plan.refusals:
        raise InputError("\n".join([*asked, *plan.refusals, "Nothing was imported."]))
    if not any(
        e.stored is None or e.duplicates or e.proposed or e.listed is not None for e in plan.entries
    ):
        reasons = [*plan.warnings, *_skipped(plan), *filter(None, map(_why_empty, paths))]
        raise InputError("\n".join([*reasons, "No recording was found there."]))


def _advice(hint: str) -> str:
    otherwise = ", or give that subject's folder alone" if hint == "subject" else ""
    return f"Use {flag_for(hint)}{otherwise}."


def _why_empty(path: Path) -> str | None:
    if not path.is_dir() or _files_in(path, ""):
        return None
    held = sorted(readable(inner.name) for inner in path.iterdir())
    why = f"holds only hidden files or empty folders: {some_of(held)}" if held else "is empty"
    return f"The folder {readable(str(path))} {why}."


def _skipped(plan: Plan) -> Iterator[str]:
    for reason, names in skipped_by_reason(plan.skipped, plan.why_skipped).items():
        if reason == NOT_USABLE:
            yield f"Skipped, as neither recording nor seizure list: {some_of(names)}."
        else:
            yield f"Skipped {some_of(names)}: {reason}"


def _warnings(plan: Plan) -> Iterator[str]:
    yield from plan.warnings
    notes = [(w, e.name) for e in plan.new for w in (*e.eeg.warnings, *e.quality["warnings"])]
    counts, names = Counter(note for note, _ in notes), dict(notes)
    for note, count in counts.items():
        yield f"{names[note] if count == 1 else counted(count, 'recording')}: {note}"
    yield from _skipped(plan)
    if proposed := sum(len(entry.proposed) for entry in plan.entries if entry.listed is None):
        yield (
            f"Free text or tables suggest {counted(proposed, 'seizure')}. `inspect` shows them; "
            "to mark them, run this again with --accept-proposed, or give a list with --seizures."
        )
