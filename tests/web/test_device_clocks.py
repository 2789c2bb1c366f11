"""A device's clock is wrong, and is then set right, or an admin corrects what it has dated."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from django.utils import timezone

from analysis.errors import InputError
from seizureweb.jobs.running import run_waiting
from seizureweb.live import wire
from seizureweb.live.intake import receiving
from seizureweb.live.models import Device, Stream
from seizureweb.modeling.models import Alarm
from seizureweb.recordings import corrections
from seizureweb.ward import messages
from seizureweb.ward.models import Delivery, Notice
from tests.web import test_live_scoring as scoring
from tests.web import ward_helpers
from tests.web.helpers import get, rows
from tests.web.seizure_helpers import verdict

BEGAN = datetime.now(UTC).replace(microsecond=0)
RATE_HZ, CHUNK_S, HOUR, DAY = 64.0, 10, 3600, 86_400
# In whole years, since they name tests, which every process must call the same.
IN_2099, IN_1970 = ((year - BEGAN.year) * 365 * DAY for year in (2099, 1970))


def at(seconds):
    return BEGAN + timedelta(seconds=seconds)


def samples_of(number):
    return np.random.default_rng(number).normal(0, 20, (2, 64 * CHUNK_S)).astype(np.float32)


class Bedside:
    """A device whose clock is `ahead_s`. The server's moves on only as chunks become due."""

    def __init__(self, patient):
        self.device = Device.objects.create(patient=patient, name="Bed 1", digest="1")
        self.now_s = self.ahead_s = self.paused_s = 0.0

    def chunk(self, number, **changes):
        start = at(CHUNK_S * number + self.paused_s + self.ahead_s)
        made = wire.Chunk("night", number, start, RATE_HZ, ("C3", "C4"), samples_of(number))
        return replace(made, **changes)

    def deliver(self, *chunks):
        return [receiving.receive(self.device, chunk) for chunk in chunks]

    def live(self, *numbers, **changes):
        for number in numbers:
            self.now_s = max(self.now_s, CHUNK_S * (number + 1) + self.paused_s + 0.1)
            assert self.deliver(self.chunk(number, **changes)) == [wire.STORED]

    @property
    def recording(self):
        return Stream.objects.get().recording

    def assert_holds(self, count, spans=None):
        """Each sample once, in order, and at the time when it was recorded."""
        recording = self.recording
        stored = np.hstack(list(recording.eeg.chunks([0, 1])))
        np.testing.assert_array_equal(stored, np.hstack([samples_of(n) for n in range(count)]))
        np.testing.assert_allclose(recording.eeg.spans, spans or [(0, CHUNK_S * count)], atol=0.5)
        assert abs((recording.start - BEGAN).total_seconds()) < 0.5
        assert not recording.clock_warning


@pytest.fixture
def bed(patient, monkeypatch):
    bed = Bedside(patient)
    monkeypatch.setattr(timezone, "now", lambda: at(bed.now_s))
    return bed


def tile(client):
    return get(client, "ward/")["beds"][0]


def correct(bed, admin, start=BEGAN):
    corrections.correct(bed.recording, admin.user, start and start.replace(tzinfo=None))


@pytest.mark.parametrize(
    ("ahead_s", "chunks", "words"),
    [
        (HOUR, 1, "1 h ahead"),
        (IN_2099, 1, "years ahead"),
        (-HOUR, 4, "1 h behind"),
        (-3 * DAY, 4, "3 days behind"),
        (IN_1970, 4, "years behind"),
    ],
)
def test_a_wrong_clock_is_flagged_and_setting_it_moves_the_recording(
    bed, clinician, ahead_s, chunks, words
):
    bed.ahead_s = ahead_s
    bed.live(*range(chunks))
    assert words in tile(clinician)["wrong_clock"] and words in bed.recording.warnings[0]
    assert f"{BEGAN:%H:%M:%S}" in bed.recording.clock_warning
    bed.ahead_s = 0
    bed.live(*range(chunks, 6))
    bed.assert_holds(6)
    assert tile(clinician)["wrong_clock"] is None
    what = [change["what"] for change in bed.recording.corrections.get().changes]
    assert what == ["The device's clock was set", "Start"]


@pytest.mark.parametrize("ahead_s", [IN_1970, -3 * DAY])
def test_a_clock_is_set_before_it_could_be_found_behind(bed, ahead_s):
    bed.ahead_s = ahead_s
    bed.live(0)
    bed.ahead_s = 0
    bed.live(1)
    bed.assert_holds(2)


def test_a_clock_that_is_seconds_ahead_is_set_without_loss(bed):
    bed.ahead_s = 20
    bed.live(*range(4))
    bed.ahead_s = 0
    bed.live(4, 5)
    bed.assert_holds(6)


@pytest.mark.parametrize("ahead_s", [HOUR, -HOUR, IN_2099, IN_1970])
def test_a_right_clock_that_goes_wrong_and_back_moves_nothing(bed, ahead_s):
    for bed.ahead_s, numbers in ((0, range(4)), (ahead_s, (4, 5)), (0, (6,))):
        bed.live(*numbers)
        bed.assert_holds(numbers[-1] + 1)


@pytest.mark.parametrize("ahead_s", [HOUR, -HOUR, IN_2099, IN_1970])
@pytest.mark.parametrize("seed", range(3))
def test_chunks_are_buffered_late_and_repeated_across_the_jump(bed, ahead_s, seed):
    rng, bed.ahead_s = np.random.default_rng(seed), ahead_s
    bed.live(*range(1, 5))
    buffered = [bed.chunk(number) for number in (0, 5, 6, 7)]
    bed.ahead_s, bed.now_s = 0, 600
    buffered += [bed.chunk(number) for number in range(8, 12)]
    # Some that it dated wrongly it sends again with the right time.
    again = [*buffered[::3], bed.chunk(2), bed.chunk(6)]
    sent = [(buffered + again)[index] for index in rng.permutation(len(buffered + again))]
    assert bed.deliver(*sent).count(wire.STORED) == len(buffered)
    bed.assert_holds(12)


def test_a_device_that_starts_in_1970_sends_its_first_chunk_last(bed):
    bed.ahead_s = IN_1970
    first = bed.chunk(0)
    bed.ahead_s = 0
    bed.live(1, 2)
    bed.deliver(first)
    bed.assert_holds(3)


@pytest.mark.parametrize("ahead_s", [HOUR, -HOUR, IN_2099, IN_1970])
@pytest.mark.parametrize("paused_s", [180, 2 * HOUR])
def test_the_pause_of_a_device_that_restarts_with_a_right_clock_is_kept(bed, ahead_s, paused_s):
    bed.ahead_s = ahead_s
    bed.live(*range(4))
    bed.ahead_s, bed.paused_s = 0, paused_s
    bed.live(4, 5)
    bed.assert_holds(6, [(0, 40), (40 + paused_s, 60 + paused_s)])


@pytest.mark.parametrize("ahead_s", [HOUR, IN_2099, IN_1970])
@pytest.mark.parametrize("ended", [False, True])
@pytest.mark.parametrize("then_set", [False, True])
def test_after_an_admins_correction_late_and_further_chunks_fit(
    bed, admin, ahead_s, ended, then_set
):
    bed.ahead_s = ahead_s
    bed.live(1, 2, 3, 4, 6)
    late = [bed.chunk(5), bed.chunk(0)]
    if ended:
        bed.paused_s = HOUR + 300
        bed.now_s += bed.paused_s
        receiving.end_silent_streams()
        assert not bed.recording.growing
    correct(bed, admin, at(CHUNK_S))
    assert not bed.recording.clock_warning
    bed.ahead_s = 0 if then_set else ahead_s
    bed.live(7)
    bed.deliver(*late)
    bed.assert_holds(8, [(0, 70), (70 + bed.paused_s, 80 + bed.paused_s)] if ended else None)


def test_an_admin_has_the_last_word_only_once_the_stream_has_ended(bed, admin):
    bed.ahead_s = HOUR
    bed.live(0)
    with pytest.raises(InputError, match="needs a start"):
        correct(bed, admin, None)
    correct(bed, admin, at(-DAY))
    assert "24 h behind" in bed.recording.clock_warning
    bed.live(1, last=True)
    correct(bed, admin, at(-2 * DAY))
    assert not bed.recording.clock_warning


@pytest.mark.parametrize("speed", [2, 10, np.inf])
def test_fast_playback_is_no_wrong_clock_and_keeps_its_gaps(bed, speed):
    for number in range(40):
        bed.paused_s = 0 if number < 20 else 2 * HOUR
        bed.now_s = (CHUNK_S * (number + 1) + bed.paused_s) / speed
        bed.deliver(bed.chunk(number))
    bed.assert_holds(40, [(0, 200), (200 + 2 * HOUR, 400 + 2 * HOUR)])


@pytest.mark.parametrize("ahead_s", [IN_2099, IN_1970])
def test_a_replayed_file_keeps_its_own_date(bed, ahead_s):
    bed.ahead_s = ahead_s
    bed.live(*range(5), replayed=True)
    assert bed.recording.start == at(ahead_s) and not bed.recording.warnings
    assert wire.Chunk.from_json(bed.chunk(0, replayed=True).to_json()).replayed
    bed.ahead_s -= HOUR
    with pytest.raises(InputError, match="would overlap"):
        bed.live(5, replayed=True)


@pytest.mark.parametrize("live_at_first", [0, 4])
def test_a_buffer_with_a_gap_that_comes_after_an_outage_is_no_wrong_clock(bed, live_at_first):
    bed.live(*range(live_at_first))
    bed.now_s = 3 * HOUR
    for number in range(live_at_first, 12):
        bed.paused_s = 0 if number < 8 else HOUR
        bed.live(number)
    bed.assert_holds(12, [(0, 80), (80 + HOUR, 120 + HOUR)])


def test_the_gap_in_a_wrong_clocks_buffer_is_kept(bed):
    bed.ahead_s, bed.now_s = IN_2099, HOUR
    for number in range(4):
        bed.paused_s = 0 if number < 2 else 600
        bed.live(number)
    assert bed.recording.eeg.spans == [(0, 20), (620, 640)]


def test_a_link_that_lags_steadily_is_doubted_only_until_it_catches_up(bed):
    for number in range(4):
        bed.now_s = 100 + CHUNK_S * (number + 1)
        bed.live(number)
    assert "unless all its EEG came that late" in bed.recording.clock_warning
    bed.live(*range(4, 15))
    bed.assert_holds(15)


@pytest.mark.parametrize("ahead_s", [0, HOUR])
def test_real_overlaps_and_real_pauses_of_days_stay_refused(bed, ahead_s):
    bed.ahead_s = ahead_s
    bed.live(*range(12))
    resent = np.hstack([samples_of(1), samples_of(2)])[:, 630:1270]
    for overlapping in (
        bed.chunk(12, start=at(ahead_s + 115)),
        bed.chunk(12, start=at(ahead_s + 10 + 630 / RATE_HZ), samples=resent),
    ):
        with pytest.raises(InputError, match="would overlap"):
            bed.deliver(overlapping)
    bed.paused_s = 2 * DAY
    for bed.ahead_s in (ahead_s, 0):
        with pytest.raises(InputError, match="24 hours for a gap"):
            bed.live(12)
    assert bed.recording.recorded_s == 120 and not bed.recording.corrections.exists()


@pytest.mark.parametrize("ahead_s", [HOUR, IN_1970])
def test_the_flag_hides_neither_alarm_nor_score_nor_late_eeg(patient, clinician, ahead_s):
    stream = ward_helpers.stream(patient, seen_start=ward_helpers.ago(600))
    patient.recordings.update(start=stream.seen_start + timedelta(seconds=ahead_s))
    ward_helpers.raise_alarm(stream)
    shown = tile(clinician)
    assert shown["wrong_clock"] and shown["alarm_s"] == 10 and shown["fault"] is None
    Stream.objects.update(seen_start=ward_helpers.ago(900))
    assert tile(clinician)["fault"]["code"] == "delayed"


@pytest.mark.exhaustive
@pytest.mark.parametrize("corrector", ["device", "admin"])
def test_a_seizure_during_which_the_clock_is_corrected_is_one_and_on_time(
    monitored, clinician, admin, corrector
):
    bed, began = scoring.Bed(monitored), timezone.now().replace(microsecond=0)
    bed.start = began + timedelta(days=26_000)
    sent = bed.play_until_alarm()
    # It was played at once, as if it had begun that long ago.
    began -= timedelta(seconds=scoring.CHUNK_S * sent)
    alarm = Alarm.objects.get(live=True)
    verdict(clinician, alarm, "confirmed", alarm.span)

    def flagged():
        delivery, recording = Delivery(notice=Notice.objects.get()), alarm.recording
        page = recording.get_absolute_url()
        pages = (page, f"{page}details/", alarm.get_absolute_url(), "/alarms/?state=confirmed")
        pages += (monitored.get_absolute_url(), f"/patients/{monitored.pk}/report/")
        texts = [clinician.get(page).text for page in pages]
        texts += [messages.email(delivery, "a@example.org").body, str(messages.payload(delivery))]
        marks = ("Wrong clock", "years ahead", "clock disagreed")
        return [any(mark in text for mark in marks) for text in texts]

    assert all(flagged()), flagged()
    if corrector == "device":
        bed.start = began
    else:
        corrections.correct(bed.stream.recording, admin.user, began.replace(tzinfo=None))
    bed.play(range(sent, sent + 2))
    assert not any(flagged()), flagged()
    bed.play(range(sent + 2, scoring.CHUNKS))
    run_waiting()
    grown = Alarm.objects.get(live=True)
    assert grown.pk == alarm.pk and grown.duration_s > alarm.duration_s + 20
    assert grown.recording.recorded_s == scoring.CHUNK_S * scoring.CHUNKS
    onset = began + timedelta(seconds=grown.onset_s)
    assert Notice.objects.get().began_at == onset
    seizure = rows(clinician, "seizures/")[-1]
    assert datetime.fromisoformat(seizure["start"]) == onset
    assert seizure["duration_s"] == grown.duration_s


def test_an_email_gives_the_onset_by_the_servers_clock_too(patient):
    source = ward_helpers.stream(patient)
    source.seen_start = source.recording.start - timedelta(hours=1)
    source.save()
    alarm = ward_helpers.raise_alarm(source)
    body = messages.email(Delivery(notice=Notice.objects.get()), "a@example.org").body
    assert f"It began at {alarm.clock:%H:%M:%S}" in body
    assert f"that was at about {alarm.clock - timedelta(hours=1):%H:%M:%S}" in body
    assert f"the recording began at about {source.seen_start:%H:%M:%S}" in body
