"""Undoes a wrong import, unless that would lose someone's work."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Model, QuerySet
from django.db.models.fields.reverse_related import ManyToOneRel

from analysis.errors import InputError
from seizureweb.jobs.models import Job, JobState
from seizureweb.recordings.events import RECORDING_CORRECTED
from seizureweb.recordings.models import Annotation, Correction, Recording
from seizureweb.storage import data_folder
from seizureweb.web.formatting import counted


@transaction.atomic
def remove(recording: Recording) -> None:
    rows = Recording.objects.filter(pk=recording.pk)
    if not (now := rows.select_for_update().first()):
        return
    if now.growing:
        raise InputError("This recording is still arriving. Remove it when its stream has ended.")
    if work := _work_on(rows):
        raise InputError(
            f"This recording cannot be removed, because people's work would be lost: {work}."
        )
    begun = [JobState.RUNNING, JobState.SPLIT]
    if Job.objects.filter(patient_id=recording.patient_id, state__in=begun).exists():
        raise InputError("A job is working on this patient's EEG. Try again when it has finished.")
    # As after a correction, the models that learned from it get successors.
    RECORDING_CORRECTED.publish(recording)
    transaction.on_commit(partial(_remove_files, recording))
    rows.delete()


def _work_on(recordings: QuerySet[Recording]) -> str:
    """The rows with an author, but for those that an import or a correction made."""
    counts: dict[str, set[int]] = {}
    for rows in _dependents(recordings):
        if rows.model is Annotation:
            rows = rows.filter(imported=False)
        elif rows.model is Correction or not hasattr(rows.model, "author"):
            continue
        noun = str(rows.model._meta.verbose_name)
        counts.setdefault(noun, set()).update(rows.values_list("pk", flat=True))
    return ", ".join(counted(len(ids), noun) for noun, ids in sorted(counts.items()) if ids)


def _dependents(rows: QuerySet[Any], path: tuple[type[Model], ...] = ()) -> Iterator[QuerySet[Any]]:
    """Found through the schema, since verdicts and labels belong to the apps above this one."""
    for link in rows.model._meta.get_fields(include_hidden=True):
        if isinstance(link, ManyToOneRel) and (model := link.field.model) not in path:
            below = model._base_manager.filter(**{f"{link.field.name}__in": rows})
            yield below
            yield from _dependents(below, (*path, model))


def _remove_files(recording: Recording) -> None:
    data_folder.remove(recording.folder)
    folder = data_folder.locate(f"patients/{recording.patient_id}")
    for pattern in (f"features/{recording.pk}-*", f"scores/*-{recording.pk}.*"):
        for path in folder.glob(pattern):
            path.unlink(missing_ok=True)
