"""Rows that are no seizures, and tables of scores."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.io.limits import Limits
from analysis.io.lists import NotAListError
from tests.analysis.lists.reading import read, times
from tests.analysis.lists.samples import A, workbook

SEIZURE = ("a.edf", 100, 40)
OTHERS = (
    "Eyes closed", "Hyperventilation", "Photic 10 Hz", "Patient eating", "nesz", "Lorazepam 2 mg",
    "focal slowing", "Generalized spike and wave", "Clinical examination", "BAD_muscle", "gped",
    "Seizure button pressed", "Non-epileptic seizure", "Augen zu", "Sleep stage N2", "post-ictal",
)  # fmt: skip


def marks(listed):
    return [(mark.onset_s, mark.duration_s, mark.text) for _, mark in listed.marks]


@given(
    title=st.sampled_from(["Annotation", "label", "trial_type", "Comment", "Was?", "value"]),
    others=st.lists(st.sampled_from(OTHERS), min_size=1, max_size=5),
    seizure=st.sampled_from(["Seizure", "sz", "SEIZURE 2", "fnsz", "Anfall"]),
    with_file=st.booleans(),
    with_end=st.booleans(),
)
def test_only_seizure_rows_are_seizures_under_any_header(
    title, others, seizure, with_file, with_end
):
    events = [(200 + 50 * n, 10, text) for n, text in enumerate(others)]
    rows = [f"onset,{'end' if with_end else 'duration'},{title}" + ",file" * with_file]
    for onset_s, length_s, text in [*events, (100, 40, seizure)]:
        rows.append(f"{onset_s},{length_s + onset_s * with_end},{text}" + ",a.edf" * with_file)
    listed = read("\n".join(rows), [A], "seizures.csv")
    assert (times(listed), marks(listed), listed.proposed) == ([SEIZURE], events, False)


@pytest.mark.parametrize("first", ["n/a", "annotation"])
@pytest.mark.parametrize("title", ["value", "note", "sub_type"])
def test_any_text_column_of_bids_events_may_name_the_seizure(first, title):
    rows = f"5\t3\t{first}\tnurse in\n100\t40\t{first}\tfocal seizure, left\n"
    listed = read(f"onset\tduration\ttrial_type\t{title}\n{rows}", [A], "a_events.tsv")
    assert (times(listed), listed.proposed, len(listed.marks)) == ([SEIZURE], False, 1)


@pytest.mark.parametrize(
    "header", ["file,onset,offset,notes", "file,Seizure start,Seizure end,Description"]
)
def test_notes_on_seizures_leave_them_seizures(header):
    listed = read(f"{header}\na,1,9,typical seizure\na,20,29,left arm jerks\na,40,49,\n")
    assert (len(listed.seizures), listed.proposed, listed.marks) == (3, False, ())


def test_a_column_that_never_names_a_seizure_may_only_describe_them():
    listed = read("file,onset,offset,description\na,1,9,left arm jerks\n")
    assert (len(listed.seizures), listed.doubted_rows) == (1, {2: "left arm jerks"})


@pytest.mark.parametrize(
    ("text", "seizure_free"),
    [("Eyes closed", False), ("artifact", False), ("nesz", True), ("bckg", True), ("PNES", True)],
)
@pytest.mark.parametrize("header", ["onset,duration,annotation", "start,stop,label"])
def test_a_list_shows_a_file_seizure_free_only_if_it_speaks_of_seizures(header, text, seizure_free):
    listed = read(f"{header}\n5,9,{text}\n", [A])
    assert (listed.seizures, listed.shows_all_seizures("a.edf")) == ((), seizure_free)
    assert bool(listed.marks) == (text != "bckg")


def test_marks_that_pair_up_are_a_proposal_and_the_others_stay_marks():
    rows = "+5,Eyes closed\n+100,Seizure onset\n+110,clonic\n+140,Seizure end\n+900,Seizure\n"
    listed = read("Onset,Annotation\n" + rows, [A])
    assert (times(listed), listed.proposed) == ([SEIZURE], True)
    assert [text for *_, text in marks(listed)] == ["Eyes closed", "clonic", "Seizure"]


def test_a_point_mark_within_a_listed_seizure_leaves_nothing_open():
    listed = read("onset,duration,text\n100,40,Seizure\n105,,Seizure noticed\n", [A])
    assert (times(listed), listed.proposed, listed.unsettled) == ([SEIZURE], False, ())


def windows(header, row, count=6):
    scores = (round(n * 0.17 % 1, 2) for n in range(1, count + 1))
    return "\n".join([header, *(row.format(2 * n, 2 * n + 4, p) for n, p in enumerate(scores))])


@pytest.mark.parametrize(
    "content",
    [
        *(
            windows(f"onset,offset,{title}", "{},{},{}")
            for title in ("score", "Probability", "p_seizure", "seizure", "y_pred", "x", "label")
        ),
        windows("file,window_start_s,window_end_s,proba", "a.edf,{},{},{}"),
        windows("time,seizure probability", "{0},{2}"),
        windows("onset\tduration\teventType\tconfidence", "{0}\t4\tsz\t{2}"),
        windows("Beginn;Ende;Wert", "{};{};{}").replace(".", ","),
        windows("file,onset,offset,score", "a.edf,{},{},{}", count=20_000),
        "onset,offset,score\n0,4,#DIV/0!\n4,8,\uff10.\uff19\n8,12,0.1\n",
        "start,end,prediction\n0,4,0\n4,8,1\n",
        "file,onset,offset,score\na.edf,100,140,0.97\n",
        workbook([["start", "end", "prob (%)"], [0, 4, 3], [4, 8, 97], [8, 12, 50]]),
    ],
    ids=range(16),
)
def test_scores_are_no_list(content):
    with pytest.raises(NotAListError, match="scores are never ground truth"):
        read(content, [A], "seizures.csv", Limits(list_bytes=100_000))


@pytest.mark.parametrize(
    "content",
    [
        "onset,offset,severity score\n100,140,3\n",
        "onset,offset,confidence\n100,140,0.8\n",
        "onset,offset,seizure\n20,60,0\n60,100,0\n100,140,1\n140,180,0\n",
    ],
)
def test_a_scale_or_a_persons_epochs_are_no_scores(content):
    assert times(read(content, [A])) == [SEIZURE]


@pytest.mark.parametrize(
    "text", ["Test for seizure", "Lorazepam for the seizure", "After seizure", "Seizure testing"]
)
def test_a_row_that_only_speaks_of_a_seizure_is_none(text):
    listed = read(f"onset,duration,description\n10,2,{text}\n100,40,Seizure\n", [A])
    assert (times(listed), marks(listed)) == ([SEIZURE], [(10, 2, text)]) and not listed.proposed


@pytest.mark.parametrize("title", ["target", "y"])
def test_windows_with_a_class_give_only_those_of_class_one(title):
    assert times(read(f"start,end,{title}\n0,100,0\n100,140,1\n140,200,0\n", [A])) == [SEIZURE]


def test_a_hypnogram_is_at_most_proposed():
    assert read("Start,End,Stage\n0,30,W\n30,60,N1\n").proposed
