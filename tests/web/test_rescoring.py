"""A job scores only what may have changed, and ends with what scoring everything gives."""

from dataclasses import replace
from datetime import UTC, timedelta

import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analysis.classifiers.stored import StoredLinear
from labeling.models import Stop
from seizureweb.jobs.kinds import retry
from seizureweb.jobs.models import Job, JobState
from seizureweb.jobs.running import run_waiting
from seizureweb.live import devices, wire
from seizureweb.live.intake import receiving
from seizureweb.live.scoring.rounds import Rounds
from seizureweb.modeling.actions import queue_scoring
from seizureweb.modeling.models import Alarm, ScoreTrace
from seizureweb.modeling.scoring import levels, offline, traces
from seizureweb.recordings import corrections, removal
from seizureweb.recordings.clinical import storing
from seizureweb.recordings.models import EventKind, Kind
from seizureweb.recordings.viewer import reading
from seizureweb.review.alarms.verdicts import judge
from seizureweb.review.models import Decision
from tests.web.bursts import DETECTOR, IN_BLOCKS, LABELS, PREDICTOR, Stay, signal
from tests.web.helpers import START, edf, imported

PAST_ROWS = 70


@pytest.fixture(autouse=True)
def short_memory(monkeypatch):
    """The made-up models look as far back as they may, which is here little more than a file."""

    def of_rows(self, timeline, rows):
        earlier = timeline.features(np.maximum(rows - PAST_ROWS, 0))
        return self.log_odds(timeline.features(rows)) + 0.05 * self.log_odds(earlier)

    monkeypatch.setattr(StoredLinear, "of_rows", of_rows)
    first_depended_on = levels.Levels._first_depended_on

    def nearer(self):
        if isinstance(self.fitted.classifier, StoredLinear):
            self._past_rows += PAST_ROWS - levels.PAST_ROWS
        return first_depended_on(self)

    monkeypatch.setattr(levels.Levels, "_first_depended_on", nearer)


@pytest.fixture
def written(monkeypatch):
    """The names of the recordings whose scores are written."""
    names, write = [], traces.write
    monkeypatch.setattr(
        traces,
        "write",
        lambda model, row, *rest: names.append(row.name) or write(model, row, *rest),
    )
    return names


def near(*spans):
    return [pytest.approx(span, abs=3) for span in spans]


def test_a_late_upload_scores_itself_with_the_queries_of_an_early_one(admin, patient, written):
    def queries(at_s):
        written.clear()
        with CaptureQueriesContext(connection) as made:
            stay.add(at_s)
        assert written == [f"{at_s}.edf"] * 3
        return len(made)

    starts_s = range(0, 3000, 300)
    stay = Stay(patient, [(at_s + 15, at_s + 30) for at_s in starts_s])
    stay.add(*starts_s[:2])
    third = queries(starts_s[2])
    stay.add(*starts_s[3:-1])
    for at_s in starts_s[3:-2]:
        storing.add(patient, admin.user, storing.in_recording(stay.at(at_s), 5), EventKind.BUTTON)
    assert queries(starts_s[-1]) <= third + 3
    assert len(stay.spans()) == len(starts_s)


def test_an_alarm_runs_across_seams_as_files_fill_a_gap_and_ends_when_one_goes(patient):
    stay = Stay(patient, [(55, 200), (215, 225), (296, 304)])
    stay.add(0, 240)
    stay.add(180)
    assert stay.spans() == near((180, 225))
    stay.add(60)
    stay.add(120)
    stay.add(300)
    assert stay.spans() == near((55, 225), (296, 304))
    stay.assert_as_afresh()
    removal.remove(stay.at(120))
    removal.remove(stay.at(300))
    stay.assert_as_afresh()
    assert stay.spans() == near((55, 120), (180, 225))


@pytest.mark.exhaustive
def test_an_earlier_file_moves_the_blocks_of_all(patient):
    stay = Stay(patient, [(200, 260)], [IN_BLOCKS])
    stay.add(0, 60, 120, 180, 240)
    before = stay.spans("prediction")
    stay.add(-1010)
    assert [] != stay.spans("prediction") != before
    stay.assert_as_afresh()


@pytest.mark.exhaustive
def test_corrections_of_starts_and_channels(admin, patient):
    stay = Stay(patient, [(50, 70), (130, 150)])
    stay.add(0, 60, 120, 180)
    corrections.correct(stay.at(60), admin.user, start=START + timedelta(hours=1))
    stay.assert_as_afresh()
    assert len(stay.spans()) == 3
    corrections.correct(stay.at(120), admin.user, channels=[{"id": 0, "name": "O1"}])
    stay.assert_as_afresh()
    assert len(stay.spans()) == 2 and stay.models[0].traces.get(recording=stay.at(120)).refusal
    corrections.correct(stay.at(120), admin.user, channels=[{"id": 0, "name": "Fp1"}])
    corrections.correct(stay.at(60), admin.user, start=START + timedelta(seconds=60))
    stay.assert_as_afresh()
    assert stay.spans() == near((50, 70), (130, 150))


@pytest.mark.exhaustive
def test_an_artifact_that_is_marked_or_taken_back_counts_at_the_next_upload(admin, patient):
    stay = Stay(patient, [(20, 40)], [DETECTOR])
    stay.add(0, 60, 120, 180)
    artifact = reading.mark(stay.at(0), admin.user, Kind.ARTIFACT, 10, 50)
    stay.add(240)
    assert stay.spans() == []
    reading.remove(artifact)
    stay.add(300)
    assert stay.spans() == near((20, 40))
    stay.assert_as_afresh()


def test_another_threshold_and_the_first_model_again(patient, written):
    stay = Stay(patient, [(20, 40), (110, 130)], [DETECTOR])
    stay.add(0, 60, 120)
    first = stay.spans()
    stay.activate(replace(DETECTOR, threshold=0.9999))
    assert stay.spans() == []
    written.clear()
    (model,) = stay.models
    stay.activate(model)
    assert stay.spans() == first and not written
    model.description["threshold"] = 0.9
    model.save()
    stay.add(180)
    assert [] != stay.spans() != first
    stay.assert_as_afresh()


@pytest.mark.exhaustive
def test_a_judged_alarm_follows_its_files(admin, patient):
    stay = Stay(patient, [(40, 200)], [DETECTOR])
    stay.add(0, 60, 120)
    judge(stay.alarms().get(), admin.user, Decision.CONFIRMED)
    stay.add(180)
    assert stay.spans() == near((40, 200))
    stay.activate(replace(DETECTOR, threshold=0.9999))
    corrections.correct(stay.at(180), admin.user, start=START + timedelta(hours=1))
    stay.assert_as_afresh(judged=True)
    assert stay.spans() == near((40, 180))


def test_a_job_that_dies_after_writing_scores_leaves_nothing_wrong(admin, patient, monkeypatch):
    stay = Stay(patient, [(20, 40), (70, 90)], [DETECTOR])
    stay.add(0)
    artifact = reading.mark(stay.at(0), admin.user, Kind.ARTIFACT, 10, 50)
    with monkeypatch.context() as dying:
        dying.setattr(offline, "alarm_inputs", None)
        stay.add(60)
    reading.remove(artifact)  # so the row of the first file is true again, and its file is not
    failed = Job.objects.filter(state=JobState.FAILED)
    assert len(failed) == 2
    for job in failed:
        retry(job)
    stay.assert_as_afresh()
    assert stay.spans() == near((20, 40), (70, 90))


@pytest.mark.exhaustive
def test_a_stream_between_files_is_scored_while_it_grows_and_once_sealed(patient, written):
    def send(number, last=False):
        at_s = 60 + 30 * number
        start, samples = START.replace(tzinfo=UTC), signal(at_s, 30, stay.bursts).astype("f4")
        chunk = wire.Chunk(
            "s", number, start + timedelta(seconds=at_s), 256.0, LABELS, samples, last=last
        )
        receiving.receive(device, chunk)
        rounds = Rounds()
        while rounds.make_one():
            pass

    stay, device = Stay(patient, [(100, 130)], [DETECTOR]), devices.issue(patient, "Bed")[0]
    stay.add(0)
    send(0)
    stay.add(120)
    send(1, last=True)
    stay.assert_as_afresh(judged=True)
    assert stay.alarms().get().span == pytest.approx((40, 70), abs=3)
    stay.add(180)
    assert written[-2:] == ["180.edf"] * 2 and written.count("180.edf") == 2


def test_scores_of_the_release_have_no_basis_and_are_computed_once(patient, written):
    stay = Stay(patient, [(50, 70)], [DETECTOR])
    stay.add(0, 60)
    ScoreTrace.objects.update(basis={})
    before = list(Alarm.objects.values_list("pk", "state"))
    written.clear()
    stay.add(120)
    stay.add(180)
    assert sorted(written) == sorted(f"{at_s}.edf" for at_s in (0, 60, 120, 180) * 2)
    assert list(Alarm.objects.values_list("pk", "state")) == before


def test_a_press_is_listed_when_its_eeg_arrives(admin, patient):
    stay = Stay(patient, [], [])
    stay.add(0)
    place = storing.by_the_clock(patient, START + timedelta(seconds=500))
    storing.add(patient, admin.user, place, EventKind.BUTTON)
    stay.add(480, scored=False)
    assert Alarm.objects.get(button_press=True, urgency__gt=0).raised_s == 20


@pytest.mark.parametrize(("listed", "reopens"), [(None, True), ("10,20", True), (",", False)])
def test_ordinary_eeg_that_was_read_starts_no_round(admin, patient, listed, reopens):
    settings = {"method": "detect", "settings": {}, "purpose": "detection"}
    patient.campaigns.create(stop=Stop.EXHAUSTED, **settings)
    files = {"list.csv": f"file,onset,offset\na.edf,{listed}\n".encode()} if listed else {}
    imported(admin, patient, {"a.edf": edf(), **files})
    assert Job.objects.filter(kind="labeling-round").exists() == reopens


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_uploads_and_changes(admin, patient, seed):
    rng = np.random.default_rng(seed)
    onsets_s = rng.uniform(0, 800, 12)
    bursts = list(zip(onsets_s, onsets_s + rng.exponential(25, 12), strict=True))
    stay = Stay(patient, bursts, [DETECTOR, IN_BLOCKS if seed % 2 else PREDICTOR])
    # With seams that lose some seconds or overlap by one, and a file beside two others.
    lengths_s = dict(zip(range(0, 720, 60), rng.choice([60, 60, 54, 61, 40], 12), strict=True))
    lengths_s[330] = 60
    for at_s in rng.permutation(list(lengths_s)).tolist():
        stay.add(at_s, seconds=int(lengths_s[at_s]))
        recordings = list(patient.recordings.all())
        chosen, action = recordings[rng.integers(len(recordings))], rng.integers(6)
        if action == 0 and len(recordings) > 1 and not chosen.annotations.exists():
            removal.remove(chosen)
        elif action == 1:
            reading.mark(chosen, admin.user, Kind.ARTIFACT, 25, 60)
            queue_scoring(patient)
        elif action == 2:
            moved = chosen.file_start.replace(tzinfo=None) + timedelta(seconds=1007)
            corrections.correct(chosen, admin.user, start=None if seed == 3 else moved)
        run_waiting()
        stay.assert_as_afresh()
    assert len(stay.spans()) > 2 and stay.spans("prediction")
