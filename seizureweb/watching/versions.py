"""Knows a file that has grown since it was imported, and lets it take the earlier one's place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Max, Q

from analysis.errors import InputError
from seizureweb.recordings import removal
from seizureweb.recordings.importing.linking import Copy
from seizureweb.recordings.importing.plan import base_name
from seizureweb.recordings.models import Patient, Recording
from seizureweb.storage import data_folder
from seizureweb.watching.copies import largest
from seizureweb.watching.events import RECORDING_REPLACED
from seizureweb.watching.models import Delivery, Stage

_PROBES, _PROBE_BYTES = 64, 256
_HEADER_SHARE = 0.2  # of the probes may differ, since a writer completes its header last
_LATEST = 20  # recordings in which to look for a file that was renamed as well


@dataclass(frozen=True)
class Earlier:
    recording: Recording
    is_longer: bool


def newest_recording(patient: Patient) -> int:
    return patient.recordings.aggregate(newest=Max("pk"))["newest"] or 0


def continues(new: Copy, old: Copy) -> bool:
    """Whether `new` holds what `old` does, in the same places. Zeros were not yet written."""
    if new.checksum == old.checksum:
        return True
    if new.size < old.size:
        return False
    with old.path.open("rb") as before, new.path.open("rb") as after:

        def probe(place: int) -> tuple[bytes, bytes]:
            before.seek(place)
            after.seek(place)
            written = before.read(_PROBE_BYTES).rstrip(b"\0")
            return written, after.read(len(written))

        extent = old.size
        while extent > _PROBES * _PROBE_BYTES and not any(
            probe(extent * eighths // 8)[0] for eighths in (4, 5, 6, 7)
        ):
            extent //= 2
        probes = [probe(extent * number // _PROBES) for number in range(_PROBES)]
    # Flat signal is the same in any recording.
    telling = [ours == theirs for ours, theirs in probes if len(set(ours)) > 4]
    return bool(telling) and telling.count(False) <= _HEADER_SHARE * len(telling)


def earlier_version(patient: Patient, copies: Sequence[Copy]) -> Earlier | None:
    """The stored recording whose file is the beginning of one of these, or the other way round."""
    recordings = patient.recordings.filter(growing=False, is_clip=False).order_by("-pk")
    latest = list(recordings.values_list("pk", flat=True)[:_LATEST])
    names = [base_name(copy.name) for copy in copies]
    for recording in recordings.filter(Q(name__in=names) | Q(pk__in=latest)):
        if (
            not (originals := _originals(recording))
            or not (old := largest(originals)).path.exists()
        ):
            continue
        if any(continues(copy, old) for copy in copies):
            return Earlier(recording, is_longer=False)
        if continues(old, largest(copies)):
            return Earlier(recording, is_longer=True)
    return None


def adds_to(recording: Recording, parts: Sequence[Copy]) -> bool:
    return not {part.checksum for part in parts} <= {old.checksum for old in _originals(recording)}


def answers_given_for(recording: Recording) -> dict[str, Any]:
    """Those about the signal. What a person accepted of a part does not hold for the whole."""
    given = recording.upload.answers if recording.upload else {}
    return {key: given[key] for key in given.keys() & {"rate_hz", "unit", "gain", "channels"}}


def make_room(recording: Recording, new_name: str) -> None:
    """Remove it, or raise `InputError` if something would be lost that no watched file gives."""
    own = Delivery.objects.filter(
        Q(upload__recordings=recording) | Q(upload__relistings__recording=recording)
    )
    deliveries = Delivery.objects.filter(pk__in=list(own.values_list("pk", flat=True)))
    if not deliveries.filter(upload__recordings=recording).exists():
        raise InputError("It did not come from the watched folder.")
    if recording.corrections.exists():
        raise InputError("An admin has corrected it.")
    by_hand = Q(upload__delivery=None) | Q(upload__answers__has_key="accept_proposed")
    if recording.relistings.filter(by_hand).exists():
        raise InputError("An admin has given or accepted its seizures.")
    is_renamed = base_name(new_name) not in map(base_name, recording.paths)
    if is_renamed and recording.annotations.current().filter(imported=True).exists():
        raise InputError("A list knows it by its old name.")
    RECORDING_REPLACED.publish(recording)
    removal.remove(recording)
    deliveries.exclude(samples="").update(stage=Stage.SUPERSEDED)
    lists = deliveries.filter(samples="").exclude(content="")
    for name in set(lists.values_list("name", flat=True)):
        versions = Delivery.objects.filter(patient=recording.patient, name=name).exclude(content="")
        newest = versions.exclude(stage=Stage.PASSED_OVER).values_list("pk", flat=True)[0]
        versions.filter(pk=newest).update(read_again_after=0)


def _originals(recording: Recording) -> list[Copy]:
    folder = data_folder.locate(recording.folder)
    return [
        Copy(facts["name"], data_folder.inside(folder, kept_as), facts["size"], facts["sha256"])
        for kept_as, facts in recording.files.items()
        if "name" in facts
    ]
