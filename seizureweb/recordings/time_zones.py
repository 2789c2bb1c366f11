"""Changing a patient's time zone. Pages show it; a recording's own only reads its file's clock."""

from django.db import models

from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.clinical.storing import keep_clock_times
from seizureweb.recordings.clock import to_utc
from seizureweb.recordings.clock_times import follow_clock
from seizureweb.recordings.corrections import TIME_ZONE
from seizureweb.recordings.events import RECORDING_CORRECTED
from seizureweb.recordings.models import Correction, Patient, Recording
from seizureweb.recordings.stay_changes import conclude_change

_WITH_THE_PATIENT = "Time zone, with the patient's,"


class Keep(models.TextChoices):
    CLOCK_TIMES = (
        "clock_times",
        "The files' clock times: they were in this zone all along, so 14:33 stays 14:33",
    )
    MOMENTS = (
        "moments",
        "The moments: the files were read rightly, and are only shown in this zone",
    )


def adopt_time_zone(patient: Patient, keep: str, author: User) -> None:
    """Call it once the patient is saved with a new zone, or the same one and another answer."""
    with for_patients(patient.pk):
        corrections = Correction.objects.filter(recording__patient=patient)
        chosen = {
            c.recording_id for c in corrections if any(x["what"] == TIME_ZONE for x in c.changes)
        }
        changed = keep == Keep.CLOCK_TIMES and keep_clock_times(patient)
        for recording in patient.recordings.exclude(time_zone=patient.time_zone):
            if recording.pk in chosen:
                continue
            if keep == Keep.CLOCK_TIMES:
                _read_anew(recording, author)
                changed = True
            # A stream has no clock of its own, unless a list has given it one.
            elif recording.streamed and not recording.annotations.exclude(listed_clock="").exists():
                recording.time_zone = patient.time_zone
                recording.save(update_fields=["time_zone"])
        if changed:
            conclude_change(patient)


def _read_anew(recording: Recording, author: User) -> None:
    """A stream's moments are true, but its lists' clock times move like any other's."""
    before, zone = recording.time_zone, recording.patient.time_zone
    if (clock := recording.file_start) and not recording.streamed:
        recording.start = to_utc(clock, zone)
    recording.time_zone = zone
    recording.save(update_fields=["start", "time_zone"])
    moved = follow_clock(recording)
    changes = [{"what": _WITH_THE_PATIENT, "before": before, "after": zone}, *moved]
    recording.corrections.create(author=author, changes=changes)
    if moved:
        RECORDING_CORRECTED.publish(recording)
