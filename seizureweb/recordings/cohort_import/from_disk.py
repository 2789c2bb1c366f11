"""Imports a cohort from this machine's own disk, as `ingest --cohort` does."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.errors import InputError
from analysis.io.strings import some_of
from seizureweb.accounts.models import CareTeam
from seizureweb.config import environment
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.recordings.cohort_import.codes import Match, Naming, Objection, match_patients
from seizureweb.recordings.cohort_import.dividing import divide, opened
from seizureweb.recordings.cohort_import.reading import Reading, about_shared_files, read_each
from seizureweb.recordings.cohorts import find_or_draft_cohort, join_cohort
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.local_files import files_at, names_of, store_as_upload
from seizureweb.recordings.importing.plan import Plan
from seizureweb.storage import data_folder

_AS_THE_FILES_SAY, _BY_FOLDER = Answers(accept_named=True), Naming()


class UnclearCodesError(InputError):
    """Nothing is imported then: with other codes, the rest would be stored a second time."""

    def __init__(self, matches: Sequence[Match]) -> None:
        folders: dict[Objection, list[str]] = {}
        for match in matches:
            if match.objection:
                folders.setdefault(match.objection, []).append(match.folder.name)
        self.reasons = {why: f"{some_of(names, 5)}: {why}" for why, names in folders.items()}
        super().__init__("\n".join(self.reasons.values()))


@dataclass(frozen=True)
class CohortImport:
    readings: list[Reading]  # those that are clear were stored
    warnings: list[str]

    @property
    def failed(self) -> list[Reading]:
        return [reading for reading in self.readings if not reading.is_clear]


def import_cohort(
    name: str,
    paths: Sequence[Path],
    answers: Answers = _AS_THE_FILES_SAY,
    naming: Naming = _BY_FOLDER,
    *,
    seizures: Path | None = None,
    teams: Sequence[CareTeam] = (),
    time_zone: str | None = None,
    progress: Progress = unwatched,
) -> CohortImport:
    """Each patient is stored whole or not at all. A new cohort is stored with its first patient."""
    cohort = find_or_draft_cohort(name)
    if time_zone:
        environment.time_zone(time_zone)
    for path in [*paths, *filter(None, [seizures])]:
        if not path.exists():
            raise InputError(f"There is no file or folder {path}.")

    def keep(plan: Plan, own: Progress) -> None:
        store_as_upload(plan, own, lambda: join_cohort(name, plan.patient, teams))

    with data_folder.scratch_folder() as work_dir:
        tops = list(dict.fromkeys(names_of(paths)[1]))
        files, skipped = opened(files_at(paths, seizures), tops, work_dir, part(progress, 0, 0.1))
        division = divide(files, tops)
        matches = match_patients(division.folders, cohort, naming)
        if any(match.objection for match in matches):
            raise UnclearCodesError(matches)
        readings = read_each(matches, answers, time_zone, part(progress, 0.1, 1), keep)
    return CohortImport(readings, [*skipped, *division.warnings, *about_shared_files(readings)])
