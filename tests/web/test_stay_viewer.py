"""A stay is one recording to its reader."""

import base64
from base64 import b64decode
from datetime import UTC, timedelta

import numpy as np
import pytest

from analysis.io.edf.writer import EdfLayout, OutputSignal
from analysis.simulation.bedside import Heart
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.live import devices, wire
from seizureweb.live.intake import receiving
from seizureweb.recordings.viewer import trend_files
from tests.web.helpers import START, edf, get, imported, marked, post, rows
from tests.web.seizure_helpers import FILE_S, alarm_at, seizures, stay, verdict
from tests.web.small_patients import send_live


def wave(hz, seconds, peak=50):
    return peak * np.sin(2 * np.pi * hz * np.arange(256 * seconds) / 256)


def at(seconds):
    return START + timedelta(seconds=seconds)


def of(recording, part=""):
    return f"recordings/{recording.pk}/stay/{part}"


def mark_across(client, recording, kind, onset_s, offset_s):
    body = {"kind": kind, "onset_s": onset_s, "offset_s": offset_s}
    return post(client, of(recording, "annotations/"), body).json()


def test_a_page_runs_on_into_other_files_and_only_a_true_gap_is_blank(admin, patient):
    whole = np.random.default_rng(0).normal(0, 20, 256 * 60)
    parts = {0: whole[: 256 * 20], 20: whole[256 * 20 : 256 * 40], 43: whole[256 * 43 :]}
    files = {
        f"{s}.edf": edf(len(x) // 256, ["C3"], start=at(s), signals=[x]) for s, x in parts.items()
    }
    imported(admin, patient, files)
    _, middle, _ = patient.recordings.all()
    assert [f["shown"] for f in get(admin, of(middle))["files"]] == [
        [[-20, 0]],
        [[0, 20]],
        [[23, 40]],
    ]
    view = {"highpass_hz": 0, "lowpass_hz": 0, "points": 9000}
    (trace,) = get(admin, of(middle, "signal/"), start_s=-5, duration_s=30, **view)["traces"]
    expected = np.concatenate([whole[256 * 15 : 256 * 40], [np.nan] * 768, parts[43][:512]])
    assert np.array(trace["values_uv"], float) == pytest.approx(expected, abs=0.1, nan_ok=True)


def test_overlapping_files_show_the_opened_one_and_never_anothers_marks(admin, patient):
    imported(admin, patient, {"a.edf": edf(60), "b.edf": edf(60, seed=1, start=at(20))})
    first, second = patient.recordings.all()
    assert [f["shown"] for f in get(admin, of(second))["files"]] == [[[-20, 0]], [[0, 60]]]
    mark_across(admin, first, "seizure", 40, 50)
    assert [len(get(admin, of(r, "marks/"))["seizures"]) for r in (first, second)] == [1, 0]
    mark_across(admin, first, "reviewed", 0, 80)
    assert (marked(first, "reviewed"), marked(second, "reviewed")) == ([(0, 60)], [(40, 60)])
    assert get(admin, of(second, "unread/")) == {"first_s": None, "total_s": 0}


def test_a_file_with_other_electrodes_is_shown_in_its_own_montage(admin, patient):
    imported(admin, patient, {"a.edf": edf(), "b.edf": edf(labels=["LH1", "LH2"], start=at(30))})
    page = get(admin, of(patient.recordings.first(), "signal/"), start_s=40, channels="Fp1-F7")
    assert ([t["name"] for t in page["traces"]], page["instead"]) == (["LH1", "LH2"], "As recorded")


def test_other_signals_come_in_every_montage_in_their_own_unit(admin, patient):
    scalp = [OutputSignal(name, 256, 500) for name in ("Fp1", "F7", "T7")]
    others = [OutputSignal("SpO2", 1, 100, "%"), OutputSignal("ECG", 256, 5, "mV")]
    layout, noise = (
        EdfLayout([*scalp, *others], 20, start=START),
        np.random.default_rng(0).normal(0, 9, (3, 5120)),
    )
    records = layout.encode(0, [*noise, np.full(20, 97.0), wave(8, 20, 1.5)])
    imported(admin, patient, {"a.edf": layout.header() + b"".join(records)})
    address = of(patient.recordings.get(), "signal/")
    for view in ({"montage": "longitudinal"}, {"montage": "average"}, {"channels": "F7"}):
        (ecg,) = get(admin, address, start_s=5, lowpass_hz=2, **view)["others"]
        assert (ecg["name"], ecg["unit"], max(ecg["values"])) == (
            "ECG",
            "µV",
            pytest.approx(1500, rel=0.01),
        )
    _, oxygen = get(admin, address, signals="all")["others"]
    assert (oxygen["unit"], oxygen["values"]) == ("%", pytest.approx([97] * 10, abs=0.01))


def test_the_readout_measures_every_sample_also_across_files(admin, patient):
    signals = [wave(50, 40), wave(10, 40)]
    files = {
        f"{s}.edf": edf(40, ["C3", "C4"], start=at(s), signals=np.multiply(signals, 1 + s / 4000))
        for s in (0, 40)
    }
    imported(admin, patient, files)
    address = of(patient.recordings.first(), "measurement/")
    long = get(admin, address, trace="C3", start_s=10, duration_s=60, lowpass_hz=0)
    half = get(admin, address, trace="C4", start_s=5, duration_s=0.05)
    assert (long["frequency_hz"], half["frequency_hz"]) == pytest.approx((50, 10), abs=0.05)
    assert long["amplitude"] == pytest.approx(101, rel=0.02)
    assert admin.get(f"/api/v1/{address}?trace=O9&duration_s=1").status_code == 400


def test_a_seizure_marked_across_files_is_one_mark(admin, clinician, patient):
    _, second, _ = stay(admin, patient, files=3, lost_s=2)
    (made,) = mark_across(clinician, second, "seizure", -22, FILE_S + 12)
    assert mark_across(clinician, second, "seizure", -22, FILE_S + 12) == [made]  # a lost reply
    one = [(FILE_S - 20, FILE_S + 34, "confirmed")]
    assert seizures(clinician, patient) == one
    (drawn,) = get(clinician, of(second, "marks/"), first_s=100, last_s=101)["seizures"]
    assert (drawn["onset"], drawn["offset"]) == (-22, FILE_S + 12)
    assert get(clinician, of(second, "marks/"), opinions=False)["seizures"] == []

    part = second.annotations.get()
    assert clinician.delete(f"/api/v1/annotations/{part.pk}/").status_code == 204
    assert not rows(clinician, "seizures/") and not rows(clinician, "annotations/")
    post(clinician, f"annotations/{part.pk}/restore/")
    assert seizures(clinician, patient) == one


def test_a_verdict_can_give_edges_in_the_files_on_both_sides(admin, clinician, patient):
    _, second, _ = stay(admin, patient, files=3)
    alarm = alarm_at(second, 5, FILE_S - 5)
    verdict(clinician, alarm, "confirmed", (-12, FILE_S + 8))
    assert seizures(clinician, patient) == [(FILE_S - 12, FILE_S + 20, "confirmed")]
    verdict(clinician, alarm, "rejected")
    assert not rows(clinician, "seizures/")


def test_reading_goes_on_at_the_first_unread_minute(admin, clinician, patient):
    first, second = stay(admin, patient)
    assert len(mark_across(clinician, first, "reviewed", 0, FILE_S + 70)) == 2
    mark_across(clinician, first, "reviewed", FILE_S + 70.3, FILE_S + 100)
    assert get(clinician, of(first, "unread/")) == {
        "first_s": FILE_S + 100,
        "total_s": FILE_S - 100,
    }
    address, zero_s = f"/patients/{patient.pk}/eeg/", first.start.timestamp()
    assert clinician.get(address).url == f"/recordings/{second.pk}/?at=100"
    assert (
        clinician.get(address, {"time": zero_s + FILE_S}).url == f"/recordings/{second.pk}/?at=-3"
    )
    assert clinician.get(address, {"time": 0}).url == f"/recordings/{first.pk}/?at=-3"


def test_trends_are_there_at_import_and_span_files(admin, patient, data_dir):
    burst = np.concatenate([wave(3, 600, 10), wave(10, 4, 200), wave(3, 396, 10)])
    files = {
        "a.edf": edf(1000, ["C3", "C4"]),
        "b.edf": edf(1000, ["C3", "C4"], start=at(1000), signals=[burst, wave(3, 1000, 10)]),
    }
    imported(admin, patient, files)
    address, jobs = of(patient.recordings.first(), "trends/"), Job.objects.count()

    def burst_in(columns):
        trends = get(admin, address, first_s=0, last_s=2000, columns=columns)
        left, right = trends["most_uv"]
        column = int(np.argmax(left))
        spectra = np.frombuffer(base64.b64decode(trends["power_db"][0]), np.uint8).reshape(-1, 48)
        assert (trends["state"], left[column], right[column]) == (
            "ready",
            pytest.approx(400, rel=0.01),
            pytest.approx(20, rel=0.05),
        )
        return trends["start_s"][column], np.argmax(spectra[column]) / 2

    assert [burst_in(500), burst_in(32)] == [(1600, 10), (1600, 10)]
    assert Job.objects.count() == jobs

    for file in data_dir.rglob("trends-*"):
        file.write_bytes(file.read_bytes()[:99])
    assert [get(admin, address, first_s=0, last_s=2000)["state"] for _ in range(2)] == [
        "queued"
    ] * 2
    assert Job.objects.count() == jobs + 1
    run_waiting()
    assert burst_in(500) == (1600, 10)


def test_a_growing_recording_computes_only_what_is_new(admin, patient, monkeypatch):
    recording = send_live(patient, range(3))
    address, firsts, compute = of(recording, "trends/"), [], trend_files.stay_trend.trend_table
    before = get(admin, address, first_s=0, last_s=4000)
    monkeypatch.setattr(
        trend_files.stay_trend,
        "trend_table",
        lambda eeg, first, progress: firsts.append(first) or compute(eeg, first),
    )
    recording = send_live(patient, range(3, 5))
    after = get(admin, address, first_s=0, last_s=4000)
    assert firsts == [max(0, len(before["start_s"]) - 3)]
    assert after["most_uv"][0] == pytest.approx(
        compute(recording.eeg)["most_uv"][:, 0].tolist(), abs=0.06
    )


def test_the_score_spans_files_and_keeps_its_peaks(monitored, clinician):
    first, *_, last = monitored.recordings.all()
    scores = get(clinician, of(first, "scores/"), first_s=0, last_s=9000, columns=100)
    assert scores["start_s"] == [90 * n for n in range(100)]
    own = get(clinician, f"recordings/{last.pk}/scores/")["level"]
    origin_s = (last.start - first.start).total_seconds()
    assert max(scores["level"][int(origin_s // 90) + 1 :]) == pytest.approx(max(own), abs=0.01)


def test_a_devices_ecg_is_shown_with_its_heart_rate(admin, patient):
    samples = np.array(
        [np.random.default_rng(0).normal(0, 20, 256 * 30), Heart(30, [], 0).render(0, 30)]
    )
    chunk = wire.Chunk("bed", 0, START.replace(tzinfo=UTC), 256.0, ("Cz", "ECG"), samples)
    receiving.receive(devices.issue(patient, "Bed")[0], chunk)
    address = f"recordings/{patient.recordings.get().pk}/stay"
    page = get(admin, f"{address}/signal/")
    assert [[row["name"] for row in page[part]] for part in ("traces", "others")] == [
        ["Cz"],
        ["ECG"],
    ]
    rates = get(admin, f"{address}/trends/", first_s=0, last_s=30)["most_bpm"]
    assert len(rates) == 7 and all(55 < rate < 100 for rate in rates)


def test_packed_samples_are_the_listed_ones(admin, patient):
    (recording,) = stay(admin, patient, files=1)
    listed, packed = (
        get(admin, f"recordings/{recording.pk}/stay/signal/", start_s=-1, packed=packed)["traces"]
        for packed in ("false", "true")
    )
    samples = np.frombuffer(b64decode(packed[0]["values_uv"]), "<f4")
    assert np.isnan(samples[0]) and np.isfinite(samples[-1])
    np.testing.assert_allclose(samples, np.array(listed[0]["values_uv"], float), atol=1e-3)
