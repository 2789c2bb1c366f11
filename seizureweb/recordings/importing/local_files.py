"""Files that are imported from this machine's own disk."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.io.strings import readable
from seizureweb.jobs.progress import Progress
from seizureweb.recordings.importing.plan import Incoming, Plan
from seizureweb.recordings.importing.preview import preview
from seizureweb.recordings.importing.store import store
from seizureweb.recordings.models import Upload


def names_of(paths: Sequence[Path]) -> tuple[str, list[str]]:
    """The folder that holds all of `paths`, and their names from there, of which no two agree."""
    # Not resolved, so that links keep their own names.
    places = [Path(os.path.normpath(path.absolute())) for path in paths]
    roots = (root for root in places[0].parents if all(root in p.parents for p in places))
    root = next(roots, Path())
    names = [readable("/".join(place.parts[len(root.parts) :])) for place in places]
    return readable(root.name), names


def files_at(paths: Sequence[Path], seizures: Path | None = None) -> list[Incoming]:
    """With `seizures`, no list that a folder holds is read."""
    above, names = names_of(paths)
    files = []
    for path, name in zip(paths, names, strict=True):
        if path.is_dir():
            files += files_in(path, name)
        elif not (seizures and path == seizures):
            files.append(Incoming(name, path, above=above))
    if seizures:
        files = [replace(file, not_a_list=True) for file in files]
        files.append(Incoming(readable(seizures.name), seizures, as_list=True))
    return files


def files_in(folder: Path, own_name: str) -> list[Incoming]:
    names = {file: file.relative_to(folder).as_posix() for file in sorted(folder.rglob("*"))}
    return [
        Incoming(f"{own_name}/{readable(name)}", file, in_folder=True)
        for file, name in names.items()
        if file.is_file() and "/." not in f"/{name}"
    ]


def store_as_upload(plan: Plan, progress: Progress, then: Callable[[], object]) -> None:
    """So that an admin can remove it again."""
    upload = Upload(preview=preview(plan)) if plan.new or plan.relisted else None
    store(plan, None, progress, then, upload)
