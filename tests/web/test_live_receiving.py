from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from django.utils import timezone

from analysis.errors import InputError
from analysis.io import Limits
from seizureweb.jobs.running import run_waiting
from seizureweb.live import wire
from seizureweb.live.intake import receiving
from seizureweb.live.intake.receiving import receive
from seizureweb.live.models import Device, Stream
from seizureweb.recordings.importing.plan import checksum_of
from seizureweb.recordings.models import Kind
from seizureweb.recordings.viewer.reading import mark
from seizureweb.storage import data_folder
from tests.web.helpers import get

START = datetime(2024, 5, 6, 10, tzinfo=UTC)
RATE_HZ = 128.0


@pytest.fixture
def device(patient):
    return Device.objects.create(patient=patient, name="Bed 1", digest="1")


def chunk(number, at_s=None, count=128, stream="night", **changes):
    samples = np.random.default_rng(number).normal(0, 20, (3, count)).astype(np.float32)
    start = START + timedelta(seconds=number if at_s is None else at_s)
    made = wire.Chunk(stream, number, start, RATE_HZ, ("Fp1", "F7", "T7"), samples)
    return replace(made, **changes)


def recording_of(stream="night"):
    return Stream.objects.get(key=stream).recording


def send(device, *numbers):
    for number in numbers:
        receive(device, chunk(number))
    return recording_of()


@pytest.mark.parametrize("seed", range(12))
def test_any_order_of_repeated_and_missing_chunks_stores_each_sample_once(device, seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 300, 25)
    jitter_s = 0.04 * (seed % 2)
    onsets_s = (np.cumsum(counts) - counts) / RATE_HZ
    chunks = [
        chunk(n, onsets_s[n] + rng.uniform(-jitter_s, jitter_s), counts[n], last=n == 24)
        for n in range(25)
    ]
    seen = set()
    for number in rng.integers(0, 25, 45).tolist():
        assert receive(device, chunks[number]) == (wire.REPEATED if number in seen else wire.STORED)
        seen.add(number)

    recording, numbers = recording_of(), np.array(sorted(seen))
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    assert len(recording.eeg.segments) == len(runs)
    for index, (segment, run) in enumerate(zip(recording.eeg.segments, runs, strict=True)):
        sent = np.hstack([chunks[number].samples for number in run])
        assert recording.eeg.segment_samples(index, RATE_HZ) == sent.shape[1]
        np.testing.assert_array_equal(recording.eeg.read([0, 1, 2], index, 0, sent.shape[1]), sent)
        onset_s = (recording.start - START).total_seconds() + segment.onset_s
        assert onset_s == pytest.approx(onsets_s[run[0]], abs=1e-4 + 6 * jitter_s)
    assert recording.streamed.path.stat().st_size == 12 * counts[numbers].sum()


def test_jitter_makes_no_gap_and_a_jump_does(device):
    for number, at_s in enumerate([0, 1.08, 1.95, 7.95]):
        receive(device, chunk(number, at_s))
    assert recording_of().eeg.spans == [(0, 3), (8, 9)]


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (chunk(1, samples=chunk(9).samples), "stored already, with other samples"),
        (chunk(1, at_s=50), "stored already, with another start"),
        (chunk(5, channels=("Fp1", "F7", "O1")), "channels differ"),
        (chunk(5, rate_hz=256.0), "rate of 128 Hz, not 256"),
        (chunk(5, at_s=4.5), "0.500 s before chunk 4 ends"),
        (chunk(3, count=256), "1.000 s before chunk 3 ends"),
        (chunk(2, last=True), "cannot be the last"),
        (chunk(5, at_s=1e6), "24 hours for a gap"),
        (chunk(0, stream="other", channels=("ECG", "EMG", "SpO2")), "None of the channels is EEG"),
    ],
)
def test_a_chunk_that_does_not_fit_is_refused_and_leaves_nothing(device, wrong, cause, data_dir):
    before = send(device, 0, 1, 4)
    with pytest.raises(InputError, match=cause):
        receive(device, wrong)
    assert recording_of().description == before.description
    assert [path.stat().st_size for path in data_dir.rglob("samples")] == [3 * 128 * 12]


def test_a_revoked_device_and_a_full_recording_are_refused(device, settings):
    settings.LIMITS = Limits(recording_bytes=2000)
    send(device, 0)
    with pytest.raises(InputError, match="2,000 bytes in a recording"):
        send(device, 1)
    Device.objects.update(revoked_at=timezone.now())
    with pytest.raises(InputError, match="revoked"):
        send(device, 0)


def test_bytes_of_a_write_that_was_never_committed_are_skipped(device):
    with send(device, 0).streamed.path.open("ab") as file:
        file.write(b"torn" * 100 + b"!")
    stored = send(device, 1).eeg.read([0, 1, 2], 0, 0, 256)
    np.testing.assert_array_equal(stored, np.hstack([chunk(0).samples, chunk(1).samples]))


def test_an_earlier_start_never_moves_what_someone_has_marked(device, clinician):
    assert send(device, 2, 1).start == START + timedelta(seconds=1)
    mark(recording_of(), clinician.user, Kind.ARTIFACT, 0, 1)
    with pytest.raises(InputError, match="before the start"):
        send(device, 0)


def test_the_last_chunk_seals_the_recording_and_a_late_one_seals_it_again(device):
    send(device, 0, 2)
    receive(device, chunk(3, last=True))
    for late in ([], [1]):
        send(device, *late)
        run_waiting()
        recording = recording_of()
        path = data_folder.locate(recording.folder) / "samples"
        assert recording.checksum == recording.files["samples"]["sha256"] == checksum_of(path)
        assert len(recording.quality["channels"]) == 3 and not recording.growing
    assert recording.eeg.spans == [(0, 4)]
    assert receive(device, chunk(3, last=True)) == wire.REPEATED
    with pytest.raises(InputError, match="ended with chunk 3"):
        send(device, 4)


def test_a_long_silence_ends_a_stream_until_the_device_comes_back(device):
    send(device, 0)
    receiving.end_silent_streams()
    assert recording_of().growing
    Stream.objects.update(received_at=timezone.now() - 2 * receiving.SILENCE)
    receiving.end_silent_streams()
    run_waiting()
    assert recording_of().files and Stream.objects.get().ended_at
    assert send(device, 1).growing and not Stream.objects.get().ended_at


def test_the_same_samples_streamed_twice_are_pointed_out(device):
    for stream in ("first", "second"):
        receive(device, chunk(0, stream=stream, last=True))
        run_waiting()
    assert "same samples" in recording_of("second").warnings[-1]


def test_pages_show_a_recording_from_its_first_chunk_and_follow_its_growth(device, admin):
    for numbers in ([0], range(1, 9)):
        recording = send(device, *numbers)
        page = recording.get_absolute_url()
        for address in (page, f"{page}details/", device.patient.get_absolute_url()):
            assert admin.get(address).status_code == 200
        trends = get(admin, f"recordings/{recording.pk}/trends/")
        assert len(trends["start_s"]) == recording.duration_s // 2
