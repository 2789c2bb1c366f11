"""A day's work on one simulated patient, in stages. Each leaves the same results on every run."""

from datetime import UTC, datetime, timedelta

import numpy as np

from analysis.simulation import SimulatedPatient
from seizureweb.live.wire import Chunk

SIMULATED = SimulatedPatient(hours=2.5, seizures=4, channels=4, seed=3)
STREAM_UV = SIMULATED.render(int(SIMULATED.seizures[2][0]) - 190, 300).astype("<f4")
CHUNKS = 10
DETECTOR = {"patient": 1, "method": "detect"}
PREPARE = """
import json
from seizureweb.accounts.tokens import issue_token
from seizureweb.live import devices
tokens = {user.username: issue_token(user)[1] for user in User.objects.all()}
patient = Patient.objects.create(code="sim", simulated=True)
patient.teams.add(team)
print(json.dumps(tokens | {"device": devices.issue(patient, "Bed")[1]}))
"""
_UPLOAD_CHUNK_BYTES = 2 * 2**20
_STREAM_START = datetime(2025, 3, 1, tzinfo=UTC)


def write_files(folder):
    """Three recordings, and a seizure list that leaves the last one unread."""
    folder.mkdir()
    listed = SIMULATED.write(folder, file_hours=5 / 6)[:-1]
    rows = [f"{file.path.name},{a},{b - a}" for file in listed for a, b in file.seizures]
    (folder / "seizures.csv").write_text("\n".join(["file,onset,duration", *rows]))


def upload(unit):
    paths = sorted((unit.installation.folder / "files").iterdir())
    files = [{"name": path.name, "size": path.stat().st_size} for path in paths]
    begun = unit.call("admin", "POST", "uploads/", {"patient": 1, "files": files})
    for path, file in zip(paths, begun["files"], strict=True):
        content = path.read_bytes()
        for offset in range(0, len(content), _UPLOAD_CHUNK_BYTES):
            address = f"uploads/1/files/{file['id']}/?offset={offset}"
            unit.call("admin", "PUT", address, content[offset : offset + _UPLOAD_CHUNK_BYTES])
    unit.call("admin", "POST", "uploads/1/examine/", {})
    unit.await_idle()
    unit.call("admin", "POST", "uploads/1/confirm/", {})


def training(unit):
    """Extraction, training, scoring, and the first labeling round."""
    unit.call("admin", "POST", "models/", DETECTOR | {"activate": True})


def review(unit):
    alarms = unit.call("clinician", "GET", "alarms/?state=unreviewed")["results"]
    for alarm, decision in zip(alarms[:3], ["confirmed", "unsure", "rejected"], strict=True):
        unit.call("clinician", "POST", f"alarms/{alarm['id']}/verdicts/", {"decision": decision})


def labeling(unit):
    """The last label of the batch starts the second round."""
    for window in unit.call("expert", "GET", "windows/")["results"]:
        unit.call("expert", "POST", f"windows/{window['id']}/labels/", {"answer": "background"})


def evaluation(unit):
    unit.call("admin", "POST", "evaluations/", DETECTOR)


def stream(unit):
    for number, uv in enumerate(np.split(STREAM_UV, CHUNKS, axis=1)):
        start = _STREAM_START + timedelta(seconds=number * uv.shape[1] / 256)
        if last := number == CHUNKS - 1:
            unit.await_idle()  # so that live scoring finds the seizure before the job can
        chunk = Chunk("night", number, start, 256, SIMULATED.electrodes, uv, last, replayed=True)
        unit.call("device", "POST", "chunks/", chunk.to_json())


STAGES = (upload, training, review, labeling, evaluation, stream)
