"""An MNE `Raw` goes in and comes out. MNE's own reading of a file is the reference."""

import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import edfio
import mne
import numpy as np
import pytest

from analysis.errors import InputError
from analysis.io import Event, Hints, Limits, Segment, open_recording
from analysis.io.vendor import to_mne
from analysis.methods import get_method
from analysis.patient import Annotated, Patient
from analysis.timeline import Marks
from tests.analysis import builders
from tests.needs import DATA

MEASURED = datetime(2024, 5, 1, 12, tzinfo=UTC)
NAMES = {"C3": "eeg", "C4": "eeg", "LA1": "seeg", "G1": "ecog", "heart": "ecg", "STI": "stim"}


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("error"):
        yield


def raw_with(*annotations, measured=MEASURED, first_samp=0, names=NAMES):
    """A minute at 100 Hz. Annotations count from its first sample."""
    volts = np.random.default_rng(0).normal(0, 20e-6, (len(names), 6000))
    info = mne.create_info(list(names), 100, list(names.values()))
    raw = mne.io.RawArray(volts, info, first_samp=first_samp).set_meas_date(measured)
    return raw.set_annotations(
        mne.Annotations(*zip(*annotations, strict=True)) if annotations else None
    )


def annotations_of(raw):
    found = raw.annotations
    onsets_s = (found.onset - raw.first_time).round(4).tolist()
    return sorted(zip(onsets_s, found.duration.round(4).tolist(), found.description, strict=True))


def test_samples_types_bads_and_start_go_in_and_come_out():
    raw = raw_with((10, 5, "eyes closed"))
    raw.info["bads"], raw.info["description"] = ["C4"], "simulated"
    raw[5, 100] = 65535
    eeg = open_recording(raw)
    assert [c.type for c in eeg.channels] == ["scalp", "scalp", "depth", "grid", "ECG", "other"]
    assert [c.label for c in eeg.eeg_channels] == ["C3", "LA1", "G1"]
    assert (eeg.start, eeg.simulated) == (datetime(2024, 5, 1, 12), True)
    np.testing.assert_allclose(eeg.read([0], 0, 0, 6000), raw.get_data([0], units="uV"), rtol=1e-6)

    back = eeg.to_mne()
    np.testing.assert_allclose(back.get_data(), raw.get_data(), rtol=1e-6)
    assert back.get_data()[5, 100] == 65535
    assert back.get_channel_types() == ["eeg", "eeg", "seeg", "ecog", "ecg", "misc"]
    for key in ("ch_names", "bads", "meas_date", "sfreq", "description"):
        assert back.info[key] == raw.info[key]
    assert annotations_of(back) == [(10, 5, "eyes closed")]


def test_neither_side_changes_the_other():
    raw = raw_with((10, 5, "seizure"))
    before, eeg = raw.copy(), open_recording(raw)
    np.testing.assert_array_equal(raw.get_data(), before.get_data())
    assert raw.annotations == before.annotations and raw.ch_names == before.ch_names
    raw.apply_function(lambda volts: 0 * volts)
    eeg.to_mne().apply_function(lambda volts: 0 * volts)
    np.testing.assert_allclose(eeg.to_mne().get_data(), before.get_data(), rtol=1e-6)


@pytest.mark.parametrize("measured", [MEASURED, None])
def test_a_cropped_raw_keeps_its_annotations_on_their_samples(measured):
    raw = raw_with((30, 5, "seizure"), measured=measured, first_samp=700).crop(20)
    eeg = open_recording(raw)
    assert eeg.events == (Event(10, 5, "seizure"),)
    assert eeg.start == (measured and datetime(2024, 5, 1, 12, 0, 27))

    part = eeg.to_mne((8, 12))
    np.testing.assert_allclose(part.get_data(), raw.get_data(start=800, stop=1200), rtol=1e-6)
    assert mne.events_from_annotations(part)[0][0, 0] - part.first_samp == 200
    again = open_recording(part)
    assert again.events == (Event(2, 2, "seizure"),)
    assert again.start == (measured and eeg.start + timedelta(seconds=8))


def test_annotations_from_another_origin_are_placed_by_the_clock():
    earlier = MEASURED - timedelta(seconds=100)
    raw = raw_with(first_samp=500).set_annotations(mne.Annotations(125, 5, "seizure", earlier))
    assert open_recording(raw).events == (Event(20, 5, "seizure"),)


def test_skips_are_gaps_and_joins_are_breaks():
    first = raw_with((0, 2, "BAD_ACQ_SKIP"), (20, 10, "BAD_ACQ_SKIP"), (40, 5, "seizure"))
    raw = mne.concatenate_raws([first, raw_with((1, 2, "later"), first_samp=900)])
    eeg = open_recording(raw)
    assert eeg.segments == (Segment(0, 18), Segment(28, 30), Segment(58, 60))
    assert eeg.events == (Event(38, 5, "seizure"), Event(59, 2, "later"))
    assert eeg.start == datetime(2024, 5, 1, 12, 0, 2)
    assert any("no usable length" in warning for warning in eeg.warnings)

    back, expected = eeg.to_mne(), raw.get_data(start=200)
    expected[:, 1800:2800] = 0
    np.testing.assert_allclose(back.get_data(), expected, rtol=1e-6)
    again = open_recording(back)
    assert (again.segments, again.events, again.start) == (eeg.segments, eeg.events, eeg.start)


def test_a_lazy_raw_stays_lazy_and_a_lost_file_is_named(tmp_path):
    raw_with().save(path := tmp_path / "one_raw.fif")
    lazy = mne.io.read_raw_fif(path).pick(["C4"])
    eeg = open_recording(lazy)
    assert not lazy.preload
    path.unlink()
    np.testing.assert_allclose(eeg.to_mne().get_data(), raw_with().get_data(["C4"]), rtol=1e-6)
    with pytest.raises(InputError, match="may have moved"):
        open_recording(lazy, work_dir=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "limits", [Limits(channels=5), Limits(rate_hz=99), Limits(recording_bytes=100_000)]
)
def test_the_limits_of_files_hold(limits):
    with pytest.raises(InputError, match="The limit is"):
        open_recording(raw_with(), limits)


def test_what_cannot_be_used_is_named():
    for wrong, message in (
        (mne.make_fixed_length_epochs(raw_with()), "path or an MNE Raw, not Epochs"),
        (np.zeros((2, 100)), "not ndarray"),
        (raw_with().apply_hilbert(), "complex"),
        (raw_with((0, 60, "BAD_ACQ_SKIP")), "no samples"),
    ):
        with pytest.raises(InputError, match=message):
            open_recording(wrong)
    eeg = open_recording(raw_with())
    for span_s in ((-1, 5), (5, 5), (50, 61), (0, np.nan)):
        with pytest.raises(InputError, match="within 0 to 60 s"):
            eeg.to_mne(span_s)
    with pytest.raises(InputError, match="GB"):
        replace(eeg, segments=(Segment(0, 30), Segment(1e8, 30))).to_mne()


def test_doubts_become_warnings():
    assert open_recording(raw_with(names={"C3": "eeg"})).warnings == ()
    raw = raw_with().apply_function(lambda volts: 1e6 * volts)
    raw[0, 5] = np.nan
    raw.set_eeg_reference(projection=True, ch_type="eeg")
    said = " ".join(open_recording(raw).warnings)
    assert all(words in said for words in ("too large for volts", "missing (NaN)", "projectors"))
    eeg = open_recording(raw, hints=Hints(unit="uV"))
    assert eeg.read([1], 0, 0, 6000).std() == pytest.approx(20, rel=0.05)


def test_other_rates_are_resampled_to_that_of_the_eeg(tmp_path, monkeypatch):
    def wave(rate_hz):
        return builders.sine(3, 20, 100, rate_hz)

    signals = [
        edfio.EdfSignal(wave(hz), hz, label=label, physical_dimension=unit)
        for label, hz, unit in (("C3", 256, "uV"), ("C4", 100, "uV"), ("ECG", 1000, "mV"))
    ]
    saturation = np.arange(80.0, 100.0)
    signals.append(edfio.EdfSignal(saturation, 1, label="SpO2", physical_dimension="%"))
    edfio.Edf(signals).write(tmp_path / "mixed.edf")
    eeg = open_recording(tmp_path / "mixed.edf")
    raw = eeg.to_mne()
    c3, c4, ecg, spo2 = whole = raw.get_data()
    assert raw.info["sfreq"] == 256
    for found in (c3 * 1e6, c4 * 1e6, ecg * 1e3):
        np.testing.assert_allclose(found[40:-40], wave(256)[40:-40], atol=0.3)
    np.testing.assert_allclose(spo2, np.repeat(saturation, 256), atol=1e-3)

    monkeypatch.setattr(to_mne, "CHUNK_VALUES", 4 * 333)
    np.testing.assert_allclose(eeg.to_mne((3.5, 20)).get_data(), whole[:, 896:], atol=1e-12)


@pytest.mark.realdata
@pytest.mark.parametrize("name", ["chb01/chb01_03_at02986s.edf", "chb12/chb12_27_at00916s.edf"])
def test_real_eeg_is_the_same_through_mne_as_from_its_file(name):
    path = DATA / "chbmit" / name
    raw, own = mne.io.read_raw_edf(path), open_recording(path)
    eeg = open_recording(raw)
    assert [(c.name, c.left_out) for c in eeg.channels] == [
        (c.name, c.left_out) for c in own.channels
    ]
    assert (eeg.start, eeg.segments) == (own.start, own.segments)
    assert own.to_mne().ch_names == raw.ch_names
    np.testing.assert_allclose(
        own.to_mne().get_data("eeg"), raw.get_data(own.to_mne().pick("eeg").ch_names), atol=1e-9
    )

    patients = [Patient("one", [Annotated("only", each, Marks())]) for each in (eeg, own)]
    specs = [patient.spec_for(get_method("detect")) for patient in patients]
    assert specs[0] == specs[1]
    through, direct = (patient.timeline(specs[0]).tracks[0].features for patient in patients)
    np.testing.assert_allclose(through, direct, atol=2e-3)


def test_mne_is_loaded_only_when_it_is_needed():
    script = (
        "import sys, analysis.patient, analysis.tables; print({'mne', 'pandas'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("annotations", "seizures", "expected"),
    [
        (
            [(10, 5, "Seizure"), (30, 5, "sz_foc_ia"), (40, 5, "fnsz")],
            None,
            [(10, 15), (30, 35), (40, 45)],
        ),
        ([(10, 0, "seizure onset"), (25, 0, "seizure end")], None, [(10, 25)]),
        ([(0, 0, "start"), (9, 5, "no seizure"), (20, 9, "postictal"), (50, 0, "end")], None, []),
        ([(59.5, 0.5, "seizure")], None, [(59.5, 60)]),
        ([(10, 5, "Event A"), (30, 5, "seizure?")], "event a", [(10, 15)]),
        ([(10, 0, "onset"), (25, 0, "offset")], ["onset", "offset"], [(10, 25)]),
        ([(30, 5, "seizure?")], [], []),
    ],
)
def test_seizures_come_from_annotations(annotations, seizures, expected):
    annotated = Annotated.from_mne("a", raw_with(*annotations), reviewed=True, seizures=seizures)
    assert annotated.marks.seizures == expected


@pytest.mark.parametrize(
    ("annotation", "message"),
    [
        ((10, 5, "seizure?"), r'night: .* may or may not be seizures: "seizure\?"'),
        ((10, 5, "Lorazepam for seizure"), "may or may not"),
        ((10, 5, "Seizure not noticed by nurse"), "may or may not"),
        ((10, 0, "seizure"), "at 10 s has no length"),
        ((10, 0, "seizure end"), "has no length"),
    ],
)
def test_a_doubtful_seizure_never_becomes_background(annotation, message):
    with pytest.raises(InputError, match=message):
        Patient.from_mne("P", {"night": raw_with(annotation)}, reviewed=True)


def test_reviewed_time_must_be_stated():
    raw = raw_with((5, 20, "read"))
    with pytest.raises(TypeError, match="reviewed"):
        Patient.from_mne("P", raw)
    for given, expected in (
        (True, [(0, 60)]),
        (False, []),
        ("read", [(5, 25)]),
        ([(1, 9)], [(1, 9)]),
    ):
        assert Annotated.from_mne("a", raw, reviewed=given).marks.reviewed == expected
    for wrong in (None, (0, 60), [(9, 1)], [(70, 80)]):
        with pytest.raises(InputError, match="reviewed must be"):
            Annotated.from_mne("a", raw, reviewed=wrong)
    assert list(Patient.from_mne("P", [raw, raw], reviewed=False).recordings) == ["raw-1", "raw-2"]


def test_marks_and_alarms_come_out_and_only_the_marks_go_in_again():
    raw = raw_with((10, 5, "seizure"), (50, 2, "BAD_muscle"))
    annotated = Annotated.from_mne("a", raw, reviewed=[(0, 30)])
    marks = replace(annotated.marks, selected_seizures=[(40, 44)], preictal=[(1, 4)])
    alarms = {"recording": ["a", "b"], "onset_s": [12, 20], "offset_s": [18, 30]}
    back = replace(annotated, marks=marks).to_mne(alarms)
    assert annotations_of(back) == [
        (0, 30, "reviewed"),
        (1, 3, "preictal"),
        (10, 5, "seizure"),
        (12, 6, "alarm"),
        (40, 4, "selected_seizure"),
        (50, 2, "BAD_muscle"),
    ]
    assert marks.artifacts == [(50, 52)]
    assert Annotated.from_mne("a", back, reviewed="reviewed").marks == marks


def test_what_a_raw_cannot_hold_is_not_lost_in_silence():
    eeg = open_recording(raw_with(names={"C3": "eeg"}))
    uncalibrated = replace(eeg.channels[0], gain=0.0, uv_per_unit=0.0)
    with mne.use_log_level("warning"), pytest.warns(RuntimeWarning, match="Omitted 1 annotation"):
        raw = replace(eeg, channels=(uncalibrated,), events=(Event(70, 1, "late"),)).to_mne()
    assert open_recording(raw).eeg_channels == ()
