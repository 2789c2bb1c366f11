"""An installation with a row of every kind, and markup wherever a person or a file gives text."""

from dataclasses import dataclass

import numpy as np

from analysis.io.lists import WindowScores
from analysis.methods import get_method
from analysis.simulation import SimulatedPatient
from labeling.models import Window, WindowState
from seizureweb.accounts.models import CareTeam
from seizureweb.accounts.tokens import issue_token
from seizureweb.experiments.actions import start as start_experiment
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run, run_waiting
from seizureweb.live import devices
from seizureweb.modeling import actions
from seizureweb.modeling.external import changing
from seizureweb.modeling.models import Alarm, Comparison
from seizureweb.recordings.corrections import correct
from seizureweb.recordings.importing.simulated import add_simulation
from seizureweb.recordings.models import Patient
from seizureweb.ward.models import Delivery, Notice, Webhook
from tests.web.cohort_helpers import examined_cohort
from tests.web.conftest import signed_in
from tests.web.helpers import edf, examined, post
from tests.web.report_helpers import amend, draft, sign, submit

CODE, FILE_NAME = "qz-417", "Surname"
MARKUP = "<i>\"'&lt;"


@dataclass
class Unit:
    people: dict  # signed-in clients
    ids: dict  # by the name that URLs give their kind, such as "patients"
    device_secret: str


def whole_unit():
    team, elsewhere = (CareTeam.objects.create(name=f"{n}{MARKUP}") for n in ("Ward", "Other"))
    people = {
        "admin": signed_in("admin", "admin"),
        "clinician": signed_in("clinician", "clinician", team),
        "expert": signed_in("expert", "expert", team),
        "outside clinician": signed_in("outside-clinician", "clinician", elsewhere),
        "outside expert": signed_in("outside-expert", "expert", elsewhere),
    }
    for client in people.values():
        client.user.name = f"Name{MARKUP}"
        client.user.save()
    admin = people["admin"]
    patient = _monitored_patient(team, admin.user)
    recording = patient.recordings.first()
    alarm = Alarm.objects.first()
    window = Window.objects.first()
    mark = {"recording": recording.pk, "kind": "note", "onset_s": 1, "offset_s": 2}
    for path, body in {
        "annotations/": mark,
        f"seizures/{patient.seizures.first().pk}/classification/": {"type": "F"},
        f"alarms/{alarm.pk}/verdicts/": {"decision": "unsure"},
        f"windows/{window.pk}/labels/": {"answer": "unsure"},
    }.items():
        assert post(admin, path, body | {"note": MARKUP}).status_code in (200, 201), path
    event = {"recording": recording.pk, "onset_s": 1, "kind": "medication", "text": MARKUP}
    assert post(admin, "clinical-events/", event | {"channels": [MARKUP]}).status_code == 201
    admin.post(f"/patients/{patient.pk}/handover/", {"text": MARKUP})
    report = sign(admin, patient, indication=MARKUP, impression=MARKUP)
    amend(admin, admin.get(report.get_absolute_url()), MARKUP)
    submit(admin, draft(admin, patient), "save", background=MARKUP)
    files = {
        f"{FILE_NAME}{MARKUP}.edf": edf(labels=("Fp1", MARKUP), events=[(3, f"seizure {MARKUP}")]),
        f"{FILE_NAME}{MARKUP}.txt": MARKUP.encode(),
    }
    upload = examined(admin, patient, files)
    cohort_files = {f"{FILE_NAME}{MARKUP}/{FILE_NAME}{MARKUP}/{n}": c for n, c in files.items()}
    cohort_upload = examined_cohort(admin, cohort_files)
    Window.objects.filter(pk=window.pk).update(state=WindowState.DISPUTED)

    device, secret = devices.issue(patient, f"Bed{MARKUP}")
    device.streams.create(
        recording=recording, received_at=recording.start, ended_at=recording.start
    )
    notice = Notice.objects.create(alarm=alarm, kind="alarm")
    # No dispatcher runs in this process, so nothing is ever sent.
    webhook = Webhook.objects.create(name=MARKUP, url="http://127.0.0.1/", enabled=False)
    comparison = Comparison.objects.create(patient=patient, failures=[])
    comparison.evaluations.add(patient.evaluations.first())
    campaign, cohort = window.round.campaign, patient.cohorts.create(name="Study")
    methods = [get_method("detect"), get_method("detect", {"channels": MARKUP})]
    experiment = start_experiment(cohort, methods, label_curves=False, user=admin.user)
    for job in experiment.measurements.values_list("job", flat=True):
        run(job)
    rows = {
        "alarms": alarm,
        "annotations": recording.annotations.get(kind="note"),
        "campaigns": campaign,
        "clinical-events": patient.clinical_events.get(),
        "cohorts": cohort,
        "comparisons": comparison,
        "deliveries": Delivery.objects.create(notice=notice, webhook=webhook, error=MARKUP),
        "devices": device,
        "evaluations": patient.evaluations.first(),
        "experiments": experiment,
        "external-models": external_model(patient, recording),
        "fault-notices": device.fault_notices.create(
            code="silent", cause="No signal", began_at=recording.start
        ),
        "jobs": Job.objects.whole().first(),
        "labeling": campaign,
        "models": patient.trained_models.get(active=True),
        "notices": notice,
        "patients": patient,
        "recordings": recording,
        "reports": report,
        "seizures": patient.seizures.first(),
        "studies": patient.studies.get(),
        "teams": team,
        "tokens": issue_token(people["clinician"].user, MARKUP)[0],
        "users": people["expert"].user,
        "webhooks": webhook,
        "windows": window,
    }
    ids = {kind: row.pk for kind, row in rows.items()}
    ids["cohort-uploads"] = cohort_upload.pk
    ids["cohort-upload-files"] = cohort_upload.files.first().pk
    ids["pictures"] = report.folder.rpartition("/")[2]
    return Unit(people, ids | {"uploads": upload["id"], "files": upload["files"][0]["id"]}, secret)


def external_model(patient, recording):
    start_s = np.arange(100.0)
    windows = WindowScores(start_s, start_s + 1, (start_s == 50).astype(float))
    return changing.add(patient, changing.Tables({recording: windows}), name=MARKUP, threshold=0.5)


def _monitored_patient(team, admin):
    patient = Patient.objects.create(code=CODE, simulated=True)
    patient.teams.add(team)
    simulation = SimulatedPatient(hours=2.5, seizures=4, channels=4, seed=3)
    add_simulation(patient, simulation, file_hours=5 / 6, unannotated_files=1)
    for recording in patient.recordings.all():
        correct(recording, admin, channels=[{"id": 0, "name": MARKUP}])
        patient.recordings.filter(pk=recording.pk).update(
            name=f"={FILE_NAME}{MARKUP}{recording.pk}"
        )
    actions.queue_training(patient, get_method("detect"), activate_for=admin)
    run_waiting()
    chart = {"kind": "table", "title": MARKUP, "columns": [MARKUP], "cells": [[MARKUP]]}
    patient.studies.create(study="anova", title="A", method="detect", settings={}, charts=[chart])
    return patient
