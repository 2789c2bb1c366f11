"""Models' pages, operating points, protocols, comparisons, studies and the table of patients."""

import csv
import io
from dataclasses import asdict

import numpy as np
import pytest

from analysis.features import extract_features
from analysis.methods import METHODS, get_method
from analysis.simulation import SimulatedPatient
from seizureweb.jobs import running
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.features import feature_files, patient_data
from seizureweb.modeling.job_kinds import EXTRACT
from seizureweb.modeling.models import StudyResult
from seizureweb.modeling.views.forms import SettingsForm
from seizureweb.recordings.importing.simulated import add_simulation
from seizureweb.recordings.models import Patient
from tests.web.helpers import get, post, rows, stored_files


def table(client, address):
    return list(csv.DictReader(io.StringIO(client.get(address).text)))


@pytest.fixture
def second():
    patient = Patient.objects.create(code="second", simulated=True)
    add_simulation(patient, SimulatedPatient(hours=2, seizures=3, channels=4, seed=4))
    return patient


@pytest.mark.parametrize("name", METHODS)
def test_a_methods_form_sent_unchanged_gives_its_defaults(name):
    shown = {field.name: field.initial for field in SettingsForm(METHODS[name])}
    form = SettingsForm(METHODS[name], {k: str(v) for k, v in shown.items() if v is not False})
    assert form.is_valid(), form.errors
    assert get_method(name, form.cleaned_data) == METHODS[name]()


def test_extraction_runs_as_parts_that_give_the_whole(simulated, data_dir, monkeypatch):
    monkeypatch.setattr(feature_files, "CHUNK_S", 1200)
    Job.objects.all().delete()  # the general detector's
    job = EXTRACT.enqueue(simulated, method="detect", settings={})
    later = EXTRACT.enqueue(simulated, method="detect", settings={"svm_c": 2})
    running.run(job.pk)
    runnable = list(Job.objects.runnable())
    assert len(runnable) == 9 and later not in runnable
    for part in reversed(runnable):
        running.run(part.pk)
        running.run(part.pk)
    monkeypatch.setattr(feature_files, "iter_features", None)
    run_waiting()

    assert list(Job.objects.values_list("state", "parts_done")) == [("done", 0), ("done", 9)]
    spec, recording = (
        patient_data.spec_for(simulated, get_method("detect")),
        simulated.recordings.first(),
    )
    np.testing.assert_allclose(
        feature_files.features_of(recording, spec), extract_features(recording.eeg, spec), atol=1e-4
    )
    assert [p.suffix for p in stored_files(data_dir) if "features" in p.parts] == [".npy"] * 3


def test_a_failed_part_fails_its_job_and_a_retry_keeps_the_finished_ones(
    simulated, admin, monkeypatch
):
    Job.objects.all().delete()  # the general detector's
    job = EXTRACT.enqueue(simulated, method="detect", settings={})
    running.run(job.pk)
    running.run(Job.objects.runnable().first().pk)
    with monkeypatch.context() as broken:
        broken.setattr(feature_files, "iter_features", None)
        run_waiting()
    assert [job.state for job in Job.objects.all()] == ["failed"]
    post(admin, f"jobs/{job.pk}/retry/")
    run_waiting()
    assert list(Job.objects.values_list("state", "parts_total")) == [("done", 2)]


def test_the_slider_opens_at_the_models_point_and_not_at_a_folds(monitored, admin):
    model = monitored.trained_models.get(active=True)
    model.description["threshold"] = 0.746
    model.save()
    used = admin.get(model.get_absolute_url()).context["curve"]["used"]
    assert (used["point"], used["caught"]) == (0.746, model.evaluation.figures["caught"])


def test_a_point_on_the_curve_gives_the_figures_that_the_curve_promised(monitored, admin):
    model = monitored.trained_models.get(active=True)
    page = admin.get(model.get_absolute_url()).text
    assert page.count("Alarm raised") == model.evaluation.figures["caught"] > 0
    curve = model.evaluation.details["curve"]
    point = max(curve, key=lambda point: point["false_alarms"])
    assert point["false_alarms"] > model.evaluation.figures["false_alarms"]
    admin.post(f"/models/{model.pk}/operating-point/", {"operating_point": point["point"]})
    run_waiting()
    moved = monitored.trained_models.first()
    assert not moved.active
    assert all(moved.evaluation.figures[name] == point[name] for name in ("caught", "false_alarms"))
    assert "set by a person" in admin.get(moved.get_absolute_url()).text

    admin.post(f"/models/{moved.pk}/operating-point/", {"budget_fp_h": 0.5})
    run_waiting()
    settings = monitored.trained_models.first().settings
    assert (settings["operating_point"], settings["budget_fp_h"]) == (0, 0.5)


@pytest.mark.exhaustive
def test_other_protocols_are_shown_but_never_as_the_headline(monitored, second, admin):
    model = monitored.trained_models.get(active=True)
    for protocol in ("forward", "other-patients", "shuffled"):
        admin.post(f"/models/{model.pk}/evaluate/", {"protocol": protocol})
    run_waiting()
    assert not Job.objects.exclude(state="done").exists(), Job.objects.values("outcome")
    shuffled, others, forward, blocks = monitored.evaluations.all()
    assert forward.figures["tested_hours"] < others.figures["tested_hours"]
    assert "Optimistic" in admin.get(shuffled.get_absolute_url()).text
    assert "second" not in str(get(admin, f"evaluations/{others.pk}/"))
    assert "other patients only" in admin.get(others.get_absolute_url()).text
    assert get(admin, "results/", method="detect")["patients"][0]["evaluation"] == blocks.pk


def test_a_comparison_has_each_models_method_once_and_exports(monitored, admin, outsider):
    for settings in ({}, {"svm_c": 5}):
        post(admin, "models/", {"patient": monitored.pk, "method": "detect", "settings": settings})
    run_waiting()
    admin.post(f"/patients/{monitored.pk}/compare/")
    run_waiting()
    (comparison,) = rows(admin, "comparisons/")
    address = f"/api/v1/comparisons/{comparison['id']}/csv/"
    exported = table(admin, address)
    assert [(row["settings"], row["simulated"]) for row in exported] == [
        ("svm_c = 5.0", "True"),
        ("", "True"),
    ]
    assert exported[0]["background_hours"] == exported[1]["background_hours"]
    assert "svm_c = 5.0" in admin.get(f"/patients/{monitored.pk}/compare/").text
    assert outsider.get(address).status_code == 404


@pytest.mark.exhaustive
def test_the_table_of_patients_pools_what_the_reader_may_see(simulated, second, admin, clinician):
    assert clinician.post("/results/?method=detect").status_code == 403
    admin.post("/results/?method=detect")
    run_waiting()
    first, other, total = table(admin, "/api/v1/results/?method=detect&form=csv")
    false, hours = (float(first[k]) + float(other[k]) for k in ("false_alarms", "background_hours"))
    assert float(total["fp_per_hour"]) == pytest.approx(false / hours)
    assert int(total["seizures"]) == int(first["seizures"]) + int(other["seizures"])
    page = clinician.get("/results/").text
    assert ">sim<" in page and "second" not in page


def test_a_study_of_one_window_runs_where_it_is_asked(simulated, admin):
    asked = {
        "patient": simulated.pk,
        "study": "hilbert-spectrum",
        "recording": simulated.recordings.first().pk,
    }
    assert post(admin, "studies/", asked | {"time_s": 1e6}).status_code == 400
    for time_s in (60, 600):
        post(admin, "studies/", asked | {"time_s": time_s})
    run_waiting()
    late, early = rows(admin, "studies/")
    assert (
        "heatmap" in [chart["kind"] for chart in early["charts"]]
        and early["charts"] != late["charts"]
    )


def test_a_study_that_names_other_patients_is_hidden_from_those_who_may_not_see_them(
    patient, admin, clinician
):
    other = Patient.objects.create(code="other")
    facts = {"method": "band-knn", "settings": asdict(get_method("band-knn")), "charts": []}
    study = StudyResult.objects.create(patient=patient, study="portability", **facts)
    study.other_patients.add(other)
    address = study.get_absolute_url()
    assert (admin.get(address).status_code, clinician.get(address).status_code) == (200, 404)
    other.teams.set(patient.teams.all())
    assert clinician.get(address).status_code == 200
