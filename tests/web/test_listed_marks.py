"""Lists from the field, and their rows that become clinical events."""

from datetime import timedelta

import pytest

from analysis.errors import InputError
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.clinical import storing
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.plan import Incoming
from seizureweb.recordings.importing.planning import planned
from seizureweb.recordings.models import ClinicalEvent, Patient, Upload
from seizureweb.recordings.removal import remove_upload
from seizureweb.recordings.seizures.record import seizures_of
from tests.needs import DATA
from tests.web import test_ingest
from tests.web.helpers import START, edf, examined, imported
from tests.web.test_ingest import marked

FIELD = DATA / "formats" / "field"
run = test_ingest.run
EEG = {"a.edf": edf()}


def marks(*rows):
    return {"a.txt": "\n".join(["Onset,Duration,Annotation", *rows]).encode()}


def events():
    return sorted((e.onset_s, e.text) for e in ClinicalEvent.objects.current())


def seizures():
    return [(s.recording.name, s.onset_s, s.offset_s) for s in seizures_of(Patient.objects.get())]


def remove_last_upload():
    remove_upload(Upload.objects.order_by("pk").last())


def test_marks_are_stored_once_replaced_by_a_correction_and_removed_with_it(admin, patient):
    first = marks("1,3,Eyes closed", "10,5,Seizure", "20,,Patient button")
    imported(admin, patient, EEG | first)
    assert events() == [(1, "Eyes closed"), (20, "Patient button")]
    assert seizures() == [("a.edf", 10, 15)]
    ids = set(ClinicalEvent.objects.values_list("pk"))
    assert examined(admin, patient, first)["preview"]["changes_nothing"]
    imported(admin, patient, first)
    assert set(ClinicalEvent.objects.values_list("pk")) == ids

    corrected = marks("2,3,Eyes closed", "10,5,Seizure")
    assert not examined(admin, patient, corrected)["preview"]["changes_nothing"]
    imported(admin, patient, corrected)
    assert events() == [(2, "Eyes closed")]
    remove_last_upload()
    assert events() == [(1, "Eyes closed"), (20, "Patient button")]


def test_other_marks_alone_neither_review_a_file_nor_take_back_its_seizures(run):
    run("ingest a.edf --seizures a.txt", EEG | marks("1,3,Eyes closed"))
    assert (events(), marked("reviewed")) == ([(1, "Eyes closed")], [])
    run("ingest a.txt", marks("10,5,Seizure"))
    run("ingest a.txt", marks("20,,Patient button"))
    assert (events(), seizures()) == ([(20, "Patient button")], [("a.edf", 10, 15)])
    assert len(marked("reviewed")) == 1
    remove_last_upload()
    assert (events(), seizures()) == ([], [("a.edf", 10, 15)])


def test_a_listed_press_is_on_the_worklist_as_long_as_its_list(run):
    run("ingest a.edf", EEG)
    run("ingest a.txt", marks("20,,Patient button"))
    waiting = Alarm.objects.all().filter(button_press=True, state="unreviewed")
    assert waiting.count() == 1
    remove_last_upload()
    assert waiting.count() == 0


def test_a_list_repeats_neither_the_files_own_marks_nor_one_that_was_removed(
    run, django_user_model
):
    files = {"a.edf": edf(events=[(1, "Eyes open")])} | marks(
        "1,,Eyes open", "5,,Cough", "99,,Late"
    )
    assert "1 mark outside the recording" in run("ingest a.edf a.txt", files)
    storing.remove(ClinicalEvent.objects.get(text="Cough"), django_user_model.objects.create())
    run("ingest a.txt")
    assert events() == [(1, "Eyes open")]


def test_naming_a_list_does_not_accept_its_doubtful_rows(run):
    files = EEG | marks("2,5,Seizure", "20,5,Seizure?")
    assert "1 doubtful row" in run("ingest a.edf --seizures a.txt", files)
    assert (seizures(), events(), marked("reviewed")) == ([("a.edf", 2, 7)], [(20, "Seizure?")], [])
    run("ingest a.txt --accept-proposed")
    assert (len(seizures()), events(), len(marked("reviewed"))) == (2, [], 1)


def test_scores_are_refused_by_name_and_skipped_in_a_folder(run, tmp_path):
    files = {"d/a.edf": edf(), "d/a.csv": b"onset,offset,probability\n0,4,0.1\n4,8,0.9\n"}
    with pytest.raises(InputError, match="never ground truth"):
        run("ingest d --seizures d/a.csv", files)
    incoming = [Incoming(name, tmp_path / name, in_folder=True) for name in files]
    with planned(Patient(code="p"), incoming, Answers(accept_proposed=True)) as plan:
        assert "never ground truth" in plan.why_skipped["d/a.csv"]
        assert (plan.entries[0].listed, plan.entries[0].proposed) == (None, [])


def test_tuszs_several_lists_of_one_recording_give_one_seizure(run):
    header = b"# bname = a\nchannel,start_time,stop_time,label,confidence\n"
    files = {"d/a.edf": edf(), "d/b.edf": edf(seed=1, start=START + timedelta(days=1))}
    files["d/a.csv"] = header + b"C3,10,19,fnsz,1\nC4,11,20,fnsz,1\nC4,25,27,chew,1\n"
    files["d/a.csv_bi"] = header + b"TERM,10,20,seiz,1\n"
    files["d/a.tse"] = b"version = tse_v1.0.0\n10 20 fnsz 1\n25 27 chew 1\n"
    files["d/b.tse_bi"] = b"version = tse_v1.0.0\n0 30 bckg 1\n"
    assert "disagree" not in run("ingest d", files)
    assert (seizures(), events()) == ([("a.edf", 10, 20)], [(25, "chew")])
    assert len(marked("reviewed")) == 2


@pytest.mark.parametrize("imports", [["1.edf 2.edf"], ["1.edf", "2.edf"], ["2.edf", "1.edf"]])
def test_marks_past_a_files_end_go_to_the_file_that_holds_them(run, imports):
    # Written in two records of the first file, with times beyond its 30 s.
    first = edf(events=[(12, "Seizure onset"), (16, "Seizure end")])
    files = {"1.edf": first.replace(b"+12\x14S", b"+42\x14S").replace(b"+16\x14S", b"+46\x14S")}
    files["2.edf"] = edf(seed=1, start=START + timedelta(seconds=35))
    for names in imports:
        run(f"ingest {names} --accept-proposed", files)
    assert (marked("seizure")[-1][0][-5:], *marked("seizure")[-1][1:]) == ("2.edf", 7, 11)
    assert len(seizures()) == 1
    assert [onset_s for onset_s, _ in events()] == [7, 11]


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("command", "spans", "others", "reviewed"),
    [
        ("edfbrowser_dur.txt", [(20.25, 40.5)], ["Eyes closed", "Hyperventilation"], 1),
        ("edfbrowser.xml", [(20.25, 40.5)], [], 1),
        ("nesz.csv", [], ["nesz"], 1),
        ("mne_orig.txt", [(20.25, 30.25)], [], 1),
        ("seizeit1_r1_a1.tsv", [(20, 40)], ["FA"], 0),
        ("tusz_per_channel.csv", [(60 + 100 * n, 100 + 100 * n) for n in range(6)], [], 1),
        ("tse", [(20.25, 40.5)], [], 1),
        ("paused_bids", [(65, 75)], [], 1),
        ("nicolet_split --accept-proposed", [(5, 8), (6, 10)], None, 2),
        ("seizeit2/sub-001/ses-01/eeg", [(20.25, 40.5)], [], 2),
    ],
)
def test_the_lists_from_the_field(run, tmp_path, command, spans, others, reviewed):
    (tmp_path / "f").symlink_to(FIELD)
    recording = "f/night.edf --seizures" if (FIELD / command).is_file() else ""
    said = run(f"ingest {recording} f/{command}")
    assert [seizure[1:] for seizure in marked("seizure")] == spans
    assert len(marked("reviewed")) == reviewed
    assert "overlap and count" not in said
    if others is None:
        assert marked("seizure")[1][0].endswith("study_2.edf")
    else:
        listed = ClinicalEvent.objects.filter(listed=True)
        assert [event.text for event in listed] == others
