import bz2
import errno
import gzip
import lzma
import os
import random
from datetime import timedelta

import numpy as np
import pytest
from django.apps import apps
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from analysis.errors import InputError
from seizureweb.audit.models import Entry
from seizureweb.backup import tables
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.recordings import tasks
from seizureweb.recordings.models import Patient, Recording, Upload
from seizureweb.storage import data_folder
from seizureweb.upkeep.verifying import verify
from seizureweb.watching import deciding, source, taking
from seizureweb.watching.grouping import groups_of
from seizureweb.watching.models import Watch, WatchedFile
from seizureweb.watching.watcher import Watcher, watched_folder
from tests.analysis.recordings.files import brainvision
from tests.web.helpers import START, edf, imported, marked, post
from tests.web.watched_share import Share, waiting

SIGNALS = np.random.default_rng(7).normal(0, 20, (3, 256 * 40))
LIST = "file,onset,offset\n"
slow = pytest.mark.exhaustive


@pytest.fixture
def share(settings, tmp_path, patient):
    (folder := tmp_path / "share" / "p1").mkdir(parents=True)
    settings.WATCH_DIR, settings.WATCH_SETTLE_S = str(folder.parent), 60
    return Share(folder.parent)


def night(seconds, **options):
    """The beginning of one recording."""
    return edf(seconds, signals=SIGNALS[:, : 256 * seconds], **options)


def hour(number, **options):
    return edf(10, seed=number, start=START + timedelta(hours=number), **options)


def stored():
    return sorted(Recording.objects.values_list("name", "duration_s"))


def seizures(name):
    return marked(Recording.objects.get(name=name), "seizure")


def upload_of(name):
    return Upload.objects.filter(files__name=name).first()


def table(rows):
    return "C3,C4\n" + "".join(f"{a:.2f},{b:.2f}\n" for a, b in SIGNALS[:2, :rows].T)


def test_a_file_that_has_stopped_growing_is_imported_scored_and_audited(share, admin):
    path = share.put("P1/night.edf", night(20))
    os.utime(path, (0, 0))  # as a copy that keeps the old time does
    before = path.stat()
    share.wait(59)
    share.work()
    assert not Upload.objects.exists() and "P1/night.edf" in admin.get("/uploads/").text

    share.settle()
    assert stored() == [("night.edf", 20)] and not waiting()
    assert Job.objects.get(kind="candidates").state == "done"
    assert path.read_bytes() == night(20) and path.stat().st_ctime_ns == before.st_ctime_ns
    entries = Entry.objects.filter(via="watcher", subject="upload")
    assert [entry.route for entry in entries] == ["imported it", "took it"]
    assert "The watched folder" in admin.get("/audit/").text
    assert verify().findings == []


def test_the_file_being_written_does_not_hold_up_the_last(share):
    share.put("p1/rec.edf", hour(1))
    share.put("p1/rec_b.edf", night(5))
    share.wait()
    share.put("p1/rec_b.edf", night(6))
    share.work()
    assert stored() == [("rec.edf", 10)]


def test_a_file_that_grows_during_the_copy_is_left_for_later(share):
    share.put("p1/night.edf", night(5))
    share.wait()
    share.watcher.look()
    share.put("p1/night.edf", night(6))
    share.watcher.step()
    assert not Upload.objects.exists()
    share.settle()
    assert stored() == [("night.edf", 6)]


def test_a_bad_file_waits_with_its_reason_until_it_is_mended(share, admin, patient):
    share.settle({"p1/a.edf": b"0       <i>" * 9, "p1/b.edf": hour(1), "p1/notes.pdf": b"%PDF\1"})
    assert stored() == [("b.edf", 10)]
    assert sorted(waiting()) == ["p1/a.edf", "p1/notes.pdf"]
    reason = upload_of("p1/a.edf").preview["refusals"][0]
    for page in (admin.get("/uploads/"), admin.get(f"/patients/{patient.pk}/upload/")):
        assert reason[:30] in page.text and '2<span class="unseen"> waiting' in page.text
    share.settle({"p1/a.edf": hour(2)})
    assert stored() == [("a.edf", 10), ("b.edf", 10)] and list(waiting()) == ["p1/notes.pdf"]


def test_an_answer_is_imported_by_the_admin_and_serves_the_grown_file_too(share, admin):
    share.settle({"p1/table.csv": table(1000)})
    assert "rate" in waiting()["p1/table.csv"]
    upload = upload_of("p1/table.csv")
    admin.post(f"/uploads/{upload.pk}/answer/", {"rate_hz": 100})
    share.work()
    assert not stored()
    admin.post(f"/uploads/{upload.pk}/confirm/")
    share.work()
    assert stored() == [("table.csv", 10)]
    share.settle({"p1/table.csv": table(1500)})
    assert stored() == [("table.csv", 15)] and not waiting()


@pytest.mark.parametrize(
    ("suffix", "packed"),
    [("", bytes), (".gz", gzip.compress), (".bz2", bz2.compress), (".xz", lzma.compress)],
)
def test_a_waiting_recording_outlasts_another_under_its_name(share, suffix, packed):
    share.settle({f"p1/table.csv{suffix}": packed(table(1000).encode())})
    share.settle({f"p1/table.csv{suffix}": packed(table(2000).replace("1", "2").encode())})
    assert Upload.objects.filter(state="examined").count() == 2


def test_a_crash_in_one_job_waits_and_goes_on_when_tried_again(share, admin, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(tasks, "planned", lambda *arguments, **options: 1 / 0)
        share.settle({"p1/a.edf": hour(1)})
    share.settle({"p1/b.edf": hour(2)})
    assert "ZeroDivisionError" in waiting()["p1/a.edf"] and stored() == [("b.edf", 10)]
    admin.post(f"/jobs/{upload_of('p1/a.edf').job_id}/retry/")
    share.work()
    assert len(stored()) == 2


@pytest.mark.parametrize(
    "order",
    ["vhdr eeg vmrk", *(pytest.param(o, marks=slow) for o in ("eeg vmrk vhdr", "vmrk vhdr eeg"))],
)
def test_companions_may_come_minutes_apart(share, tmp_path, order):
    markers = ["New Segment,,1,1,0,20240506100000000000", "Comment,Eyes closed,201,1,0"]
    brainvision(tmp_path, markers=markers)
    for suffix in order.split():
        share.settle({f"p1/day 1/a.{suffix}": (tmp_path / f"a.{suffix}").read_bytes()})
    recording = Recording.objects.get()
    assert recording.local_start == START and not waiting()
    assert [event.onset_s for event in recording.eeg.events if "Eyes" in event.text] == [1]


def test_a_header_may_name_a_data_file_with_another_stem(share, tmp_path):
    brainvision(tmp_path, DataFile="Raw 7.eeg")
    share.settle({"p1/a.vhdr": (tmp_path / "a.vhdr").read_bytes()})
    share.settle({"p1/Raw 7.eeg": (tmp_path / "a.eeg").read_bytes()})
    assert stored() == [("a.vhdr", 3)] and not waiting()


def test_files_are_grouped_by_their_names():
    groups = [
        "p/x.edf p/x.edf.seizures p/X_events.tsv",
        "p/x_2.EEG p/x_2.21E p/x_2.LOG",
        "p/2024.03.01.edf p/2024.03.01.txt",
        "p/2024.03.02.edf",
        "p/a_raw.fif p/a_raw-1.fif",
        "p/s/eeg/s_run-1_eeg.edf p/s/eeg/s_run-1_eeg.json p/s/eeg/s_run-1_channels.tsv",
        "p/Dog_1_preictal_segment_0001.mat p/Dog_1_preictal_segment_0002.mat",
        "p/other/x.vmrk p/other/x.dat",
        "p/seizures.csv",
    ]
    names = [*" ".join(groups).split(), "p/s/s_scans.tsv"]
    recordings = (".edf", ".EEG", ".fif", ".mat")
    found = groups_of(WatchedFile(name=n, is_recording=n.endswith(recordings)) for n in names)
    assert sorted(sorted(f.name for f in g.files) for g in found) == sorted(
        sorted(group.split()) for group in groups
    )
    described = {g.name: [f.name for f in g.descriptions] for g in found if g.descriptions}
    assert described == {"p/s/eeg/s_run-1_eeg.edf": ["p/s/s_scans.tsv"]}


def test_a_list_may_come_before_its_eeg_and_be_edited_and_edited_back(share):
    first = LIST + "a.edf,1,3\nb.edf,2,4\n"
    share.settle({"p1/seizures.csv": first})
    assert "none of this patient's recordings" in waiting()["p1/seizures.csv"]
    share.settle({"p1/a.edf": hour(1)})
    assert seizures("a.edf") == [(1, 3)] and not waiting()
    share.settle({"p1/c.edf": hour(3)})
    assert Upload.objects.filter(files__name="p1/seizures.csv").count() == 1
    share.settle({"p1/b.edf": hour(2)})
    assert seizures("b.edf") == [(2, 4)]
    share.settle({"p1/seizures.csv": LIST + "a.edf,5,8\nb.edf,2,4\n"})
    assert seizures("a.edf") == [(5, 8)]
    share.settle({"p1/seizures.csv": first})
    assert seizures("a.edf") == [(1, 3)] and not waiting()


def test_a_list_never_overrules_another_unasked(share, admin, patient):
    share.settle({"p1/a.edf": hour(1), "p1/seizures.csv": LIST + "a.edf,1,3\nb.edf,2,4\n"})
    share.settle({"p1/old.csv": LIST + "a.edf,6,9\n"})
    assert "take back or move 1 seizure" in waiting()["p1/old.csv"]
    imported(admin, patient, {"right.csv": (LIST + "a.edf,,\n").encode()})
    share.settle({"p1/b.edf": hour(2)})
    assert "a list that an admin has given" in waiting()["p1/seizures.csv"]
    assert seizures("a.edf") == []


def test_a_list_that_names_no_file_is_not_taken_for_the_only_recordings(share):
    share.settle({"p1/a.edf": hour(1), "p1/b.csv": "seizure onset,seizure offset\n2,4\n"})
    assert seizures("a.edf") == [] and list(waiting()) == ["p1/b.csv"]
    share.settle({"p1/b.edf": hour(2)})
    assert (seizures("a.edf"), seizures("b.edf"), waiting()) == ([], [(2, 4)], {})


def test_a_bad_list_beside_its_eeg_waits_while_the_eeg_goes_in(share):
    share.settle({"p1/a.edf": hour(1), "p1/a_seizures.csv": LIST + "a.edf,5,\n"})
    assert stored() == [("a.edf", 10)] and "a_seizures.csv" in waiting()["p1/a.edf"]
    share.settle({"p1/a_seizures.csv": LIST + "a.edf,5,7\n"})
    assert seizures("a.edf") == [(5, 7)] and not waiting()
    assert Recording.objects.get().upload == Upload.objects.last()


def test_proposed_seizures_wait_for_a_person_and_their_eeg_does_not(share, admin):
    path = share.put("p1/a.edf", hour(1, events=[(2, "seizure onset"), (7, "seizure end")]))
    share.settle()
    assert Job.objects.get(kind="candidates").state == "done" and seizures("a.edf") == []
    assert "proposes 1 seizure" in waiting()["p1/a.edf"]
    path.unlink()
    upload = upload_of("p1/a.edf")
    admin.post(f"/uploads/{upload.pk}/answer/", {"accept_proposed": "on"})
    share.work()
    admin.post(f"/uploads/{upload.pk}/confirm/")
    share.work()
    assert seizures("a.edf") == [(2, 7)] and not waiting() and verify().findings == []


def test_a_file_that_grows_again_takes_the_place_of_its_beginning(share):
    share.settle({"p1/current.edf": night(5)})
    share.settle({"p1/night.edf": night(10), "p1/list.csv": LIST + "night.edf,1,3\n"})
    share.settle({"p1/night.edf": night(30)})
    assert stored() == [("night.edf", 30)] and seizures("night.edf") == [(1, 3)] and not waiting()
    assert Entry.objects.filter(via="watcher", action="erase", subject="recording").count() == 2
    share.settle({"p1/part.edf": night(20), "p1/whole.edf": night(40)})
    assert "beginning of night.edf" in waiting()["p1/part.edf"]
    assert "by its old name" in waiting()["p1/whole.edf"] and stored() == [("night.edf", 30)]


def test_a_grown_file_waits_where_someone_has_worked_on_its_beginning(share, admin):
    share.settle({"p1/night.edf": night(10)})
    mark = {"recording": Recording.objects.get().pk, "kind": "seizure", "onset_s": 1, "offset_s": 4}
    assert post(admin, "annotations/", mark).status_code == 201
    share.settle({"p1/night.edf": night(30)})
    assert stored() == [("night.edf", 10)] and "1 annotation" in waiting()["p1/night.edf"]
    assert not Entry.objects.filter(action="erase").exists()


def test_a_preallocated_copy_gets_longer_and_is_replaced_if_it_stalled(share):
    whole = night(40)
    share.settle({"p1/night.edf": whole[:9000].ljust(len(whole), b"\0")})
    assert not Upload.objects.exists()
    share.wait(600)
    share.work()
    assert len(stored()) == 1
    share.settle({"p1/night.edf": whole})
    last = Recording.objects.get().eeg.read([0], 0, 256 * 39, 256)[0]
    assert np.allclose(last, SIGNALS[0, -256:], atol=0.05) and not waiting()


def test_other_eeg_under_a_used_name_is_added(share):
    share.settle({"p1/export.edf": hour(1)})
    share.settle({"p1/export.edf": hour(2)})
    assert stored() == [("export.edf", 10)] * 2
    share.settle({"p1/export.edf": edf(12, seed=9, start=START + timedelta(hours=2))})
    assert "same start" in waiting()["p1/export.edf"] and len(stored()) == 2


def test_renamed_copied_and_touched_files_are_not_imported_again(share, admin, patient):
    imported(admin, patient, {"by hand.edf": hour(2)})
    share.settle({"p1/a.edf": hour(1), "p1/b.edf": hour(2)})
    (share.folder / "p1/a.edf").rename(share.folder / "p1/moved.edf")
    share.settle({"p1/again/a.edf": hour(1), "p1/b.edf": hour(2)})
    assert stored() == [("a.edf", 10), ("by hand.edf", 10)] and Upload.objects.count() == 2
    page = admin.get("/uploads/").text
    assert page.count("It is a copy of p1/a.edf.") == 2 and "duplicate of by hand.edf" in page


def test_what_an_admin_has_discarded_or_removed_does_not_come_back(share, admin):
    share.settle({"p1/a.edf": hour(1), "p1/bad.edf": b"nonsense"})
    admin.post(f"/uploads/{upload_of('p1/bad.edf').pk}/discard/")
    admin.post(f"/uploads/{upload_of('p1/a.edf').pk}/remove/", {"confirm": "on"})
    share.settle({"p1/a.edf": hour(1), "p1/bad.edf": b"nonsense", "p1/copy.edf": hour(1)})
    assert not Upload.objects.exists()
    share.settle({"p1/a_seizures.csv": LIST + "a.edf,1,3\n", "p1/bad.edf": hour(2)})
    assert "discarded or removed" in waiting()["p1/a.edf"] and stored() == [("bad.edf", 10)]


def test_an_erased_patient_leaves_no_name_and_does_not_come_back(share, admin, patient):
    share.settle({"p1/Surname.edf": hour(1), "p1/Surname.pdf": b"%PDF\1"})
    share.put("p1/Surname 2.edf", hour(2))
    share.work()
    assert post(admin, f"patients/{patient.pk}/erase/", {"code": "p1"}).status_code < 300
    share.watcher.step()  # with what it saw before
    share.settle()
    assert "Its patient was erased, and it still holds 3 files" in admin.get("/uploads/").text

    Patient.objects.create(code="P1")
    share.settle({"p1/new.edf": hour(3)})
    assert stored() == [("new.edf", 10)] and not waiting()
    rows = b"".join(line for model in tables.kept_models(apps) for line in tables.dump(model))
    assert b"Surname" not in rows and b"new.edf" in rows
    share.settle({"p1/copy.edf": hour(1)})
    assert len(stored()) == 1


def test_an_unknown_code_waits_until_the_patient_exists(share, admin):
    share.settle({"p2/a.edf": hour(1), "<i>loose.edf": hour(2)})
    page = admin.get("/uploads/").text
    assert "No patient has this code" in page and "&lt;i&gt;loose.edf" in page
    assert '2<span class="unseen"> waiting' in page and Patient.objects.count() == 1
    second = Patient.objects.create(code="p2")
    share.settle()
    assert Recording.objects.get().patient == second


def test_temporary_files_are_ignored_and_links_are_not_followed(share, admin, tmp_path):
    (outside := tmp_path / "outside").mkdir()
    (outside / "secret.edf").write_bytes(hour(1))
    (share.folder / "p1/link.edf").symlink_to(outside / "secret.edf")
    (share.folder / "p1/folder").symlink_to(outside)
    os.mkfifo(share.folder / "p1/pipe.edf")
    names = [".a.edf", "a.edf.part", "~$a.xlsx", ".sync/a.edf", "Thumbs.db", "a.AVI"]
    share.settle({f"p1/{name}": hour(2) for name in names})
    page = admin.get("/uploads/").text
    assert not Upload.objects.exists() and WatchedFile.objects.count() == 3
    assert page.count("links are not followed") == 2 and "no ordinary file" in page


def test_a_name_in_latin_1_is_imported(share):
    share.settle({os.fsdecode(b"p1/M\xfcller.edf"): hour(1)})
    assert stored() == [("Müller.edf", 10)]


@pytest.mark.parametrize(
    ("owner", "name", "number", "said"),
    [
        (source.Found, "open", errno.EACCES, "It cannot be read: Permission denied"),
        (taking, "copy_of", errno.ENOSPC, "disk is full"),
    ],
)
def test_what_cannot_be_copied_is_shown_and_tried_again(
    share, admin, monkeypatch, owner, name, number, said
):
    def refuse(*arguments):
        raise OSError(number, os.strerror(number))

    with monkeypatch.context() as patched:
        patched.setattr(owner, name, refuse)
        share.settle({"p1/a.edf": hour(1)})
    assert said in admin.get("/uploads/").text
    share.work()
    assert len(stored()) == 1 and said not in admin.get("/uploads/").text


def test_the_watcher_does_not_fill_the_disk(share, admin, monkeypatch):
    monkeypatch.setattr(data_folder, "free_bytes", lambda: len(hour(1)) + 1)
    share.settle({"p1/a.edf": hour(1)})
    assert "disk is too full" in admin.get("/uploads/").text and not Upload.objects.exists()


def test_admins_see_a_folder_that_is_away_and_a_watcher_that_is_silent(share, admin, tmp_path):
    share.settle({"p1/a.edf": hour(1)})
    share.folder.rename(tmp_path / "away")
    share.work()
    assert "cannot be read: No such file" in admin.get("/uploads/").text
    share.folder.mkdir()
    share.work()
    assert "Check that it is mounted" in admin.get("/uploads/").text
    assert '1<span class="unseen"> waiting' in admin.get("/jobs/").text
    (tmp_path / "away").replace(share.folder)
    share.work()
    assert "Nothing is being imported" not in admin.get("/uploads/").text
    assert WatchedFile.objects.get().taken
    Watch.objects.update(looked_at=timezone.now() - timedelta(minutes=6))
    assert "has not reported" in admin.get("/uploads/").text


def test_a_folder_that_cannot_be_right_is_refused_at_start_up(share, settings):
    for wrong in (settings.DATA_DIR / "in", settings.DATA_DIR.parent, share.put("file", "x")):
        settings.WATCH_DIR = str(wrong)
        with pytest.raises(InputError, match="SEIZUREWEB_WATCH_DIR"), watched_folder():
            pass


def test_a_watcher_that_was_overtaken_during_its_copy_adds_nothing(share, monkeypatch):
    share.put("p1/a.edf", hour(1))
    share.wait()
    other, copy_of = Watcher(), taking.copy_of
    other.look()

    def overtaken(*arguments):
        monkeypatch.setattr(taking, "copy_of", copy_of)
        share.work()
        return copy_of(*arguments)

    monkeypatch.setattr(taking, "copy_of", overtaken)
    other.step()
    deciding.advance(Upload.objects.get().delivery.pk)
    assert Job.objects.filter(kind__in=["examine", "import"]).count() == 2


def test_old_files_cost_no_reading_and_no_query_each(share, monkeypatch):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            share.watcher.look()
            share.watcher.step()
        return len(captured)

    share.settle({"p1/0.json": "{}"})
    few = queries()
    share.settle({f"p1/{number}.json": "{}" for number in range(1, 40)})
    monkeypatch.delattr(source.Found, "open")
    assert queries() == few and not WatchedFile.objects.filter(taken=False).exists()


@slow
@pytest.mark.parametrize("seed", range(6))
def test_any_order_of_arrivals_pauses_and_restarts_ends_the_same(share, seed):
    chance = random.Random(seed)
    writes = [
        [("p1/night.edf", night(seconds)) for seconds in (5, 15, 30)],
        [("p1/a.edf", hour(1)[:5000]), ("p1/a.edf", hour(1)), ("p1/copy/a.edf", hour(1))],
        [("p1/list.csv", LIST + "a.edf,1,2\n"), ("p1/list.csv", LIST + "a.edf,1,3\nnight.edf,2,4")],
        [("p1/bad.edf", b"nonsense")],
    ]
    while writes := [steps for steps in writes if steps]:
        share.put(*chance.choice(writes).pop(0))
        for _ in range(chance.randrange(8)):
            action = chance.choice([share.wait, share.watcher.look, run_waiting])
            action()
            if chance.random() < 0.2:
                share.watcher = Watcher()
            share.watcher.step()
    share.settle()
    assert stored() == [("a.edf", 10), ("night.edf", 30)]
    assert (seizures("a.edf"), seizures("night.edf")) == ([(1, 3)], [(2, 4)])
    assert list(waiting()) == ["p1/bad.edf"]


def test_renaming_a_waiting_list_after_its_recording_mends_it(share):
    rows = "seizure onset,seizure offset\n2,4\n"
    share.settle({"p1/a.edf": hour(1), "p1/b.edf": hour(2), "p1/which.csv": rows})
    assert list(waiting()) == ["p1/which.csv"]
    (share.folder / "p1/which.csv").rename(share.folder / "p1/b_seizures.csv")
    share.settle()
    assert seizures("b.edf") == [(2, 4)] and not waiting()


def test_a_second_bids_subject_is_not_taken_for_the_same_patient(share):
    share.settle({f"p1/sub-0{n}/eeg/sub-0{n}_task-ltm_eeg.edf": hour(n) for n in (1, 2)})
    assert stored() == [("sub-01_task-ltm_eeg.edf", 10)]
    assert "It is of sub-02" in waiting()["p1/sub-02/eeg/sub-02_task-ltm_eeg.edf"]


def test_a_subject_may_be_the_whole_name_of_its_file(share):
    share.settle({f"p1/sub-0{n}.edf": hour(n) for n in (1, 2)})
    assert stored() == [("sub-01.edf", 10)] and "It is of sub-02" in waiting()["p1/sub-02.edf"]


@slow
def test_folders_of_several_people_wait_and_an_admin_decides_once_a_folder(share, admin):
    share.settle({f"p1/chb0{n}/chb0{n}_01.edf": hour(n) for n in (1, 2)})
    assert not stored() and "chb01, chb02" in waiting()["p1/chb02/chb02_01.edf"]
    upload = Upload.objects.get(files__name="p1/chb01/chb01_01.edf")
    post(admin, f"uploads/{upload.pk}/confirm/")
    share.settle({"p1/chb01/chb01_02.edf": hour(3)})
    assert [name for name, _ in stored()] == ["chb01_01.edf", "chb01_02.edf"]
