"""`export --form bids` and `--form szcore`, judged by szcore-evaluation, mne-bids and `ingest`."""

import csv
import json
import re
import shutil
from datetime import UTC, timedelta
from importlib import import_module

import numpy as np
import pytest

from analysis import spans
from analysis.alarms import Alarm as Raised
from analysis.errors import InputError
from analysis.io.edf.writer import EdfLayout, OutputSignal
from analysis.metrics.detection import score_detection
from seizureweb.commands.arguments import parse
from seizureweb.jobs.running import run_waiting
from seizureweb.live import wire
from seizureweb.live.intake.receiving import receive
from seizureweb.live.models import Device
from seizureweb.modeling.models import Alarm, ScoreTrace
from seizureweb.recordings.annotations import annotate
from seizureweb.recordings.importing.answers import CLASSES
from seizureweb.recordings.marks import marks_from
from seizureweb.recordings.models import Cohort, Patient
from seizureweb.recordings.seizures.classifying import classification_of
from seizureweb.recordings.seizures.record import in_full, seizures_of
from seizureweb.storage import data_folder
from tests.needs import DATA
from tests.other_tools import read_by_mne, szcore_counts
from tests.web.helpers import START, download, edf, imported, stored_files, tab
from tests.web.seizure_helpers import FILE_S, alarm_at, mark, stay, verdict


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder of its own, and gives all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        arguments = parse([w for word in words for w in _split(word)])
        import_module(f"seizureweb.commands.{arguments.command}").run(arguments)
        return "".join(capsys.readouterr())

    return run


def _split(word):
    return word.split() if isinstance(word, str) else [str(word)]


@pytest.fixture
def both(run, tmp_path):
    def both(whose):
        said = run(f"export {whose} ref --form bids --overwrite")
        said += run(f"export {whose} hyp --form szcore --overwrite")
        assert len(set(re.findall(r"Layout (\w+)", said))) == 1
        return tmp_path / "ref", tmp_path / "hyp", said

    return both


def events(root):
    """By run's number: each row's onset, duration and type."""
    return {
        int(re.search(r"run-(\d+)", path.name)[1]): [
            (float(row["onset"]), float(row["duration"]), row["eventType"])
            for row in csv.DictReader(path.read_text().splitlines(), delimiter="\t")
        ]
        for path in root.glob("sub-*/**/*.tsv")
    }


def on_the_clock(recording, some):
    return [(round(a, 3), round(b, 3)) for a, b in spans.shift(some, recording.start.timestamp())]


def truth(patient):
    """Whatever the files: the recorded time, the reviewed time and the seizures."""
    recorded, reviewed = [], []
    for recording in patient.recordings.all():
        recorded += on_the_clock(recording, recording.eeg.spans)
        reviewed += on_the_clock(recording, marks_from(recording.annotations.current()).reviewed)
    seizures = [
        (
            *on_the_clock(s.recording, [(s.onset_s, s.offset_s)])[0],
            s.state,
            classification_of(s).type,
        )
        for s in in_full(seizures_of(patient))
    ]
    return spans.merge(recorded), spans.intersect(reviewed, recorded), sorted(seizures)


def our_own(patient):
    """From the database, with none of the export's code."""
    _, reviewed, seizures = truth(patient)
    alarms = Alarm.objects.standing().filter(recording__patient=patient, purpose="detection")
    placed = (on_the_clock(alarm.recording, [alarm.span])[0] for alarm in alarms)
    raised = [Raised(onset_s, offset_s, onset_s, 1.0) for onset_s, offset_s in placed]
    return score_detection([seizure[:2] for seizure in seizures], raised, reviewed)


def imported_again(run, folder="ref"):
    said = run(f"ingest {folder} --patient copy")
    assert not re.search("Skipped|tsv was not|channels.tsv|Check the list|proposed", said), said
    return Patient.objects.get(code="copy")


def signal(patient):
    pieces = (r.eeg.chunks([c.id for c in r.eeg.channels]) for r in patient.recordings.all())
    return np.hstack([chunk for chunks in pieces for chunk in chunks])


def test_the_scorer_counts_as_we_do(admin, patient, both):
    listed = "a.edf,100,130\nb.edf,200.5,230.5\nc.edf,,\nd.edf,,"
    a, b, c, _ = stay(admin, patient, listed, files=4)
    verdict(admin, alarm_at(a, 105, 125), "confirmed")
    verdict(admin, alarm_at(b, 20, 30), "rejected")
    alarm_at(c, 150, 160)
    alarm_at(c, 200, 210, safety_net=True)  # one event with the last
    alarm_at(c, 350, 355, state="withdrawn")
    at_the_miss = {"recording": b, "onset_s": 200, "offset_s": 220, "raised_s": 200, "peak": 1}
    Alarm.objects.create(**at_the_miss, purpose="detection")  # an expert's finding
    Alarm.objects.create(**at_the_miss, purpose="prediction", model=patient.trained_models.first())

    reference, hypothesis, said = both("--patient p1")
    ours = our_own(patient)
    assert (ours.seizures, ours.caught, ours.false_alarms) == (2, 1, 2)
    assert szcore_counts(reference, hypothesis, 2, 4 * FILE_S) == (1, 2)
    assert "In reviewed time: 1 of 2 seizures caught, with 2 false alarms." in said
    assert "each run alone" not in said
    assert events(reference)[4] == events(hypothesis)[4] == [(0, FILE_S, "bckg")]
    assert not list(hypothesis.rglob("*.edf"))


def test_events_that_cross_files_count_in_each_and_import_as_one(admin, patient, both, run):
    a, b, _ = stay(admin, patient, "a.edf,380,420\nb.edf,,\nc.edf,,", files=3)
    alarm_at(a, 385, 395)
    alarm_at(b, 390, 410)
    reference, hypothesis, said = both("--patient p1")
    assert events(hypothesis) == {1: [(385, 10, "sz")], 2: [(390, 10, "sz")], 3: [(0, 10, "sz")]}
    assert "In reviewed time: 1 of 1 seizure caught, with 1 false alarm." in said
    assert "which gives 1 of 2 seizures caught, with 2 false alarms." in said
    assert szcore_counts(reference, hypothesis, 2, 3 * FILE_S) == (1, 2)
    assert truth(imported_again(run)) == truth(patient)


@pytest.mark.parametrize("lost_s", [0, 3])
def test_joined_files_give_the_scorer_the_counts_of_the_stay(admin, patient, both, run, lost_s):
    a, b, _ = stay(admin, patient, "a.edf,380,420\nb.edf,,\nc.edf,,", files=3, lost_s=lost_s)
    alarm_at(a, 385, 395)
    alarm_at(b, 390, 410)
    ours = our_own(patient)
    reference, hypothesis, said = both("--patient p1 --join")
    (raw,) = read_by_mne(reference)
    assert [row for row in events(reference)[1] if "sz" in row] == [(380, 40, "sz")]
    assert len(events(hypothesis)[1]) == 2 and "each run alone" not in said
    assert (ours.seizures, ours.caught, ours.false_alarms) == (1, 1, 1)
    assert szcore_counts(reference, hypothesis, 1, raw.duration) == (1, 1)
    copy = imported_again(run)
    assert truth(copy) == truth(patient)
    assert np.array_equal(signal(copy), signal(patient))


def test_files_that_overlap_or_differ_in_channels_are_not_joined(admin, patient, run, tmp_path):
    starts = [START + timedelta(seconds=at_s) for at_s in (0, 29, 59)]
    files = {f"{n}.edf": edf(seed=n, start=start) for n, start in enumerate(starts[:2])}
    imported(admin, patient, files | {"2.edf": edf(labels=("Cz", "Pz"), start=starts[2])})
    assert "None of this EEG is reviewed" in run("export --patient p1 ref --form bids --join")
    assert [raw.duration for raw in read_by_mne(tmp_path / "ref")] == [30, 30, 30]
    with pytest.raises(InputError, match="--join goes with"):
        run("export --patient p1 out --form tsv --join")


@pytest.mark.exhaustive
def test_unread_and_doubted_time_is_in_no_reference_and_stays_so(
    admin, clinician, patient, both, run
):
    a, b, c = stay(admin, patient, "a.edf,20,40", files=3)
    verdict(admin, alarm_at(a, 200.5, 210.5), "unsure")
    verdict(admin, alarm_at(a, 22, 38), "rejected")  # of a listed seizure, which still counts
    disputed = alarm_at(a, 330, 340)
    verdict(admin, disputed, "confirmed")
    verdict(clinician, disputed, "rejected")
    mark(admin, b, 100.5, 200, "reviewed")
    mark(admin, b, 190, 220)
    verdict(admin, alarm_at(c, 50, 70), "confirmed")
    alarm_at(c, 300, 310)

    reference, hypothesis, said = both("--patient p1")
    lengths_s = [raw.duration for raw in read_by_mne(reference)]
    assert lengths_s == [200, 11, 119, 10, 60, 101, 119, 180, 400]
    assert sorted(events(reference)) == [1, 3, 5, 7]
    assert events(reference)[7] == [(0, 99, "bckg"), (89, 30, "sz")]
    assert szcore_counts(reference, hypothesis, 2, 200 + 119 + 60 + 119) == (1, 0)
    assert "In reviewed time: 1 of 2 seizures caught, with 0 false alarms." in said
    assert "12 min of EEG in 5 runs, with 2 known seizures" in said
    assert "1 disputed seizure" in said
    assert list(read_by_mne(reference)[-1].annotations.onset) == [50]

    copy = imported_again(run)
    assert truth(copy) == truth(patient)
    assert np.array_equal(signal(copy), signal(patient))


def with_gaps():
    """Three stretches of 100 s, with 20 s and then an hour between them."""
    layout = EdfLayout([OutputSignal("Cz", 256, 1000)], 300, start=START, continuous=False)
    noise = np.random.default_rng(0).normal(0, 20, (3, 1, 25_600))
    records = (layout.encode(at_s, own) for at_s, own in zip((0, 120, 3820), noise, strict=True))
    return layout.header() + b"".join(record for own in records for record in own)


def test_a_short_gap_is_marked_and_a_long_one_parts_runs(admin, patient, both, run):
    listed = b"file,onset,offset\ngaps.edf,3830,3850"
    imported(admin, patient, {"gaps.edf": with_gaps(), "l.csv": listed})
    reference, _, _ = both("--patient p1")
    first, second = read_by_mne(reference)
    marked = [(a["description"], a["onset"], a["duration"]) for a in first.annotations]
    assert marked == [("reviewed", 0, 220), ("BAD_ACQ_SKIP", 100, 20)]
    assert second.info["meas_date"] == (START + timedelta(seconds=3820)).replace(tzinfo=UTC)
    assert events(reference)[2] == [(0, 100, "bckg"), (10, 20, "sz")]
    copy = imported_again(run)
    assert truth(copy) == truth(patient)
    assert np.array_equal(signal(copy), signal(patient))


def test_no_name_or_free_text_leaves_and_the_class_does(admin, patient, both, run):
    named = bytearray(edf(events=[(3, "Surname wakes")], start=None))
    named[8:20] = b"Surname Ann "
    listed = b"file,onset,offset,seizure type,note\nsurname.edf,5,9,focal,Ann Surname fell"
    imported(admin, patient, {"surname.edf": bytes(named), "l.csv": listed})
    (seizure,) = in_full(seizures_of(patient))
    assert "Surname" in str(classification_of(seizure))
    for root in both("--patient p1")[:2]:
        for path in stored_files(root):
            assert b"surname" not in (str(path).encode() + path.read_bytes()).lower()
    assert "classif" not in run("ingest ref --patient p1")
    assert "Surname" in str(classification_of(in_full(seizures_of(patient)).get()))
    copy = imported_again(run)
    assert copy.recordings.get().start is None
    assert classification_of(in_full(seizures_of(copy)).get()).type == "F"


@pytest.mark.parametrize("name", ["ictal", "preictal"])
def test_a_clip_of_text_comes_back_as_one(run, tmp_path, name):
    np.savetxt(tmp_path / "a.txt", np.random.default_rng(0).normal(0, 50, 4097))
    run(f"ingest a.txt --patient p --rate 173.61 --class {name}")
    assert "The reference has 1 clip" in run("export --patient p ref --form bids")
    patient, copy = Patient.objects.get(), imported_again(run)
    before, after = (each.recordings.get() for each in (patient, copy))
    assert after.is_clip and not after.eeg.events
    for recording in (before, after):
        marks = sorted(
            (a.kind, a.onset_s, round(a.offset_s, 3)) for a in recording.annotations.all()
        )
        assert marks == sorted([(CLASSES[name], 0, 23.599), ("reviewed", 0, 23.599)])
    np.testing.assert_allclose(signal(copy)[:, :4097], signal(patient), atol=0.005)


def test_a_stream_is_exported_once_it_has_ended(patient, run):
    device = Device.objects.create(patient=patient, name="Bed 1", digest="1")
    samples = np.random.default_rng(0).normal(0, 20, (4, 2, 1280)).astype(np.float32)
    start = START.replace(microsecond=250_000, tzinfo=UTC)
    for number, at_s in enumerate((0, 5, 12.5, 17.5)):
        with pytest.raises(InputError, match="no finished recording"):
            run("export --patient p1 ref --form bids")
        facts = (start + timedelta(seconds=at_s), 256.0, ("Cz", "Pz"), samples[number])
        receive(device, wire.Chunk("night", number, *facts, last=number == 3))
    run_waiting()
    run("export --patient p1 ref --form bids")
    copy = imported_again(run)
    assert truth(copy) == truth(patient)
    np.testing.assert_allclose(signal(copy), np.hstack(list(samples)), atol=0.002)


def test_the_export_adds_nothing_to_its_patient_and_alarms_are_no_truth(admin, patient, both, run):
    a, _ = stay(admin, patient, "a.edf,20,40")
    alarm_at(a, 200, 210)
    before = truth(patient)
    both("--patient p1")
    assert "Imported 0 recordings" in run("ingest ref --patient p1")
    with pytest.raises(InputError, match="SzCORE hypothesis"):
        run("ingest hyp --patient p1")
    assert truth(patient) == before


def test_eeg_that_was_never_scored_gets_no_file(admin, patient, both, run):
    _, b = stay(admin, patient, "a.edf,,\nb.edf,20,40")
    b.traces.update(path="", refusal="It lacks a channel.")
    _, hypothesis, said = both("--patient p1")
    assert list(events(hypothesis)) == [1]
    assert "Never scored: 7 min of EEG, with 1 reviewed seizure." in said
    assert "Never scored: 7 min of EEG, with 1 reviewed seizure." in both("--patient p1 --join")[2]
    ScoreTrace.objects.all().delete()
    with pytest.raises(InputError, match="No detector has scored"):
        run("export --patient p1 other --form szcore")
    assert "form=szcore" not in admin.get(tab(patient, "recordings")).text


def test_a_cohort_has_a_label_for_each_and_sets_the_unreviewed_apart(admin, both, run):
    cohort = Cohort.objects.create(name="c")
    for seed, code in enumerate(["p1", "p-1", "unread"]):
        listed = {} if code == "unread" else {"l.csv": b"file,onset,offset\na.edf,5,9"}
        labels = ("Fp1", "F7", "T7", "P7")[: seed + 2]
        files = {"a.edf": edf(seed=seed, labels=labels), **listed}
        imported(admin, cohort.patients.create(code=code), files)
    cohort.patients.create(code="empty")
    alarm_at(Patient.objects.get(code="p1").recordings.get(), 5, 9)
    reference, hypothesis, said = both("--cohort c")
    (label,) = set(re.findall(r"p-1 is (sub-p1x\w+)", said))
    assert sorted(path.name for path in reference.glob("sub-*")) == ["sub-p1", label]
    assert szcore_counts(reference, hypothesis, 2, 60) == (1, 0)
    assert [len(raw.ch_names) for raw in read_by_mne(reference)] == [2, 3]
    assert "have no recording: empty." in said and "in sourcedata/unreviewed/: unread." in said
    assert "no patient's: ref/sourcedata." in run("ingest ref --cohort again --prefix again-")
    assert truth(Patient.objects.get(code="again-p1")) == truth(Patient.objects.get(code="p1"))
    unread = imported_again(run, "ref/sourcedata/unreviewed")
    assert truth(unread) == truth(Patient.objects.get(code="unread"))


def test_a_cohort_is_scored_in_one_command_past_a_patient_who_fails(admin, run):
    cohort = Cohort.objects.create(name="c")
    for seed, code in enumerate(["lost", "sound"]):
        imported(admin, cohort.patients.create(code=code), {"a.edf": edf(seed=seed)})
    cohort.patients.create(code="empty")
    ScoreTrace.objects.all().delete()
    shutil.rmtree(data_folder.locate(f"patients/{Patient.objects.get(code='lost').pk}"))
    with pytest.raises(InputError, match=r"Not scored, or not by every model: lost\.$"):
        run("score --cohort c")
    assert "in 1 scored run" in run("export --cohort c hyp --form szcore")


def test_overwriting_leaves_no_stale_run_and_spares_what_is_not_ours(admin, patient, run, tmp_path):
    _, b = stay(admin, patient, "a.edf,20,40\nb.edf,,")
    run("export --patient p1 ref --form bids")
    (tmp_path / "ref/sub-p1/mine.txt").write_text("mine")
    with pytest.raises(InputError, match="add --overwrite"):
        run("export --patient p1 ref --form bids")
    with pytest.raises(InputError, match="its own folder"):
        run("export --patient p1 ref --form szcore --overwrite")
    run("export --patient p1 ref --form bids --overwrite --recording b.edf")
    assert list(events(tmp_path / "ref")) == [2] and len(list(tmp_path.glob("ref/**/*.edf"))) == 1
    assert (tmp_path / "ref/sub-p1/mine.txt").exists()

    patient.recordings.filter(pk=b.pk).update(growing=True)
    assert "still sending: 1 recording" in run("export --patient p1 ref --form bids --overwrite")
    assert list(events(tmp_path / "ref")) == [1]

    (tmp_path / "theirs/sub-01").mkdir(parents=True)
    for output, why in (("theirs", "no export of ours"), ("a.tsv", "writes a folder")):
        with pytest.raises(InputError, match=why):
            run(f"export --patient p1 {output} --form bids --overwrite")


def test_a_failed_export_changes_nothing(admin, patient, run, tmp_path):
    _, b = stay(admin, patient, "a.edf,20,40")
    run("export --patient p1 ref --form bids")
    before = {path: path.read_bytes() for path in stored_files(tmp_path / "ref")}
    mark(admin, b, 0, FILE_S, "reviewed")
    data_folder.locate(f"{b.folder}/original-0").unlink()
    for output in ("ref", "new/ref"):
        with pytest.raises(InputError, match="missing or cut short"):
            run(f"export --patient p1 {output} --form bids --overwrite")
    assert {path: path.read_bytes() for path in stored_files(tmp_path / "ref")} == before
    assert not (tmp_path / "new").exists()


def test_an_admin_downloads_what_the_command_writes(admin, clinician, patient, both):
    stay(admin, patient, "a.edf,20,40")
    for form, root in zip(("bids", "szcore"), both("--patient p1"), strict=False):
        written = {f"p1-{form}/{p.relative_to(root)}": p.read_bytes() for p in stored_files(root)}
        assert download(admin, f"patients/{patient.pk}/bids/?form={form}") == written
        assert f"bids/?form={form}" in admin.get(tab(patient, "recordings")).text
    assert "/bids/" not in clinician.get(tab(patient, "recordings")).text


@pytest.mark.exhaustive
def test_a_simulated_stay_with_its_detectors_own_alarms(monitored, both, run):
    last = monitored.recordings.last()
    reference, hypothesis, said = both("--patient sim")
    assert sorted(events(reference)) == [1, 2]
    assert "no held-out figure" in said and "false alarms (simulated)." in said
    assert (
        "(simulated)" in json.loads((hypothesis / "dataset_description.json").read_text())["Name"]
    )
    assert imported_again(run).simulated
    Patient.objects.create(code="real")
    assert "is simulated EEG, but real is not" in run("ingest ref --patient real")

    # Its seizures are now unmarked in reviewed time, so that its alarms there are false ones.
    annotate(last, "reviewed", (0, last.duration_s), "reader", None)
    both("--patient sim")
    ours = our_own(monitored)
    assert ours.caught and ours.false_alarms and events(reference)[3] == [(0, 3000, "bckg")]
    counts = szcore_counts(reference, hypothesis, ours.seizures, ours.tested_s)
    assert counts == (ours.caught, ours.false_alarms)


@pytest.mark.exhaustive
@pytest.mark.realdata
def test_real_eeg_is_scored_as_we_do_and_comes_back_bit_for_bit(both, run):
    run("ingest", DATA / "chbmit/chb13", "--patient chb13")
    run("score --patient chb13")
    patient = Patient.objects.get()
    reference, hypothesis, said = both("--patient chb13 --join")
    ours = our_own(patient)
    assert ours.caught and "learned from CHB-MIT" in said
    filled_s = sum(raw.duration for raw in read_by_mne(reference))
    counts = szcore_counts(reference, hypothesis, ours.seizures, filled_s)
    assert counts == (ours.caught, ours.false_alarms)

    # Alone, an excerpt from the minute after a seizure makes a false alarm of what follows it.
    said = both("--patient chb13")[2]
    caught, false_alarms = szcore_counts(reference, hypothesis, ours.seizures, ours.tested_s)
    assert false_alarms > ours.false_alarms
    assert f"gives {caught} of {ours.seizures} seizures caught, with {false_alarms} false" in said

    copy = imported_again(run)
    assert truth(copy) == truth(patient)
    rows = zip(patient.recordings.all(), copy.recordings.all(), read_by_mne(reference), strict=True)
    for before, after, raw in rows:
        ids = [channel.id for channel in before.eeg.channels]
        stored = np.hstack(list(before.eeg.chunks(ids)))
        assert [c.label for c in after.eeg.channels] == [c.label for c in before.eeg.channels]
        assert np.array_equal(np.hstack(list(after.eeg.chunks(ids))), stored)
        np.testing.assert_allclose(raw.get_data() * 1e6, stored, atol=1e-3)
        assert raw.info["meas_date"] == before.start
