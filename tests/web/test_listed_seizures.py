"""Lists' own columns, and the seizures of exports on their way out and back."""

import csv
import io
import random
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analysis.io import open_recording
from analysis.io.lists import Classification
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.exports import FORMS, event_files
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.annotations import annotate, editing, supersede
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.plan import Incoming
from seizureweb.recordings.importing.planning import planned
from seizureweb.recordings.importing.store import store
from seizureweb.recordings.listed.overruns import continue_overruns
from seizureweb.recordings.models import Annotation, Patient
from seizureweb.recordings.seizures.classifying import classification_of, classify
from seizureweb.recordings.seizures.record import seizures_of
from seizureweb.recordings.stay import stretches_of
from tests.web.helpers import START, download, edf, examined, imported, post
from tests.web.test_exports import truth

# The second begins 3 s after the first has ended.
A = {"a.edf": edf(120)}
B = {"b.edf": edf(120, seed=1, start=START + timedelta(seconds=123))}
HEADER = "file,onset,offset"
HOUR = timedelta(hours=1)


def listing(*rows):
    return {"seizures.csv": "\n".join(rows).encode()}


def mark(patient, span, source="verdict", kind="seizure", chosen=(False, False), file=0):
    """As a verdict does, in each file that it runs through."""
    own, *later = stretches_of(patient.recordings.all()[file].pk, span)
    with editing(patient) as edit:
        edges = {"onset_chosen": chosen[0], "offset_chosen": chosen[1]}
        first = edit.add(own.recording_id, own.span, kind=kind, source=source, **edges)
        for stretch in later:
            edit.run_on(first, stretch)
    return first


def take_back(annotation):
    supersede(annotation.recording, Annotation.objects.filter(pk=annotation.pk))


def edges(patient):
    return [(s.recording.name, s.onset_s, s.offset_s) for s in seizures_of(patient)]


def record(patient):
    return edges(patient), [(s.state, classification_of(s)) for s in seizures_of(patient)]


def recorded_truth(patient):
    """A row of a CSV keeps its whole length, where a verdict ends with its file."""
    return [
        {name: [(a, min(b, 120)) for a, b in found] for name, found in vars(marks).items()}
        for marks in truth(patient)
    ]


def export(admin, patient, form="csv"):
    return download(admin, f"patients/{patient.pk}/events/?form={form}")


def table(files, separator=","):
    texts = (io.StringIO(content.decode("utf-8-sig")) for content in files.values())
    rows = (row for text in texts for row in csv.DictReader(text, delimiter=separator))
    return [row for row in rows if row["kind"] not in ("alarm", "reviewed", "none")]


def shown(upload):
    files = [*upload["preview"]["recordings"], *upload["preview"]["relisted"]]
    return [(file["name"], *span) for file in files for span in file["seizures"]]


def check_changes_nothing(admin, patient, exported):
    before = list(Annotation.objects.values()), record(patient)
    upload = imported(admin, patient, exported)
    assert (list(Annotation.objects.values()), record(patient)) == before
    assert shown(upload) == edges(patient)
    assert upload["preview"]["changes_nothing"]
    return upload["preview"]["warnings"]


def copied(admin, exported):
    copy = Patient.objects.create(code=f"copy{Patient.objects.count()}")
    assert shown(upload := imported(admin, copy, A | B | exported)) == edges(copy)
    assert all("is also stored for" in warning for warning in upload["preview"]["warnings"])
    return copy


def test_a_lists_own_columns_are_shown_kept_and_updated(admin, patient):
    header = f"{HEADER},Seizure type,Onset zone,Notes"
    upload = examined(admin, patient, A | listing(header, "a.edf,5,9,FIAS,left temporal,<b>=1"))
    page = admin.get(f"/uploads/{upload['id']}/").text
    assert "impaired consciousness; left temporal onset; listed as “FIAS, left temporal”" in page
    assert "&lt;b&gt;=1" in page
    post(admin, f"uploads/{upload['id']}/confirm/")
    run_waiting()
    first = seizures_of(patient).get()
    assert classification_of(first) == Classification(
        "FIC", "left", "temporal", "", "<b>=1", "FIAS", "left temporal"
    )
    upload = imported(admin, patient, listing(header, "a.edf,5,9,hypermotor,,"))
    assert not (upload["preview"]["warnings"] or upload["preview"]["changes_nothing"])
    now = seizures_of(patient).get(pk=first.pk)
    assert classification_of(now) == Classification(listed_type="hypermotor")


def test_a_proposed_seizure_keeps_its_type_when_it_is_accepted(patient, tmp_path):
    for name, content in (A | listing(f"{HEADER},type", "a.edf,5,9,hypermotor")).items():
        (tmp_path / "in").mkdir(exist_ok=True)
        (tmp_path / "in" / name).write_bytes(content)
    with planned(patient, incoming(tmp_path / "in"), Answers(accept_proposed=True)) as plan:
        store(plan)
    assert classification_of(seizures_of(patient).get()).listed_type == "hypermotor"


def incoming(folder):
    return [Incoming(path.name, path, in_folder=True) for path in sorted(folder.iterdir())]


@pytest.fixture
def marked(admin, patient):
    """Every way in which marks make a seizure, or do not."""
    rows = (f"{HEADER},type", "a.edf,10,20,focal", "a.edf,30,40,seizure")
    imported(admin, patient, A | B | listing(*rows))
    mark(patient, (8, 25))
    mark(patient, (28, 45), chosen=(True, True))
    mark(patient, (12, 14), "label")
    mark(patient, (50, 52), "label")
    mark(patient, (60, 66), "label", chosen=(True, True))
    mark(patient, (70, 80), kind="unsure")
    mark(patient, (110, 140))
    mark(patient, (50, 60), file=1)
    mark(patient, (50, 60), kind="background", file=1)
    mark(patient, (50, 60), kind="background", file=1)
    classify(seizures_of(patient).last(), admin.user, type="GTC", note='=A1; b\tc\n"d" \\n')
    return patient


def test_an_export_has_one_row_for_each_seizure(admin, marked):
    columns = ("file", "onset", "duration", "kind", "source", "state", "chosen_edges", "type")
    rows = table(export(admin, marked))
    assert [" ".join(row[name] for name in columns).strip() for row in rows] == [
        "a.edf 10.0 10.0 seizure list confirmed both F",
        "a.edf 12.0 2.0 seizure_window label",
        "a.edf 28.0 17.0 seizure list confirmed both",
        "a.edf 50.0 2.0 seizure_window label",
        "a.edf 60.0 6.0 seizure label confirmed both",
        "a.edf 70.0 10.0 unsure verdict",
        "a.edf 110.0 30.0 seizure verdict confirmed neither",
        "b.edf 50.0 10.0 background verdict",
        "b.edf 50.0 10.0 seizure verdict disputed neither GTC",
    ]
    ids = [str(seizure.pk) for seizure in seizures_of(marked)]
    assert [row["seizure_id"] for row in rows if row["seizure_id"]] == ids
    per_file = [
        row for row in table(export(admin, marked, "tsv"), "\t") if row["eventType"] == "sz"
    ]
    assert [(row["onset"], row["duration"], row["seizure_id"]) for row in per_file[3:]] == [
        ("110.0", "10.0", ids[3]),
        ("0.0", "17.0", ids[3]),
        ("50.0", "10.0", ids[4]),
    ]
    second = download(admin, f"recordings/{marked.recordings.last().pk}/events/")
    assert [table(second)[0][name] for name in ("onset", "duration")] == ["0.0", "17.0"]


def test_a_span_has_the_records_seizures_and_no_free_text(admin, marked, tmp_path):
    address = f"recordings/{marked.recordings.first().pk}/span/?onset_s=0&offset_s=55"
    (tmp_path / "span.edf").write_bytes(*download(admin, address).values())
    events = open_recording(tmp_path / "span.edf").events
    assert [(event.onset_s, event.duration_s) for event in events] == [(10, 10), (28, 17)]
    assert events[0].text.endswith("; state=confirmed; chosen_edges=both; type=F")


@pytest.mark.parametrize("form", FORMS)
def test_an_export_gives_another_patient_the_same_seizures(admin, marked, form):
    copy = copied(admin, export(admin, marked, form))
    assert record(copy) == record(marked)
    assert recorded_truth(copy) == recorded_truth(marked)
    assert not check_changes_nothing(admin, copy, export(admin, copy))


@pytest.mark.parametrize("form", FORMS)
def test_an_export_changes_nothing_of_its_own_patient(admin, marked, form):
    exported = export(admin, marked, form)
    assert not check_changes_nothing(admin, marked, exported)

    take_back(Annotation.objects.get(source="verdict", onset_s=28))
    take_back(Annotation.objects.get(source="verdict", onset_s=110))
    classify(seizures_of(marked).last(), admin.user, type="F")
    assert edges(marked)[1:3] == [("a.edf", 30, 40), ("a.edf", 60, 66)]
    warnings = check_changes_nothing(admin, marked, exported)
    assert warnings and all("has since been changed or taken back" in w for w in warnings)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.exhaustive
def test_any_marks_make_the_round_trip(admin, patient, seed):
    rng = random.Random(seed)
    listed = [f"{name},{(s := rng.randrange(115))},{s + 5}" for name in (*A, *B)]
    imported(admin, patient, A | B | listing(HEADER, *listed))
    for _ in range(10):
        onset_s, file = rng.randrange(1180) / 10, rng.randrange(2)
        kind = rng.choice(["seizure"] * 4 + ["background", "unsure"])
        source = rng.choice(["verdict", "label"]) if kind == "seizure" else "verdict"
        chosen = (rng.random() < 0.5, rng.random() < 0.5)
        mark(patient, (onset_s, onset_s + rng.randrange(2, 25)), source, kind, chosen, file)
    exported = export(admin, patient, FORMS[seed % 3])
    assert not check_changes_nothing(admin, patient, exported)
    assert record(copied(admin, exported)) == record(patient)

    for own in Annotation.objects.filter(imported=False, continues=None).order_by("pk")[::2]:
        take_back(own)
    before = list(Annotation.objects.values())
    imported(admin, patient, exported)
    assert list(Annotation.objects.values()) == before


def test_an_export_of_a_growing_seizure_does_not_outlast_its_verdict(admin, patient):
    imported(admin, patient, A)
    verdict = mark(patient, (10, 20))
    exported = export(admin, patient)
    with editing(patient) as edit:
        edit.move(verdict, (10, 90), going_on=False)
    check_changes_nothing(admin, patient, exported)
    take_back(verdict)
    check_changes_nothing(admin, patient, exported)
    assert not edges(patient)


def test_an_imported_verdict_that_was_overruled_here_does_not_return(admin, patient):
    imported(admin, patient, A | B)
    mark(patient, (10, 20))
    copy = copied(admin, exported := export(admin, patient))
    take_back(Annotation.objects.get(recording__patient=copy, kind="seizure"))
    mark(copy, (10, 20), kind="background")
    (warning,) = check_changes_nothing(admin, copy, exported)
    assert "taken back" in warning and not edges(copy)


def test_an_export_leaves_a_list_by_the_clock_on_the_clock(admin, patient):
    imported(admin, patient, A | listing(HEADER, "a.edf,10:00:10,10:00:20"))
    assert Annotation.objects.get(kind="seizure").listed_clock
    check_changes_nothing(admin, patient, export(admin, patient))


def test_an_edited_export_corrects_a_list_and_says_what_it_cannot(admin, marked):
    (content,) = export(admin, marked).values()
    for old, new in [(b",F,", b",FIC,"), (b"28.0,17.0", b"28.0,19.0"), (b",GTC,", b",GT,")]:
        content = content.replace(old, new)
    warnings = imported(admin, marked, {"events.csv": content})["preview"]["warnings"]
    assert [classification_of(s).type for s in seizures_of(marked)] == ["FIC", "", "", "", "GTC"]
    assert edges(marked)[1] == ("a.edf", 28, 47)
    assert len(warnings) == 2
    assert "gets other times" in warnings[0] and "keeps the classification" in warnings[1]


def test_a_first_release_export_has_each_seizure_once_and_its_windows_as_windows(admin, patient):
    rows = ("a.edf,8,17,seizure,verdict,", "a.edf,10,10,seizure,list,", "a.edf,50,2,seizure,label,")
    old = listing("file,onset,duration,kind,source,verdict", *rows)
    upload = imported(admin, patient, A | old)
    assert shown(upload) == edges(patient) == [("a.edf", 10, 20)]
    assert upload["preview"]["lists"][0]["seizures"] == 1
    assert truth(patient)[0].selected_seizures == [(50, 52)]
    assert not check_changes_nothing(admin, patient, old)

    mark(patient, (70, 72), "label")
    preview = examined(admin, patient, listing(HEADER, "a.edf,10,20"))["preview"]
    assert not any("0:50" in warning or "1:10" in warning for warning in preview["warnings"])


@pytest.mark.parametrize(
    "rows",
    [(HEADER, "a.edf,110,140"), ("onset,offset", "2024-05-06 10:01:50,2024-05-06 10:02:20")],
    ids=["seconds", "dates"],
)
def test_a_listed_seizure_runs_on_into_the_next_file(admin, patient, rows):
    upload = imported(admin, patient, A | B | listing(*rows))
    assert shown(upload) == edges(patient) == [("a.edf", 110, 140)]
    assert upload["preview"]["lists"][0]["seizures"] == 1
    assert upload["preview"]["recordings"][1]["continued"] == [[0, 17]]
    assert [part.span for part in seizures_of(patient).get().parts.all()] == [(110, 120), (0, 17)]
    assert truth(patient)[1].seizures[0][1] == 17
    for form in FORMS:
        assert not check_changes_nothing(admin, patient, export(admin, patient, form))
    imported(admin, patient, listing(HEADER, "a.edf,,", "b.edf,,"))
    assert not edges(patient)


def test_it_runs_on_into_a_file_that_comes_later_for_as_long_as_that_follows(admin, patient):
    imported(admin, patient, A | listing(HEADER, "a.edf,110,140"))
    imported(admin, patient, B | listing(HEADER, "b.edf,,"))
    assert truth(patient)[1].seizures == [(0, 17)]
    patient.recordings.filter(name="b.edf").update(start=patient.recordings.first().start + HOUR)
    continue_overruns(patient)
    assert not truth(patient)[1].seizures


def test_an_alarm_that_outlasts_its_file_goes_out_and_comes_back_whole(monitored, admin):
    alarm = Alarm.objects.standing().first()
    alarm.offset_s = alarm.recording.duration_s + 20
    alarm.save()
    finding = Alarm.objects.create(
        recording=alarm.recording,
        purpose=alarm.purpose,
        onset_s=7.25,
        offset_s=9,
        raised_s=9,
        peak=0,
    )
    exported = export(admin, monitored)
    content = b"".join(exported.values()).decode()
    assert f",{round(alarm.duration_s, 6)},alarm," in content
    assert f",{finding.onset_s}," not in content
    assert not check_changes_nothing(admin, monitored, exported)


def test_an_export_takes_as_many_queries_for_many_seizures_as_for_few(admin, patient):
    imported(admin, patient, A)
    counts = []
    for onsets_s in (range(2), range(2, 40)):
        for onset_s in onsets_s:
            annotate(patient.recordings.get(), "seizure", (onset_s, onset_s + 0.5), "reader", None)
        with CaptureQueriesContext(connection) as queries:
            files = event_files(list(patient.recordings.all()), "csv", True)
        counts.append(len(queries))
    assert (len(table(files)), counts[1]) == (40, counts[0])
