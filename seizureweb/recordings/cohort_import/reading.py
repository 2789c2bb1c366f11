"""Reads a cohort's folders, one patient after another."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from analysis.errors import InputError
from analysis.io.strings import some_of
from seizureweb.jobs.progress import Progress, part
from seizureweb.recordings.cohort_import.codes import Match
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.notices import NOT_USABLE
from seizureweb.recordings.importing.plan import Plan
from seizureweb.recordings.importing.planning import planned
from seizureweb.recordings.models import Patient
from seizureweb.recordings.patients import require_time_zone


@dataclass
class Reading:
    match: Match
    plan: Plan | None = None  # its files are gone, so it can no longer be stored
    error: str = ""

    @property
    def is_clear(self) -> bool:
        """Whether all of the folder was understood, and it holds something."""
        if self.error or not (plan := self.plan):
            return False
        return not (plan.questions or plan.refusals or plan.found_nothing)


def read_each(
    matches: Sequence[Match],
    answers: Answers,
    time_zone: str | None,
    progress: Progress,
    when_clear: Callable[[Plan, Progress], None] = lambda plan, progress: None,
) -> list[Reading]:
    """One that fails stops no other. `when_clear` can store a plan."""
    readings = [Reading(match) for match in matches]
    for number, reading in enumerate(readings):
        own = part(progress, number / len(matches), (number + 1) / len(matches))
        match = reading.match
        patient = match.stored or Patient(code=match.code)
        if time_zone and not match.stored:
            patient.time_zone = time_zone
        try:
            require_time_zone(patient, time_zone)
            with planned(patient, match.folder.files, answers, part(own, 0, 0.9)) as reading.plan:
                if reading.is_clear:
                    when_clear(reading.plan, part(own, 0.9, 1))
        except InputError as error:
            reading.error = str(error)
        except (PermissionError, FileNotFoundError) as error:
            reading.error = f"A file cannot be read: {error.strerror}."
    return readings


def about_shared_files(readings: Sequence[Reading], is_everyone: bool = True) -> Iterator[str]:
    """Warnings of the files and rows beside the folders that gave no patient anything."""
    plans = [reading.plan for reading in readings if reading.plan]
    used = {found.name for plan in plans for found in plan.lists}
    unused = {n: why for plan in plans for n, why in plan.not_its_own.items() if n not in used}
    for name, why in unused.items():
        yield f"{name} was used for no patient. {why or NOT_USABLE}"
    if not (is_everyone and all(reading.is_clear for reading in readings)):
        return  # the rows that are left may be theirs
    for name in sorted(used):
        left = [plan.others_rows[name] for plan in plans if name in plan.others_rows]
        if left and (rows := sorted(frozenset.intersection(*left))):
            yield (
                f"{name}: These rows name no patient or recording that is here, and are left out: "
                f"{some_of([str(row) for row in rows])}."
            )
