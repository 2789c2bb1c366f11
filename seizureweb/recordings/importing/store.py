"""Keeps what a plan holds: all of it, or none."""

import os
import shutil
from collections.abc import Callable
from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo

from django.db import transaction

from analysis import spans
from analysis.spans import Span
from seizureweb import storage
from seizureweb.accounts.models import User
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.recordings.annotations import replace_listed
from seizureweb.recordings.description import ORIGINAL, describe
from seizureweb.recordings.events import RECORDINGS_READY
from seizureweb.recordings.importing.plan import Incoming, NewRecording, Plan
from seizureweb.recordings.models import Kind, Patient, Recording, Source


def store(
    patient: Patient,
    plan: Plan,
    author: User | None = None,
    source: Source = Source.LIST,
    progress: Progress = unwatched,
    then: Callable[[], object] = lambda: None,
) -> list[Recording]:
    """`patient` is saved too if it is new. `then` runs last, in the same transaction."""
    with storage.scratch_folder() as scratch:
        drafts = [scratch / str(number) for number in range(len(plan.recordings))]
        for number, (new, draft) in enumerate(zip(plan.recordings, drafts, strict=True)):
            draft.mkdir()
            _keep(new.file, draft / ORIGINAL)
            progress((number + 1) / len(drafts))

        recordings: list[Recording] = []
        try:
            with transaction.atomic():
                if not patient.pk:
                    patient.save()
                for new, draft in zip(plan.recordings, drafts, strict=True):
                    recordings.append(_create_row(patient, new))
                    storage.move_in(draft, recordings[-1].folder)
                    replace_listed(recordings[-1], _merged(new.listed), source, author)
                for old, listed in plan.relisted.items():
                    replace_listed(old, _merged(listed), source, author)
                if recordings:
                    RECORDINGS_READY.publish(patient)
                then()
        except BaseException:
            for recording in recordings:
                # An interruption can also come just after the commit.
                if not Recording.objects.filter(folder=recording.folder).exists():
                    storage.remove(recording.folder)
            raise
    return recordings


def _keep(file: Incoming, target: Path) -> None:
    try:
        if file.disposable:
            os.link(file.path, target)
    except OSError:
        pass  # this file system has no hard links
    if not target.exists():
        shutil.copyfile(file.path, target)
    with target.open("rb+") as kept:
        os.fsync(kept.fileno())


def _create_row(patient: Patient, new: NewRecording) -> Recording:
    start = new.eeg.start and new.eeg.start.replace(tzinfo=ZoneInfo(patient.time_zone))
    return Recording.objects.create(
        patient=patient,
        name=new.file.name,
        checksum=new.checksum,
        size=new.file.path.stat().st_size,
        folder=storage.new_path(patient.pk, "recordings"),
        description=describe(new.eeg),
        start=start and start.astimezone(UTC),
        time_zone=patient.time_zone,
        duration_s=new.eeg.duration_s,
        recorded_s=spans.total_s(new.eeg.spans),
    )


def _merged(listed: list[tuple[Kind, Span]]) -> list[tuple[Kind, Span]]:
    return [
        (kind, span) for kind in Kind for span in spans.merge(s for k, s in listed if k == kind)
    ]
