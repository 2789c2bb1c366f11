"""`export` as a BIDS dataset, or as SzCORE's hypothesis."""

import shutil
import uuid
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from analysis.errors import InputError
from analysis.io.bids_export import naming, sidecars
from analysis.io.strings import some_of
from seizureweb.commands.export_events import form_named
from seizureweb.commands.terminal import progress_bar, say, warn
from seizureweb.commands.writing import refuse_existing
from seizureweb.modeling.bids.dataset import APART, BIDS, SZCORE, dataset_of
from seizureweb.modeling.bids.reference import Files
from seizureweb.recordings.cohorts import find_cohort
from seizureweb.recordings.models import Recording
from seizureweb.recordings.patients import find_patient

# All that an export writes, and so all that a later one takes away.
_OURS = (
    *(sidecars.DESCRIPTION, sidecars.EVENTS, "README", "participants.tsv", ".bidsignore"),
    f"task-{naming.TASK}_acq-*_channels.tsv",
    *(
        f"sub-*/ses-01/eeg/sub-*_task-{naming.TASK}_acq-*_{ending}"
        for ending in ("eeg.edf", "eeg.json", "events.tsv", "events.csv")
    ),
)


def write_dataset(arguments: Namespace, recordings: Sequence[Recording]) -> None:
    folder, form = arguments.output, arguments.form
    if folder.is_file() or (form_named(folder) and not folder.is_dir()):
        raise InputError(f"--form {form} writes a folder, so {folder} is the wrong name for it.")
    earlier = _earlier_export(folder, form)
    cohort = find_cohort(arguments.cohort) if arguments.cohort else None
    name = str(cohort or find_patient(arguments.patient))
    dataset = dataset_of(recordings, form, name, arguments.join)
    refuse_existing([*earlier, *(folder / path for path in dataset.files)], arguments.overwrite)
    _write(dataset.files, folder, earlier)
    if cohort and (empty := [p.code for p in cohort.patients.filter(recordings=None)]):
        warn(f"Left out, since they have no recording: {some_of(empty)}.")
    for warning in dataset.warnings:
        warn(warning)
    say("\n".join([f"Wrote {folder}: {dataset.summary[0]}", *dataset.summary[1:]]))


def _earlier_export(folder: Path, form: str) -> list[Path]:
    """Its files. One that stayed behind would be scored with the new ones."""
    description = folder / sidecars.DESCRIPTION
    if not description.exists() and not any(folder.glob("sub-*")):
        return []
    described = description.read_bytes() if description.exists() else b""
    is_hypothesis = sidecars.describes_hypothesis(described)
    if is_hypothesis is None:
        raise InputError(f"{folder} holds a dataset that is no export of ours. Choose another.")
    if is_hypothesis != (form == SZCORE):
        other = SZCORE if is_hypothesis else BIDS
        raise InputError(f"{folder} holds an export with --form {other}. Give each its own folder.")
    return [path for root in ("", APART) for ours in _OURS for path in folder.glob(root + ours)]


def _write(files: Files, folder: Path, earlier: Sequence[Path]) -> None:
    """Nothing in the folder changes until every file is whole."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    draft = folder / f".{uuid.uuid4().hex}.part"
    try:
        with progress_bar("Exporting") as progress:
            for number, (name, parts) in enumerate(files.items()):
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                with (draft / name).open("wb") as file:
                    file.writelines(parts)
                progress((number + 1) / len(files))
        # The description first, so that --overwrite mends a folder where this was interrupted.
        for name in sorted(files, key=lambda name: name != sidecars.DESCRIPTION):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).replace(folder / name)
            if name == sidecars.DESCRIPTION:
                _remove(set(earlier) - {folder / name}, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        _remove_empty(created)


def _remove(paths: set[Path], folder: Path) -> None:
    for path in paths:
        path.unlink()
        _remove_empty(folder / above for above in path.relative_to(folder).parents[:-1])


def _remove_empty(folders: Iterable[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
