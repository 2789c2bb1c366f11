"""A patient with no marked seizure: candidates, and the way to a personal detector."""

import pytest

from analysis import spans
from analysis.first_day import OTHER_PATIENTS, UNUSUAL_RHYTHM
from analysis.simulation import SimulatedPatient
from labeling.models import Campaign
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.models import Alarm, TrainedModel
from seizureweb.modeling.scoring import offline
from seizureweb.modeling.scoring.reconciling import joined, reconcile
from seizureweb.modeling.training import first_day, source_patients
from seizureweb.recordings.importing.simulated import add_simulation
from seizureweb.recordings.models import Annotation, Patient
from tests.web.helpers import edf, get, imported, post, rows

MARK = "Not personalized"


def simulate(code, seed, read, *teams):
    patient = Patient.objects.create(code=code, simulated=True)
    patient.teams.add(*teams)
    simulation = SimulatedPatient(hours=1, seizures=2, channels=4, seed=seed)
    add_simulation(patient, simulation, 1, unannotated_files=0 if read else 1)
    patient.truth = simulation.seizures
    run_waiting()
    return patient


@pytest.fixture
def source():
    return simulate("secret-source", 5, True)


@pytest.fixture
def newcomer(team):
    return simulate("new", 7, False, team)


def at_seizure(patient):
    return next(a for a in Alarm.objects.standing() if spans.overlaps(a.span, patient.truth))


def judge(client, alarm, decision):
    assert post(client, f"alarms/{alarm.pk}/verdicts/", {"decision": decision}).status_code == 201
    run_waiting()


def mark(client, patient, kind, onset_s, offset_s):
    span = {"onset_s": onset_s, "offset_s": offset_s}
    body = {"recording": patient.recordings.get().pk, "kind": kind, **span}
    assert post(client, "annotations/", body).status_code == 201
    run_waiting()


def personal(patient):
    return patient.trained_models.filter(personalized=True)


def assert_no_job_failed():
    assert not list(Job.objects.exclude(state="done").values_list("kind", "outcome"))


def test_both_sources_raise_each_event_once_and_are_marked_everywhere(source, newcomer, clinician):
    untrained, general = first_day.in_use(newcomer)
    assert (untrained.method, general.method) == (UNUSUAL_RHYTHM, OTHER_PATIENTS)
    assert list(source.taught_models.all()) == [general]
    assert not source.trained_models.exists()
    raised = [alarm.span for alarm in Alarm.objects.standing()]
    assert len(spans.merge(raised)) == len(raised)

    alarm, address = at_seizure(newcomer), newcomer.get_absolute_url()
    pages = ["/alarms/", "/patients/", address, f"{address}report/", alarm.get_absolute_url()]
    for page in [*pages, untrained.get_absolute_url(), general.get_absolute_url()]:
        text = clinician.get(page).text
        assert MARK in text and source.code not in text, page
    overview, report = (
        get(clinician, f"patients/{newcomer.pk}/{p}/") for p in ("overview", "report")
    )
    models = rows(clinician, "models/")
    shown = [*rows(clinician, "alarms/"), *models, *overview["alarms"], *overview["models"]]
    assert {row["personalized"] for row in [*shown, *report["models"]]} == {False}
    assert [model["donors"] for model in models] == [1, 0] and source.code not in str(models)
    assert get(clinician, f"alarms/{alarm.pk}/why/")["channels"]
    assert get(clinician, f"models/{general.pk}/preview/")

    before = list(Alarm.objects.values())
    offline.raise_candidates(newcomer)
    assert list(Alarm.objects.values()) == before
    assert_no_job_failed()


def test_exported_candidates_are_marked_and_import_again(newcomer, admin):
    exported = admin.get(f"/api/v1/patients/{newcomer.pk}/events/").getvalue()
    assert b"alarm,not_personalized,unreviewed" in exported
    imported(admin, newcomer, {"events.csv": exported})


def test_simulated_patients_and_the_patients_own_copy_teach_nobody_real(source, admin, patient):
    copy = Patient.objects.create(code="copy")
    imported(admin, copy, {"a.edf": edf(), "list.csv": b"file,onset,offset\na.edf,5,15\n"})
    imported(admin, patient, {"a.edf": edf()})
    assert (
        source_patients.source_patients_for(patient)
        == source_patients.source_patients_for(source)
        == []
    )
    assert [model.method for model in first_day.in_use(patient)] == [UNUSUAL_RHYTHM]
    assert first_day.NO_SOURCE_PATIENTS in admin.get(patient.get_absolute_url()).text


def test_they_cannot_be_activated_trained_or_compared(admin, patient):
    imported(admin, patient, {"a.edf": edf()})
    model = patient.trained_models.get()
    assert post(admin, f"models/{model.pk}/activate/", {"confirm": True}).status_code == 400
    form = {"operating_point": 0.5, "protocol": "blocks", "study": "labels"}
    for action in ("activate", "operating-point", "evaluate", "study"):
        page = admin.post(f"/models/{model.pk}/{action}/", form, follow=True)
        assert "is not personalized" in page.text, action
    assert "no model to compare" in admin.post(f"/patients/{patient.pk}/compare/", follow=True).text
    assert not TrainedModel.objects.filter(active=True).exists()


def test_one_confirmed_candidate_leads_to_a_personal_detector(newcomer, clinician, expert, admin):
    confirmed = at_seizure(newcomer)
    judge(clinician, confirmed, "confirmed")
    campaign = Campaign.objects.get()
    assert (campaign.method, campaign.windows.count()) == ("detect", 10)
    assert not personal(newcomer).exists()
    assert "seizure-free EEG too" in clinician.get(newcomer.get_absolute_url()).text
    assert "Random pages" in expert.get(campaign.get_absolute_url()).text
    assert get(expert, f"campaigns/{campaign.pk}/progress/")["rounds"][0]["model"] is None

    for window in campaign.windows:
        ictal = spans.overlaps((window.onset_s, window.offset_s), newcomer.truth)
        post(
            expert, f"windows/{window.pk}/labels/", {"answer": "unsure" if ictal else "background"}
        )
    run_waiting()
    model = personal(newcomer).get()
    assert not model.active and campaign.rounds.count() == 2
    assert "A personal detector is ready" in admin.get(newcomer.get_absolute_url()).text

    waiting = [alarm.span for alarm in Alarm.objects.filter(state="unreviewed")]
    admin.post(f"/models/{model.pk}/activate/")
    run_waiting()
    standing = [alarm.span for alarm in Alarm.objects.standing()]
    assert all(spans.overlaps(span, spans.widen(standing, 10, 10)) for span in waiting)
    assert model.traces.get().path
    assert Alarm.objects.get(state="confirmed") == confirmed
    assert first_day.in_use(newcomer) and Campaign.objects.count() == 1
    assert_no_job_failed()


def test_a_marked_seizure_and_read_eeg_train_once_and_a_validated_model_takes_over(
    newcomer, clinician, admin
):
    first, second = newcomer.truth
    mark(clinician, newcomer, "seizure", *first)
    mark(clinician, newcomer, "reviewed", 0, first[1] + 60)
    mark(clinician, newcomer, "seizure", *second)
    assert (personal(newcomer).count(), Campaign.objects.count()) == (1, 1)

    mark(clinician, newcomer, "reviewed", 0, 3600)
    post(admin, "models/", {"patient": newcomer.pk, "method": "detect", "activate": True})
    run_waiting()
    assert personal(newcomer).get(active=True).evaluation
    assert not first_day.in_use(newcomer)
    assert_no_job_failed()


def test_a_confirmation_that_is_taken_back_pauses_the_campaign(newcomer, clinician):
    alarm = at_seizure(newcomer)
    post(clinician, f"alarms/{alarm.pk}/verdicts/", {"decision": "confirmed"})
    judge(clinician, alarm, "unsure")
    assert Campaign.objects.get().stop == "no-seizure"
    judge(clinician, alarm, "confirmed")
    assert Campaign.objects.get().windows.count() == 10
    assert_no_job_failed()


def test_an_imported_list_starts_nothing(admin, patient):
    imported(admin, patient, {"a.edf": edf(), "list.csv": b"file,onset,offset\na.edf,5,15\n"})
    assert Annotation.objects.exists()
    assert not Campaign.objects.exists() and not TrainedModel.objects.exists()


def test_candidates_join_and_give_way_only_to_a_personal_alarm_at_the_event(admin, patient):
    imported(admin, patient, {"a.edf": edf()})
    recording, untrained = patient.recordings.get(), patient.trained_models.get()
    own = patient.trained_models.create(
        purpose="detection", description={}, training_annotations=[]
    )

    def alarms(model, *times):
        common = {"recording": recording, "model": model, "purpose": "detection", "peak": 1}
        return [Alarm(onset_s=a, offset_s=b, raised_s=a, **common) for a, b in times]

    def rescore(model, *times):
        reconcile(recording, "detection", model.personalized, joined(alarms(model, *times)))
        return [alarm.span for alarm in Alarm.objects.standing()]

    candidates = [(0, 20), (25, 40), (500, 520), (1000, 1020)]
    assert rescore(untrained, *candidates) == [(0, 40), (500, 520), (1000, 1020)]
    both = [(5, 30), (500, 520), (900, 2000), (1000, 1020)]
    assert rescore(own, (5, 30), (900, 2000)) == rescore(untrained, *candidates) == both

    # Someone had a candidate open while it grew.
    opened = Alarm.objects.get(onset_s=500)
    rescore(untrained, (450, 560))
    judge(admin, opened, "confirmed")
    assert not Alarm.objects.standing().filter(onset_s=450).exists()
