"""Gives a patient simulated recordings, through the same import as real ones."""

from analysis.simulation import SimulatedPatient
from seizureweb import storage
from seizureweb.jobs.progress import Progress, part, unwatched
from seizureweb.recordings.importing.plan import Incoming, Plan, plan_import
from seizureweb.recordings.importing.store import store
from seizureweb.recordings.models import Kind, Patient, Source


def add_simulation(
    patient: Patient,
    simulation: SimulatedPatient,
    file_hours: float = 6,
    unannotated_files: int = 0,
    progress: Progress = unwatched,
) -> Plan:
    """The last `unannotated_files` stay unread, so that there is something to find in them."""
    with storage.scratch_folder() as folder:
        files = simulation.write(folder, file_hours, part(progress, 0, 0.9))
        incoming = [Incoming(file.path.name, file.path, disposable=True) for file in files]
        plan = plan_import(patient, incoming, part(progress, 0.9, 1))
        annotated = {file.path: file for file in files[: len(files) - unannotated_files]}
        for new in plan.recordings:
            if file := annotated.get(new.file.path):
                new.listed = [(Kind.SEIZURE, seizure) for seizure in file.seizures]
                new.listed.append((Kind.REVIEWED, (0.0, new.eeg.duration_s)))
        store(patient, plan, source=Source.SIMULATOR)
    return plan
