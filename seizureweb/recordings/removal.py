"""Undoes a wrong import, unless that would lose someone's work."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from django.db import transaction
from django.db.models import SET_NULL, Count, Model, OuterRef, Q, QuerySet, Subquery
from django.db.models.fields.reverse_related import ManyToOneRel

from analysis.errors import InputError
from seizureweb.db.transactions import for_patients
from seizureweb.jobs.models import Job, JobState
from seizureweb.recordings import earlier_lists
from seizureweb.recordings.annotations import editing
from seizureweb.recordings.events import IMPORT_REMOVED
from seizureweb.recordings.models import (
    Annotation,
    ClinicalEvent,
    Correction,
    Patient,
    Recording,
    Relisting,
    Upload,
    UploadState,
)
from seizureweb.recordings.seizures.record import seizures_of
from seizureweb.recordings.stay_changes import conclude_change
from seizureweb.storage import data_folder
from seizureweb.web.formatting import counted

_MAX_NAMED = 10


def remove(recording: Recording) -> None:
    with for_patients(recording.patient_id):
        if (rows := Recording.objects.filter(pk=recording.pk)).first():
            _refuse_if_needed(rows, "This recording")
            _delete(recording.patient, rows)
            if recording.upload and not _has_brought_something(recording.upload):
                _drop_jobs(recording.upload)
            conclude_change(recording.patient)


def remove_upload(upload: Upload) -> None:
    """Its recordings go, and so do its lists for earlier ones: all of it, or nothing."""
    with for_patients(upload.patient_id):
        if not (now := Upload.objects.filter(pk=upload.pk).first()):
            return
        if now.state != UploadState.IMPORTED:
            raise InputError("This upload is not imported. Discard it, or cancel its job, instead.")
        if not _has_brought_something(now):
            raise InputError("Nothing of this upload is left to remove.")
        _refuse_if_needed(now.recordings.all(), "This upload")
        _drop_jobs(now)
        classified = set(_classified(now.patient))
        for relisting in now.relistings.all():
            earlier_lists.bring_back(relisting)
        _delete(now.patient, now.recordings.all())
        transaction.on_commit(partial(data_folder.remove, now.folder))
        now.delete()
        conclude_change(now.patient)
        if lost := classified.difference(_classified(now.patient)):
            raise InputError(
                "This upload cannot be removed, because people's work would be lost: the "
                f"classification of {counted(len(lost), 'seizure')} that only its list gives."
            )


def removable_uploads(patient: Patient) -> QuerySet[Upload]:
    """Each with `recording_count`, `relisting_count` and the name of an `example`."""

    def count(rows: QuerySet[Any]) -> Subquery:
        own = rows.filter(upload=OuterRef("pk")).order_by().values("upload")
        return Subquery(own.annotate(count=Count("pk")).values("count"))

    uploads = patient.uploads.select_related("author").defer("preview")
    return uploads.annotate(
        recording_count=count(Recording.objects.all()),
        relisting_count=count(Relisting.objects.all()),
        example=Subquery(Recording.objects.filter(upload=OuterRef("pk")).values("name")[:1]),
    ).filter(Q(recording_count__gt=0) | Q(relisting_count__gt=0))


def _classified(patient: Patient) -> Iterable[int]:
    return seizures_of(patient).exclude(classifications=None).values_list("pk", flat=True)


def _has_brought_something(upload: Upload) -> bool:
    return upload.recordings.exists() or upload.relistings.exists()


def _drop_jobs(upload: Upload) -> None:
    """One that is running then stops."""
    own = Q(pk=upload.job_id) | Q(pk__in=upload.later_jobs.all())
    Job.objects.filter(own).exclude(state=JobState.DONE).delete()


def _refuse_if_needed(recordings: QuerySet[Recording], what: str) -> None:
    if recordings.filter(growing=True).exists():
        raise InputError("This recording is still arriving. Remove it when its stream has ended.")
    if not _work_on(recordings):
        return
    each = ((r.name, _work_on(Recording.objects.filter(pk=r.pk))) for r in recordings)
    found = list(islice((f"{work} in {name}" for name, work in each if work), _MAX_NAMED + 1))
    named = "; ".join(found[:_MAX_NAMED]) + ("; and more" if found[_MAX_NAMED:] else "")
    raise InputError(f"{what} cannot be removed, because people's work would be lost: {named}.")


def _delete(patient: Patient, rows: QuerySet[Recording]) -> None:
    if not (recordings := list(rows)):
        return
    since = min(recording.created_at for recording in recordings)
    IMPORT_REMOVED.publish(patient, Annotation.objects.all().filter(recording__in=rows), since)
    ids = {recording.pk for recording in recordings}
    for job in Job.objects.whole().filter(patient_id=patient.pk).exclude(state=JobState.DONE):
        if job.arguments.get("recording_id") in ids:
            job.delete()
    for recording in recordings:
        transaction.on_commit(partial(_remove_files, recording))
    with editing(patient) as edit:  # what their lists said of the files that follow
        edit.supersede(
            Annotation.objects.filter(continues__recording__in=rows).exclude(recording__in=rows)
        )
    rows.delete()


def _work_on(recordings: QuerySet[Recording]) -> str:
    """The rows with an author, but for those that an import or a correction made."""
    counts: dict[str, set[int]] = {}
    for rows in _dependents(recordings):
        if rows.model is Annotation:
            rows = rows.filter(imported=False)
        elif rows.model is ClinicalEvent:
            rows = rows.exclude(author=None).filter(superseded_at=None)
        elif rows.model is Correction or not hasattr(rows.model, "author"):
            continue
        noun = str(rows.model._meta.verbose_name)
        counts.setdefault(noun, set()).update(rows.values_list("pk", flat=True))
    return ", ".join(counted(len(ids), noun) for noun, ids in sorted(counts.items()) if ids)


def _dependents(rows: QuerySet[Any], path: tuple[type[Model], ...] = ()) -> Iterator[QuerySet[Any]]:
    """Found through the schema, since verdicts and labels belong to the apps above this one."""
    for link in rows.model._meta.get_fields(include_hidden=True):
        if not isinstance(link, ManyToOneRel) or link.on_delete is SET_NULL:
            continue
        if (model := link.field.model) not in path:
            below = model._base_manager.filter(**{f"{link.field.name}__in": rows})
            yield below
            yield from _dependents(below, (*path, model))


def _remove_files(recording: Recording) -> None:
    data_folder.remove(recording.folder)
    folder = data_folder.locate(f"patients/{recording.patient_id}")
    for pattern in (
        f"features/{recording.pk}-*",
        f"scores/*-{recording.pk}.*",
        f"external/*-{recording.pk}.*",
    ):
        for path in folder.glob(pattern):
            path.unlink(missing_ok=True)
