"""Gives what an earlier release stored the record that an import would give it today."""

from seizureweb.db.transactions import for_patients
from seizureweb.recordings.clock_times import follow_clock, with_seizures_outside
from seizureweb.recordings.events import RECORDING_CORRECTED
from seizureweb.recordings.listed.overruns import continue_overruns
from seizureweb.recordings.models import Patient
from seizureweb.recordings.seizures import storing
from seizureweb.recordings.stay_changes import conclude_change


def rebuild_outdated() -> None:
    for patient in Patient.objects.filter(seizures_outdated=True):
        _rebuild(patient)


def _rebuild(patient: Patient) -> None:
    with for_patients(patient.pk):
        moved = [
            recording for recording in with_seizures_outside(patient) if follow_clock(recording)
        ]
        for recording in moved:
            RECORDING_CORRECTED.publish(recording)
        if moved:
            conclude_change(patient)
        else:
            continue_overruns(patient)
            storing.rebuild(patient)
