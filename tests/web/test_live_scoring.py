from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import pytest

from analysis.simulation import SimulatedPatient
from seizureweb.jobs.running import run_waiting
from seizureweb.live import events, wire
from seizureweb.live.intake.receiving import receive
from seizureweb.live.models import Device, Stream
from seizureweb.live.scoring import watching
from seizureweb.live.scoring.rounds import Rounds
from seizureweb.modeling import actions
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.modeling.scoring import traces
from seizureweb.recordings.models import Kind
from seizureweb.recordings.viewer.reading import mark
from tests.web.bursts import raised_afresh
from tests.web.helpers import get

START = datetime(2025, 3, 1, tzinfo=UTC)
CHUNK_S, ONSET_S, CHUNKS = 5, 190, 72


@cache
def night():
    """Six minutes with one seizure, and how long that lasts."""
    simulated = SimulatedPatient(hours=2.5, seizures=4, channels=4, seed=3)
    onset_s, offset_s = simulated.seizures[2]
    signal = simulated.render(int(onset_s) - ONSET_S, CHUNK_S * CHUNKS).astype(np.float32)
    return simulated.electrodes, np.split(signal, CHUNKS, axis=1), offset_s - onset_s


class Bed:
    def __init__(self, patient):
        self.device = Device.objects.create(patient=patient, name="Bed", digest="1")
        self.rounds, self.key, self.start = Rounds(), "night", START

    def send(self, numbers, **changes):
        for number in numbers:
            start = self.start + timedelta(seconds=CHUNK_S * number)
            chunk = wire.Chunk(self.key, number, start, 256.0, night()[0], night()[1][number])
            receive(self.device, replace(chunk, last=number == CHUNKS - 1, **changes))

    def score(self):
        while Stream.objects.filter(unscored=True).exists():
            self.rounds.make_one()

    def play(self, numbers, at_once=4):
        for first in range(0, len(numbers), at_once):
            self.send(numbers[first : first + at_once])
            self.score()

    def play_until_alarm(self):
        """Return how many chunks that took."""
        self.play(range(ONSET_S // CHUNK_S), at_once=19)
        for number in range(ONSET_S // CHUNK_S, CHUNKS):
            if self.alarms:
                return number
            self.play([number])
        raise AssertionError("The seizure raised no alarm.")

    @property
    def stream(self):
        return Stream.objects.get(key=self.key)

    @property
    def alarms(self):
        rows = Alarm.objects.filter(recording__stream__key=self.key)
        return [(a.pk, a.onset_s, a.offset_s, a.raised_s, a.state) for a in rows]

    def assert_as_if_scored_whole(self, longer_s=0):
        recording = self.stream.recording
        model = recording.alarms.get().model
        path = traces.path_of(model, recording)
        live, whole = traces.read(path), raised_afresh(model, recording)
        [(onset_s, offset_s)], [found] = [a[1:3] for a in self.alarms], whole
        assert onset_s == found.onset_s and 0 <= offset_s - found.offset_s <= longer_s
        assert recording.alarms.get().confidence == pytest.approx(found.confidence, abs=1e-4)
        np.testing.assert_allclose(live, traces.read(path), atol=1e-4)


@pytest.fixture
def bed(patient):
    return Bed(patient)


@pytest.fixture
def told(monkeypatch):
    told = {"raised": [], "extended": []}
    for name, event in (("raised", events.ALARM_RAISED), ("extended", events.ALARM_EXTENDED)):
        monkeypatch.setattr(event, "_subscribers", [lambda a, n=name: told[n].append(a.pk)])
    return told


def test_a_new_patient_gets_a_candidate_at_once_which_outlasts_the_jobs(bed, told, admin):
    sent = bed.play_until_alarm()
    now_s = CHUNK_S * sent
    [(pk, onset_s, offset_s, raised_s, _)] = bed.alarms
    assert ONSET_S - 10 < onset_s < raised_s <= offset_s <= bed.stream.scored_s == now_s
    [shown] = bed.stream.levels.values()
    assert max(level for _, level in shown["trend"]) > shown["trigger"]
    assert shown["trend"][-1][0] == now_s
    assert get(admin, f"recordings/{bed.stream.recording_id}/scores/")["time_s"][-1] == now_s
    for address in (f"/alarms/{pk}/", f"/api/v1/alarms/{pk}/why/", "/patients/"):
        assert admin.get(address).status_code == 200

    run_waiting()
    bed.play(range(sent, CHUNKS))
    bed.assert_as_if_scored_whole()
    before = bed.alarms
    run_waiting()
    assert bed.alarms == before and bed.stream.recording.files
    assert told["raised"] == [pk] and set(told["extended"]) == {pk}


def test_restarts_and_a_second_scorer_lose_and_double_nothing(bed, told):
    other = Rounds()
    for first in range(0, CHUNKS, 6):
        bed.send(range(first, first + 6))
        before = Stream.objects.values("progress", "scored_s", "levels", "unscored").get()
        other.make_one()
        Stream.objects.update(**before)  # as if it was killed once the alarms were stored
        bed.rounds = Rounds()
        bed.score()
    bed.assert_as_if_scored_whole()
    assert len(told["raised"]) == 1


def test_an_alarm_that_a_job_stored_first_is_still_announced(bed, told, patient):
    bed.play(range(4))
    bed.send(range(4, 56))
    run_waiting()
    [(pk, *_)] = bed.alarms
    assert told["raised"] == []
    bed.play(range(56, CHUNKS))
    assert told["raised"] == [pk] == [alarm[0] for alarm in bed.alarms]


@pytest.mark.parametrize("job_first", [False, True])
def test_an_ended_stream_keeps_one_file_of_scores_whoever_finishes_first(bed, data_dir, job_first):
    bed.play(range(CHUNKS - 4))
    run_waiting()
    bed.send(range(CHUNKS - 4, CHUNKS))
    for finish in (run_waiting, bed.score) if job_first else (bed.score, run_waiting):
        finish()
        end_s, _ = traces.read(bed.stream.recording.traces.get().path)
        assert end_s[-1] == CHUNK_S * CHUNKS
    assert not list(data_dir.glob("patients/*/scores/*.live"))


def test_a_judged_alarm_goes_on_growing(bed, told):
    sent = bed.play_until_alarm()
    before_s = Alarm.objects.get().offset_s
    Alarm.objects.update(state=AlarmState.REJECTED)
    bed.play(range(sent, sent + 4))
    [(pk, _, offset_s, _, state)] = bed.alarms
    assert offset_s > before_s and state == AlarmState.REJECTED and told["extended"] == [pk]


@pytest.mark.parametrize("late", [[0], [41, 42], range(38, 60), [1, 2, 3]])
def test_late_chunks_are_scored_too(bed, told, late, monkeypatch):
    monkeypatch.setattr(watching, "_PAUSE_S", 0.05)
    bed.play([number for number in range(CHUNKS) if number not in late], at_once=24)
    bed.play(late, at_once=11)
    bed.assert_as_if_scored_whole(longer_s=5)  # what was announced never shrinks
    assert len(told["raised"]) == 1


def test_a_model_trained_on_the_stream_takes_over_when_it_is_activated(bed, told, admin, patient):
    bed.play(range(CHUNKS - 1), at_once=CHUNKS)
    recording = bed.stream.recording
    mark(recording, admin.user, Kind.SEIZURE, ONSET_S, ONSET_S + night()[2])
    mark(recording, admin.user, Kind.REVIEWED, 0, recording.duration_s)
    run_waiting()
    model = patient.trained_models.get(personalized=True)

    bed.key, bed.start = "later", START + timedelta(hours=1)
    bed.play(range(30), at_once=30)
    actions.activate(model, admin.user)
    bed.play(range(30, CHUNKS))
    assert str(model.pk) in bed.stream.levels
    run_waiting()
    assert [(a.model, a.live) for a in Alarm.objects.all()] == [(model, True)] * 2
    assert len(told["raised"]) == 2

    bed.key, bed.start = "other montage", START + timedelta(hours=2)
    bed.send([0], channels=("A", "B", "C", "D"))
    bed.score()
    assert "lacks" in bed.stream.levels[str(model.pk)]["refusal"]


def test_a_flat_signal_is_unusable_until_it_is_back(bed):
    bed.send([0], samples=np.zeros((4, 256 * CHUNK_S), dtype=np.float32))
    bed.score()
    assert "flat on 4 of 4" in bed.stream.unusable
    bed.play([1])
    assert bed.stream.unusable == ""
