"""Does with an examined upload what an admin would, as far as that takes no judgement."""

from contextlib import AbstractContextManager

from django.db import transaction
from django.db.models import Q

from analysis.errors import InputError
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.importing import uploads
from seizureweb.recordings.importing.duplicates import IS_DUPLICATE
from seizureweb.recordings.importing.gathering import NAMED_AS_NO_EEG
from seizureweb.recordings.importing.linking import Copy, as_upload
from seizureweb.recordings.models import Upload, UploadState
from seizureweb.storage import data_folder
from seizureweb.watching import doubts, versions
from seizureweb.watching.copies import copies_in
from seizureweb.watching.doubts import Preview
from seizureweb.watching.events import UPLOAD_HANDLED
from seizureweb.watching.models import OPEN_STAGES, Delivery, Stage

_OURS = (Stage.READING, Stage.IMPORTING)
# An import that would have differed from its preview comes back as examined.
_DUE = Q(stage__in=_OURS, upload__state=UploadState.EXAMINED) | Q(
    stage__in=OPEN_STAGES, upload__state=UploadState.IMPORTED
)


def due() -> list[int]:
    return list(Delivery.objects.filter(_DUE).order_by("pk").values_list("pk", flat=True))


def advance(delivery_id: int) -> None:
    """All of one step or none, and only once, however many watchers try."""
    with data_folder.awaiting_rows(Upload, "folder") as expect, _for_patient_of(delivery_id):
        delivery = Delivery.objects.filter(_DUE, pk=delivery_id).first()
        if not (delivery and (upload := delivery.upload) and (preview := upload.preview)):
            return
        if upload.state == UploadState.IMPORTED:
            if _has_remarks(preview):
                _await_eeg(delivery)
            delivery.reach(Stage.IMPORTED)
        elif _decide(delivery, upload, preview) and doubts.open_points(preview):
            # The same files again: what is stored by then is skipped as a duplicate.
            rest = as_upload(upload.patient, copies_in(upload), expect)
            uploads.examine(rest, upload.answers)
            Delivery.objects.create(
                patient=upload.patient,
                upload=rest,
                name=delivery.name,
                stage=Stage.WAITING,
                reason="The rest of it is imported." if delivery.samples else "",
            )


def leave_to_an_admin(delivery_id: int, reason: str) -> None:
    with _for_patient_of(delivery_id):
        Delivery.objects.filter(pk=delivery_id).update(stage=Stage.WAITING, reason=reason)


def _for_patient_of(delivery_id: int) -> AbstractContextManager[None]:
    return for_patients(*Delivery.objects.filter(pk=delivery_id).values_list("patient", flat=True))


def _decide(delivery: Delivery, upload: Upload, preview: Preview) -> bool:
    """Say whether its import was started."""
    if _has_remarks(preview):
        _await_eeg(delivery)
    try:
        if delivery.samples and _succeeds_earlier(delivery, upload, preview):
            return False
    except InputError as error:
        delivery.reach(Stage.WAITING, str(error))
        return False
    doubt = doubts.about_eeg(delivery, preview) if preview["recordings"] else ""
    if doubt := doubt or doubts.about_lists(delivery, upload, preview):
        _await_eeg(delivery)
        delivery.reach(Stage.WAITING, doubt)
    elif same := _imported_before(delivery, preview):
        _await_eeg(same)
        same.save()
        uploads.discard(upload)
        delivery.delete()
    elif preview["recordings"] or (preview["relisted"] and _is_worth_storing(delivery, preview)):
        uploads.confirm(upload, train=False)
        delivery.reach(Stage.IMPORTING)
        UPLOAD_HANDLED.publish(upload, "imported it")
        return True
    elif doubts.open_points(preview) or not (reason := _why_needless(delivery, preview)):
        delivery.reach(Stage.WAITING)
    else:
        delivery.read_again_after = None
        delivery.reach(Stage.PASSED_OVER, reason)
        UPLOAD_HANDLED.publish(upload, "found nothing new in it")
        uploads.discard(upload)
    return False


def _is_worth_storing(delivery: Delivery, preview: Preview) -> bool:
    """A list by itself needs its upload in any case, in order to be read again."""
    return not (preview["changes_nothing"] and delivery.samples)


def _as_duplicate(preview: Preview) -> str:
    return next((line for line in preview["warnings"] if IS_DUPLICATE in line), "")


def _why_needless(delivery: Delivery, preview: Preview) -> str:
    """Empty unless the preview shows that nobody need look at it."""
    skipped = doubts.why_skipped(preview, delivery.name)
    return _as_duplicate(preview) or (skipped if NAMED_AS_NO_EEG in skipped else "")


def _imported_before(delivery: Delivery, preview: Preview) -> Delivery | None:
    """The list's last import, if it has merely been read again, and to no effect."""
    if not (preview["relisted"] and preview["changes_nothing"]):
        return None
    namesakes = Delivery.objects.filter(patient=delivery.patient, name=delivery.name, samples="")
    last = namesakes.filter(stage=Stage.IMPORTED).exclude(upload=None).first()
    return last if last and last.content == delivery.content else None


def _has_remarks(preview: Preview) -> bool:
    """A list that fits without any names no recording that is yet to come."""
    return bool(preview["warnings"] or preview["refusals"] or preview["questions"])


def _await_eeg(delivery: Delivery) -> None:
    if delivery.content and not delivery.samples:
        delivery.read_again_after = delivery.read_again_after or versions.newest_recording(
            delivery.patient
        )


def _succeeds_earlier(delivery: Delivery, upload: Upload, preview: Preview) -> bool:
    """If it is a fuller version of a stored recording, have it read again in that one's place."""
    copies = copies_in(upload)
    if not (earlier := versions.earlier_version(upload.patient, copies)):
        return False
    stored = earlier.recording
    answers = versions.answers_given_for(stored)
    if answers and not upload.answers:
        uploads.examine(upload, answers)
        return True
    if not (preview["recordings"] or _as_duplicate(preview)):
        return False
    if earlier.is_longer:
        raise InputError(f"It is the beginning of {stored.name}, which is imported already.")
    parts = [copy for copy in copies if _is_part(copy, delivery, preview)]
    is_copy = not preview["recordings"] and delivery.name not in stored.paths
    if is_copy or not versions.adds_to(stored, parts):
        return False
    try:
        with transaction.atomic():
            versions.make_room(stored, delivery.name)
    except InputError as error:
        if not preview["recordings"]:
            return False
        raise InputError(
            f"It is a fuller version of {stored.name}, and cannot take that one's place. {error} "
            "If you import it as well, the EEG that they share is stored twice."
        ) from None
    uploads.examine(upload, upload.answers)
    return True


def _is_part(copy: Copy, delivery: Delivery, preview: Preview) -> bool:
    """Of a recording. A preview says so only by having no other use for the file."""
    others = {*preview["skipped"], *(found["name"] for found in preview["lists"])}
    remarks = [*doubts.open_points(preview), *preview["warnings"]]
    is_other = copy.name in others or any(line.startswith(copy.name) for line in remarks)
    return copy.name == delivery.name or not is_other
