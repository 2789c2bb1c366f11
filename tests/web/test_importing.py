"""Questions, clips, folders and what the preview points out."""

from datetime import datetime, timedelta

import numpy as np

from seizureweb.jobs.running import run_waiting
from tests.web.helpers import START, edf, examined, get, imported, post, rows, tab


def column(seed, samples=2000):
    return "\n".join(map(str, np.random.default_rng(seed).integers(-90, 90, samples))).encode()


def answer(admin, upload, **form):
    admin.post(f"/uploads/{upload['id']}/answer/", form)
    run_waiting()
    return get(admin, f"uploads/{upload['id']}/")["preview"]


def confirm(admin, upload):
    assert post(admin, f"uploads/{upload['id']}/confirm/").status_code == 200
    run_waiting()


def kinds(admin):
    return sorted(
        (row["kind"], row["onset_s"], row["offset_s"]) for row in rows(admin, "annotations/")
    )


def test_the_rate_and_each_folders_class_are_asked_for(admin, patient):
    files = {"set/F/1.txt": column(1), "set/S/1.txt": column(2), "set/README": b"About these files"}
    upload = examined(admin, patient, files)
    assert upload["preview"]["questions"]["rate_hz"]["files"] == 2
    assert post(admin, f"uploads/{upload['id']}/confirm/").status_code == 400

    preview = answer(admin, upload, rate_hz=200)
    assert [clips["folder"] for clips in preview["clip_folders"]] == ["set/F", "set/S"]
    assert (preview["skipped"], preview["refusals"]) == (["set/README"], [])
    answer(
        admin, upload, rate_hz=200, folder=["set/F", "set/S"], folder_class=["interictal", "ictal"]
    )
    confirm(admin, upload)
    assert kinds(admin) == [("interictal", 0, 10), *[("reviewed", 0, 10)] * 2, ("seizure", 0, 10)]

    clip = patient.recordings.first()
    page = get(admin, f"recordings/{clip.pk}/signal/", highpass_hz=0, lowpass_hz=0)
    assert clip.is_clip
    assert page["traces"][0]["values_uv"] == [float(value) for value in column(1).split()]


def test_a_bad_answer_is_named_and_changes_nothing(admin, patient):
    upload = examined(admin, patient, {"a.txt": column(1)})
    page = admin.post(f"/uploads/{upload['id']}/answer/", {"rate_hz": "-5"}, follow=True)
    assert "greater than or equal to 0.001" in page.text and "rate_hz: " not in page.text
    assert get(admin, f"uploads/{upload['id']}/")["answers"] == {}


def test_brainvision_is_one_recording_of_its_uploaded_files(admin, patient):
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        "DataFile=../../secret-key\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=1\nSamplingInterval=5000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=Cz,,0.5,µV\n"
    )
    samples = np.random.default_rng(0).integers(-99, 99, 2000).astype("<i2")
    upload = imported(admin, patient, {"a.vhdr": header.encode(), "a.eeg": samples.tobytes()})
    recording = patient.recordings.get()
    assert upload["preview"]["refusals"] == []
    assert [file["name"] for file in recording.files.values()] == ["a.vhdr", "a.eeg"]
    np.testing.assert_array_equal(recording.eeg.read([0], 0, 0, 2000)[0], samples / 2)


def test_unclear_times_are_asked_about(admin, patient):
    night = edf(120, start=datetime(2024, 5, 6, 0, 0, 30))
    upload = examined(
        admin, patient, {"a.edf": night, "l.csv": b"file,onset,offset\na.edf,0:01:00,0:01:20"}
    )
    assert list(upload["preview"]["questions"]) == ["times"]
    assert answer(admin, upload, times="clock")["recordings"][0]["seizures"] == [[30, 50]]
    assert answer(admin, upload, times="elapsed")["recordings"][0]["seizures"] == [[60, 80]]


def test_free_text_becomes_a_seizure_only_when_accepted(admin, patient):
    content = edf(events=[(5, "Seizure onset"), (17, "Seizure end")])
    upload = examined(admin, patient, {"a.edf": content})
    shown = upload["preview"]["recordings"][0]
    assert (shown["proposed"], shown["seizures"]) == ([[5, 17]], [])
    answer(admin, upload, accept_proposed="on", not_reviewed="on")
    confirm(admin, upload)
    assert kinds(admin) == [("seizure", 5, 17)]


def test_lists_that_disagree_are_pointed_out(admin, patient):
    lists = {
        f"{name}.csv": f"file,onset,offset\na.edf,{times}".encode()
        for name, times in (("x", "5,9"), ("y", "5,9"), ("z", "20,25"))
    }
    upload = imported(admin, patient, {"a.edf": edf(), **lists})
    (warning,) = upload["preview"]["warnings"]
    assert warning.startswith("z.csv and another list disagree")
    assert kinds(admin) == [("reviewed", 0, 30), ("seizure", 5, 9), ("seizure", 20, 25)]


def test_overlaps_and_bad_signal_are_pointed_out(admin, patient):
    flat = np.random.default_rng(0).normal(0, 20, (3, 256 * 30)) * [[1], [0], [1]]
    imported(admin, patient, {"a.edf": edf()})
    files = {
        "b.edf": edf(signals=flat, start=START + timedelta(seconds=10)),
        "c.edf": edf(seed=2, start=START + timedelta(seconds=40)),
    }
    preview = imported(admin, patient, files)["preview"]
    assert preview["warnings"] == ["b.edf overlaps in time with a.edf."]
    assert ["F7" in str(shown["quality_warnings"]) for shown in preview["recordings"]] == [
        True,
        False,
    ]
    page = admin.get(tab(patient, "recordings")).text
    assert page.count("Overlaps ") == 2 and page.count("Check the signal") == 1


def test_a_start_in_the_repeated_hour_is_pointed_out(admin, patient):
    patient.time_zone = "Europe/Oslo"
    patient.save()
    upload = examined(admin, patient, {"a.edf": edf(start=datetime(2024, 10, 27, 2, 30))})
    assert "came twice" in upload["preview"]["warnings"][0]
