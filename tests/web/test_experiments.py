"""Experiments: freezing, jobs, repeating, and what their page, API and command say."""

import csv
import io
import json
from datetime import timedelta

import numpy as np
import pytest

from analysis.experiments import freezing, measuring
from analysis.methods import get_method
from seizureweb.audit.models import Entry
from seizureweb.commands import experiment as command
from seizureweb.commands.arguments import parse
from seizureweb.experiments import actions
from seizureweb.experiments.models import Experiment
from seizureweb.jobs.models import Job, JobState
from seizureweb.jobs.running import claim, run_waiting
from seizureweb.modeling.evaluation.evaluating import evaluate
from seizureweb.modeling.features import patient_data
from seizureweb.modeling.job_kinds import SCORE
from seizureweb.recordings.corrections import correct
from seizureweb.recordings.models import Cohort, Patient
from seizureweb.storage import data_folder
from tests.analysis.builders import spike_waves
from tests.web.helpers import START, edf, form_on, get, imported, post
from tests.web.small_patients import send_live

DETECT, SMOOTHER = get_method("detect"), get_method("detect", {"smoothing_s": 9})


def member(admin, team, code, seizures, first_day=0):
    patient = Patient.objects.filter(code=code).first() or Patient.objects.create(code=code)
    patient.teams.add(team)
    files, listed = {}, "file,onset,offset\n"
    for day in range(first_day, first_day + seizures):
        noise = np.random.default_rng([day, *code.encode()]).normal(0, 60, (3, 256 * 40))
        signals, start = spike_waves(3, 40, (10, 25)) + noise, START + timedelta(days=day)
        files[f"{day}.edf"] = edf(40, start=start, signals=signals)
        listed += f"{day}.edf,10,25\n"
    imported(admin, patient, files | {"list.csv": listed.encode()})
    return patient


@pytest.fixture
def cohort(admin, team):
    """One of them has a single seizure, and so cannot be tested."""
    cohort = Cohort.objects.create(name="Study")
    counts = {"ka-1": 2, "ka-2": 2, "lone": 1}
    cohort.patients.add(*(member(admin, team, code, count) for code, count in counts.items()))
    return cohort


def finished(cohort, methods=(DETECT,), label_curves=False, **how):
    experiment = actions.start(cohort, methods, label_curves=label_curves, **how)
    run_waiting()
    return experiment


def read(client, experiment):
    return get(client, f"experiments/{experiment.pk}/")


def text(client, experiment, query=""):
    page = client.get(experiment.get_absolute_url() + query)
    assert page.status_code == 200
    return page.content.decode()


def mark(client, code, **given):
    recording = Patient.objects.get(code=code).recordings.first()
    body = {"recording": recording.pk, "kind": "seizure", "onset_s": 30, "offset_s": 38} | given
    assert post(client, "annotations/", body).status_code == 201


@pytest.mark.exhaustive
def test_the_form_freezes_and_runs_one_method_with_two_settings(admin, cohort):
    address = f"/experiments/new/?cohort={cohort.pk}"
    page = admin.post(address, form_on(admin.get(address)) | {"add": "detect"})
    sent = form_on(page)
    number = max(map(int, sent["use"]))
    refused = admin.post(address, sent)
    assert "detect is given twice" in refused.content.decode()
    response = admin.post(address, sent | {f"m{number}-smoothing_s": 9})
    experiment = Experiment.objects.get()
    assert response.url == experiment.get_absolute_url()
    assert "when every job has ended" in text(admin, experiment)
    assert read(admin, experiment)["means"] == []

    run_waiting()
    shown = text(admin, experiment)
    assert experiment.labels == ["detect", "detect (smoothing_s = 9.0)"]
    assert "on lone: Validation needs a second seizure" in shown
    assert "detect less detect (smoothing_s = 9.0)" in shown
    assert "AUC against labels: detect" in shown
    assert shown.index("There is no false alarm rate") < shown.index("<table")
    assert '<th scope="col">FP/h</th>' not in shown and "Time in warning" not in shown
    assert "Balanced accuracy by patient" in text(admin, experiment, "?figure=balanced_accuracy")


def test_its_figures_are_those_of_evaluate_and_leave_results_alone(admin, cohort):
    experiment = finished(cohort)
    patient = Patient.objects.get(code="ka-1")
    alone, _ = evaluate(DETECT, patient_data.load(patient, patient_data.spec_for(patient, DETECT)))
    assert experiment.measurements.first().outcome["figures"] == json.loads(
        json.dumps(alone.figures)
    )
    assert not patient.evaluations.exists()
    response = admin.get(f"/api/v1/experiments/{experiment.pk}/csv/")
    rows = list(csv.DictReader(io.StringIO(response.content.decode())))
    assert [row["patient"] for row in rows] == ["ka-1", "ka-2", "lone"]
    assert float(rows[0]["auc"]) == alone.figures["auc"]
    assert "fp_per_hour" not in rows[0]


@pytest.mark.exhaustive
def test_running_it_again_gives_the_same_figures_or_says_what_changed(
    admin, team, cohort, monkeypatch
):
    first, second = finished(cohort), finished(cohort)
    same = {"of": first.pk, "same_figures": True, "differing": [], "changes": []}
    assert read(admin, second)["repetition"] == same
    assert first.fingerprint == second.fingerprint
    assert finished(cohort, seed=1).repeats is None

    before = read(admin, first)
    mark(admin, "ka-1")
    member(admin, team, "lone", 1, first_day=5)
    changes = ["ka-1: annotations changed in 1 recording", "lone: 1 recording added"]
    assert read(admin, first) == before | {"changed_since": changes}
    assert "The data have changed since" in text(admin, first)

    monkeypatch.setattr(freezing, "_code_digest", lambda: "new")
    admin.post(f"/experiments/{first.pk}/again/")
    run_waiting()
    third = Experiment.objects.first()
    repetition = read(admin, third)["repetition"]
    assert (repetition["same_figures"], repetition["differing"]) == (False, ["ka-1", "lone"])
    assert repetition["changes"][0].endswith("→ new") and repetition["changes"][1:] == changes
    assert third.fingerprint != first.fingerprint
    assert f"differ from {first} for ka-1, lone" in text(admin, third)


@pytest.mark.exhaustive
def test_what_happens_after_freezing_does_not_reach_its_figures(admin, team, cohort):
    first, second = finished(cohort), actions.start(cohort, [DETECT], label_curves=False)
    mark(admin, "ka-1")
    correct(
        Patient.objects.get(code="ka-2").recordings.first(),
        admin.user,
        channels=[{"id": 0, "unit": "mV"}],
    )
    member(admin, team, "lone", 1, first_day=5)
    rows, earlier = (read(admin, each)["by_patient"] for each in (second, first))
    assert [rows[0], rows[2]] == [earlier[0], earlier[2]]
    assert "corrected or removed since" in rows[1]["not_measured"]


def test_a_worker_with_other_software_measures_nothing(admin, cohort, monkeypatch):
    experiment = actions.start(cohort, [DETECT], label_curves=False)
    monkeypatch.setattr(freezing, "_code_digest", lambda: "new")
    run_waiting()
    assert read(admin, experiment)["failed"] == 3
    assert "software is not what was frozen (Numerical code" in text(admin, experiment)


def test_it_survives_a_patient_who_fails_and_can_try_again(admin, clinician, cohort, monkeypatch):
    measure = measuring.measure

    def fail_on_one(method, patient, *rest):
        if patient.row.code == "ka-1":
            raise OSError(5, "Input/output error")
        return measure(method, patient, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(measuring, "measure", fail_on_one)
        experiment = finished(cohort)
    assert read(admin, experiment)["totals"][0]["patients"] == 1
    assert "Input/output error" in text(admin, experiment)
    assert "Input/output error" not in text(clinician, experiment)
    assert "Incomplete" in admin.get("/experiments/").content.decode()

    admin.post(f"/experiments/{experiment.pk}/resume/")
    run_waiting()
    assert read(admin, experiment)["totals"][0]["patients"] == 2


def damage(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 0xFF
    path.unlink()
    path.write_bytes(content)


@pytest.mark.exhaustive
def test_damaged_eeg_is_not_measured_under_the_fingerprint_of_the_sound(admin, cohort):
    recording = Patient.objects.get(code="ka-2").recordings.first()
    damage(data_folder.locate(f"{recording.folder}/original-0"))
    rows = read(admin, finished(cohort))["by_patient"]
    assert rows[0]["auc"] and f"{recording} does not match its checksum" in rows[1]["not_measured"]
    rows = read(admin, finished(cohort, protocol="other-patients"))["by_patient"]
    assert "It may be another patient's" in rows[0]["not_measured"]


@pytest.mark.exhaustive
def test_damaged_features_are_computed_again_to_the_same_figures(admin, cohort):
    first = finished(cohort)
    paths = list(data_folder.locate("patients").glob("*/features/*"))
    for path in paths[::2]:
        damage(path)
    for path in paths[1::2]:
        path.write_bytes(path.read_bytes()[:500])
    again = actions.run_again(first)
    run_waiting()
    assert len(paths) > 4 and read(admin, again)["repetition"]["same_figures"] is True


@pytest.mark.exhaustive
def test_a_repeat_that_lacks_figures_is_not_called_the_same(admin, cohort):
    first = finished(cohort)
    for code, said in (("ka-1", "It lacks figures for ka-1."), ("ka-2", "no figures in common")):
        patient = Patient.objects.get(code=code)
        for path in data_folder.locate(f"patients/{patient.pk}/features").iterdir():
            damage(path)
        damage(data_folder.locate(f"{patient.recordings.first().folder}/original-0"))
        again = actions.run_again(first)
        run_waiting()
        assert read(admin, again)["repetition"]["same_figures"] is False
        assert said in text(admin, again)


@pytest.mark.exhaustive
def test_a_patient_who_was_erased_after_both_runs_is_no_change_between_them(admin, cohort):
    finished(cohort)
    mark(admin, "ka-1")
    again, gone = finished(cohort), Patient.objects.get(code="ka-2")
    assert post(admin, f"patients/{gone.pk}/erase/", {"code": "ka-2"}).status_code < 300
    changes = read(admin, again)["repetition"]["changes"]
    assert changes == ["ka-1: annotations changed in 1 recording"]


def test_a_changed_code_leaves_no_trace_in_its_reasons(admin):
    cohort = Cohort.objects.create(name="Study")
    cohort.patients.add(Patient.objects.create(code="former"))
    experiment = finished(cohort, label_curves=True)
    cohort.patients.update(code="p-1")
    assert "This patient has no recordings yet." in text(admin, experiment)
    assert "former" not in json.dumps(list(experiment.measurements.values("outcome")))


@pytest.mark.exhaustive
def test_a_copy_of_a_patient_under_another_code_is_not_trained_on(admin, team, cohort):
    original = Patient.objects.get(code="ka-1")
    original.code = "copy"
    original.save()
    twin = member(admin, team, "ka-1", 2)  # the code seeds its EEG
    cohort.patients.add(twin)
    row = finished(cohort, protocol="other-patients").measurements.get(member__patient=twin)
    trained_on = row.member.experiment.members.filter(pk__in=row.outcome["details"]["trained_on"])
    assert sorted(source.patient.code for source in trained_on) == ["ka-2", "lone"]
    data = patient_data.load(twin, patient_data.spec_for(twin, DETECT))
    assert evaluate(DETECT, data, "other-patients")[0].details["trained_on"] == 2


def test_its_jobs_run_side_by_side_and_never_before_a_patients_own(admin, cohort):
    experiment = actions.start(cohort, [DETECT, SMOOTHER])
    patient = Patient.objects.get(code="ka-1")
    own = experiment.measurements.filter(member__patient=patient).values_list("job", flat=True)
    assert all(claim(job) for job in own)
    scoring = SCORE.enqueue(patient)
    assert Job.objects.runnable().first() == scoring

    Job.objects.filter(pk__in=own).update(state=JobState.QUEUED)
    admin.post(f"/experiments/{experiment.pk}/cancel/")
    assert list(Job.objects.unfinished()) == [scoring]
    assert "It was cancelled" in text(admin, experiment)
    admin.post(f"/experiments/{experiment.pk}/remove/")
    assert not Experiment.objects.exists() and not Job.objects.filter(aside=True).exists()


def test_the_audit_trail_and_the_page_follow_its_patients(admin, cohort):
    experiment = actions.start(cohort, [DETECT])
    actions.cancel(experiment)
    admin.get(f"/api/v1/experiments/{experiment.pk}/csv/")
    exported = Entry.objects.filter(action="export").exclude(patient_id=None)
    assert {entry.patient_id for entry in exported} == {p.pk for p in cohort.patients.all()}

    cohort.patients.set([Patient.objects.create(code="newcomer"), cohort.patients.first()])
    changes = ["1 patient joined the cohort", "2 patients left the cohort"]
    assert read(admin, experiment)["changed_since"] == changes


def test_a_reader_must_see_every_patient(admin, clinician, outsider, cohort):
    experiment = actions.start(cohort, [DETECT])
    assert len(get(clinician, "experiments/")["results"]) == 1
    Patient.objects.get(code="lone").teams.clear()
    for client in (clinician, outsider):
        assert client.get(experiment.get_absolute_url()).status_code == 404
        assert get(client, "experiments/")["results"] == []


@pytest.mark.exhaustive
def test_an_erased_patient_leaves_no_trace_and_the_page_says_so(admin, cohort):
    experiment = finished(cohort, protocol="similar-patients")
    assert "ka-2" in text(admin, experiment)
    gone = Patient.objects.get(code="ka-2")
    assert "figures in 1 experiment" in admin.get(f"/patients/{gone.pk}/erase/").content.decode()
    assert post(admin, f"patients/{gone.pk}/erase/", {"code": "ka-2"}).status_code < 300
    cohort.delete()
    shown = text(admin, experiment)
    assert "1 patient of 3 erased since" in shown and "The cluster that each" in shown
    assert "may have learned from them" in shown
    assert "ka-2" not in shown + json.dumps(list(experiment.measurements.values("outcome")))
    again = actions.run_again(Experiment.objects.get())
    run_waiting()
    assert read(admin, again)["repetition"]["changes"] == [f"1 patient of {experiment} erased"]


@pytest.mark.exhaustive
def test_eeg_that_is_still_arriving_is_left_out(admin, cohort):
    first = finished(cohort)
    send_live(Patient.objects.get(code="ka-1"), range(1))
    second = read(admin, finished(cohort))
    assert second["fingerprint"] == first.fingerprint
    assert second["caveats"][0] == "EEG that was still arriving is left out for ka-1."


@pytest.mark.exhaustive
def test_the_command_works_without_a_worker_and_leaves_it_the_curves(admin, cohort, capsys):
    words = (
        "experiment --cohort study --method detect predict --set svm_c=2 --method detect:svm_c=1"
    )
    command.run(parse([*words.split(), "--json"]))
    printed = capsys.readouterr()
    result, experiment = json.loads(printed.out), Experiment.objects.get()
    assert [entry["settings"].get("svm_c") for entry in result["methods"]] == [2, None, 1]
    assert [total["patients"] for total in result["totals"]] == [2, 2, 0]
    assert "Not measured: predict on every patient" in printed.err
    assert result["label_curves_waiting"] == 9
    assert "curves follow" in text(admin, experiment, "?curves")

    command.run(parse(["experiment", "--again", str(experiment.pk), "--label-curves", "none"]))
    said = capsys.readouterr().out
    assert f"they are the same as in {experiment}." in said and "bold" not in said


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ({"methods": []}, "1 to 20 methods"),
        ({"methods": [{"method": "detect", "settings": {"svm_c": -1}}]}, "svm_c must be"),
        ({"methods": [{"method": "detect"}]}, "has no patients"),
    ],
)
def test_a_bad_request_stores_nothing(admin, body, error):
    response = post(admin, "experiments/", {"cohort": Cohort.objects.create(name="e").pk} | body)
    assert (response.status_code, error in response.content.decode()) == (400, True)
    assert not Experiment.objects.exists()
