"""Two detectors on one patient, and the confidence of their alarms. What each finds is given."""

from importlib import import_module
from itertools import permutations
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection

from analysis import alarms as library
from analysis.first_day import GENERAL
from seizureweb.jobs.kinds import retry
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.live.models import Stream
from seizureweb.live.scoring import alarming
from seizureweb.modeling import actions
from seizureweb.modeling.models import Alarm
from seizureweb.modeling.scoring import offline
from seizureweb.modeling.scoring.reconciling import reconcile
from seizureweb.modeling.scoring.urgency import rank_alarms
from seizureweb.modeling.training import first_day
from seizureweb.recordings.models import Recording
from seizureweb.ward.models import Notice
from tests.web import ward_helpers
from tests.web.helpers import get, post, rows
from tests.web.small_patients import small_patient, with_detector


class Detector:
    def __init__(self, recording, **fields):
        self.recording, self.model = recording, ward_helpers.model(recording.patient, **fields)

    def job(self, *spans, confidence=0.7):
        common = {"recording": self.recording, "model": self.model, "purpose": "detection"}
        common |= {"peak": 1, "confidence": confidence}
        raised = [Alarm(onset_s=a, offset_s=b, raised_s=a + 7, **common) for a, b in spans]
        reconcile(self.recording, self.model, raised)
        rank_alarms(self.recording.patient)

    def live(self, *spans, confidence=0.7):
        found = [library.Alarm(a, b, a + 7, 1.0, confidence) for a, b in spans]
        alarming.keep(self.recording, self.model, found)


@pytest.fixture
def recording(patient):
    return ward_helpers.stream(patient).recording


@pytest.fixture
def general(recording):
    return Detector(recording, method=GENERAL, personalized=False)


@pytest.fixture
def own(recording):
    return Detector(recording, method="detect", active=True)


def standing():
    return [(a.span, a.model.method, a.safety_net) for a in Alarm.objects.standing()]


@pytest.mark.parametrize(("own_s", "general_s"), [(100, 130), (130, 100), (100, 190), (190, 100)])
@pytest.mark.exhaustive
def test_one_event_gives_one_alarm_and_one_notice_in_any_order(own, general, own_s, general_s):
    steps = [
        (way, (onset_s, 220))
        for detector, onset_s in ((own, own_s), (general, general_s))
        for way in (detector.job, detector.live)
    ]
    for order in permutations(steps):
        for way, span in order * 2:
            way(span)
            assert len(standing()) == 1
        assert standing() == [((100, 220), "detect", False)] and Notice.objects.count() == 1
        Alarm.objects.all().delete()


def test_a_candidate_gives_way_and_comes_back_when_the_personal_detector_misses_it(own, general):
    found = [(10, 40), (200, 230)]
    general.job(*found)
    own.job((5, 30))
    general.job(*found)
    assert standing() == [((5, 30), "detect", False), ((200, 230), GENERAL, True)]
    own.job((190, 220))
    general.job(*found)
    assert standing() == [((10, 40), GENERAL, True), ((190, 220), "detect", False)]


@pytest.mark.parametrize("own_is_long", [False, True])
def test_neither_a_stuck_alarm_nor_a_brief_one_hides_the_other(own, general, own_is_long):
    long, brief = (0, 590), (400, 420)
    for _ in range(2):
        own.job(long if own_is_long else brief)
        general.job(brief if own_is_long else long)
        assert [(span, alone) for span, _, alone in standing()] == [(long, False), (brief, False)]


def test_a_rejected_alarm_does_not_silence_a_later_one(own, general):
    general.live((100, 200))
    Alarm.objects.update(state="rejected")
    own.live((190, 220))
    assert Notice.objects.count() == 2


def test_confirming_a_candidate_that_has_grown_meanwhile_leaves_no_twin(general, admin):
    general.job((500, 520))
    opened = Alarm.objects.get()
    general.job((450, 560))
    post(admin, f"alarms/{opened.pk}/verdicts/", {"decision": "confirmed"})
    assert list(Alarm.objects.standing()) == [opened]


def test_a_candidate_is_the_safety_nets_only_once_a_personal_detector_has_missed_it(general):
    general.job((10, 40))
    assert standing() == [((10, 40), GENERAL, False)]
    Detector(general.recording, method="detect", active=True).job()
    assert standing() == [((10, 40), GENERAL, True)]


def test_the_ward_says_so_until_the_personal_detector_joins_in(own, general, admin):
    def shown():
        [bed], [notice] = get(admin, "ward/")["beds"], get(admin, "ward/notices/")["waiting"]
        return bed["safety_net"], notice["safety_net"], bed["detection"]["model"]

    Stream.objects.update(
        levels=ward_helpers.levels(own.model) | ward_helpers.levels(general.model)
    )
    general.live((570, 595))
    assert shown() == (True, True, general.model.pk)
    own.live((585, 600))
    assert shown() == (False, False, own.model.pk)


@pytest.mark.parametrize("general_first", [False, True])
def test_it_takes_up_what_a_new_model_misses_and_counts_in_none_of_its_figures(
    admin, general_first
):
    patient = with_detector(admin, small_patient(admin, "p"))
    model, general = first_day.scoring_models(patient)
    unread = patient.recordings.last()
    assert model.evaluation and unread.alarms.standing().filter(model=model).exists()
    features = list(unread.window_sets.values())

    model.description["rule"]["minimum_s"] = 1e6
    model.save()
    if general_first:
        Job.objects.filter(pk=actions.SCORE.enqueue(patient).pk).update(state="failed")
        offline.raise_candidates(general)
        retry(Job.objects.get(state="failed"))
    else:
        actions.activate(model, admin.user)
    run_waiting()
    assert list(unread.window_sets.values()) == features
    alarm = unread.alarms.standing().first()
    assert (alarm.model, alarm.safety_net) == (general, True)
    address = patient.get_absolute_url()
    for page in ("/alarms/", alarm.get_absolute_url(), address, f"{address}report/", "/patients/"):
        assert "safety net" in admin.get(page).text.lower(), page

    post(admin, f"alarms/{alarm.pk}/verdicts/", {"decision": "rejected"})
    report = get(admin, f"patients/{patient.pk}/report/")
    assert report["safety_net"] == Alarm.objects.standing().count()
    false = {record["model"]: record["new"]["false"] for record in report["course"]["detectors"]}
    assert false[model.pk] == 0 < false[general.pk]
    assert get(admin, f"models/{model.pk}/preview/")["in_use"]["alarms"] == 0


def test_confidence_follows_rescoring_and_fills_a_blank_even_if_reviewed(own, admin):
    own.job((10, 40), (200, 230), confidence=None)
    Alarm.objects.filter(onset_s=10).update(state="confirmed")
    before = list(Alarm.objects.values_list("pk", flat=True))
    assert 'data-label="Confidence">–</td>' in admin.get("/alarms/").text
    for confidence in (0.83, 0.61):
        own.job((10, 40), (200, 230), confidence=confidence)
        found = [(row["id"], row["confidence"]) for row in rows(admin, "alarms/")]
        assert found == [(pk, confidence) for pk in before]
    assert '"Confidence">0.61</td>' in admin.get("/alarms/").text


def test_a_growing_alarm_climbs_the_worklist_at_once(own):
    def first():
        return Alarm.objects.order_by("-urgency").first().span

    own.live((10, 30), confidence=0.6)
    own.live((205, 215), confidence=0.5)
    assert first() == (10, 30)
    own.live((205, 216), confidence=0.7)
    own.job((10, 30), (205, 215), confidence=0.6)  # which began a moment earlier
    assert first() == (205, 216)
    own.live((600, 630), confidence=0.9)
    own.live((205, 504), confidence=0.7)
    assert first() == (600, 630)
    own.live((205, 505), confidence=0.7)
    assert first() == (205, 505)


def test_the_order_of_the_worklist(own, recording, admin):
    Recording.objects.update(duration_s=9000)
    recording.annotations.create(kind="reviewed", source="reader", onset_s=0, offset_s=999)
    wanted = [
        (0, 10, 0.1, "disputed"),
        (1000, 1300, 0.1, "unreviewed"),
        (2000, 2008, 0.9, "unreviewed"),
        (3000, 3299, 0.8, "unreviewed"),
        (4000, 4100, None, "unreviewed"),
        (5000, 5010, None, "unreviewed"),
        (6000, 6200, 0.4, "unreviewed"),
        (100, 900, 0.99, "unreviewed"),
    ]
    common = {"recording": recording, "purpose": "detection", "raised_s": 0, "peak": 1}
    for a, b, confidence, state in reversed(wanted):
        own.model.alarms.create(onset_s=a, offset_s=b, confidence=confidence, state=state, **common)
    rank_alarms(recording.patient)
    listed = admin.get("/alarms/").context["alarms"]
    assert [alarm.onset_s for alarm in listed] == [row[0] for row in wanted]


def test_the_migration_ranks_released_alarms_as_scoring_would(own, recording):
    own.job((10, 40), (100, 500), confidence=None)
    now = list(Alarm.objects.values_list("urgency", flat=True))
    for alarm in Alarm.objects.all():
        alarm.urgency = 9 + min(alarm.duration_s / 300, 1) + alarm.peak
        alarm.save()
    migration = import_module("seizureweb.modeling.migrations.0003_confidence_and_safety_net")
    migration.rank_without_confidence(apps, SimpleNamespace(connection=connection))
    assert list(Alarm.objects.values_list("urgency", flat=True)) == pytest.approx(now, abs=1e-9)
