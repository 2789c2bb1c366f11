from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from analysis import io
from analysis.errors import InputError
from analysis.io.hints import Hints
from seizureweb.commands.arguments import flag_for, hints_in
from seizureweb.commands.terminal import progress_bar, say, warn
from seizureweb.formatting import counted
from seizureweb.jobs.progress import part
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.plan import Incoming, Plan
from seizureweb.recordings.importing.planning import planned
from seizureweb.recordings.importing.preview import summary
from seizureweb.recordings.importing.store import store
from seizureweb.recordings.models import Patient
from seizureweb.recordings.patients import draft_patient, find_teams


def run(arguments: Namespace) -> None:
    patient = Patient.objects.filter(code__iexact=arguments.patient).first()
    patient = patient or draft_patient(arguments.patient, arguments.time_zone)
    if arguments.time_zone not in (None, patient.time_zone):
        raise InputError(f"{patient} exists already, with the time zone {patient.time_zone}.")
    teams = find_teams(arguments.team)
    files = [file for path in arguments.paths for file in _files_in(path, not arguments.seizures)]
    if arguments.seizures:
        files.append(Incoming(arguments.seizures.name, arguments.seizures))
    answers = Answers(
        Hints(**hints_in(arguments)),
        arguments.clip_class,
        accept_proposed=arguments.accept_proposed,
        accept_named=True,
        reviewed=not arguments.not_reviewed,
    )
    with (
        progress_bar("Importing") as progress,
        planned(patient, files, answers, part(progress, 0, 0.9)) as plan,
    ):
        _refuse_if_unclear(plan)
        store(plan, progress=part(progress, 0.9, 1), then=lambda: patient.teams.add(*teams))
    for warning in _warnings(plan):
        warn(warning)
    say(f"Imported {summary(plan)} for {patient}.")


def _files_in(path: Path, with_lists: bool) -> list[Incoming]:
    if not path.is_dir():
        return [Incoming(path.name, path)]
    names = {file: file.relative_to(path).as_posix() for file in sorted(path.rglob("*"))}
    return [
        Incoming(name, file, in_folder=True)
        for file, name in names.items()
        if file.is_file() and "/." not in f"/{name}" and (with_lists or io.is_recording(file))
    ]


def _refuse_if_unclear(plan: Plan) -> None:
    asked = [f"{reason} Use {flag_for(hint)}." for hint, (reason, _) in plan.questions.items()]
    if asked or plan.refusals:
        raise InputError("\n".join([*asked, *plan.refusals, "Nothing was imported."]))
    if not any(e.stored is None or e.other_names or e.listed is not None for e in plan.entries):
        raise InputError("\n".join([*plan.warnings, "No recording was found there."]))


def _warnings(plan: Plan) -> Iterator[str]:
    yield from plan.warnings
    notes = [(w, e.name) for e in plan.new for w in (*e.eeg.warnings, *e.quality["warnings"])]
    counts, names = Counter(note for note, _ in notes), dict(notes)
    for note, count in counts.items():
        yield f"{names[note] if count == 1 else counted(count, 'recording')}: {note}"
    if plan.skipped:
        yield f"Skipped, as neither recording nor seizure list: {', '.join(plan.skipped[:10])}."
    if proposed := sum(len(entry.proposed) for entry in plan.entries if entry.listed is None):
        yield (
            f"Free-text annotations suggest {counted(proposed, 'seizure')}. `inspect` shows them; "
            "run this again with --accept-proposed to mark them."
        )
