import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import InputError
from analysis.io import Channel, Event, Recording, Segment, open_recording, open_source
from analysis.io.edf.writer import header_range
from analysis.io.edf_export import MISSING, PADDING, export_span
from tests.analysis.builders import ArraySource, recording, sine


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "span.edf"

    def write(*arguments):
        path.write_bytes(b"".join(export_span(*arguments)))
        return path

    return write


def samples(read, channel=0):
    return np.concatenate(list(read.chunks([channel])), axis=1)[0]


def test_pyedflib_reads_each_channel_in_its_unit_and_rate(export):
    signals = [sine(5, 20, 0.05) + 30, np.zeros(5120), sine(1, 20, 2, 100.0), np.full(20, 36.6)]
    channels = (
        Channel(0, "Cz", 256.0, 5120, "mV", 1000.0),
        Channel(1, "-", 256.0, 5120, left_out="dummy"),
        Channel(2, "ECG", 100.0, 2000, "mV", 1000.0, "not EEG"),
        Channel(3, "Température", 1.0, 20, "°C", left_out="not EEG"),
    )
    source = Recording("test", ArraySource(signals), channels, (Segment(0, 20),))
    with pyedflib.EdfReader(str(export(source, 3, 10, [Event(4, 2, "crise à\0 3 h")]))) as edf:
        assert edf.getSignalLabels() == ["Cz", "ECG", "Temperature"]
        assert [edf.getPhysicalDimension(i) for i in range(3)] == ["uV", "mV", "degC"]
        assert edf.getSampleFrequencies().tolist() == [256, 100, 1]
        np.testing.assert_allclose(edf.readSignal(0), signals[0][768:2560] * 1000, atol=0.005)
        np.testing.assert_allclose(edf.readSignal(1), signals[2][300:1000], atol=1e-4)
        np.testing.assert_allclose(edf.readSignal(2), [36.6] * 7, atol=1e-4)
        assert [list(part) for part in edf.readAnnotations()] == [[1], [2], ["crise à  3 h"]]


def test_neither_date_nor_free_text_is_exported(export):
    source = replace(
        recording({"Cz": sine(5, 10)}),
        start=datetime(2020, 3, 2, 10),
        events=(Event(1, 0, "Ann Lee wakes"),),
    )
    path = export(source, 0, 10)
    assert path.read_bytes()[8:184].split() == b"X X X X Startdate X X X X 01.01.8500.00.00".split()
    assert (open_recording(path).start, open_recording(path).events) == (None, ())


def test_gaps_stay_and_events_are_clipped_and_shifted(export):
    source = recording({"Cz": np.arange(5120.0)}, segments=[(0, 10), (110, 10)])
    events = [Event(0, 1, "out"), Event(2, 5, "early"), Event(112, 60, "late"), Event(5, 0, "at")]
    path = export(source, 5, 115, events)
    read = open_recording(path)
    assert read.spans == [(0, 5), (105, 110)]
    assert read.events == (Event(0, 2, "early"), Event(0, 0, "at"), Event(107, 3, "late"))
    np.testing.assert_allclose(samples(read), np.arange(1280, 3840), atol=0.03)


def test_a_span_that_begins_in_a_gap_begins_with_its_first_sample(export):
    source = recording({"Cz": np.arange(5120.0)}, segments=[(0, 10), (110, 10)])
    read = open_recording(export(source, 50, 115, [Event(112, 1, "seizure")]))
    assert (read.spans, read.events) == ([(0, 5)], (Event(2, 1, "seizure"),))


def test_a_fractional_rate_keeps_every_sample_and_adds_none(export):
    with pyedflib.EdfReader(
        str(export(recording({"Cz": np.arange(4097.0)}, 173.61), 0, 23.6))
    ) as edf:
        assert edf.getSampleFrequency(0) == pytest.approx(173.61, rel=1e-6)
        np.testing.assert_allclose(edf.readSignal(0), np.arange(4097), atol=0.04)


def test_what_was_not_recorded_is_marked(export):
    signal = sine(5, 1025 / 256, 50)
    signal[256:384] = np.nan
    events = open_recording(export(recording({"Cz": signal}), 0, 1025 / 256)).events
    assert [event.text for event in events] == [MISSING, PADDING]
    times = [(event.onset_s, event.duration_s) for event in events]
    np.testing.assert_allclose(times, [(1, 0.5), (1025 / 256, 3 / 256)], atol=1e-6)


def test_a_gap_too_long_to_fill_is_refused_with_its_times():
    source = recording({"Cz": sine(5, 20)}, segments=[(0, 10), (5_000_010, 10)])
    with pytest.raises(InputError, match=r"2\.6 GB.* from 10 to 5000010 s"):
        export_span(source, 5, 5_000_015)


@given(
    st.sampled_from([173.61, 200.0, 256.0, 1000 / 3]),
    st.lists(st.tuples(st.integers(1, 700), st.floats(0.01, 30)), min_size=2, max_size=5),
)
def test_any_gaps_come_back_as_gaps_to_half_a_sample(export, rate_hz, stretches):
    segments, onset_s = [], 0.0
    for count, gap_s in stretches:
        segments.append((onset_s, count / rate_hz))
        onset_s += count / rate_hz + gap_s
    signal = 1.0 + np.arange(sum(count for count, _ in stretches))
    source = recording({"Cz": signal}, rate_hz, segments)
    read = open_recording(export(source, 0, source.duration_s))
    onsets_s = [segment.onset_s for segment in read.segments]
    np.testing.assert_allclose(onsets_s, [a for a, _ in segments], atol=0.61 / rate_hz)
    lengths = [read.segment_samples(i, read.channels[0].rate_hz) for i in range(len(segments) - 1)]
    assert lengths == [count for count, _ in stretches[:-1]]
    np.testing.assert_allclose(samples(read)[: len(signal)], signal, atol=0.04)
    assert {event.text for event in read.events} <= {PADDING}


def test_each_rate_comes_back_from_a_gap_also_once_stored(export):
    signals = [np.arange(5120.0), 90.0 + np.arange(20)]
    channels = (Channel(0, "Cz", 256.0, 5120), Channel(1, "SpO2", 1.0, 20, "%", left_out="not EEG"))
    source = Recording("test", ArraySource(signals), channels, (Segment(0, 10), Segment(13.5, 10)))
    read = open_recording(export(source, 0, 23.5))
    layout = json.loads(json.dumps(read.source.layout()))
    stored = replace(read, source=open_source(read.source.path, layout))
    assert stored.spans[0] == (0, 10) and stored.spans[1][0] == 13.5
    np.testing.assert_allclose(stored.read([0], 1, 0, 2560)[0], signals[0][2560:], atol=0.05)
    np.testing.assert_allclose(samples(stored, 1)[:20], signals[1], atol=0.01)


def test_a_type_goes_before_the_label_and_a_bad_channel_is_in_microvolts(export):
    labels = {
        "SEEG C3": {"label": "C3", "type": "depth"},
        "ECoG G1-Ref": {"label": "EEG G1-Ref", "type": "grid"},
        "SEEG A2": {"label": "SEEG A2", "type": "depth"},
        "Hippocampus L 12": {"label": "Hippocampus L 12", "type": "depth"},
        "ECG X1": {"label": "X1", "type": "ECG", "stated_type": "ECG"},
        "EMG2": {"label": "EMG2", "type": "EMG", "stated_type": "EMG"},
        "EOG Fp1": {"label": "ECG Fp1", "type": "EOG", "stated_type": "EOG"},
        "EKG": {"label": "EKG", "type": "ECG"},
        "Cz": {"label": "Cz", "unit": "mV", "uv_per_unit": 1e3, "bad": True, "left_out": "bad"},
    }
    channels = [Channel(i, rate_hz=256.0, samples=256, **c) for i, c in enumerate(labels.values())]
    source = Recording("test", ArraySource([sine(1, 1)] * 9), tuple(channels), (Segment(0, 1),))
    with pyedflib.EdfReader(str(export(source, 0, 1))) as edf:
        assert edf.getSignalLabels() == list(labels)
        assert edf.getPhysicalDimension(8) == "uV"
        np.testing.assert_allclose(edf.readSignal(8), sine(1, 1, 1000), atol=0.02)


def test_a_long_span_comes_in_pieces_that_join_up(export):
    signal = np.random.default_rng(0).normal(0, 30, 256 * 9000)
    source = recording({"Cz": signal})
    assert max(map(len, export_span(source, 0, 9000))) < len(signal)
    read = open_recording(export(source, 0, 9000))
    assert read.spans == [(0, 9000)]
    np.testing.assert_allclose(samples(read), signal, atol=0.003)


@pytest.mark.parametrize(
    ("span", "message"),
    [
        ((5, 5), "end after"),
        ((-1, 5), "from 0 to 120 s"),
        ((5, 121), "from 0 to 120 s"),
        ((0, np.nan), "numbers"),
        ((10, 110), "in a gap"),
    ],
)
def test_a_bad_span_is_refused_at_the_call(span, message):
    with pytest.raises(InputError, match=message):
        export_span(recording({"Cz": sine(5, 20)}, segments=[(0, 10), (110, 10)]), *span)


@given(
    st.sampled_from([173.61, 200.0, 256.0, 399.609756, 1000 / 3, 512.0]),
    st.integers(0, 1500),
    st.integers(1, 1500),
    st.integers(0, 40),
)
def test_any_span_returns_its_samples_and_marks_any_padding(export, rate_hz, first, count, after):
    signal = np.arange(first + count + after, dtype=float)
    path = export(recording({"Cz": signal}, rate_hz), first / rate_hz, (first + count) / rate_hz)
    read = open_recording(path)
    with pyedflib.EdfReader(str(path)) as edf:
        np.testing.assert_allclose(edf.readSignal(0), samples(read), atol=0.01)
    real = min(read.channels[0].samples, count + after)
    assert real >= count
    assert read.channels[0].rate_hz == pytest.approx(rate_hz, rel=1e-6)
    np.testing.assert_allclose(samples(read)[:real], signal[first:][:real], atol=0.03)
    assert [e.text for e in read.events] == [PADDING] * (read.channels[0].samples > real)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False, width=32), min_size=2, max_size=2))
def test_a_header_range_never_clips(edges):
    low, high = header_range(*sorted(edges))
    assert max(len(low), len(high)) <= 8
    assert float(low) <= min(edges) <= max(edges) <= float(high) != float(low)
