"""Patients with some of everything, small enough to be made for each test."""

from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np

from analysis import first_day
from analysis.methods import get_method
from analysis.simulation import SimulatedPatient
from seizureweb.jobs.running import run_waiting
from seizureweb.live import devices, wire
from seizureweb.live.intake import receiving
from seizureweb.live.scoring.rounds import Rounds
from seizureweb.modeling.actions import queue_training
from seizureweb.modeling.features.patient_data import StoredPatient
from seizureweb.modeling.scoring import offline
from seizureweb.modeling.training.trained_models import keep_unpersonalized
from seizureweb.recordings.models import Patient
from tests.web.helpers import START, edf, imported

ELECTRODES = SimulatedPatient(hours=1, seizures=0, channels=4).electrodes
_BEFORE_S, _LENGTH_S = 200, 300


@cache
def around_seizure(seed, number):
    """Five minutes of simulated signal, and the seizure in it."""
    simulated = SimulatedPatient(hours=2.5, seizures=4, channels=4, seed=seed)
    onset_s, offset_s = simulated.seizures[number]
    first_s = int(onset_s) - _BEFORE_S
    signal = simulated.render(first_s, _LENGTH_S).astype(np.float32)
    return signal, (onset_s - first_s, min(offset_s - first_s, _LENGTH_S))


def small_patient(admin, code, seed=3, read=2):
    """The first `read` files are in a seizure list, and one more is not."""
    patient, files, listed = Patient.objects.create(code=code), {}, "file,onset,offset\n"
    for number in range(read + 1):
        signal, (onset_s, offset_s) = around_seizure(seed, number)
        start = START + timedelta(days=number)
        files[f"{number}.edf"] = edf(_LENGTH_S, ELECTRODES, start=start, signals=signal)
        listed += f"{number}.edf,{onset_s:.1f},{offset_s:.1f}\n" * (number < read)
    imported(admin, patient, files | ({"list.csv": listed.encode()} if read else {}))
    return patient


def with_detector(admin, patient):
    queue_training(patient, get_method("detect"), activate_for=admin.user)
    run_waiting()
    return patient


def released_detector(patient, source=None):
    """One of the first release's two, which has scored the patient."""
    stored = StoredPatient(patient)
    if source:
        model = keep_unpersonalized(
            patient, first_day.general_model(stored, [StoredPatient(source)])
        )
        model.source_patients.add(source)
    else:
        model = keep_unpersonalized(patient, first_day.untrained_model(stored))
    offline.raise_candidates(model)
    return model


def send_live(patient, numbers, seed=3, last=False):
    """Chunks of a minute, which are then scored. The fourth has a seizure."""
    device = patient.devices.first() or devices.issue(patient, "Bed")[0]
    for number in numbers:
        start = datetime(2025, 3, 1, tzinfo=UTC) + timedelta(minutes=number)
        samples = np.split(around_seizure(seed, 3)[0], 5, axis=1)[number]
        is_last = last and number == numbers[-1]
        chunk = wire.Chunk("night", number, start, 256.0, ELECTRODES, samples, last=is_last)
        receiving.receive(device, chunk)
    rounds = Rounds()
    while rounds.make_one():
        pass
    return device.streams.get().recording
