from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from analysis.errors import InputError
from analysis.io.hints import Hints
from analysis.io.strings import readable, some_of
from seizureweb.commands.arguments import flag_for, hints_in
from seizureweb.commands.terminal import complain, progress_bar, say, warn
from seizureweb.jobs.progress import part
from seizureweb.recordings.cohort_import.codes import Naming, Objection
from seizureweb.recordings.cohort_import.from_disk import (
    CohortImport,
    UnclearCodesError,
    import_cohort,
)
from seizureweb.recordings.cohorts import find_cohort
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.duplicates import SKIPPED
from seizureweb.recordings.importing.local_files import files_at, files_in, store_as_upload
from seizureweb.recordings.importing.notices import NOT_USABLE, skipped_by_reason
from seizureweb.recordings.importing.people import ONE_PERSON
from seizureweb.recordings.importing.plan import Plan
from seizureweb.recordings.importing.planning import planned
from seizureweb.recordings.importing.preview import summary
from seizureweb.recordings.models import Patient
from seizureweb.recordings.patients import draft_patient, find_teams, require_time_zone
from seizureweb.storage import data_folder
from seizureweb.web.formatting import counted

_NOTHING = "Nothing was imported."
_PATIENT_ADVICE = {
    "subject": "Use --subject, or give that subject's folder alone; or use --cohort NAME.",
    ONE_PERSON: "Use --cohort NAME for a patient from each folder, or --one-person if it is one.",
}
_COHORT_ADVICE = {
    "subject": "Give that folder itself as the cohort.",
    ONE_PERSON: "Give that folder itself as the cohort, or use --one-person if they are one.",
}
_WAYS_ON = {
    Objection.MAY_BE_A_NAME: "Use --codes numbers, or --codes folders if it identifies nobody.",
    Objection.PART_OF_A_STAY: "Use --patient, or --codes folders if each is a patient.",
    Objection.MAY_BE_EVERYONES: "Use --patient, or --codes folders if that is right.",
    Objection.NO_CODE: "Rename the folder, change --prefix, or use --codes numbers.",
    Objection.TWICE: "Import them separately, each with a --prefix, or use --codes numbers.",
    Objection.STORED: "Use --prefix for new patients, or --same-patients if it is the same person.",
    Objection.SIMULATED: "Use --prefix.",
}


def run(arguments: Namespace) -> None:
    data_folder.clear_abandoned_scratch()  # an installation may have no worker to do it
    answers = Answers(
        Hints(**hints_in(arguments)),
        arguments.clip_class,
        accept_proposed=arguments.accept_proposed,
        accept_named=True,
        reviewed=not arguments.not_reviewed,
        subject=arguments.subject,
        one_person=arguments.one_person,
    )
    naming = Naming(arguments.prefix, arguments.codes, arguments.same_patients)
    if arguments.cohort is not None:
        _for_cohort(arguments, answers, naming)
    elif naming != Naming():
        raise InputError("--prefix, --codes and --same-patients go with --cohort.")
    else:
        _for_patient(arguments, answers)


def _for_patient(arguments: Namespace, answers: Answers) -> None:
    patient = Patient.objects.filter(code__iexact=arguments.patient).first()
    patient = patient or draft_patient(arguments.patient, arguments.time_zone)
    require_time_zone(patient, arguments.time_zone)
    teams = find_teams(arguments.team)
    files = files_at(arguments.paths, arguments.seizures)
    with (
        progress_bar("Importing") as progress,
        planned(patient, files, answers, part(progress, 0, 0.9)) as plan,
    ):
        if unclear := _unclear(plan, _PATIENT_ADVICE):
            raise InputError("\n".join([*unclear, _NOTHING]))
        if plan.found_nothing:
            raise InputError(_why_nothing(plan, arguments.paths))
        store_as_upload(plan, part(progress, 0.9, 1), lambda: patient.teams.add(*teams))
    for warning in _warnings(plan):
        warn(warning)
    for found in plan.lists:
        seizures = counted(found.seizures, "proposed seizure" if found.proposed else "seizure")
        say(f"Read {found.name} as a seizure list, with {seizures}.")
    say(f"Imported {summary(plan)} for {patient}.")


def _for_cohort(arguments: Namespace, answers: Answers, naming: Naming) -> None:
    if arguments.subject or arguments.start:
        raise InputError("--subject and --start are about one patient. Use them with --patient.")
    teams = find_teams(arguments.team)
    try:
        with progress_bar("Importing") as progress:
            done = import_cohort(
                arguments.cohort,
                arguments.paths,
                answers,
                naming,
                seizures=arguments.seizures,
                teams=teams,
                time_zone=arguments.time_zone,
                progress=progress,
            )
    except UnclearCodesError as error:
        asked = (f"{reason} {_WAYS_ON[why]}" for why, reason in error.reasons.items())
        raise InputError("\n".join([*asked, _NOTHING])) from None
    _report(done)
    if len(done.failed) == len(done.readings):
        raise InputError(_NOTHING)
    cohort = find_cohort(arguments.cohort)
    say(f"The cohort {cohort} has {counted(cohort.patients.count(), 'patient')}.")
    if done.failed:
        raise InputError(
            f"Not imported: {some_of([reading.match.code for reading in done.failed])}. "
            "Correct that and run this again; what is stored already is skipped."
        )


def _report(done: CohortImport) -> None:
    """Warnings come first, so that the outcome stays on the screen."""
    stored = [reading.plan for reading in done.readings if reading.plan and reading.is_clear]
    for plan in stored:
        has_others = any(entry.stored for entry in plan.entries)
        for warning in _warnings(plan):
            if not (has_others and warning.endswith(SKIPPED)):  # they are counted below
                warn(f"{plan.patient}: {warning}")
    for warning in done.warnings:
        warn(warning)
    for plan in stored:
        news = "Nothing is new" if plan.changes_nothing else f"Imported {summary(plan)}"
        twins = sum(len(entry.duplicates) for entry in plan.entries)
        skipped = f" Skipped {counted(twins, 'duplicate')}." if twins else ""
        say(f"{news} for {plan.patient}.{skipped}")
    for reading in done.failed:
        reasons = [reading.error]
        if reading.plan and not reading.error:
            reasons = _unclear(reading.plan, _COHORT_ADVICE) or [_why_nothing(reading.plan)]
        for reason in reasons:
            complain(f"{reading.match.code}: {reason}")


def _unclear(plan: Plan, advice: dict[str, str]) -> list[str]:
    asked = (
        f"{reason} {advice.get(hint, f'Use {flag_for(hint)}.')}"
        for hint, (reason, _) in plan.questions.items()
    )
    return [*asked, *plan.refusals]


def _why_nothing(plan: Plan, paths: Sequence[Path] = ()) -> str:
    reasons = [*plan.warnings, *_skipped(plan), *filter(None, map(_why_empty, paths))]
    return "\n".join([*reasons, "No recording was found there."])


def _why_empty(path: Path) -> str | None:
    if not path.is_dir() or files_in(path, ""):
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
