"""What in a preview only a person can decide."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.db.models import Max, Q

from analysis.errors import InputError
from analysis.io import bids, lists
from seizureweb.recordings.importing.duplicates import SHARES_EEG
from seizureweb.recordings.importing.people import evidence_in_names
from seizureweb.recordings.importing.plan import base_name, folder_of
from seizureweb.recordings.models import Patient, Recording, Relisting, Upload
from seizureweb.watching.copies import copies_in
from seizureweb.watching.grouping import DESCRIPTIONS
from seizureweb.watching.models import OPEN_STAGES, Delivery, Stage, WatchedFile
from seizureweb.web.formatting import counted

Preview = dict[str, Any]
_TABLES = (".csv", ".tsv", ".xlsx", ".xls")


def open_points(preview: Preview) -> list[str]:
    """They do not keep the rest of an upload from being imported."""
    points = [*(q["reason"] for q in preview["questions"].values()), *preview["refusals"]]
    if proposed := preview["proposed_seizures"]:
        points.append(f"Free text or a table proposes {counted(proposed, 'seizure')} to confirm.")
    return points + [
        why_skipped(preview, name)
        for name in preview["skipped"]
        if name.lower().endswith(_TABLES) and not name.lower().endswith(DESCRIPTIONS)
    ]


def why_skipped(preview: Preview, name: str) -> str:
    reason = preview.get("why_skipped", {}).get(name)
    return f"{name}: {reason or 'It is no recording or seizure list by itself.'}"


def about_eeg(delivery: Delivery, preview: Preview) -> str:
    """Why its new recordings must not be imported unasked."""
    shared = (warning for warning in preview["warnings"] if SHARES_EEG in warning)
    return (
        next(shared, "")
        or _is_rewritten(delivery.patient, preview)
        or _is_of_another_subject(delivery.patient, preview)
        or _is_among_several_people(delivery.patient, preview)
        or _was_taken_out(delivery)
    )


def _is_rewritten(patient: Patient, preview: Preview) -> str:
    for new in preview["recordings"]:
        for stored in patient.recordings.filter(name=base_name(new["name"])).exclude(start=None):
            # A start that a stored recording has already is shown as unknown.
            is_then = new["start"] in (None, f"{stored.file_start:%Y-%m-%d %H:%M:%S}")
            if is_then and new["name"] in stored.paths:
                return (
                    f"{stored.name} was imported before, and now has other content with the same "
                    "start, or none. If it is the same EEG, remove that recording first."
                )
    return ""


def _is_of_another_subject(patient: Patient, preview: Preview) -> str:
    def subjects(names: Iterable[str]) -> set[str]:
        return {found for name in names if (found := bids.subject_of(base_name(name)))}

    new = subjects(recording["name"] for recording in preview["recordings"])
    known = subjects(
        patient.recordings.filter(name__startswith="sub-").values_list("name", flat=True)
    )
    if known and new - known:
        return f"It is of {min(new - known)}, and this patient's other files are of {min(known)}."
    return ""


def _is_among_several_people(patient: Patient, preview: Preview) -> str:
    """Files are taken one by one, so no single upload shows it. An admin decides once a folder."""
    stored = [
        path for paths in patient.recordings.values_list("paths", flat=True) for path in paths
    ]
    new = [recording["name"] for recording in preview["recordings"]]
    if {*map(folder_of, new)} <= {*map(folder_of, stored)}:
        return ""
    watched = WatchedFile.objects.filter(patient=patient, is_recording=True)
    names = [*new, *watched.values_list("name", flat=True)]
    # BIDS subjects have a rule of their own.
    if not (evidence := evidence_in_names(name for name in names if not bids.subject_of(name))):
        return ""
    return f"This patient's watched folder looks like several people's: {evidence}"


def _was_taken_out(delivery: Delivery) -> str:
    earlier = Delivery.objects.filter(patient=delivery.patient, pk__lt=delivery.pk).filter(
        Q(stage=Stage.IMPORTED, name=delivery.name)
        | Q(stage=Stage.IMPORTED, samples=delivery.samples)
        | Q(stage__in=OPEN_STAGES, upload=None) & Q(samples=delivery.samples)
    )
    earlier = earlier.exclude(samples="")
    if earlier.exists() and not Recording.objects.filter(upload__delivery__in=earlier).exists():
        return "An admin has discarded or removed an earlier version of this recording."
    return ""


def about_lists(delivery: Delivery, upload: Upload, preview: Preview) -> str:
    """Why its lists must not be applied to stored recordings unasked."""
    if not preview["relisted"] or preview["changes_nothing"]:
        return ""
    versions = Delivery.objects.filter(
        patient=delivery.patient, name=delivery.name, stage=Stage.IMPORTED
    )
    own = Relisting.objects.filter(upload__delivery__in=versions)
    named = Q(recording__in=own.values("recording")) | Q(recording__upload__delivery__in=versions)
    since = own.aggregate(last=Max("pk"))["last"] or 0
    if Relisting.objects.filter(named, pk__gt=since, upload__delivery=None).exists():
        return "It would replace a list that an admin has given since its last import."
    superseded = sum(len(entry["superseded"]) for entry in preview["relisted"])
    if superseded and not versions.exists():
        return f"It would take back or move {counted(superseded, 'seizure')} of another list."
    if not delivery.samples and not _names_its_recording(upload, preview):
        return (
            "It does not say which recording it is about. Import it if that is "
            f"{preview['relisted'][0]['name']}."
        )
    return ""


def _names_its_recording(upload: Upload, preview: Preview) -> bool:
    """A list that names none is read as the only recording's, while its own may be yet to come."""
    only, *others = upload.patient.recordings.all()[:2]
    if others:
        return True
    known = [
        lists.KnownRecording(
            only.name, only.file_start, only.duration_s, (*only.paths, only.alias)
        ),
        lists.KnownRecording("/", None, only.duration_s),
    ]
    read = {found["name"] for found in preview["lists"]}
    try:
        return all(
            only.name
            in lists.read_seizure_list(c.path, settings.LIMITS, name=c.name, recordings=known).files
            for c in copies_in(upload)
            if c.name in read
        )
    except InputError:
        return False
