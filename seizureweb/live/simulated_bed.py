"""The demo's live bed: a simulated patient who streams for as long as the demo runs."""

import logging
import threading
import time
import uuid
from datetime import timedelta

from django.utils import timezone

from seizureweb.live import devices
from seizureweb.live.intake.receiving import receive
from seizureweb.live.models import Device
from seizureweb.live.wire import Chunk
from seizureweb.recordings.models import Patient

logger = logging.getLogger(__name__)
_HOURS, _SEIZURES, _RENDERED_S = 8, 80, 30


def start_simulated_bed(patient: Patient, channels: int, seed: int) -> None:
    """The patient's own `seed` keeps the focus that their detector has learned."""
    device = patient.devices.filter(revoked_at=None).first() or devices.issue(patient, "Bed 1")[0]
    threading.Thread(target=_stream, args=(device, channels, seed), daemon=True).start()


def _stream(device: Device, channels: int, seed: int) -> None:
    from analysis.simulation import SimulatedPatient  # slow to import
    from analysis.simulation.head import RATE_HZ

    while not device.patient.trained_models.filter(active=True).exists():
        time.sleep(1)
    simulated = SimulatedPatient(_HOURS, _SEIZURES, channels, seed, preictal=False)
    key, start = uuid.uuid4().hex, timezone.now()
    for second in range(simulated.duration_s):
        if second % _RENDERED_S == 0:
            signal = simulated.render(second, _RENDERED_S).astype("float32")
        samples = signal[:, second % _RENDERED_S * RATE_HZ :][:, :RATE_HZ]
        at, last = start + timedelta(seconds=second), second + 1 == simulated.duration_s
        time.sleep(max(0, (at - timezone.now()).total_seconds() + 1))
        try:
            receive(device, Chunk(key, second, at, RATE_HZ, simulated.electrodes, samples, last))
        except Exception as error:
            logger.warning("The simulated bed stops: %s", error)
            return
