"""Every kind of EDF that we write, as MNE, pyedflib and edfio read it."""

from datetime import datetime

import edfio
import mne
import numpy as np
import pyedflib
import pytest

from analysis.io import Event, lists, open_recording
from analysis.io.edf.filled_gaps import GAP
from analysis.io.edf_export import export_span
from analysis.simulation import SimulatedPatient
from tests.analysis.builders import recording

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def by_mne(path, has_signal=True):
    """The rate, the first channel in µV, and the annotations."""
    if not has_signal:
        notes = mne.read_annotations(path)
        return list(zip(notes.onset, notes.duration, notes.description, strict=True))
    raw = mne.io.read_raw_edf(path, verbose="warning")
    events = [(a["onset"], a["duration"], a["description"]) for a in raw.annotations]
    return raw.info["sfreq"], raw.get_data([0])[0] * 1e6, events


def by_pyedflib(path, has_signal=True):
    with pyedflib.EdfReader(str(path)) as edf:
        events = [(a, max(0, b), text) for a, b, text in zip(*edf.readAnnotations(), strict=True)]
        return (edf.getSampleFrequency(0), edf.readSignal(0), events) if has_signal else events


def by_edfio(path, has_signal=True):
    edf = edfio.read_edf(path)
    events = [(a.onset, a.duration or 0, a.text) for a in edf.annotations]
    return (
        (edf.signals[0].sampling_frequency, edf.signals[0].data, events) if has_signal else events
    )


each_library = pytest.mark.parametrize("read", [by_mne, by_pyedflib, by_edfio])


@each_library
@pytest.mark.parametrize(("rate_hz", "resumes_s"), [(256.0, 20), (256.0, 20.3), (173.61, 4000.7)])
def test_a_seizure_after_a_gap_lies_on_its_own_samples(read, tmp_path, rate_hz, resumes_s):
    count = round(10 * rate_hz)
    signal = np.full(2 * count, 10.0)
    signal[count + round(2 * rate_hz) : count + round(5 * rate_hz)] = 200
    source = recording(
        {"Cz": signal}, rate_hz, [(0, count / rate_hz), (resumes_s, count / rate_hz)]
    )
    seizure = Event(resumes_s + 2, 3, "seizure")
    (path := tmp_path / "span.edf").write_bytes(
        b"".join(export_span(source, 0, resumes_s + 8, [seizure]))
    )
    read_hz, values, events = read(path)
    assert [text for *_, text in events] == [GAP, "seizure"]
    expected = [(10, resumes_s - 10), (resumes_s + 2, 3)]
    np.testing.assert_allclose([event[:2] for event in events], expected, atol=1 / rate_hz)
    high = np.flatnonzero(values > 100)
    times_s = np.array([high[0], high[-1] + 1]) / read_hz
    np.testing.assert_allclose(times_s, [resumes_s + 2, resumes_s + 5], atol=1 / rate_hz)


@each_library
@pytest.mark.parametrize("start", [datetime(2024, 5, 6, 10), None])
def test_an_export_of_annotations_alone(read, tmp_path, start):
    seizures = [lists.ListedEvent("a", "seizure", at_s, 20.25) for at_s in (5.5, 4000)]
    exported = lists.ExportedRecording("a", start, 7200, seizures)
    (path := tmp_path / "events.edf").write_bytes(lists.write_edf_annotations(exported))
    found = [(a, b) for a, b, text in read(path, has_signal=False) if text.startswith("seizure")]
    assert found == [(5.5, 20.25), (4000, 20.25)]


@pytest.fixture(scope="module")
def simulated_file(tmp_path_factory):
    patient = SimulatedPatient(hours=0.5, seizures=1, channels=4, seed=1, clinical=True)
    (file,) = patient.write(tmp_path_factory.mktemp("simulated"))
    return file.path


@each_library
def test_a_simulated_file(read, simulated_file):
    ours = open_recording(simulated_file)
    rate_hz, values, events = read(simulated_file)
    assert rate_hz == 256
    assert events == [(e.onset_s, e.duration_s, e.text) for e in ours.events] != []
    np.testing.assert_allclose(values, np.hstack(list(ours.chunks([0])))[0], atol=1e-3)
