from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import pyedflib
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from analysis import spans
from analysis.errors import InputError
from analysis.io import Event, bids, corrected, open_recording
from analysis.io.bids_export import naming, sidecars, tables
from analysis.io.bids_export.cutting import cut_into_runs
from analysis.io.edf_export import export_run, exported_channels
from analysis.io.lists import NotAListError
from tests.analysis.builders import recording, sine
from tests.analysis.lists.reading import read
from tests.needs import DATA
from tests.other_tools import read_by_mne

HOUR = [(0.0, 3600.0)]
START = datetime(2024, 5, 6, 10, 0, 3, 250_000)


@pytest.mark.parametrize(
    ("recorded", "reviewed", "seizures", "runs"),
    [
        (HOUR, HOUR, [(5, 9)], [(0, 3600, True)]),
        (HOUR, [], [(5, 9)], [(0, 3600, False)]),
        (HOUR, [(0.4, 100), (100.5, 3599.6)], [], [(0, 3600, True)]),
        (HOUR, [(10.2, 20.9)], [], [(0, 11, False), (11, 20, True), (20, 3600, False)]),
        (HOUR, [(10.2, 10.9)], [], [(0, 3600, False)]),
        (HOUR, [(0, 100)], [(90, 130.5)], [(0, 131, True), (131, 3600, False)]),
        (HOUR, [(0, 100)], [(100, 130)], [(0, 100, True), (100, 3600, False)]),
        ([(0, 50), (139, 200)], [(0, 50), (139, 200)], [], [(0, 200, True)]),
        ([(0, 50), (140, 200)], [(0, 200)], [], [(0, 50, True), (140, 200, True)]),
        ([(0, 50), (140, 200)], [(0, 200)], [(40, 150)], [(0, 200, True)]),
        ([(0, 50), (60.5, 200)], [(0, 55)], [], [(0, 50, True), (60.5, 200, False)]),
        ([(0, 0.5)], [(0, 0.5)], [], [(0, 0.5, False)]),  # the scorer divides by its whole seconds
    ],
)
def test_runs_are_reviewed_throughout_or_not_at_all(recorded, reviewed, seizures, runs):
    assert [
        (*cut.span, cut.reviewed) for cut in cut_into_runs(recorded, reviewed, seizures)
    ] == runs


def some_spans(least=0):
    edges = st.lists(st.integers(0, 4000), min_size=least, max_size=10, unique=True).map(sorted)
    return edges.map(lambda e: [(a / 8, b / 8) for a, b in zip(e[::2], e[1::2], strict=False)])


@given(some_spans(least=2), some_spans(), some_spans())
def test_runs_hold_every_sample_once_and_count_no_unread_time(recorded, reviewed, seizures):
    cuts = cut_into_runs(recorded, reviewed, seizures)
    assert not spans.subtract(recorded, [cut.span for cut in cuts])
    assert all(a.span[1] <= b.span[0] for a, b in pairwise(cuts))
    counted = spans.intersect([cut.span for cut in cuts if cut.reviewed], recorded)
    read_seizures = [s for s in seizures if spans.overlaps(s, spans.widen(reviewed, 1, 1))]
    assert not spans.subtract(counted, spans.widen([*reviewed, *read_seizures], 2, 2))
    for onset_s, offset_s in spans.intersect(reviewed, recorded):
        assert not spans.subtract([(onset_s + 2, offset_s - 2)], counted)


@given(st.lists(st.text("aAé1患._-", min_size=1, max_size=3), unique_by=str.lower))
@example(["p1", "p-1", "P.1", "患者", "sub-p1"])
def test_any_codes_get_labels_of_their_own(codes):
    labels = naming.subject_labels(codes)
    assert len({label.lower() for label in labels.values()}) == len(codes)
    assert all(label.isascii() and label.isalnum() for label in labels.values())
    assert all(labels[code] == code for code in codes if code.isascii() and code.isalnum())


def written(root, eeg, events=()):
    """A dataset of one run, and that run as we read it."""
    table = tables.channels_tsv(eeg)
    stem = naming.run_stem("a", table, 1)
    files = {
        naming.channels_name(table): table,
        "participants.tsv": tables.participants_tsv("a"),
        f"{stem}_eeg.json": sidecars.eeg_json(eeg, eeg.duration_s, {}),
        f"{stem}_eeg.edf": b"".join(export_run(eeg, (0, eeg.duration_s), eeg.start, events)),
    }
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    path = root / f"{stem}_eeg.edf"
    return bids.Sidecars().applied(open_recording(path), path)


def samples(eeg, channel):
    return np.concatenate(list(eeg.chunks([channel.id])), axis=1)[0]


def test_types_bad_marks_and_awkward_labels_reach_both_readers(tmp_path):
    labels = [
        "Cz",
        "Cz",
        "Cz-0",
        '=A"1',
        "A'1",
        "#G 1",
        "Électrode temporale 1",
        "Électrode temporale 2",
    ]
    eeg = recording({str(n): sine(n + 1, 4, 50) for n in range(len(labels))})
    types = dict(enumerate(["scalp", "scalp", "ECG", "depth", "depth", "grid", "EMG", "other"]))
    eeg = corrected(eeg, dict(enumerate(labels)), {}, types, {1: True, 4: True})
    back = written(tmp_path, replace(eeg, start=START), [Event(1, 2, "seizure")])
    assert [(c.type, c.bad) for c in back.channels] == [(c.type, c.bad) for c in eeg.channels]
    assert (back.start, back.events) == (START, (Event(1, 2, "seizure"),))
    assert not [warning for warning in back.warnings if "tsv" in warning]

    (raw,) = read_by_mne(tmp_path)
    assert raw.get_channel_types() == ["eeg", "eeg", "ecg", "seeg", "seeg", "ecog", "emg", "misc"]
    assert raw.info["bads"] == ["Cz-1", "A'1"]
    assert (raw.annotations.onset[0], raw.annotations.duration[0]) == (1, 2)
    np.testing.assert_allclose(raw.get_data()[3] * 1e6, sine(4, 4, 50), atol=0.001)


@pytest.mark.parametrize(("unit", "digital"), [("uV", (-2048, 2047)), ("mV", (-32768, 32767))])
def test_samples_that_came_as_edf_keep_their_stored_values(tmp_path, unit, digital):
    stored = np.random.default_rng(0).integers(*digital, 1024, dtype=np.int32, endpoint=True)
    stored[:2] = digital
    header = pyedflib.highlevel.make_signal_header("Cz", unit, 256, -3.2, 7.1, *digital)
    pyedflib.highlevel.write_edf(str(tmp_path / "a.edf"), [stored], [header], digital=True)
    original = open_recording(tmp_path / "a.edf")
    back = written(tmp_path / "out", original)
    with pyedflib.EdfReader(str(back.source.path)) as edf:
        assert np.array_equal(edf.readSignal(0, digital=True), stored)
        assert edf.getPhysicalDimension(0) == "uV"
        np.testing.assert_allclose(
            edf.readSignal(0), samples(original, original.channels[0]), atol=1e-3
        )


FORMATS = DATA / "formats"
SAMPLES = [
    *("made/*.edf", "public/*/*.[eb]df", "public/*/*.vhdr", "vendor/*/*.set", "vendor/*/*.EEG"),
    *("field/labels_*.edf", "field/*.lay"),
]


@pytest.mark.realdata
@pytest.mark.parametrize("pattern", SAMPLES)
def test_every_format_comes_back_within_a_step_of_edf(tmp_path, pattern):
    checked = 0
    for path in sorted(FORMATS.glob(pattern)):
        try:
            eeg = open_recording(path)
        except InputError:
            continue
        if not eeg.eeg_channels:
            continue
        back = written(root := tmp_path / str(checked := checked + 1), eeg)
        (raw,) = read_by_mne(root)
        assert back.start == eeg.start, path
        assert np.ravel(back.spans) == pytest.approx(np.ravel(eeg.spans), abs=0.02), path
        for ours, theirs in zip(exported_channels(eeg), back.channels, strict=True):
            assert (ours.type, ours.bad) == (theirs.type, theirs.bad), path
            assert ours.rate_hz == pytest.approx(theirs.rate_hz), path
            before, after = samples(eeg, ours), samples(back, theirs)[: ours.samples]
            step = np.ptp(before) / 60_000 + np.abs(before).max() * 1e-6 + 2e-5
            assert np.abs(after - before).max() <= step, (path, ours.label)
            if not ours.left_out and ours.samples == raw.n_times:
                assert np.abs(raw.get_data([theirs.id])[0] * 1e6 - before).max() <= 2 * step, path
    assert checked


@pytest.mark.parametrize("alarms", [[], [tables.Detection((5, 9), None, "general")]])
def test_a_hypothesis_is_no_seizure_list(alarms):
    with pytest.raises(NotAListError, match="SzCORE hypothesis"):
        read(tables.hypothesis_tsv(alarms, START, 30), name="sub-a_events.tsv")
