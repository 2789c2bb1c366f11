"""Many beds at once: batches, shares of the patients, and a patient whom someone else holds."""

from collections import Counter
from contextlib import contextmanager
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext
from hypothesis import given
from hypothesis import strategies as st

from analysis.alarms import Alarm as Found
from analysis.errors import InputError
from seizureweb.db import transactions
from seizureweb.jobs import presence
from seizureweb.jobs.models import Service
from seizureweb.live import devices, wire
from seizureweb.live.intake.batches import Parcel, store_together
from seizureweb.live.intake.receiving import end_silent_streams, receive, samples_file
from seizureweb.live.models import Stream
from seizureweb.live.scoring import backlog, rounds
from seizureweb.live.scoring.rounds import Rounds
from seizureweb.live.shares import Share, owner
from seizureweb.recordings.models import Patient
from seizureweb.storage import data_folder
from tests.web.test_live_receiving import chunk
from tests.web.test_live_scoring import CHUNKS, START, Bed, night, told  # noqa: F401


@pytest.fixture
def beds():
    made = [devices.issue(Patient.objects.create(code=f"b{n}"), "Bed")[0] for n in range(6)]
    for device in made:
        receive(device, chunk(0))
    return made


@pytest.fixture
def busy(monkeypatch):
    """Ids of patients for whom someone else writes, as on PostgreSQL."""
    ids, real = set(), transactions.for_free_patients

    @contextmanager
    def without_them(patient_ids):
        with real(set(patient_ids) - ids) as free:
            yield free

    monkeypatch.setattr(transactions, "for_free_patients", without_them)
    return ids


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(backlog, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def seconds_of(device):
    return sum(device.patient.recordings.values_list("recorded_s", flat=True))


def test_each_chunk_of_a_batch_has_its_own_outcome(beds):
    devices.revoke(beds[3])
    samples_file(beds[4].streams.get()).unlink()
    sent = [chunk(1), chunk(0), chunk(1, at_s=0.5), chunk(1), chunk(1), chunk(0, 9, stream="new")]
    parcels = list(map(Parcel, beds, sent))
    store_together(parcels)
    stored, repeated, overlapping, revoked, damaged, opening = (p.status for p in parcels)
    assert [s.result() for s in (stored, repeated, opening)] == ["stored", "repeated", "stored"]
    for refused, cause in ((overlapping, "overlap"), (revoked, "revoked")):
        with pytest.raises(InputError, match=cause):
            refused.result()
    assert isinstance(damaged.exception(), FileNotFoundError)
    assert list(map(seconds_of, beds)) == [2, 1, 1, 1, 1, 2]
    read = beds[0].patient.recordings.get().eeg.read([0, 1, 2], 0, 128, 128)
    np.testing.assert_array_equal(read, chunk(1).samples)


def test_no_chunk_has_a_receipt_or_a_row_unless_all_reached_the_disk(beds, monkeypatch):
    last = samples_file(beds[-1].streams.get())

    def sync(path):
        if path == last:
            raise OperationalError("The disk has failed.")

    parcels = [Parcel(device, chunk(1)) for device in beds]
    with monkeypatch.context() as failing, pytest.raises(OperationalError):
        failing.setattr(data_folder, "sync", sync)
        store_together(parcels)
    assert not any(parcel.status.done() for parcel in parcels)
    assert set(map(seconds_of, beds)) == {1}
    store_together(parcels)
    assert {parcel.status.result() for parcel in parcels} == {wire.STORED}
    assert set(map(seconds_of, beds)) == {2}


def test_a_busy_patient_keeps_no_other_chunk_waiting(beds, busy):
    busy.add(beds[2].patient_id)
    parcels = [Parcel(device, chunk(1)) for device in beds]
    store_together(parcels)
    assert [parcel.status.done() for parcel in parcels] == [True, True, False, True, True, True]
    assert list(map(seconds_of, beds)) == [2, 2, 1, 2, 2, 2]


def test_a_new_stream_waits_in_no_line_for_a_patient_who_became_busy(beds, busy, monkeypatch):
    parcels = [Parcel(beds[0], chunk(0, 9, stream="new")), Parcel(beds[1], chunk(1))]
    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(data_folder, "sync", lambda _: busy.add(beds[0].patient_id))
        store_together(parcels)
    assert [parcel.status.done() for parcel in parcels] == [False, True]
    busy.clear()
    store_together(parcels[:1])
    assert parcels[0].status.result() == wire.STORED and seconds_of(beds[0]) == 2


def test_a_busy_patient_keeps_no_other_silent_stream_from_ending(beds, busy):
    Stream.objects.update(received_at=START)
    busy.add(beds[2].patient_id)
    end_silent_streams()
    assert Stream.objects.get(ended_at=None).device == beds[2]


@pytest.mark.parametrize("stream", ["night", "new"])
def test_a_remembered_device_is_held_to_the_code_that_its_patient_has_now(beds, stream):
    Patient.objects.filter(code="b0").update(code="renamed")
    Patient.objects.filter(code="b1").update(code="b0")
    parcels = [Parcel(device, chunk(1, stream=stream, patient="B0")) for device in beds[:2]]
    store_together(parcels)
    assert "another patient" in str(parcels[0].status.exception())
    assert list(map(seconds_of, beds[:2])) == [1, 2]


def test_an_alarm_found_while_its_patient_is_busy_is_announced_afterwards(patient, busy, told):  # noqa: F811
    bed = Bed(patient)
    bed.play(range(4))
    bed.send(range(4, CHUNKS))
    busy.add(patient.pk)
    for _ in range(6):
        bed.rounds.make_one()
    assert not bed.alarms and bed.stream.unscored and bed.stream.scored_s < 190
    busy.clear()
    bed.score()
    bed.assert_as_if_scored_whole()
    assert len(told["raised"]) == 1


def test_growth_that_waits_is_stored_though_the_bed_falls_silent(patient, clock, told):  # noqa: F811
    bed = Bed(patient)
    sent = bed.play_until_alarm()
    bed.rounds = Rounds(wait_s=8)
    bed.play([sent])
    [(_, _, before_s, *_)] = bed.alarms
    bed.send([sent + 1])
    for _ in range(3):
        bed.rounds.make_one()
    assert bed.alarms[0][2] == before_s and bed.stream.unscored
    assert bed.stream.scored_s == before_s + 5
    clock.now += 8
    bed.rounds.make_one()
    assert bed.alarms[0][2] == before_s + 5 and not bed.stream.unscored
    for number in range(sent + 2, CHUNKS):
        bed.send([number])
        bed.rounds.make_one()
    bed.assert_as_if_scored_whole()
    assert len(told["raised"]) == 1


def test_a_busy_scorer_puts_off_calm_beds_and_no_alarm(patient, monkeypatch, told):  # noqa: F811
    monkeypatch.setattr(rounds, "_EASY_SHARE", 0.0)
    monkeypatch.setattr(rounds, "_MOST_SPARE_S", 0.0)
    bed, seconds = Bed(patient), np.split(np.hstack(night()[1]), 5 * CHUNKS, axis=1)
    bed.rounds, scored_s = Rounds(wait_s=600), set()
    bed.play(range(34), at_once=17)
    for second in range(170, 240):
        start = START + timedelta(seconds=second)
        receive(
            bed.device, wire.Chunk("night", second - 136, start, 256.0, night()[0], seconds[second])
        )
        bed.rounds.make_one()
        scored_s.add(bed.stream.scored_s)
        if bed.alarms:
            break
    [(_, _, _, raised_s, _)] = bed.alarms
    assert raised_s == second + 1 and len(scored_s) < (second - 170) / 2


def test_a_batch_takes_as_many_queries_whatever_its_size(beds):
    counts = []
    for some in (beds[:2], beds[2:]):
        with CaptureQueriesContext(connection) as queries:
            store_together([Parcel(device, chunk(1)) for device in some])
        counts.append(len(queries))
    assert counts[0] == counts[1] and set(map(seconds_of, beds)) == {2}


def test_a_new_alarm_never_waits_and_nor_does_much_growth(clock):
    waiting = backlog.Backlog(3)
    waiting.add([Found(10, 20, 18, 0.9)])
    assert not waiting.may_wait()
    waiting.mark_stored()
    waiting.add([Found(10, 23, 18, 0.9)])
    assert waiting.may_wait()
    waiting.add([Found(10, 24, 18, 0.9)])
    assert not waiting.may_wait()
    waiting.add([])  # the follower has settled it
    assert waiting.alarms == [Found(10, 24, 18, 0.9)]


def test_scorers_divide_the_beds_and_one_takes_over_from_another(beds):
    shares = [Share(Service.SCORER, name) for name in ("a", "b")]
    for share in (*shares, *shares):
        share.renew()
    ids = [device.patient_id for device in beds]
    assert all(shares[0].holds(pk) != shares[1].holds(pk) for pk in range(100))
    scorer = Rounds(shares[0].holds)

    def unscored():
        while scorer.make_one():
            pass
        return set(Stream.objects.filter(unscored=True).values_list("device__patient", flat=True))

    assert unscored() == set(filter(shares[1].holds, ids))
    presence.leave("b")
    shares[0].renew()
    assert not unscored()


@given(st.frozensets(st.text("abcdef", min_size=1), min_size=2, max_size=5))
def test_patients_are_spread_evenly_and_only_a_leaver_s_change_hands(names):
    before = {pk: owner(pk, names) for pk in range(1000)}
    assert min(Counter(before.values()).values()) > 0.75 * 1000 / len(names)
    gone = min(names)
    assert all(name in (gone, owner(pk, names - {gone})) for pk, name in before.items())
