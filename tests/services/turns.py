"""Who waits for whom. It runs inside an installation's `shell`."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from django.db import connection, transaction
from django.db.models.signals import post_delete
from django.test import override_settings
from rest_framework.test import APIClient

from labeling.models import Campaign
from seizureweb.accounts.models import User
from seizureweb.audit.models import Entry
from seizureweb.audit.trail import Actor
from seizureweb.db.transactions import (
    for_accounts,
    for_free_patients,
    for_new_patient,
    for_no_patient,
    for_patients,
)
from seizureweb.jobs import recovery
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import claim, run_waiting
from seizureweb.modeling.job_kinds import SCORE
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.models import Patient
from seizureweb.upkeep import erasing
from seizureweb.ward import deliveries
from seizureweb.ward.models import Delivery, Notice
from seizureweb.watching.watcher import Watcher
from tests.product.browsing import PASSWORD
from tests.web.helpers import edf, imported, post, rows, signs_in

LATER = datetime(2025, 6, 1)
_BLOCKED_BY_ME = """
SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))
"""


def waits_for(holder, act):
    """Say whether `act` had to wait for another thread, which calls `holder(hold)`.

    `hold` returns once someone waits for its transaction, or else when `act` is over.
    """
    begun, waited_for, over = (threading.Event() for _ in range(3))

    def hold(**_):
        begun.set()
        with connection.cursor() as cursor:
            while not (waited_for.is_set() or over.wait(0.01)):
                if cursor.execute(_BLOCKED_BY_ME).fetchone():
                    waited_for.set()

    def run_holder():
        try:
            holder(hold)
        finally:
            begun.set()
            connection.close()

    with ThreadPoolExecutor(1) as thread:
        holding = thread.submit(run_holder)
        begun.wait()
        try:
            act()
        finally:
            over.set()
        holding.result()
    return waited_for.is_set()


def inside(turn):
    def holder(hold):
        with turn:
            hold()

    return holder


def enter(turn):
    with turn:
        pass


def a_days_work(patient, admin):
    """Each step by its name."""
    alarm = Alarm.objects.standing().filter(recording__patient=patient).last()
    campaign, recording = Campaign.objects.get(patient=patient), alarm.recording_id
    labels = [channel.label for channel in alarm.recording.eeg.channels]

    def sign_in():
        assert not signs_in(admin, "admin", "wrong") and signs_in(admin, "admin", PASSWORD)

    def view():
        entries = Entry.objects.count()
        pages = ("/alarms/", f"/alarms/{alarm.pk}/", f"/recordings/{recording}/", "/ward/")
        for page in (*pages, patient.get_absolute_url(), f"/patients/{patient.pk}/edit/"):
            assert admin.get(page).status_code == 200, page
        assert Entry.objects.count() > entries

    def send(path, **body):
        reply = post(admin, path, body)
        assert reply.status_code in (200, 201, 202), (path, reply.content)

    def label():
        send(f"campaigns/{campaign.pk}/lease/")
        window = campaign.windows.filter(state="open").first()
        send(f"windows/{window.pk}/labels/", answer="background")

    def upload_and_score():
        imported(admin, patient, {"later.edf": edf(60, labels)})
        assert patient.recordings.get(name="later.edf").traces.filter(model__active=True)

    def train():
        models = patient.trained_models.count()
        send("models/", patient=patient.pk, method="detect", activate=True)
        run_waiting()
        assert patient.trained_models.count() > models

    def correct():
        send(f"recordings/{recording}/corrections/", channels=[{"id": 0, "name": "Renamed"}])

    def take_over_a_lost_job():
        job = claim(Job.objects.runnable().first().pk)
        recovery.release(job.worker, crashed=True)
        recovery.sweep()
        send(f"jobs/{job.pk}/cancel/")
        send(f"jobs/{job.pk}/retry/")

    def admit():
        with for_new_patient(new := Patient(code="new")):
            SCORE.enqueue(new)

    def watch():
        with TemporaryDirectory() as share, override_settings(WATCH_DIR=share, WATCH_SETTLE_S=1e-6):
            Path(share, patient.code).mkdir()
            Path(share, patient.code, "watched.edf").write_bytes(edf(60, labels, 1, LATER))
            watcher = Watcher()
            for _ in range(4):
                watcher.look()
                watcher.step()
                run_waiting()
        assert patient.recordings.filter(name="watched.edf")

    def notify():
        with for_patients(patient.pk):
            notice = Notice.objects.create(alarm=alarm, kind="alarm")
            delivery = Delivery.objects.create(notice=notice, recipient=User.objects.first())
        deliveries.attempt(delivery.pk)  # cancelled, since its recipient has no address
        assert Delivery.objects.get(pk=delivery.pk).state == "cancelled"
        send(f"ward/notices/{notice.pk}/acknowledge/")

    span = {"recording": recording, "onset_s": 1, "offset_s": 2}
    return {
        "sign in": sign_in,
        "view": view,
        "judge": lambda: send(f"alarms/{alarm.pk}/verdicts/", decision="unsure"),
        "mark": lambda: send("annotations/", kind="artifact", **span),
        "press": lambda: send("clinical-events/", kind="button", recording=recording, onset_s=3),
        "label": label,
        "upload and score": upload_and_score,
        "watch a folder": watch,
        "notify": notify,
        "admit": admit,
        "train": train,
        "correct": correct,
        "take over a lost job": take_over_a_lost_job,
        "get a token": lambda: send("tokens/", username="admin", password=PASSWORD),
        "sign out": lambda: admin.post("/sign-out/"),
    }


def one_patients_writer_holds_up_no_other(patient, other):
    admin = APIClient(HTTP_HOST="localhost")

    def write_and_undo(hold):
        with for_patients(other.pk):
            SCORE.enqueue(other)
            hold()
            transaction.set_rollback(True)

    for name, step in a_days_work(patient, admin).items():
        assert not waits_for(write_and_undo, step), name
    assert not Job.objects.filter(state="failed")


def writers_of_one_patient_take_turns(patient, other):
    admin = APIClient(HTTP_HOST="localhost")
    steps = a_days_work(patient, admin)
    for name in ("sign in", "judge", "mark", "press", "label"):
        assert waits_for(inside(for_patients(patient.pk)), steps[name]) == (name != "sign in"), name
    assert rows(admin, "alarms/", state="unsure")
    assert waits_for(inside(for_free_patients([patient.pk])), lambda: SCORE.enqueue(patient))
    assert waits_for(
        inside(for_patients(patient.pk)), lambda: claim(Job.objects.runnable().first().pk)
    )
    assert waits_for(
        inside(for_patients(other.pk)), lambda: enter(for_patients(patient.pk, other.pk))
    )
    new = Patient(code="unseen")
    assert waits_for(inside(for_new_patient(new)), lambda: enter(for_patients(new.pk)))
    assert waits_for(inside(for_accounts()), User.objects.first().save)


def a_busy_patient_can_be_passed_over(patient, other):
    def take_those_who_are_free():
        with for_free_patients([patient.pk, other.pk]) as free:
            assert free == {patient.pk}

    assert not waits_for(inside(for_patients(other.pk)), take_those_who_are_free)


def an_unmarked_write_waits_for_all(patient, other):
    assert waits_for(inside(for_patients(other.pk)), lambda: enter(transaction.atomic()))
    assert waits_for(inside(for_no_patient()), lambda: Job.objects.update(progress=0))


def erasing_waits_for_all_and_all_wait_for_it(patient, other):
    def erase(patient, hold=lambda **_: None):
        post_delete.connect(hold, Patient)
        erasing.erase(patient, patient.code, Actor.of_command("test"))
        post_delete.disconnect(hold, Patient)

    turns = (partial(for_patients, patient.pk), partial(for_free_patients, [patient.pk]))
    for turn in (*turns, for_no_patient, for_accounts):
        first, second = (Patient.objects.create(code=f"doomed-{n}") for n in range(2))
        assert waits_for(inside(turn()), partial(erase, first))
        assert waits_for(partial(erase, second), partial(enter, turn()))
    assert not Patient.objects.filter(code__startswith="doomed")


def time_limits_end_with_their_transaction(patient, other):
    def limits():
        names = ("lock_timeout", "idle_in_transaction_session_timeout")
        with connection.cursor() as cursor:
            return [cursor.execute(f"SHOW {name}").fetchone()[0] for name in names]

    for turn in (for_no_patient(), transaction.atomic()):
        with turn:
            assert limits() == ["30s", "1min"]
        assert limits() == ["0", "0"]


def run():
    patients = Patient.objects.get(code="sim"), Patient.objects.create(code="other")
    one_patients_writer_holds_up_no_other(*patients)
    writers_of_one_patient_take_turns(*patients)
    a_busy_patient_can_be_passed_over(*patients)
    an_unmarked_write_waits_for_all(*patients)
    erasing_waits_for_all_and_all_wait_for_it(*patients)
    time_limits_end_with_their_transaction(*patients)
