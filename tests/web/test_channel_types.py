from datetime import timedelta

import pytest

from seizureweb.jobs.running import run_waiting
from seizureweb.recordings.models import Recording
from tests.web.helpers import START, edf, examined, form_on, get, imported, post, tab
from tests.web.small_patients import ELECTRODES, send_live, small_patient, with_detector

LABELS = ("Fp1", "F7", "T7", "X1")
SHAFTS = [f"{stem}{number}" for stem in "BT" for number in range(1, 9)]


def add(admin, patient, day, labels=LABELS):
    content = edf(10, labels, seed=day, start=START + timedelta(days=day))
    imported(admin, patient, {f"{day}.edf": content})
    return patient.recordings.get(name=f"{day}.edf")


def read_as(recording):
    channels = Recording.objects.get(pk=recording.pk).eeg.channels
    return " ".join(channel.type + "!" * channel.bad for channel in channels)


def details(admin, recording):
    return admin.get(f"/recordings/{recording.pk}/details/")


def save(admin, recording, page=None, **changes):
    form = form_on(page or details(admin, recording))
    form |= {
        name.replace("_", "-") if name[-1].isdigit() else name: v for name, v in changes.items()
    }
    sent = {name: value for name, value in form.items() if value is not None}
    return admin.post(f"/recordings/{recording.pk}/correct/", sent, follow=True)


def test_a_type_and_a_bad_mark_are_corrected_for_one_recording(admin, patient):
    one, other = add(admin, patient, 0), add(admin, patient, 1)
    save(admin, one, type_3="ECG", status_0="bad")
    assert read_as(one) == "scalp! scalp scalp ECG"
    assert read_as(other) == "scalp scalp scalp other"
    one = Recording.objects.get(pk=one.pk)
    assert [row["label"] for row in one.quality["channels"]] == ["F7", "T7"]
    assert one.corrections.get().changes == [
        {"what": "Status of channel 1", "before": "good", "after": "bad"},
        {"what": "Type of channel 4", "before": "other", "after": "ECG"},
    ]
    page = get(admin, f"recordings/{one.pk}/stay/signal/")
    assert [(s["name"], s["kind"]) for s in page["offered"]] == [
        ("X1", "ECG"),
        ("Fp1 (bad)", "other"),
    ]
    save(admin, one, type_0="scalp", status_0=None)
    assert read_as(one) == "scalp scalp scalp ECG"
    assert len(Recording.objects.get(pk=one.pk).quality["channels"]) == 3


def test_what_was_set_spreads_to_all_recordings_and_later_ones_until_undone(admin, patient):
    first = add(admin, patient, 0)
    reordered = add(admin, patient, 1, ("EEG X1-Ref", "EEG FP1-Ref", "F7"))
    save(admin, first, type_3="ECG")
    page = save(admin, first, status_0="bad", for_patient="on")
    assert "Fp1 is bad; X1 is ECG." in page.text
    assert read_as(reordered) == "ECG scalp! scalp"
    assert read_as(add(admin, patient, 2)) == "scalp! scalp scalp ECG"

    save(admin, first, type_0="scalp", status_0=None)
    save(admin, first, for_patient="on")
    assert read_as(reordered) == "ECG scalp scalp"
    assert get(admin, f"patients/{patient.pk}/")["channel_settings"] == {"X1": {"type": "ECG"}}


def test_nothing_spreads_if_one_recording_would_have_no_eeg(admin, patient):
    first, _ = add(admin, patient, 0), add(admin, patient, 1, ("Fp1", "ECG"))
    asked = {"channels": [{"id": 0, "bad": True}], "for_patient": True}
    refusal = post(admin, f"recordings/{first.pk}/corrections/", asked).json()["detail"]
    assert refusal == "1.edf: That would leave the recording with no EEG channel."
    assert read_as(first) == "scalp scalp scalp other"
    assert get(admin, f"patients/{patient.pk}/")["channel_settings"] == {}


def test_a_bad_field_keeps_what_was_typed_and_is_named_in_words(admin, patient):
    recording = add(admin, patient, 0)
    typed = {"name_1": "F8", "name_2": "", "status_0": "bad", "for_patient": "on"}
    page = save(admin, recording, time_zone="Mars", **typed)
    assert "Check the time zone, and the name of channel 3." in page.text
    assert "time_zone:" not in page.text and not recording.corrections.exists()
    assert (form_on(page)["name-1"], form_on(page)["time_zone"]) == (["F8"], ["Mars"])
    save(admin, recording, page, time_zone="UTC", name_2="T7")
    assert Recording.objects.get().eeg.channels[1].label == "F8"
    assert read_as(recording) == "scalp! scalp scalp other"


def test_a_form_that_was_open_keeps_a_colleagues_bad_mark(admin, patient):
    recording = add(admin, patient, 0)
    opened = details(admin, recording)
    save(admin, recording, status_0="bad")
    save(admin, recording, opened, type_0="scalp", type_3="EMG")
    assert read_as(recording) == "scalp! scalp scalp EMG"


def test_the_form_takes_as_many_channels_as_a_file_may_have(admin, patient, settings):
    labels = [f"G{number}" for number in range(1, settings.LIMITS.channels + 1)]
    imported(admin, patient, {"a.edf": edf(1, labels)})
    recording = patient.recordings.get()
    every = {
        f"{part}_{i}": v for i in range(512) for part, v in (("type", "depth"), ("unit", "uV"))
    }
    save(admin, recording, **every, **{f"status_{i}": "bad" for i in range(1, 512)})
    assert read_as(recording) == " ".join(["depth"] + ["depth!"] * 511)


@pytest.mark.parametrize(
    ("span", "said"),
    [((8, 2), "The span must end after it starts."), (("x", 2), "as numbers of seconds")],
)
def test_a_refused_export_comes_back_to_the_page_with_its_times(
    clinician, admin, patient, span, said
):
    address = f"/recordings/{add(admin, patient, 0).pk}/export/"
    page = clinician.get(address, {"onset_s": span[0], "offset_s": span[1]})
    assert said in page.text and form_on(page)["onset_s"] == [str(span[0])]
    download = clinician.get(address, {"onset_s": 2, "offset_s": 8})
    assert b"".join(download.streaming_content).startswith(b"0       X X X X")


def test_the_viewer_opens_contacts_in_pairs_by_shaft(admin, patient):
    address = f"recordings/{add(admin, patient, 0, SHAFTS).pk}/stay/signal/"
    page = get(admin, address)
    shown = [page["intracranial"][trace["name"]] for trace in page["traces"]]
    assert (page["montage"], "longitudinal" in page["montages"]) == ("shafts", False)
    assert [own["label"] for own in shown[6:9]] == ["B7-B8", "T1-T2", "T2-T3"]
    assert [own["shaft"] for own in shown] == ["B"] * 7 + ["T"] * 7
    assert get(admin, address, channels="T3-T4")["traces"][0] == page["traces"][9]


def test_a_recording_of_the_first_release_is_read_as_it_was_until_someone_asks(admin, patient):
    recording = add(admin, patient, 0, [*SHAFTS, "HR1", "HR2", "HR3", "HR4", "OSAT", "ECG"])
    for channel in recording.description["channels"]:
        del channel["type"], channel["stated_type"], channel["bad"]
        channel["left_out"] = "not EEG" * channel["label"].startswith(("HR", "ECG"))
    recording.description["version"] = 1
    recording.save()
    first_read = ["depth"] * 8 + ["scalp"] * 8 + ["other"] * 4 + ["scalp", "ECG"]
    assert [c["type"] for c in get(admin, f"recordings/{recording.pk}/")["channels"]] == first_read
    assert "That changes T1, T2" in details(admin, recording).text
    save(admin, recording, by_names="on")
    assert read_as(recording).split() == ["depth"] * 20 + ["other", "ECG"]


def test_every_page_and_a_live_bed_name_the_brain_channels_that_are_not_used(admin):
    patient = with_detector(admin, small_patient(admin, "p"))
    add(admin, patient, 9, (*ELECTRODES, "FT9"))
    model, said = patient.trained_models.get(active=True), "not used: FT9."
    post(admin, "evaluations/", {"patient": patient.pk, "method": "detect"})
    run_waiting()
    evaluation = patient.evaluations.get(model=None)
    assert said in admin.get(tab(patient, "models")).text
    assert said in admin.get(evaluation.get_absolute_url()).text
    assert "not used by the score: FT9." in admin.get(patient.get_absolute_url()).text
    alarm = model.alarms.first()
    assert "unused-channels" not in admin.get(alarm.get_absolute_url()).text
    model.traces.filter(recording=alarm.recording).update(unused_channels=["FT9"])
    assert said in admin.get(alarm.get_absolute_url()).text
    assert "not used by default: FT9." in admin.get(tab(patient, "train")).text
    assert '"unused-channels">FT9<' in admin.get(model.get_absolute_url()).text
    assert "1 brain channel not used" in admin.get("/results/").text
    assert get(admin, f"models/{model.pk}/")["unused_channels"] == ["FT9"]

    live = send_live(patient, [0])
    asked = {"channels": [{"id": 0, "bad": True}], "for_patient": True}
    assert post(admin, f"recordings/{live.pk}/corrections/", asked).status_code == 200
    live = send_live(patient, [1, 2])
    assert live.recorded_s == 180 and read_as(live) == "scalp! scalp scalp scalp"
    score = get(admin, "ward/")["beds"][0]["detection"]
    assert (score["missing_channels"], score["unused_channels"]) == (["F7-T7"], ["F7 (bad)", "T7"])
    assert score["level"] is not None


def test_a_scalp_electrode_and_a_contact_of_one_name_are_set_apart(admin, patient):
    first, later = (add(admin, patient, day, ["Cz", "T3", *SHAFTS]) for day in (0, 1))
    save(admin, first, status_12="bad", for_patient="on")
    assert read_as(later).split() == ["scalp"] * 2 + ["depth"] * 10 + ["depth!"] + ["depth"] * 5


def test_a_choice_in_the_preview_reaches_the_recordings_that_are_stored(admin, patient):
    stored = add(admin, patient, 0)
    path = f"uploads/{examined(admin, patient, {'b.edf': edf(10, LABELS, seed=5)})['id']}/"
    choices = [{"channels": [{"label": "X1", "type": "ECG"}]}]
    post(admin, f"{path}examine/", {"channel_choices": choices, "for_patient": True})
    run_waiting()
    assert read_as(stored) == "scalp scalp scalp other"
    post(admin, f"{path}confirm/", {"train": False})
    run_waiting()
    assert list(map(read_as, patient.recordings.all())) == ["scalp scalp scalp ECG"] * 2
    assert stored.corrections.get().author == admin.user


def test_what_is_set_for_shafts_leaves_the_patients_scalp_study_alone(admin, patient):
    scalp = add(admin, patient, 0, ("Fp1", "F3", "F4", "T3", "T4", "Cz"))
    depth, again = (add(admin, patient, day, SHAFTS) for day in (1, 2))
    save(admin, depth, status_10="bad", for_patient="on")
    assert read_as(again).split()[10] == "depth!"
    doubtful = ("F1", "F2", "F3", "F4", "Fz")
    depth, again = (add(admin, patient, day, doubtful) for day in (3, 4))
    save(admin, depth, for_patient="on", **{f"type_{i}": "depth" for i in range(4)})
    assert read_as(again) == "depth depth depth depth scalp"
    assert read_as(scalp).split() == ["scalp"] * 6
