"""Each row of a comparison and of Results says which model it is. Trials displace none."""

import csv
import io
import re
from dataclasses import asdict
from itertools import count

import pytest

from analysis.methods import get_method
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling import actions
from seizureweb.recordings.annotations import annotate
from seizureweb.recordings.models import Kind, Patient, Source
from tests.web.helpers import get, rows
from tests.web.small_patients import small_patient, with_detector

_NUMBERS = count(1)


def evaluated(patient, kept=False, active=False, caught=1, **settings):
    """Rows with made-up figures: which row is shown does not depend on them."""
    values = asdict(get_method("detect", settings))
    figures = {"seizures": 4, "caught": caught, "sensitivity": caught / 4, "auc": 0.9}
    figures |= {"false_alarms": 0, "background_hours": 0.1}
    figures |= {"sensitivity_interval": None, "fp_per_hour_interval": None}
    evaluation = patient.evaluations.create(
        method="detect", settings=values, figures=figures, details={}, left_out=[]
    )
    if kept or active:
        patient.trained_models.create(
            method="detect",
            purpose="detection",
            description={"settings": values},
            path=f"{next(_NUMBERS)}.npz",
            training_annotations=[],
            evaluation=evaluation,
            active=active,
        )
    return evaluation


def listed(client, part="patients", **query):
    return [row["evaluation"] for row in get(client, "results/", method="detect", **query)[part]]


def words(page):
    return " ".join(re.sub(r"<[^>]+>", " ", page).split())


def test_no_later_model_or_trial_displaces_the_active_model(admin):
    patient = Patient.objects.create(code="a")
    active = evaluated(patient, active=True, svm_c=5)
    later = [
        evaluated(patient, kept=True),
        evaluated(patient, svm_c=5),
        evaluated(patient, svm_c=1),
    ]
    found = get(admin, "results/", method="detect")
    assert [
        (r["evaluation"], r["source"], r["models"], r["active"]) for r in found["patients"]
    ] == [(active.pk, "model", [active.model.pk], True)]
    assert [(r["evaluation"], r["source"], r["active"]) for r in found["others"]] == [
        (later[2].pk, "trial", False),
        (later[1].pk, "trial", False),
        (later[0].pk, "model", False),
    ]
    assert found["totals"] == []
    page = words(admin.get("/results/").text)
    assert f"a svm_c = 5.0 {active.model} Active" in page
    assert f"a Default settings {later[0].model} Not active" in page
    assert "a svm_c = 1.0 A trial, with no model Not active" in page


def test_with_no_active_model_the_defaults_come_first_and_then_a_model(admin):
    patient = Patient.objects.create(code="a")
    trial = evaluated(patient, svm_c=1)
    assert listed(admin) == [trial.pk]
    model, _ = evaluated(patient, kept=True, svm_c=2), evaluated(patient, svm_c=4)
    assert listed(admin) == [model.pk]
    *_, default = evaluated(patient, kept=True), evaluated(patient)
    evaluated(patient, kept=True, svm_c=5)
    assert listed(admin) == [default.pk]


def test_a_total_has_each_patient_once_and_says_when_it_mixes_settings(admin):
    a, b = (Patient.objects.create(code=code) for code in "ab")
    evaluated(a, active=True, caught=4, svm_c=5)
    defaults = [evaluated(a, caught=2), evaluated(b, active=True, caught=1)]
    simulated = evaluated(Patient.objects.create(code="0", simulated=True), caught=3)
    (total,) = get(admin, "results/", method="detect")["totals"]
    assert (total["patient"], total["caught"], total["settings"]) == ("All 2", 5, "mixed")
    assert "pools patients whose models were made differently" in admin.get("/results/").text

    assert listed(admin, settings="default") == [*(e.pk for e in defaults), simulated.pk]
    (total,) = get(admin, "results/", method="detect", settings="default")["totals"]
    assert (total["caught"], total["settings"], total["simulated"]) == (3, None, False)
    assert "made differently" not in admin.get("/results/?settings=default").text
    assert listed(admin, settings="svm_c = 7.0") == []


def test_settings_tried_on_a_hidden_patient_are_not_offered(outsider):
    evaluated(Patient.objects.create(code="a"), channels="T7-P7")
    assert "T7-P7" not in outsider.get("/results/").text


def test_caveats_stand_above_the_table_and_empty_columns_are_left_out(admin):
    evaluated(Patient.objects.create(code="a"), operating_point=0.7)
    above, table = admin.get("/results/").text.split("<table")
    assert "too little for a false alarm rate" in above and "a person set" in above
    assert re.findall(r"<th[ >][^<]*?([\w/ ]+)</th>", table) == [
        *("Patient", "Model", "Seizures", "Caught", "Sensitivity", "Background", "False alarms"),
        "AUC",
    ]
    header = admin.get("/api/v1/results/?method=detect&form=csv").text.splitlines()[0]
    assert header.endswith("fp_per_hour_high,evaluation,outdated,source,models,active")


def test_the_chosen_settings_are_evaluated_for_every_patient(admin):
    evaluated(small_patient(admin, "a"), svm_c=5)
    admin.post("/results/?method=detect&settings=svm_c+%3D+5.0")
    assert Job.objects.get(kind="evaluate").arguments["settings"]["svm_c"] == 5


@pytest.mark.exhaustive
def test_a_comparison_names_every_model_and_says_why_their_own_figures_differ(admin):
    patient = with_detector(admin, small_patient(admin, "a"))
    unread = patient.recordings.last()
    annotate(unread, Kind.REVIEWED, (0, 100), Source.READER, admin.user)
    for settings in ({}, {"svm_c": 0.1}):
        actions.queue_training(patient, get_method("detect", settings))
    run_waiting()
    actions.queue_comparison(patient, every_method=False)
    actions.queue_training(patient, get_method("detect", {"operating_point": 0.9}))
    run_waiting()
    active, again, weaker, moved = patient.trained_models.filter(personalized=True).order_by("pk")
    address = f"/patients/{patient.pk}/compare/"
    assert "It was trained since, and its settings are not compared yet" in admin.get(address).text

    admin.post(address)
    run_waiting()
    comparison = rows(admin, "comparisons/")[0]
    assert [(row["models"], row["active"]) for row in comparison["rows"]] == [
        ([moved.pk], False),
        ([weaker.pk], False),
        ([active.pk, again.pk], True),
    ]
    own = {row["models"][0]: row for row in comparison["own_validations"]}
    assert list(own) == [active.pk, moved.pk, weaker.pk, again.pk]
    assert own[active.pk]["auc"] == active.evaluation.figures["auc"]
    assert own[active.pk]["compared_as"] == comparison["rows"][2]["evaluation"]
    assert own[active.pk]["note"] == "The comparison had 1 annotation that it did not."
    assert "annotation" not in own[again.pk]["note"]
    page = words(admin.get(address).text)
    assert f"Settings of {active} Active , {again}" in page
    assert f"{active} Active The comparison had 1 annotation" in page
    exported = admin.get(f"/api/v1/comparisons/{comparison['id']}/csv/").text
    assert list(csv.DictReader(io.StringIO(exported)))[2]["models"] == f"{active.pk} {again.pk}"
    assert listed(admin) == [active.evaluation_id]

    active.evaluation, active.not_validated = None, "It needs a second seizure."
    active.save()
    assert f"{active} Active Not validated. It needs a second" in words(admin.get(address).text)
