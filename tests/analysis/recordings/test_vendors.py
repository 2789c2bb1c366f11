"""Each vendor's format gives its samples, names, start, events and gaps."""

import struct
from datetime import datetime, timedelta

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.errors import InputError
from analysis.io import Hints, Limits, NamedFile, is_recording, open_recording, open_source
from analysis.io.vendor import conversion
from analysis.io.vendor.timeline import Timeline
from tests.analysis.recordings import vendor_files as vendor
from tests.analysis.recordings.files import LABELS, labels, samples
from tests.analysis.recordings.vendor_files import COUNTS, START, by_mne

MICROVOLTS = COUNTS / 2
PAUSED = [(0, 1), (101, 104)]  # 100 s are missing after the first second


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(conversion, "_PIECE_VALUES", 3 * 170)


def events(recording):
    return [(round(e.onset_s, 4), round(e.duration_s, 4), e.text) for e in recording.events]


def warned(recording, words):
    return any(words in warning for warning in recording.warnings)


@pytest.mark.parametrize("kind", vendor.WRITERS)
def test_an_upload_is_read_whole(tmp_path, kind):
    main = vendor.WRITERS[kind](tmp_path)
    uploaded = [
        NamedFile(f"night/{path.name}", path.rename(tmp_path / str(number)))
        for number, path in enumerate(sorted(tmp_path.iterdir()))
    ]
    (file,) = [file for file in uploaded if is_recording(file.path, file.name)]
    assert file.name == f"night/{main.name}"
    work_dir = tmp_path / "work"
    recording = open_recording(file.path, name=file.name, neighbours=uploaded, work_dir=work_dir)

    expected = COUNTS * vendor.NK_UV_PER_COUNT if kind == "nihon kohden" else MICROVOLTS
    np.testing.assert_allclose(samples(recording), expected, atol=1e-3)
    assert (labels(recording), recording.start, recording.spans) == (LABELS, START, [(0, 4)])
    assert [event.onset_s for event in recording.events] == [1.5] * (kind != "nicolet")
    assert recording.warnings == ()
    assert not any(channel.stated_type or channel.bad for channel in recording.channels)
    assert recording.parts[0] == file and set(recording.parts) == set(uploaded)
    assert set(work_dir.glob("*")) <= {recording.source.path}
    again = open_source(recording.source.path, recording.source.layout())
    assert np.array_equal(again.read([2], 5, 9), recording.source.read([2], 5, 9))


@pytest.mark.parametrize("kind", sorted(vendor.WRITERS.keys() - {"micromed", "eeglab 7.3"}))
def test_mne_reads_the_untouched_file_alike(tmp_path, kind):
    path = vendor.WRITERS[kind](tmp_path)
    recording, raw = open_recording(path), by_mne(path)
    np.testing.assert_allclose(samples(recording), raw.get_data() * 1e6, atol=1e-3)
    marked = zip(
        raw.annotations.onset, raw.annotations.duration, raw.annotations.description, strict=True
    )
    assert events(recording) == list(marked)


@pytest.mark.parametrize("kind", vendor.WRITERS)
def test_limits_hold(tmp_path, kind):
    path = vendor.WRITERS[kind](tmp_path)
    for limits in (Limits(channels=2), Limits(rate_hz=100), Limits(recording_bytes=3000)):
        with pytest.raises(InputError, match="The limit is"):
            open_recording(path, limits)


@pytest.mark.parametrize(
    ("kind", "suffix"), [("persyst", ".dat"), ("nicolet", ".head"), ("eeglab fdt", ".fdt")]
)
def test_a_companion_is_sought_only_among_the_given_files(tmp_path, kind, suffix):
    path = vendor.WRITERS[kind](tmp_path)
    elsewhere = [NamedFile(f"other/a{suffix}", path.with_suffix(suffix))]
    with pytest.raises(InputError, match=rf"The \{suffix} file .* is missing"):
        open_recording(path, neighbours=elsewhere)
    with pytest.raises(InputError, match=rf"give its \{path.suffix} file"):
        open_recording(path.with_suffix(suffix))


def test_a_path_in_a_header_is_never_opened(tmp_path):
    (tmp_path / "in").mkdir()
    other = tmp_path / "other.dat"
    other.write_bytes(bytes(8 * COUNTS.size))
    for path in (
        vendor.persyst(tmp_path / "in", File=other),
        vendor.eeglab(tmp_path / "in", fdt=True, data=str(other.with_suffix(".fdt"))),
    ):
        recording = open_recording(path)
        np.testing.assert_allclose(samples(recording), MICROVOLTS, atol=1e-3)
        assert warned(recording, "the one with its own name was used")


@settings(max_examples=60, derandomize=True, database=None)
@given(
    st.dictionaries(st.integers(1, 99), st.integers(1, 50), max_size=5),
    st.integers(0, 99),
    st.integers(1, 30),
)
def test_an_event_stays_on_its_samples_across_any_gaps(gaps_s, first, count):
    clock_s = np.arange(130) / 10 + np.cumsum([gaps_s.get(sample, 0) for sample in range(130)])
    timeline = Timeline(10, 130)
    timeline.follow(enumerate(clock_s + 5000), resolution_s=0.02)
    event = timeline.event(first, count, "")
    assert [s.onset_s for s in timeline.segments] == pytest.approx(clock_s[[0, *sorted(gaps_s)]])
    assert event.onset_s == pytest.approx(clock_s[first])
    assert event.onset_s + event.duration_s == pytest.approx(clock_s[first + count - 1] + 0.1)


def test_a_drifting_clock_is_no_gap_and_still_places_a_real_one():
    timeline = Timeline(1, 20_000)
    timeline.follow([(0, 0), (3600, 3600.2), (7200, 7200.4), (10_000, 10_060.5)], 0.02)
    assert [segment.onset_s for segment in timeline.segments] == [0, 10_060.5]


class TestNihonKohden:
    @pytest.mark.parametrize("lists", [1, 2])
    @pytest.mark.parametrize("clock_s", [None, 102])
    def test_blocks_keep_their_times(self, tmp_path, lists, clock_s):
        blocks, log = (
            [(0, 0), (200, 101), (600, 103)],
            [("Anfall, Beginn temporal über", 2.25, clock_s)],
        )
        recording = open_recording(
            vendor.nihon_kohden(tmp_path, blocks=blocks, log=log, lists=lists)
        )
        assert recording.spans == PAUSED
        assert events(recording) == [(102.25, 0, "Anfall, Beginn temporal über")]
        np.testing.assert_allclose(samples(recording), COUNTS * vendor.NK_UV_PER_COUNT, atol=1e-3)

    def test_the_clock_keeps_an_event_before_a_pause(self, tmp_path):
        path = vendor.nihon_kohden(tmp_path, blocks=[(0, 0), (200, 101)], log=[("stop", 1, 1)])
        assert events(open_recording(path)) == [(1, 0, "stop")]

    def test_companions_are_found_in_any_case_and_missed_aloud(self, tmp_path):
        path = vendor.nihon_kohden(tmp_path, log=[("late", 9, 9)])
        (tmp_path / "a.LOG").rename(tmp_path / "A.log")
        assert events(open_recording(path)) == [(9, 0, "late")]
        alone = open_recording(path, neighbours=[])
        assert (labels(alone), alone.start) == (["FP1", "FP2", "F3"], START)
        assert warned(alone, ".21E file is missing") and warned(alone, ".LOG file is missing")

    def test_bytes_in_no_block_are_not_passed_over_in_silence(self, tmp_path):
        path = vendor.nihon_kohden(tmp_path)
        path.write_bytes(path.read_bytes() + bytes(3200))
        assert warned(open_recording(path), "enough for 2 s")
        path.write_bytes(path.read_bytes() + bytes(10**5))
        with pytest.raises(InputError, match="less than half"):
            open_recording(path)

    def test_the_newer_layout_is_not_taken_for_its_stub(self, tmp_path):
        path = vendor.nihon_kohden(tmp_path, device=b"EEG-1200A V01.00")
        assert open_recording(path).duration_s == 4
        content = bytearray(path.read_bytes())
        struct.pack_into("<I", content, 0x3EE, len(content))
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"EEG-1200.*EDF\+"):
            open_recording(path)


class TestPersyst:
    @pytest.mark.parametrize("stamps", [["0=36672", "200=36773"], ["0=86390", "200=91", "400=92"]])
    def test_sample_times_give_gaps(self, tmp_path, stamps):
        comments = ["2,1,0,65536,Anfall, groß", "Roe", "9,0,0,0,late"]
        recording = open_recording(vendor.persyst(tmp_path, stamps=stamps, comments=comments))
        assert recording.spans == PAUSED
        assert events(recording) == [(102, 1, "Anfall, groß"), (109, 0, "late")]
        assert warned(recording, "1 event(s) have no readable time")

    def test_the_map_orders_the_names(self, tmp_path):
        names = ["Cz-Ref=3", "C3-Ref=1", "C4-Ref=2"]
        path = vendor.persyst(
            tmp_path, channel_map=names, DataType=7, HeaderLength=10, stamps=["0=36672.25"]
        )
        recording = open_recording(path)
        assert labels(recording) == ["C3-Ref", "C4-Ref", "Cz-Ref"]
        assert recording.start == START + timedelta(seconds=0.25)
        np.testing.assert_allclose(samples(recording), MICROVOLTS, atol=1e-3)

    def test_a_layout_for_another_format_is_no_recording(self, tmp_path):
        path = vendor.persyst(tmp_path, File="a.edf", FileType="EDF")
        assert not is_recording(path)
        with pytest.raises(InputError, match="another format"):
            open_recording(path)


def test_nicolet_keeps_the_fraction_of_its_start_and_any_surplus(tmp_path):
    path = vendor.nicolet(tmp_path, start_ts=f"{START}.250", num_samples=600, name="Jane Roe")
    recording = open_recording(path)
    assert (recording.start, recording.duration_s) == (START + timedelta(seconds=0.25), 4)
    assert warned(recording, "1 s more than its header says")


class TestEeglab:
    @pytest.mark.parametrize("form", ["flat", "struct", "packed", "7.3"])
    @pytest.mark.parametrize("fdt", [False, True])
    def test_boundaries_are_gaps(self, tmp_path, form, fdt):
        marks = [("boundary", 0.5, 400.0), ("boundary", 200.5, 20_000.0), (12.0, 401.0, [])]
        marks.append(("across", 101.0, 200.0))
        path = vendor.eeglab(
            tmp_path, events=marks, form=form, fdt=fdt, types=("EEG", "SEEG", "EKG")
        )
        recording = open_recording(path)
        assert (recording.spans, recording.start) == (PAUSED, START + timedelta(seconds=2))
        assert events(recording) == [(0.5, 101, "across"), (102, 0, "12")]
        assert [channel.stated_type for channel in recording.channels] == ["", "depth", "ECG"]
        assert np.array_equal(samples(recording), MICROVOLTS)

    def test_a_boundary_of_unknown_length_splits_and_warns(self, tmp_path):
        recording = open_recording(vendor.eeglab(tmp_path, events=[(-99.0, 200.5, np.nan)]))
        assert recording.spans == [(0, 1), (1, 4)] and warned(recording, "no usable length")

    @pytest.mark.parametrize("form", ["flat", "packed"])
    def test_a_dataset_is_known_under_another_suffix(self, tmp_path, form):
        assert open_recording(vendor.eeglab(tmp_path, form=form), name="a.mat").format == "EEGLAB"

    def test_events_may_outnumber_a_matlab_files_arrays(self, tmp_path):
        path = vendor.eeglab(tmp_path, events=[("spike", 1.0, 0.0)] * 2000)
        assert len(open_recording(path).events) == 2000

    def test_epochs_are_refused(self, tmp_path):
        with pytest.raises(InputError, match="epochs"):
            open_recording(vendor.eeglab(tmp_path, trials=4.0, pnts=200.0, fdt=True))


class TestFif:
    @pytest.mark.parametrize("start", [START, None])
    @pytest.mark.parametrize("skip_s", [1, 0.5])  # MNE stores only a whole buffer as a skip
    def test_skips_are_gaps(self, tmp_path, start, skip_s):
        marks = [
            (1, skip_s, "BAD_ACQ_SKIP"),
            (2.5, 1, "seizure"),
            (3, 0, "BAD boundary"),
            (3, 0, "EDGE boundary"),
        ]
        recording = open_recording(
            vendor.fif(tmp_path, events=marks, start=start, first_sample=1000)
        )
        assert recording.spans == [(0, 1), (1 + skip_s, 3), (3, 4)]
        assert recording.start == (start and start + timedelta(seconds=5))
        assert events(recording) == [(2.5, 1, "seizure")]
        kept = np.delete(MICROVOLTS, np.s_[200 : 200 + int(200 * skip_s)], axis=1)
        np.testing.assert_allclose(samples(recording), kept, atol=1e-3)

    @pytest.mark.parametrize(
        ("types", "stated"),
        [
            (["seeg", "ecog", "stim"], ["depth", "grid", "other"]),
            (["eeg", "emg", "misc"], ["", "EMG", "other"]),
            ("misc", [""] * 3),
        ],
    )
    def test_types_and_bad_marks(self, tmp_path, types, stated):
        channels = open_recording(vendor.fif(tmp_path, types=types, bads=["C4"])).channels
        assert [channel.stated_type for channel in channels] == stated
        assert [channel.bad for channel in channels] == [False, True, False]

    def test_a_split_recording_is_one(self, tmp_path, monkeypatch):
        monkeypatch.setattr(conversion, "_PIECE_VALUES", 10**6)
        counts, marks = np.tile(COUNTS, 10), [(38, 1, "seizure")]
        first = vendor.fif(tmp_path, counts, marks, split_size=2**20 + 40_000)
        paths = sorted(tmp_path.iterdir())
        assert len(paths) == 3 and list(filter(is_recording, paths)) == [first]
        recording = open_recording(first)
        assert (recording.spans, events(recording), len(recording.parts)) == ([(0, 40)], marks, 3)
        np.testing.assert_allclose(samples(recording), counts / 2, atol=1e-3)
        with pytest.raises(InputError, match="of a split recording the first"):
            open_recording(tmp_path / "a_raw-1.fif")
        with pytest.raises(InputError, match="part 2 is missing"):
            open_recording(first, neighbours=[])

    def test_a_next_part_outside_the_given_files_is_not_opened(self, tmp_path):
        first = vendor.fif(tmp_path, np.tile(COUNTS, 10), split_size=2**20 + 70_000)
        outside = tmp_path / "a_raw-1.fif"
        old, new = (
            struct.pack(">iIii", 118, 10, len(name), 0) + name
            for name in (b"a_raw-1.fif", bytes(outside))
        )
        assert old in first.read_bytes()
        first.write_bytes(first.read_bytes().replace(old, new))
        given = [NamedFile(outside.name, outside.rename(tmp_path / "7"))]
        outside.write_bytes(b"MNE would fail on this.")
        assert open_recording(first, neighbours=given).duration_s == 40

    def test_a_directory_must_fit_the_tags(self, tmp_path):
        path = vendor.fif(tmp_path)
        content, entries, position = bytearray(path.read_bytes()), [], 0
        while position < len(content):
            entries.append((*struct.unpack_from(">iIi", content, position), position))
            position += 16 + entries[-1][2]
        struct.pack_into(">i", content, 52, len(content))

        def with_directory(listed):
            directory = b"".join(struct.pack(">iIii", *entry) for entry in listed)
            path.write_bytes(
                content + struct.pack(">iIii", 102, 32, len(directory), -1) + directory
            )
            return open_recording(path)

        assert with_directory(entries).duration_s == 4
        with pytest.raises(InputError, match="directory"):
            with_directory(
                [
                    (kind, type_, 2**30 if kind == 300 else size, at)
                    for kind, type_, size, at in entries
                ]
            )

    def test_events_alone_are_no_recording(self, tmp_path):
        mne.Annotations([1], [1], ["seizure"]).save(tmp_path / "a-annot.fif")
        assert not is_recording(tmp_path / "a-annot.fif")


class TestGdf:
    @pytest.mark.parametrize("version", ["1.25", "2.20"])
    @pytest.mark.parametrize(("unit", "scale"), [(("mV", 4274), 1e3), (("nV", 4276), 1e-3)])
    def test_units_and_the_events_own_rate(self, tmp_path, version, unit, scale):
        marks = [(1501, 7, 0, 0), (2501, 0x8007, 0, 0)]
        recording = open_recording(
            vendor.gdf(tmp_path, events=marks, version=version, unit=unit, event_hz=1000)
        )
        np.testing.assert_allclose(samples(recording), MICROVOLTS * scale, rtol=1e-5)
        assert events(recording) == [(1.5, 1, "7")]

    @pytest.mark.parametrize(("stamped", "gap_s"), [(True, 100), (False, 0)])
    def test_breaks_and_texts(self, tmp_path, stamped, gap_s):
        marks = [(201, 0x7FFE, 0, 101), (401, 2, 200, 102)]
        recording = open_recording(
            vendor.gdf(tmp_path, events=marks, texts=["awake", "seizure"], stamped=stamped)
        )
        assert recording.spans == [(0, 1), (1 + gap_s, 4 + gap_s)]
        assert events(recording) == [(2 + gap_s, 1, "seizure")]
        assert warned(recording, "no usable length") != stamped

    def test_a_record_may_last_a_double(self, tmp_path):
        path = vendor.gdf(tmp_path, version="2.51")
        assert open_recording(path).channels[0].rate_hz == 200
        content = bytearray(path.read_bytes())
        struct.pack_into("<d", content, 244, 0.4)
        path.write_bytes(content)
        assert open_recording(path).channels[0].rate_hz == 500

    def test_256_channels(self, tmp_path):
        counts = np.arange(256)[:, None] + COUNTS[0, :200]
        assert np.array_equal(samples(open_recording(vendor.gdf(tmp_path, counts))), counts / 2)

    def test_a_slower_channel_is_resampled_aloud(self, tmp_path):
        recording = open_recording(vendor.gdf(tmp_path, slow=2))
        np.testing.assert_allclose(samples(recording)[:, ::2], MICROVOLTS[:, ::2], atol=1e-3)
        assert warned(recording, "1 slower channel(s) were resampled")


class TestCnt:
    def test_names_bad_marks_blocks_and_breaks(self, tmp_path):
        marks = [(99, 0, 0xC0), (149, 0, 0xD0), (199, 0, 0xE0), (400, 0, 0x02)]
        names = ["C3-Ref", "C4", "Cz"]
        recording = open_recording(
            vendor.cnt(tmp_path, events=marks, labels=names, bad=["Cz"], in_a_row=40)
        )
        assert [(c.label, c.bad) for c in recording.channels] == [
            ("C3-Ref", False),
            ("C4", False),
            ("Cz", True),
        ]
        assert recording.spans == [(0, 1), (1, 4)]
        assert events(recording) == [(0.495, 0.25, "BAD_0"), (2, 0, "KeyPad Response 2")]
        np.testing.assert_allclose(samples(recording), MICROVOLTS, atol=1e-3)

    def test_an_unclear_date_is_flagged_and_can_be_settled(self, tmp_path):
        path = vendor.cnt(tmp_path, day="03/02/20")
        usual, told = open_recording(path), open_recording(path, hints=Hints(dates="day-first"))
        assert (usual.start.month, told.start.month) == (3, 2)
        assert warned(usual, "could be swapped") and not told.warnings

    @pytest.mark.parametrize("width", [2, 4])
    def test_without_a_length_only_a_smooth_signal_tells_its_bits(self, tmp_path, width):
        counts = COUNTS.cumsum(axis=1) // 10
        recording = open_recording(vendor.cnt(tmp_path, counts, width=width, stated=0))
        np.testing.assert_allclose(samples(recording), counts / 2, atol=1e-3)
        assert warned(recording, f"{8 * width}-bit")
        with pytest.raises(InputError, match="16 or 32 bits"):
            open_recording(vendor.cnt(tmp_path, stated=0))


class TestMicromed:
    @pytest.mark.parametrize(
        ("pieces", "later_s"), [([(20_200, 200)], 0), ([(400, 0), (20_600, 200)], 2)]
    )
    def test_pieces_keep_their_times(self, tmp_path, pieces, later_s):
        recording = open_recording(
            vendor.micromed(tmp_path, notes=[(400, "crise généralisée")], pieces=pieces)
        )
        assert (recording.spans, recording.start) == (PAUSED, START + timedelta(seconds=later_s))
        assert events(recording) == [(102, 0, "crise généralisée")]
        assert np.array_equal(samples(recording), MICROVOLTS)

    def test_bipolar_channels_are_named_so(self, tmp_path):
        path = vendor.micromed(tmp_path, grounds=("P3", "P4", "Pz"))
        assert labels(open_recording(path)) == ["C3-P3", "C4-P4", "Cz-Pz"]


def test_a_placeholder_stays_unknown_when_the_samples_begin_later(tmp_path):
    assert (
        open_recording(vendor.fif(tmp_path, start=datetime(1985, 1, 1), first_sample=999)).start
        is None
    )
