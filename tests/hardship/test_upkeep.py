"""Cancelling, erasing, verifying and backing up while real processes are at work."""

import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest

from analysis.simulation import SimulatedPatient
from tests.hardship.admin_api import Api, wait_for
from tests.product.installation import Installation
from tests.web.helpers import edf

CODE = "code-that-must-go"


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.services)])
def installation(request, tmp_path):
    variables = {"SEIZUREWEB_WORKERS": "1"}
    if request.param == "postgresql":
        variables["SEIZUREWEB_DATABASE_URL"] = request.getfixturevalue("postgresql")
    return Installation(tmp_path, variables=variables)


def upload(api, patient):
    content = edf()
    made = api.post("uploads/", patient=patient, files=[{"name": "a.edf", "size": len(content)}])
    api.send("PUT", f"uploads/{made['id']}/files/{made['files'][0]['id']}/", data=content)
    return made


def state_of(api, job):
    return api.get(f"jobs/{job}/")["state"]


@contextmanager
def stuck_job(api, installation, patient):
    """It reads from a pipe that never ends, so it neither reports nor writes."""
    made = upload(api, patient)
    [file] = installation.data_dir.glob(f"patients/{patient}/uploads/*/{made['files'][0]['id']}")
    file.unlink()
    os.mkfifo(file)
    job = api.post(f"uploads/{made['id']}/examine/")["job"]
    with file.open("wb", buffering=0) as pipe:  # which waits for the reader
        yield job, lambda: wait_for(lambda: _has_no_reader(pipe))


def _has_no_reader(pipe):
    try:
        return not pipe.write(b"0")
    except BrokenPipeError:
        return True


@contextmanager
def streaming(api, patient):
    """Yields a future, which ends with the refusal if a chunk is refused."""
    secret, stopped = api.post("devices/", patient=patient, name="Bed")["secret"], threading.Event()
    source = SimulatedPatient(hours=12, seizures=0, channels=4)

    def send():
        for number in count():
            start = datetime(2025, 3, 1, tzinfo=UTC) + timedelta(seconds=number)
            place = {"stream": "night", "number": number, "start": start.isoformat()}
            signal = {"channels": source.electrodes, "samples": source.render(number, 1).tolist()}
            api.post("chunks/", secret, rate_hz=256, **place, **signal)
            if stopped.wait(0.05):
                return

    with ThreadPoolExecutor(1) as thread:
        try:
            yield thread.submit(send)
        finally:
            stopped.set()


def test_a_job_that_does_not_listen_is_stopped_all_the_same(installation):
    with installation.serving() as server:
        api = Api.signed_in(server)
        patient = api.post("patients/", code=CODE)["id"]
        with stuck_job(api, installation, patient) as (job, await_its_end):
            following = api.post(f"uploads/{upload(api, patient)['id']}/examine/")["job"]
            assert api.post(f"jobs/{job}/cancel/")["cancelling"]
            await_its_end()
        api.await_jobs()
        assert [state_of(api, job), state_of(api, following)] == ["cancelled", "done"]


def test_a_busy_patient_is_verified_backed_up_and_erased(installation, tmp_path_factory):
    folder = installation.data_dir
    with installation.serving() as server:
        api = Api.signed_in(server)
        patient = api.post("patients/", code=CODE)["id"]
        with streaming(api, patient) as sending:
            wait_for(lambda: list(folder.glob("patients/*/scores/*.live")))
            report = json.loads(installation.run("verify", "--json"))
            assert report["files"] > 3 and not report["orphans"]
            assert not installation.attempt("backup", "backup.zip").stderr
            with stuck_job(api, installation, patient) as (_, await_its_end):
                assert not sending.done()
                api.post(f"patients/{patient}/erase/", code=CODE)
                await_its_end()
            assert "credential" in str(sending.exception())
        wait_for(lambda: not any(folder.glob("patients/*")) and not any(folder.glob("scratch/*/")))
        assert not api.rows("patients") and not api.rows("jobs")
        assert api.rows("audit", action="erase")[0]["patient"] == patient
        files = [file for file in folder.rglob("*") if file.is_file()]
        assert not [file for file in files if CODE.encode() in file.read_bytes()]

    copy = Installation(tmp_path_factory.mktemp("copy"))
    assert "1 patient with 1 recording" in copy.run("restore", installation.folder / "backup.zip")
    assert "0 damaged, 0 missing, 0 orphans" in copy.run("verify")
    [samples] = copy.data_dir.glob("patients/*/recordings/*/samples")
    samples.write_bytes(b"\xff" + samples.read_bytes())
    refused = copy.attempt("verify")
    assert refused.returncode == 1 and "Chunk 0 does not match" in refused.stdout
