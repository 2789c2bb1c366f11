"""Hourly files of noise, with an ECG. Their scores, alarms, seizures and marks are made up."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from analysis.io.edf.writer import EdfLayout, OutputSignal
from analysis.simulation.bedside import Heart
from benchmarks.importing import LABELS, RATE_HZ

START, FILE_S = datetime(2025, 1, 6, 9), 3600
ALARMS_A_FILE, SPIKES_A_FILE, FILES_A_SEIZURE, UNREAD_FILES = 3, 5, 6, 12


def add_stay(folder: Path, files: int) -> Any:
    """Each file goes through the real import. Returns the patient."""
    from seizureweb.jobs.models import Job
    from seizureweb.recordings.importing.answers import Answers
    from seizureweb.recordings.importing.plan import Incoming
    from seizureweb.recordings.importing.planning import planned
    from seizureweb.recordings.importing.store import store
    from seizureweb.recordings.models import Patient

    patient, rng = Patient.objects.create(code=f"noise-{files}"), np.random.default_rng(0)
    noise, ecg = rng.normal(0, 30, (len(LABELS), RATE_HZ * FILE_S)), Heart(FILE_S, [], 0)
    outputs = [OutputSignal(label, RATE_HZ, 1000) for label in (*LABELS, "ECG")]
    records = list(EdfLayout(outputs, FILE_S).encode(0, [*noise, ecg.render(0, FILE_S)]))
    samples = 2 * RATE_HZ * len(outputs)
    for number in range(files):
        layout = EdfLayout(outputs, FILE_S, start=START + timedelta(seconds=number * FILE_S))
        # In another order each time, or the import would take it for the same recording.
        shuffled = zip(rng.permutation(FILE_S), records, strict=True)
        content = (records[at][:samples] + stamped[samples:] for at, stamped in shuffled)
        (path := folder / f"{number}.edf").write_bytes(layout.header() + b"".join(content))
        with planned(patient, [Incoming(path.name, path, uploaded=True)], Answers()) as plan:
            store(plan)
    Job.objects.all().delete()
    _make_up_scores(patient, rng)
    _make_up_marks(patient, rng)
    return patient


def _make_up_scores(patient: Any, rng: np.random.Generator) -> None:
    from seizureweb.modeling.models import Purpose, TrainedModel
    from seizureweb.modeling.scoring import traces
    from seizureweb.modeling.training.first_day import ensure_general_detector

    models = [general := ensure_general_detector(patient)]
    for purpose in Purpose:
        own = TrainedModel.objects.get(pk=general.pk)
        own.pk, own.method, own.purpose = None, "detect", purpose
        own.personalized = own.active = True
        own.save()
        models.append(own)
    end_s = np.arange(4.0, FILE_S + 1)
    for model in models:
        for recording in patient.recordings.all():
            path = traces.write(model, recording, end_s, rng.uniform(0, 0.3, len(end_s)))
            model.traces.create(recording=recording, path=path)


def _make_up_marks(patient: Any, rng: np.random.Generator) -> None:
    from seizureweb.accounts.models import User
    from seizureweb.modeling.scoring.urgency import rank_alarms
    from seizureweb.recordings.clinical import storing
    from seizureweb.recordings.models import EventKind, Kind
    from seizureweb.recordings.viewer.reading import mark, mark_across

    reader, _ = User.objects.get_or_create(username="marker", role="clinician")
    detector = patient.trained_models.get(active=True, purpose="detection")
    recordings = list(patient.recordings.all())
    for number, recording in enumerate(recordings):
        for at_s in rng.uniform(60, FILE_S - 60, ALARMS_A_FILE):
            times = {"onset_s": at_s, "offset_s": at_s + 20, "raised_s": at_s}
            recording.alarms.create(model=detector, purpose="detection", peak=0.9, **times)
        for at_s in rng.uniform(60, FILE_S - 60, SPIKES_A_FILE):
            place = storing.in_recording(recording, at_s)
            storing.add(patient, reader, place, EventKind.SPIKE, channels=["F7-T7"])
        storing.add(patient, reader, storing.in_recording(recording, 0), EventKind.NOTE, "Seam")
        if number % FILES_A_SEIZURE == 0:
            mark_across(recording, reader, Kind.SEIZURE, FILE_S - 30, FILE_S + 30)
        if number < len(recordings) - UNREAD_FILES:
            mark(recording, reader, Kind.REVIEWED, 0, FILE_S)
    rank_alarms(patient)
