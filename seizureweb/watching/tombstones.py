"""Keeps an erased patient's files from coming back, without keeping their names."""

from collections.abc import Sequence

from django.utils.crypto import salted_hmac

from seizureweb.recordings.models import Patient
from seizureweb.watching.models import Delivery, Tombstone, Watch, WatchedFile
from seizureweb.watching.source import Found


def leave_for(patient: Patient) -> None:
    """Call it in the transaction that erases the patient."""
    files = WatchedFile.objects.filter(patient=patient)
    deliveries = Delivery.objects.filter(patient=patient)
    facts = {_identity(name, stamp) for name, stamp in files.values_list("name", "stamp")}
    facts.update(fact for pair in deliveries.values_list("content", "samples") for fact in pair)
    if not (facts or Watch.objects.exists()):
        return
    # A patient who was renamed has had other subfolders.
    names = [*files.values_list("name", flat=True), *deliveries.values_list("name", flat=True)]
    codes = {patient.code, *(name.partition("/")[0] for name in names)}
    # The empty fact stands for the subfolder itself.
    stones = (Tombstone(_digest(code, fact)) for code in codes for fact in facts | {""})
    Tombstone.objects.bulk_create(stones, ignore_conflicts=True)
    for watch in Watch.objects.all():  # the next look lists them again, without their names
        watch.strays = [stray for stray in watch.strays if not is_erased(stray[0])]
        watch.save(update_fields=["strays"])


def is_erased(code: str, *facts: str) -> bool:
    """Whether a patient with that code was, who had any of these checksums."""
    return Tombstone.objects.filter(pk__in=[_digest(code, f) for f in facts or [""]]).exists()


def without_erased(patient: Patient, files: Sequence[Found]) -> Sequence[Found]:
    if not files or not is_erased(patient.code):
        return files
    stones = set(Tombstone.objects.values_list("pk", flat=True))
    return [f for f in files if _digest(patient.code, _identity(f.name, f.stamp)) not in stones]


def _identity(name: str, stamp: str) -> str:
    """Without the time of its last change, which new permissions move too."""
    return f"{name} {stamp.rpartition(' ')[0]}"


def _digest(code: str, fact: str) -> str:
    return salted_hmac("tombstone", f"{code.casefold()}/{fact}", algorithm="sha256").hexdigest()
