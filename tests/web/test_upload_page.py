"""The preview: its messages, its form, and the channels that it lets an admin correct."""

import hashlib

import numpy as np
import pytest
from django.contrib.messages import get_messages
from django.contrib.messages.storage.cookie import CookieStorage
from rest_framework import serializers

from analysis import io
from seizureweb.jobs.running import run_waiting
from seizureweb.recordings.importing import listing
from seizureweb.recordings.importing.duplicates import fingerprint_of
from seizureweb.recordings.importing.notices import grouped
from seizureweb.recordings.models import Upload
from seizureweb.web.api import validated
from seizureweb.web.pages import reporting_mistakes
from tests.web.helpers import edf, examined, get, post

TWO = {"a.edf": edf(start=None), "b.edf": edf(seed=1, start=None)}


def send(admin, action, fields):
    upload = Upload.objects.get()
    page = admin.post(f"/uploads/{upload.pk}/{action}/", fields | {"with_answers": 1}, follow=True)
    run_waiting()
    return page.text


def row(channel_id, kind, bad=False, table=0):
    key = Upload.objects.get().preview["channel_tables"][table]["key"]
    return {f"{key}-type-{channel_id}": kind} | ({f"{key}-bad-{channel_id}": "on"} if bad else {})


def scope(files):
    return {f"{Upload.objects.get().preview['channel_tables'][0]['key']}-files": files}


def used(patient):
    return {r.name: [c.label for c in r.eeg.eeg_channels] for r in patient.recordings.all()}


def test_messages_that_differ_in_files_and_figures_are_one_notice():
    names = ["my a.edf", "my b.edf", "c.edf"]
    messages = [f"{name}: It is empty." for name in names] + ["c.edf: It is odd."]
    messages += [f"{name} overlaps with x{n}.edf by {n} s." for n, name in enumerate(names)]
    found = [(len(notice.messages), notice.shared) for notice in grouped(messages, names)]
    assert found == [(3, "It is empty."), (1, ""), (3, "")]


def test_the_page_says_once_what_many_files_share(admin, patient):
    files = {f"{n}.edf": edf(2, seed=n, start=None) for n in range(4)}
    upload = examined(admin, patient, files | {f"<b>{n}.edf": b"" for n in range(4)})
    page = admin.get(f"/uploads/{upload['id']}/").text
    reason = upload["preview"]["refusals"][0].partition(": ")[2]
    assert page.count(reason) == page.count("The start date is missing") == 1
    assert "&lt;b&gt;3.edf" in page and "<b>" not in page


def test_a_folder_with_nothing_usable_says_why(admin, patient):
    upload = examined(admin, patient, {"d/x.jpg": b"\xff\xd8", "d/old.rar": b"Rar!\x1a\x07\0"})
    assert "RAR" in upload["preview"]["why_skipped"]["d/old.rar"]
    page = admin.get(f"/uploads/{upload['id']}/").text
    assert "Nothing here can be imported" in page and "d/old.rar: This is a RAR" in page
    assert "d/x.jpg: It is in no form" in page


def test_a_lists_other_rows_are_shown(admin, patient, monkeypatch):
    def mark(plan):
        plan.new[0].listed_marks.append(io.Event(65, 0, "Eyes <closed>"))

    monkeypatch.setattr(listing, "point_out_unplaced", mark)
    upload = examined(admin, patient, TWO)
    assert "0:01:05 Eyes &lt;closed&gt;" in admin.get(f"/uploads/{upload['id']}/").text


def test_an_earlier_releases_preview_is_shown_and_imported(admin, patient):
    preview = examined(admin, patient, TWO | {"d/x.jpg": b"\xff"})["preview"]
    for key in ("why_skipped", "subjects", "channel_tables"):
        del preview[key]
    for recording in preview["recordings"]:
        del recording["channel_summary"], recording["listed_marks"]
    Upload.objects.update(preview=preview)
    page = admin.get(Upload.objects.get().get_absolute_url()).text
    assert "3 channels" in page and "d/x.jpg" in page
    send(admin, "confirm", {})
    assert patient.recordings.count() == 2


def test_bad_fields_are_marked_and_the_rest_is_kept(admin, patient):
    examined(admin, patient, TWO)
    typed = {"gain": "0", "channels": "A,,C", "rate_hz": "250", "not_reviewed": "on"}
    page = send(admin, "answer", typed | row(1, "EMG", bad=True))
    assert Upload.objects.get().answers == {}
    assert "The gain must be" in page.partition('name="gain"')[2].partition("</label>")[0]
    assert "Number 2: This" in page.partition('value="A,,C"')[2].partition("</label>")[0]
    assert 'value="250"' in page and '"not_reviewed" checked' in page
    assert "<option selected>EMG" in page and '"F7 is bad" checked' in page
    refused = post(admin, f"uploads/{Upload.objects.get().pk}/examine/", {"rate_hz": -5})
    assert list(refused.json()) == ["rate_hz"]


def test_any_page_names_a_field_by_its_label(rf):
    class Inner(serializers.Serializer):
        onset_s = serializers.FloatField()

    class Form(serializers.Serializer):
        rate_hz = serializers.FloatField(label="Sampling rate")
        listed_marks = Inner(many=True)

    request = rf.get("/")
    request._messages = CookieStorage(request)
    with reporting_mistakes(request):
        validated(Form, {"listed_marks": [{"onset_s": 1}, {}]})
    with reporting_mistakes(request):
        raise serializers.ValidationError({"non_field_errors": ["Give both."]})
    assert [str(message) for message in get_messages(request)] == [
        "Sampling rate: This field is required.\n"
        "Listed marks, number 2, onset (s): This field is required.",
        "Give both.",
    ]


def test_choices_add_up_for_a_layout_or_one_file(admin, patient):
    other = {"c.edf": edf(labels=("Fp1", "F8"), seed=2)}
    tables = examined(admin, patient, TWO | other)["preview"]["channel_tables"]
    assert [table["files"] for table in tables] == [["a.edf", "b.edf"], ["c.edf"]]
    send(admin, "answer", row(0, "ECG"))
    send(admin, "answer", row(1, "depth", bad=True) | scope("1"))
    preview = Upload.objects.get().preview
    assert preview["recordings"][1]["channel_summary"].endswith("; 1 bad")
    send(admin, "answer", row(2, "grid") | scope("same-names"))
    send(admin, "confirm", {})
    assert used(patient) == {"a.edf": ["F7", "T7"], "b.edf": ["T7"], "c.edf": ["Fp1", "F8"]}
    assert patient.recordings.get(name="b.edf").eeg.channels[2].type == "grid"


def test_import_does_not_drop_a_change_that_was_not_read(admin, patient):
    examined(admin, patient, TWO)
    change = row(0, "EOG")
    assert "Nothing is imported yet" in send(admin, "confirm", change)
    assert not patient.recordings.exists()
    assert "read again since this page was opened" in send(admin, "confirm", change)
    send(admin, "confirm", row(0, "EOG"))
    assert used(patient) == {"a.edf": ["F7", "T7"], "b.edf": ["F7", "T7"]}


def test_a_file_whose_channels_were_all_misjudged_is_rescued(admin, patient):
    upload = examined(admin, patient, {"a.edf": edf(labels=("ECG", "ECG"))})
    assert "no EEG channel" in upload["preview"]["refusals"][0]
    send(admin, "answer", row(1, "depth"))
    send(admin, "confirm", {})
    recording = patient.recordings.get()
    assert [channel.id for channel in recording.eeg.eeg_channels] == [1]
    assert [channel["id"] for channel in recording.quality["channels"]] == [1]


def test_choices_through_the_api_and_for_the_whole_patient(admin, patient):
    path = f"uploads/{examined(admin, patient, TWO)['id']}/"
    channels = [{"label": "F7", "bad": True}, {"label": "Oz", "type": "ECG"}]
    answers = {"channel_choices": [{"files": ["a.edf"], "channels": channels}], "for_patient": True}
    for wrong in ({"bad": True}, {"id": 0}, {"id": 0, "type": "brain"}):
        body = {"channel_choices": [{"channels": [wrong]}]}
        assert post(admin, f"{path}examine/", body).status_code == 400
    post(admin, f"{path}examine/", answers)
    run_waiting()
    upload = Upload.objects.get()
    assert "what you chose for Oz" in upload.preview["warnings"][0]
    send(admin, "confirm", {"for_patient": "on"})
    assert used(patient) == {"a.edf": ["Fp1", "T7"], "b.edf": ["Fp1", "T7"]}
    assert get(admin, f"patients/{patient.pk}/")["channel_settings"] == {"F7": {"bad": True}}


@pytest.mark.parametrize("seed", range(5))
def test_types_and_bad_marks_leave_the_stored_fingerprint(tmp_path, seed):
    rng = np.random.default_rng(seed)
    signals = rng.normal(0, 20, (5, 256))[[0, 1, 2, 3, 0]]
    (path := tmp_path / "a.edf").write_bytes(
        edf(1, ("Fp1", "ECG", "HR1", "F7", "Fp1"), signals=signals)
    )
    eeg = io.open_recording(path)
    stored = hashlib.sha256(eeg.source.read([0, 3], 0, 256).astype("<f4").tobytes()).hexdigest()
    types = dict(enumerate(rng.choice(["", "depth", "EMG"], 5).tolist()))
    changed = io.corrected(eeg, {}, {}, types, dict(enumerate(rng.random(5) < 0.4)))
    assert fingerprint_of(changed) == fingerprint_of(eeg) == stored
