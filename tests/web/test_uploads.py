import hashlib
import subprocess
import sys
from datetime import UTC, datetime

from django.db import connection
from django.urls import reverse

from analysis.io import Limits
from seizureweb.jobs import recovery
from seizureweb.jobs.kinds import retry
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.recordings.annotations import annotate
from seizureweb.recordings.importing import store
from seizureweb.recordings.models import Annotation, Upload
from seizureweb.storage import data_folder
from tests.web.helpers import (
    announce,
    edf,
    examined,
    get,
    imported,
    post,
    rows,
    send_chunk,
    stored_files,
)

LIST = b"file,onset,offset\na.edf,5,12\nb.edf,,\n"


def marks(client, **query):
    found = rows(client, "annotations/", **query)
    return sorted((row["kind"], row["onset_s"], row["offset_s"]) for row in found)


def test_only_listed_files_count_as_reviewed(admin, patient, data_dir):
    files = {"a.edf": edf(), "b.edf": edf(20, seed=1), "c.edf": edf(seed=2), "list.csv": LIST}
    imported(admin, patient, files)
    assert marks(admin) == [("reviewed", 0, 20), ("reviewed", 0, 30), ("seizure", 5, 12)]
    files_kept = data_dir.glob("patients/*/recordings/*/original-*")
    kept = {hashlib.sha256(path.read_bytes()).hexdigest() for path in files_kept}
    assert kept == {recording.checksum for recording in patient.recordings.all()}
    assert hashlib.sha256(files["c.edf"]).hexdigest() in kept


def test_nothing_belongs_to_the_patient_before_confirmation(
    admin, patient, data_dir, django_capture_on_commit_callbacks
):
    upload = examined(admin, patient, {"a.edf": edf(), "list.csv": LIST})
    assert upload["preview"]["recordings"][0]["seizures"] == [[5, 12]]
    assert "b.edf" in upload["preview"]["warnings"][0]
    assert not patient.recordings.exists()
    with django_capture_on_commit_callbacks(execute=True):
        admin.post(f"/uploads/{upload['id']}/discard/")
    assert not Upload.objects.exists()
    assert not stored_files(data_dir)


def test_a_file_that_is_not_eeg_gets_a_plain_message(admin, patient):
    upload = examined(admin, patient, {"scan.edf": b"%PDF-1.4 \xff\xfe\0\1", "empty.edf": b""})
    page = admin.get(f"/uploads/{upload['id']}/").content.decode()
    assert "scan.edf: " in page and "empty.edf: " in page and "nothing new to import" in page
    assert post(admin, f"uploads/{upload['id']}/confirm/").status_code == 400
    assert not patient.recordings.exists()


def test_a_duplicate_is_found_by_content(admin, patient):
    imported(admin, patient, {"a.edf": edf()})
    upload = imported(admin, patient, {"renamed.edf": edf(), "b.edf": edf(seed=1, start=None)})
    assert upload["preview"]["warnings"] == ["renamed.edf is a duplicate of a.edf and is skipped."]
    assert sorted(recording.name for recording in patient.recordings.all()) == ["a.edf", "b.edf"]


def test_a_new_list_supersedes_and_erases_nothing(admin, patient):
    imported(admin, patient, {"a.edf": edf(), "list.csv": LIST})
    imported(admin, patient, {"list.csv": LIST})
    assert Annotation.objects.count() == 2
    imported(admin, patient, {"list.csv": b"file,onset,offset\na.edf,6,14\n"})
    assert marks(admin, kind="seizure") == [("seizure", 6, 14)]
    assert marks(admin, current=False) == [("seizure", 5, 12)]


def test_chunks_may_repeat_but_not_skip(admin, patient):
    content = edf()
    upload = announce(admin, patient, {"a.edf": content})
    assert send_chunk(admin, upload, 0, 0, content[:1000]).json()["received"] == 1000
    assert send_chunk(admin, upload, 0, 2000, content[2000:]).status_code == 400
    assert post(admin, f"uploads/{upload['id']}/examine/").status_code == 400
    assert send_chunk(admin, upload, 0, 500, content[500:] + b"x").status_code == 400
    assert send_chunk(admin, upload, 0, 500, content[500:]).json()["received"] == len(content)
    assert send_chunk(admin, upload, 0, 0, content[:1000]).json()["received"] == len(content)
    post(admin, f"uploads/{upload['id']}/examine/")
    run_waiting()
    assert Upload.objects.get().files.get().checksum == hashlib.sha256(content).hexdigest()


def test_a_file_past_the_limit_is_refused_before_it_is_sent(admin, patient, settings):
    settings.LIMITS = Limits(recording_bytes=1000)
    assert "The limit is 1,000" in announce(admin, patient, {"a.edf": edf()})["detail"]


def test_an_import_that_fails_halfway_stores_nothing(admin, patient, data_dir, monkeypatch):
    real = store.replace_listed

    def fail_on_second(recording, *arguments):
        if recording.name == "b.edf":
            raise OSError(28, "No space left on device")
        real(recording, *arguments)

    monkeypatch.setattr(store, "replace_listed", fail_on_second)
    imported(admin, patient, {"a.edf": edf(), "b.edf": edf(seed=1), "list.csv": LIST})
    job = Job.objects.get(kind="import")
    assert "disk is full" in job.outcome
    assert not patient.recordings.exists() and not Annotation.objects.exists()
    assert not [path for path in stored_files(data_dir) if "uploads" not in path.parts]

    monkeypatch.undo()
    retry(job)
    run_waiting()
    assert patient.recordings.count() == 2


def test_clock_times_follow_the_patients_zone_across_a_clock_change(admin, patient):
    patient.time_zone = "Europe/Oslo"
    patient.save()
    imported(admin, patient, {"a.edf": edf(start=datetime(2024, 3, 31, 1, 59, 50))})
    recording = patient.recordings.get()
    assert recording.start == datetime(2024, 3, 31, 0, 59, 50, tzinfo=UTC)
    assert recording.clock_at(20) == datetime(2024, 3, 31, 3, 0, 10)
    assert get(admin, f"recordings/{recording.pk}/")["time_zone"] == "Europe/Oslo"


def test_an_import_that_would_differ_from_its_preview_asks_again(admin, patient):
    upload = examined(admin, patient, {"a.edf": edf(), "list.csv": LIST})
    imported(admin, patient, {"b.edf": edf(20, seed=1)})
    post(admin, f"uploads/{upload['id']}/confirm/")
    run_waiting()
    job = Job.objects.get(kind="import", state="failed")
    assert "differ from the preview" in job.outcome
    retry(job)
    run_waiting()
    assert (patient.recordings.count(), marks(admin)) == (1, [])
    page = admin.get(f"/uploads/{upload['id']}/").text
    assert "This is the new preview" in page and "list.csv: 1 seizure" in page

    assert post(admin, f"uploads/{upload['id']}/confirm/").status_code == 200
    run_waiting()
    assert marks(admin) == [("reviewed", 0, 20), ("reviewed", 0, 30), ("seizure", 5, 12)]


HOLDS_SCRATCH = """
import sys
from django.conf import settings
from seizureweb.storage import data_folder
settings.configure(DATA_DIR=sys.argv[1])
with data_folder.scratch_folder() as folder:
    (folder / "eeg").touch()
    print(flush=True)
    input()
"""


def test_the_sweep_removes_the_scratch_of_dead_processes_only(data_dir):
    command = [sys.executable, "-c", HOLDS_SCRATCH, data_dir]
    with (
        data_folder.scratch_folder() as own,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other,
    ):
        other.stdout.readline()
        recovery.sweep()
        (theirs,) = data_dir.glob("scratch/*/eeg")
        other.kill()
        other.wait()
        recovery.sweep()
        assert own.exists() and not theirs.parent.exists()
    assert not stored_files(data_dir / "scratch")


def test_the_preview_shows_a_confirmed_seizure_that_outlasts_the_list(admin, patient):
    imported(admin, patient, {"a.edf": edf()})
    annotate(patient.recordings.get(), "seizure", (11, 22), "verdict", admin.user)
    upload = examined(admin, patient, {"l.csv": b"file,onset,offset\na.edf,,\n"})
    assert upload["preview"]["relisted"][0]["kept"] == [[11, 22]]
    page = admin.get(f"/uploads/{upload['id']}/").text
    assert "None in the list" in page and "Marked here, and stays" in page
    post(admin, f"uploads/{upload['id']}/confirm/")
    run_waiting()
    kinds = Annotation.objects.current().values_list("kind", flat=True)
    assert sorted(kinds) == ["reviewed", "seizure"]


def test_a_wrong_list_is_replaced_without_sending_the_eeg_again(admin, patient):
    upload = examined(admin, patient, {"a.edf": edf(), "l.csv": b"file,onset,offset\na.edf,1,3\n"})
    address = f"/uploads/{upload['id']}/"
    assert "the EEG need not be sent again" in admin.get(address).text
    admin.post(reverse("answer-upload", args=[upload["id"]]), {"without_lists": "on"})
    run_waiting()
    assert "Skipped 1 other file, as you asked" in admin.get(address).text
    post(admin, f"uploads/{upload['id']}/confirm/")
    run_waiting()
    assert (patient.recordings.count(), Annotation.objects.count()) == (1, 0)
    imported(admin, patient, {"l.csv": b"file,onset,offset\na.edf,10,13\n"})
    assert Annotation.objects.get(kind="seizure").onset_s == 10


def test_the_page_keeps_asking_if_the_files_are_examined_while_it_is_made(admin, patient):
    upload, queries = announce(admin, patient, {"a.edf": (content := edf())}), []
    send_chunk(admin, upload, 0, 0, content)
    post(admin, f"uploads/{upload['id']}/examine/")

    def examine_once_the_upload_is_read(execute, sql, *more):
        queries.append(sql)
        reads = [n for n, query in enumerate(queries, 1) if 'FROM "recordings_upload"' in query]
        if reads and len(queries) == reads[0] + 1:
            run_waiting()
        return execute(sql, *more)

    with connection.execute_wrapper(examine_once_the_upload_is_read):
        page = admin.get(f"/uploads/{upload['id']}/").text
    assert get(admin, f"uploads/{upload['id']}/")["state"] == "examined"
    assert "New recordings" not in page and f'hx-get="/uploads/{upload["id"]}/"' in page
