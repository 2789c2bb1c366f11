"""A patient with no marked seizure: candidates, and the way to a personal detector."""

import pytest

from analysis import spans
from analysis.first_day import GENERAL
from analysis.simulation import SimulatedPatient
from labeling.models import Campaign
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling import actions, job_kinds
from seizureweb.modeling.models import Alarm, TrainedModel
from seizureweb.modeling.training import first_day
from seizureweb.recordings.importing.simulated import add_simulation
from seizureweb.recordings.models import Annotation, Patient
from tests.web.helpers import edf, get, imported, post, rows, tab
from tests.web.small_patients import released_detector, small_patient

MARK = "Not personalized"


def simulate(code, seed, *teams):
    patient = Patient.objects.create(code=code, simulated=True)
    patient.teams.add(*teams)
    simulation = SimulatedPatient(hours=1, seizures=2, channels=4, seed=seed)
    add_simulation(patient, simulation, 1, unannotated_files=1)
    patient.truth = simulation.seizures
    run_waiting()
    return patient


@pytest.fixture
def newcomer(team):
    return simulate("new", 7, team)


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


def test_the_general_detector_raises_candidates_that_are_marked_everywhere(newcomer, clinician):
    [general] = first_day.scoring_models(newcomer)
    assert general.method == GENERAL
    alarm, address = at_seizure(newcomer), newcomer.get_absolute_url()
    pages = ["/alarms/", "/patients/", address, f"{address}report/", alarm.get_absolute_url()]
    for page in [*pages, general.get_absolute_url()]:
        text = clinician.get(page).text
        assert MARK in text and "Safety net" not in text, page
    overview, report = (
        get(clinician, f"patients/{newcomer.pk}/{p}/") for p in ("overview", "report")
    )
    models = rows(clinician, "models/")
    shown = [*rows(clinician, "alarms/"), *models, *overview["alarms"], *overview["models"]]
    assert {row["personalized"] for row in [*shown, *report["models"]]} == {False}
    assert [model["donors"] for model in models] == [0]
    assert get(clinician, f"alarms/{alarm.pk}/why/")["channels"]
    assert get(clinician, f"models/{general.pk}/preview/")

    before = list(Alarm.objects.values())
    actions.queue_scoring(newcomer)
    run_waiting()
    assert list(Alarm.objects.values()) == before
    assert_no_job_failed()


def test_exported_candidates_are_marked_and_import_again(newcomer, admin):
    exported = admin.get(f"/api/v1/patients/{newcomer.pk}/events/").getvalue()
    assert b"alarm,not_personalized,unreviewed" in exported
    imported(admin, newcomer, {"events.csv": exported})


def test_it_reads_every_montage_and_no_clip(admin, patient):
    imported(admin, patient, {"a.edf": edf()})
    imported(admin, patient, {"b.edf": edf(labels=["Depth 1"], seed=1, start=None)})
    imported(admin, patient, {"c.edf": edf(seed=2, start=None)})
    clip = patient.recordings.get(name="c.edf")
    patient.recordings.filter(pk=clip.pk).update(is_clip=True)
    clip.traces.all().delete()
    times = {"onset_s": 1, "offset_s": 9, "raised_s": 8, "peak": 1, "purpose": "detection"}
    clip.alarms.create(model=first_day.general_detector(patient), **times)
    actions.queue_scoring(patient)
    run_waiting()

    traces = first_day.general_detector(patient).traces.order_by("recording__name")
    found = traces.values_list("recording__name", "refusal", "missing_channels")
    assert list(found) == [("a.edf", "", []), ("b.edf", "", [])]
    assert not clip.alarms.standing().exists()
    assert_no_job_failed()


@pytest.mark.parametrize("learned", [False, True])
def test_a_released_detector_stands_until_its_leftover_job_has_run(admin, learned):
    source = small_patient(admin, "secret-source") if learned else None
    patient = small_patient(admin, "old", seed=7, read=0)
    recording = patient.recordings.get()
    recording.alarms.all().delete()
    patient.trained_models.all().delete()
    old = released_detector(patient, source)
    times = {"offset_s": 60, "raised_s": 58, "peak": 1, "purpose": "detection"}
    judged = old.alarms.create(recording=recording, onset_s=50, **times)
    judge(admin, judged, "rejected")
    assert first_day.scoring_models(patient) == [old]
    assert old.alarms.filter(state="unreviewed").exists()
    for page in (tab(patient, "models"), old.get_absolute_url()):
        assert "takes over when" in admin.get(page).text

    job_kinds.LEARN_FROM_OTHERS.enqueue(patient)
    run_waiting()
    assert_no_job_failed()
    [general] = first_day.scoring_models(patient)
    assert {alarm.model for alarm in recording.alarms.filter(state="unreviewed")} == {general}
    assert list(old.alarms.standing()) == [judged]
    text = admin.get(old.get_absolute_url()).text
    assert "no longer in use" in text and "secret-source" not in text
    assert get(admin, f"models/{old.pk}/")["donors"] == learned
    assert get(admin, f"alarms/{judged.pk}/why/") and get(admin, f"models/{old.pk}/preview/")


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
    assert "seizure-free EEG too" in clinician.get(tab(newcomer, "models")).text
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
    assert Campaign.objects.count() == 1
    assert_no_job_failed()


def test_a_marked_seizure_and_read_eeg_train_once_and_the_general_detector_stays_on(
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
    assert [model.method for model in first_day.scoring_models(newcomer)] == ["detect", GENERAL]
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
    assert not Campaign.objects.exists() and not personal(patient).exists()
