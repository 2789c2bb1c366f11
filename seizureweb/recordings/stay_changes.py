"""How every correction and removal ends."""

from seizureweb.jobs.cancelling import restart
from seizureweb.jobs.models import Job
from seizureweb.recordings.clinical.storing import follow_recordings
from seizureweb.recordings.events import STAY_CHANGED
from seizureweb.recordings.listed.overruns import continue_overruns
from seizureweb.recordings.models import Patient
from seizureweb.recordings.seizures import storing


def conclude_change(patient: Patient) -> None:
    """Once an action, in its transaction. Jobs that read the stay as it was begin again."""
    restart(Job.objects.whole().filter(patient_id=patient.pk))
    continue_overruns(patient)
    follow_recordings(patient)
    storing.rebuild(patient)
    STAY_CHANGED.publish(patient)
