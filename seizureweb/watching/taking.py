"""Copies files that have stopped growing into an upload, unless they have come before."""

import hashlib
from collections.abc import Callable, Sequence

from django.conf import settings
from django.db.models import Q, QuerySet

from analysis.errors import InputError
from seizureweb.db.outages import FULL_DISK, outage_behind
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.importing import uploads
from seizureweb.recordings.importing.linking import Copy, as_upload
from seizureweb.recordings.models import Patient, Upload, UploadFile, UploadState
from seizureweb.storage import data_folder
from seizureweb.watching import source, tombstones, versions
from seizureweb.watching.copies import copies_in, copy_of, largest
from seizureweb.watching.events import UPLOAD_HANDLED
from seizureweb.watching.grouping import Group, groups_of
from seizureweb.watching.models import OPEN_STAGES, Delivery, Stage, WatchedFile
from seizureweb.watching.source import Found
from seizureweb.web.formatting import size

Pulse = Callable[[], None]


def take_next(patient: Patient, found: dict[str, Found], pulse: Pulse) -> None:
    """One upload at a time, so that each is read against all that came before it."""
    rows = WatchedFile.objects.filter(patient=patient)
    if _under_way(patient).exists():
        return
    if rows.filter(taken=False).exclude(is_recording=None).exists():
        groups = groups_of(row for row in rows if row.name in found)
        for group in groups:
            if group.is_due and _take(patient, group, found, pulse):
                return
        grouped = {file.pk for group in groups for file in group.files}
        for row in rows.filter(taken=False, is_recording=False):
            if row.pk not in grouped:  # it only describes others
                with for_patients(patient.pk):
                    rows.filter(pk=row.pk, stamp=row.stamp).update(taken=True)
    _read_a_list_again(patient, found, pulse)


def _under_way(patient: Patient) -> QuerySet[Delivery]:
    return Delivery.objects.filter(
        Q(upload__job__finished_at=None)
        | Q(stage=Stage.READING, upload__state=UploadState.EXAMINED),
        patient=patient,
        stage__in=OPEN_STAGES,
        upload__job__isnull=False,
    )


def _read_a_list_again(patient: Patient, found: dict[str, Found], pulse: Pulse) -> None:
    """EEG has come since it was read, which it may name."""
    stale = Delivery.objects.filter(
        patient=patient, read_again_after__lt=versions.newest_recording(patient)
    )
    for delivery in stale.exclude(upload=None).order_by("pk"):
        with for_patients(patient.pk):
            upload = Upload.objects.filter(delivery=delivery).first()
            if upload and upload.state == UploadState.EXAMINED:
                uploads.examine(upload, upload.answers)
                delivery.read_again_after = None
                # A doubt, or an admin's answers, leave the decision with the admin.
                is_ours = not (upload.answers or delivery.reason)
                delivery.reach(Stage.READING if is_ours else Stage.WAITING, delivery.reason)
                return
        if upload and upload.state == UploadState.IMPORTED:
            names = [name for name in upload.files.values_list("name", flat=True) if name in found]
            group = Group(list(WatchedFile.objects.filter(patient=patient, name__in=names)))
            if not group.files or not all(file.taken for file in group.files):
                continue
            if _take(patient, group, found, pulse, again=delivery):
                return


def _take(
    patient: Patient,
    group: Group,
    found: dict[str, Found],
    pulse: Pulse,
    again: Delivery | None = None,
) -> bool:
    """Say whether an upload came of it."""
    rows = [*group.files, *(row for row in group.descriptions if row.is_recording is False)]
    files = [found[row.name] for row in rows]
    try:
        _require_room(files)
        with data_folder.scratch_folder() as scratch:
            copies = [copy_of(file, scratch / str(n), pulse) for n, file in enumerate(files)]
            if not all(file.is_unchanged() for file in files):
                return False
            with data_folder.awaiting_rows(Upload, "folder") as expect, for_patients(patient.pk):
                own = copies[: len(group.files)]
                if not _claim(patient, group, own, again):
                    return False
                delivery = _delivery(patient, group, own)
                if not again and (reason := _came_before(delivery, found)):
                    delivery.stage, delivery.reason = Stage.PASSED_OVER, reason
                    delivery.save()
                    return False
                _withdraw_earlier(delivery, own, found)
                delivery.upload = upload = as_upload(patient, copies, expect)
                delivery.save()
                uploads.examine(upload, {})
                UPLOAD_HANDLED.publish(upload, "took it")
                return True
    except InputError as error:
        problem = str(error)
    except OSError as error:
        full = outage_behind(error) == FULL_DISK
        problem = f"{FULL_DISK.cause}. Make room." if full else source.unreadable(error)
    if problem != group.files[0].problem:
        with for_patients(patient.pk):
            WatchedFile.objects.filter(pk=group.files[0].pk).update(problem=problem)
    return False


def _require_room(files: Sequence[Found]) -> None:
    for file in files:
        settings.LIMITS.check_recording_bytes(file.size)
    # An import can convert its files, and the watcher should never be what fills the disk.
    if (needed := 2 * sum(file.size for file in files)) > data_folder.free_bytes():
        raise InputError(f"The server's disk is too full: this needs {size(needed)}. Make room.")


def _claim(patient: Patient, group: Group, copies: Sequence[Copy], again: Delivery | None) -> bool:
    """Mark the files as taken. False if another watcher was first, or only their times are new."""
    rows = WatchedFile.objects.filter(pk__in=[file.pk for file in group.files])
    seen = {(file.pk, file.stamp, file.taken) for file in group.files}
    if set(rows.values_list("pk", "stamp", "taken")) != seen or _under_way(patient).exists():
        return False
    is_new = False
    for file, copy in zip(group.files, copies, strict=True):
        is_new |= file.checksum != copy.checksum
        rows.filter(pk=file.pk).update(taken=True, checksum=copy.checksum, problem="")
    if again:
        unread = Delivery.objects.filter(pk=again.pk, read_again_after__isnull=False)
        return bool(unread.exclude(upload=None).update(read_again_after=None))
    return is_new


def _delivery(patient: Patient, group: Group, copies: Sequence[Copy]) -> Delivery:
    checksums = " ".join(sorted(copy.checksum for copy in copies))
    return Delivery(
        patient=patient,
        name=group.name,
        content=hashlib.sha256(checksums.encode()).hexdigest(),
        samples=largest(copies).checksum if group.holds_eeg else "",
    )


def _came_before(new: Delivery, found: dict[str, Found]) -> str:
    """The reason to pass it over, if there is one."""
    if tombstones.is_erased(new.patient.code, new.content, new.samples or new.content):
        new.name = "A file"
        return "It belongs to an erased patient who had this code."
    earlier = Delivery.objects.filter(patient=new.patient).exclude(stage=Stage.PASSED_OVER)
    if not (twin := earlier.filter(content=new.content).first()):
        return ""
    waiting = UploadFile.objects.filter(upload__delivery=twin, upload__state=UploadState.EXAMINED)
    if any(file.name not in found for file in waiting):  # a new name may be just what it lacked
        return ""
    is_edited_back = (twin.upload or twin.stage == Stage.SUPERSEDED) and twin.name == new.name
    if (
        is_edited_back
        and earlier.filter(name=new.name, pk__gt=twin.pk).exclude(content="").exists()
    ):
        return ""
    return "It has come before." if twin.name == new.name else f"It is a copy of {twin.name}."


def _withdraw_earlier(new: Delivery, copies: Sequence[Copy], found: dict[str, Found]) -> None:
    """Uploads that wait with some of these files, unless they hold EEG that is nowhere else."""
    earlier = Delivery.objects.filter(patient=new.patient)
    earlier.filter(name=new.name).update(read_again_after=None)
    same = UploadFile.objects.filter(
        upload__patient=new.patient, checksum__in=[copy.checksum for copy in copies]
    )
    renamed = [file.name for file in same if file.name not in found]
    names = [*(copy.name for copy in copies), *renamed]
    waiting = earlier.filter(stage__in=OPEN_STAGES, upload__files__name__in=names)
    for old in waiting.exclude(upload__state=UploadState.IMPORTED).distinct():
        if not (upload := old.upload):
            continue
        preview, held = upload.preview or {}, largest(copies_in(upload))
        is_refused = preview.get("refusals") and not preview.get("recordings")
        if not old.samples or is_refused or any(versions.continues(c, held) for c in copies):
            _withdraw(old)


def _withdraw(delivery: Delivery) -> None:
    if delivery.upload:
        UPLOAD_HANDLED.publish(delivery.upload, "withdrew it for newer files")
        delivery.read_again_after = None
        delivery.reach(Stage.SUPERSEDED)
        uploads.discard(delivery.upload)
