import json
from datetime import datetime

import numpy as np
import pytest
from scipy.io import loadmat

from analysis.errors import InputError
from analysis.io import Hints, is_recording, open_recording
from tests.analysis.recordings.files import labels, samples
from tests.analysis.recordings.vendor_files import by_mne
from tests.needs import DATA

pytestmark = pytest.mark.realdata

START = datetime(2020, 3, 2, 10)
ORDINARY = {"spans": [(0, 20)], "start": START, "scale": 1, "rates": [256, 256], "warning": None}
MADE = {
    **{name: {} for name in ("base", "D_nogap", "lat_hdr", "uv_lower", "uv_upper")},
    **{name: {"start": None, "warning": "unknown"} for name in ("anon", "date0")},
    **{name: {"warning": "not ASCII"} for name in ("mu_latin", "mu_utf8")},
    "gap3": {"spans": [(0, 10), (13, 23)], "seizures": [15]},
    "gap100": {"spans": [(0, 10), (110, 120)], "seizures": [5, 112]},
    "gap_marked_C": {"spans": [(0, 10), (13, 23)], "warning": "says it is continuous"},
    "subsec": {"start": START.replace(microsecond=250_000), "seizures": [5]},
    "colon": {"start": START.replace(minute=11, second=12), "warning": "not written as"},
    "y84": {"start": datetime(2084, 1, 1, 10)},
    "minus1": {"warning": "gives no length"},
    "trunc": {"spans": [(0, 19)], "warning": "cut short"},
    "trailing": {"warning": "300 bytes"},
    "extra_records": {"warning": "5 s more"},
    "lat_ann": {"seizures": [5], "warning": "Latin-1"},
    "newline": {"seizures": [5]},
    "comma": {"warning": "Decimal commas"},
    "mV": {"scale": 1e3},
    "nV": {"scale": 1e-3},
    "inverted": {"scale": -1},
    "blank": {"warning": "No unit"},
    "dup": {"rates": [256], "warning": "exact copy"},
    "dummy_plain": {"rates": [], "warning": "dummy"},
    "physeq": {"rates": [], "warning": "uncalibrated"},
    "mixed": {"rates": [256, 512]},
    "dur2": {"rates": [128, 128], "spans": [(0, 40)]},
    "after_end": {"seizures": [50], "warning": "after the end"},
}


@pytest.mark.parametrize("name", MADE)
def test_a_file_with_one_flaw(name):
    expected = ORDINARY | MADE[name]
    recording = open_recording(DATA / "formats" / "made" / f"{name}.edf")
    assert (recording.spans, recording.start) == (expected["spans"], expected["start"])
    assert [channel.rate_hz for channel in recording.eeg_channels] == expected["rates"]
    assert (
        expected["warning"] in recording.warnings[0]
        if expected["warning"]
        else not recording.warnings
    )
    if "seizures" in expected:
        assert [event.onset_s for event in recording.events] == expected["seizures"]
    for channel in recording.eeg_channels:
        values = next(recording.chunks([channel.id])) / expected["scale"]
        assert (values.mean(), values.std()) == pytest.approx((10, 35.36), abs=0.02)


def test_public_files_agree_with_other_readers():
    folder = DATA / "formats" / "public"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        recording = open_recording(folder / name)
        assert is_recording(folder / name) == bool(expected["n_channels"]), name
        assert [c.rate_hz for c in recording.channels] == pytest.approx(expected["rates_hz"]), name
        assert [c.samples for c in recording.channels] == expected["n_samples"], name
        assert labels(recording) == expected.get("labels", labels(recording)), name
        assert str(recording.start) == expected.get("start", str(recording.start)), name
        if "annotations" in expected:
            events = [[round(e.onset_s, 6), e.duration_s, e.text] for e in recording.events]
            assert events == expected["annotations"], name
        if recording.channels:
            values = np.hstack(list(recording.chunks([0]))).astype(float)
            moments = (expected["ch0_mean_uv"], expected["ch0_std_uv"])
            assert (values.mean(), values.std()) == pytest.approx(moments, 1e-4, 1e-3), name


@pytest.mark.parametrize(
    "name",
    ["nihon-kohden/MB0400FU.EEG", "nicolet/test_nicolet_raw.data", "eeglab/test_raw_2021.set"],
)
def test_vendors_files_agree_with_mne(name):
    path = DATA / "formats" / "vendor" / name
    recording, raw = open_recording(path), by_mne(path)
    assert list(filter(is_recording, path.parent.iterdir())) == [path]
    assert {part.path for part in recording.parts} == set(path.parent.iterdir())
    np.testing.assert_allclose(samples(recording), raw.get_data() * 1e6, rtol=1e-6, atol=1e-4)
    assert recording.spans == [(0, raw.n_times / raw.info["sfreq"])]
    assert recording.start == (raw.info["meas_date"] and raw.info["meas_date"].replace(tzinfo=None))
    assert labels(recording) == (["Ch1", "Ch2", "Ch3"] if path.suffix == ".set" else raw.ch_names)
    assert [event.text for event in recording.events] == list(raw.annotations.description)
    assert [e.onset_s for e in recording.events] == pytest.approx(raw.annotations.onset, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "names", "spans", "marks", "deviations_uv"),
    [
        ("eeglab_onefile.set", "Fp1 C3 ECG", [(0, 15), (115, 120)], [(5, 4)], [35.36, 35.34]),
        ("eeglab_twofile.set", "Fp1 C3 ECG", [(0, 15), (115, 120)], [(5, 4)], [35.36, 35.34]),
        ("persyst.lay", "Fp1-Ref C3-Ref", [(0, 5)], [(1, 2)], [35.31, 35.24]),
        ("vamp.ahdr", "Fp1 C3", [(0, 4)], [], [35.36, 7.06]),
        ("emotiv_ver.edf", "Fp1 C3", [(0, 20)], [], [35.36, 35.34]),
    ],
)
def test_vendors_files_from_the_field(name, names, spans, marks, deviations_uv):
    recording = open_recording(DATA / "formats" / "field" / name)
    assert (labels(recording), recording.spans) == (names.split(), spans)
    assert [(e.onset_s, e.duration_s) for e in recording.events if e.text == "seizure"] == marks
    assert samples(recording)[:2].std(axis=1) == pytest.approx(deviations_uv, abs=0.01)


def test_a_micromed_signature_alone_is_named():
    with pytest.raises(InputError, match=r"Micromed.*Export EDF\+"):
        open_recording(DATA / "formats" / "field" / "micromed.TRC")


@pytest.mark.parametrize("pattern", ["bonn/*/*1.txt", "delhi/*/*.mat"])
def test_clips_read_as_in_numpy_and_scipy(pattern):
    paths = list(DATA.glob(pattern))
    assert paths
    for path in paths:
        recording = open_recording(path, hints=Hints(rate_hz=200))
        kind = path.parent.name if path.suffix == ".mat" else None
        expected = loadmat(path)[kind].ravel() if kind else np.loadtxt(path)
        assert (is_recording(path), recording.is_clip, recording.clip_class) == (True, True, kind)
        np.testing.assert_allclose(samples(recording), [expected], rtol=1e-6)
