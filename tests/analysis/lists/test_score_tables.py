"""Tables of window scores: never a list or a recording, and read as their authors write them."""

import random
from datetime import datetime

import numpy as np
import pytest
from openpyxl import Workbook

from analysis import io
from analysis.errors import InputError
from analysis.io.lists import KnownRecording, ScoreTableError, read_score_table, score_rows

A = KnownRecording("night/a.edf", datetime(2024, 3, 1, 22), 400.0, ("recording-0a",), "Europe/Rome")
B = KnownRecording("b.edf", None, 100.0, spans=((0.0, 40.0), (60.0, 100.0)))
THREE = [[0.0, 2.0, 4.0], [2.0, 4.0, 6.0], [0.125, 0.5, -1.75]]


@pytest.fixture
def read(tmp_path):
    def read(text, recordings=(A, B), name="scores.csv", encoding="utf-8", **options):
        (path := tmp_path / name).write_bytes(text.encode(encoding))
        return read_score_table(path, recordings, **options)

    return read


def columns(table, recording=A):
    windows = table.windows[recording]
    return [windows.start_s.tolist(), windows.end_s.tolist(), windows.scores.tolist()]


@pytest.mark.parametrize(
    "text",
    [
        "file,start,end,score\na.edf,0,2,0.125\na.edf,2,4,0.5\na.edf,4,6,-1.75",
        "file,start,end,fold,score,predicted\na.edf,4,6,2,-1.75,0\nA,0,2,1,.125,0\na,2,4,1,.5,1\n",
        "patient,recording,start_s,end_s,score\np,recording-0a,0.0,2.0,1.25e-1\n"
        "p,recording-0a,2.0,4.0,0.5\np,recording-0a,4.0,6.0,-1.75\n",
        "Made on Monday\n\nDatei;Beginn;Dauer;Score\r\na.edf;0;2;0,125\r\n;;;\r\na.edf;2;2;0,5\r\n"
        "a.edf;4,0;2;−1,75\r\n",
        "# a note\nfile\tstart_ms\tend_ms\tlogit\na\t0\t2000\t0.125\na\t2000\t4000\t0.5\n"
        "a\t4000\t6000\t-1.75\n",
        ",file,t,cnn,label\n0,a.edf,0,[0.125],0\n1,a.edf,2,50%,1\n2,a.edf,4,-1.75,0\n",
        "file,time,probability,prediction\na,2024-03-01 22:00:00,0.125,False\n"
        "a,2024-03-01T21:00:02Z,0.5,True\na,2024-03-01T22:00:04,-1.75,False\n",
        "file start end score\na 0 2 0.125\na 2 4 0.5\nfile start end score\na 4 6 -1.75\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_usual_forms_give_the_same_windows(read, text, encoding):
    table = read(text, encoding=encoding)
    assert list(table.windows) == [A]
    assert columns(table) == THREE


def test_a_workbook_is_read(tmp_path):
    book = Workbook()
    for row in [("file", "start", "end", "score"), *zip(["a.edf"] * 3, *THREE, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "scores.xlsx")
    assert columns(read_score_table(tmp_path / "scores.xlsx", [A, B])) == THREE


def test_shuffled_and_repeated_rows_across_blocks_come_out_in_order(read, monkeypatch):
    monkeypatch.setattr(score_rows, "_BLOCK_ROWS", 37)
    scores = np.random.default_rng(0).normal(size=300).tolist()
    rows = [f"a.edf,{at},{at + 4},{score!r}" for at, score in enumerate(scores)]
    rows += [*rows[:20], "a.edf,300,304,NaN", "a.edf,301,305,", "c.edf,0,4,1"]
    random.Random(0).shuffle(rows)
    table = read("\n".join(["file,start,end,score", *rows]))
    assert columns(table) == [list(range(300)), list(range(4, 304)), scores]
    assert table.warnings == [
        'Rows of files that are not here are left out: "c.edf".',
        "Rows with no score, whose time counts as not scored: 2.",
        "Repeated rows, read once: 20.",
    ]


def test_a_padded_last_window_is_cut_and_one_in_a_gap_left_out(read):
    table = read("file,start,end,score\nb,30,40,1\nb,45,55,2\nb,95,105,3\n")
    assert columns(table, B) == [[30, 95], [40, 100], [1, 3]]
    assert table.warnings == ["Windows left out because nothing was recorded then: 1."]


def test_a_table_with_no_file_column_goes_by_its_name_or_its_only_recording(read):
    text = "time,score\n0,1\n1,0\n2,1\n"
    assert list(read(text, name="b_scores.csv").windows) == [B]
    assert list(read(text, [A]).windows) == [A]
    assert list(read(text, beside=B).windows) == [B]
    with pytest.raises(InputError, match="Nothing says which recording"):
        read(text)
    with pytest.raises(InputError, match="Nothing says which recording"):
        read(text, [KnownRecording("day1.edf", None, 9)], name="day2_scores.csv")


def test_another_patients_file_of_the_same_name_is_not_taken(read):
    text = "patient,file,start,end,score\nP2,a.edf,900,902,0.9\nP1,a.edf,0,2,0.1\n"
    assert columns(read(text, patient="p1")) == [[0], [2], [0.1]]
    with pytest.raises(InputError, match="several patients, and none is p3"):
        read(text, patient="p3")


def test_the_column_can_be_named(read):
    text = "file,start,end,svm,cnn\na,0,1,0.1,0.4\na,1,2,0.2,0.5\na,2,3,0.3,0.6\n"
    with pytest.raises(InputError, match='Several columns could be the score: "svm", "cnn"'):
        read(text)
    assert columns(read(text, column="CNN"))[2] == [0.4, 0.5, 0.6]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,0,2,0.1\na,2,4,high", 'Row 3, column "score": "high" is not a finite number'),
        ("a,0,2,inf", 'Row 2, column "score": "inf" is not a finite number'),
        ("a,0,2,1e300", 'Row 2, column "score": the score is too large'),
        ("a,0,2,1\na,,4,1", 'Row 3, column "start": the time is missing'),
        ("a,0,2,1\n,2,4,1", 'Row 3, column "file": the recording\'s name is missing'),
        ("a,4,2,1", 'Row 2, column "end": a window must end'),
        ("a,0,2000,1\na,2000,4000,1", "Row 2: .* outside night/a.edf.* write start_ms"),
        ("a,-4,0,1", "Row 2: the window from -4 to 0 s lies outside"),
        ("a,0,2,1\na,2,4,1\na,0,2,0", "Rows 2 and 4 give one window two scores"),
        ("a,0,9,1\na,2,4,1", "Rows 2 and 3: one window lies within the other"),
        ("a,0,2,0,5", "Row 2 has 5 cells, and the header 4"),
        ("a,22:00:00,22:00:02,1", 'Row 2, column "start": .* may be a time of day'),
        ("b,2024-03-01 22:00:00,2024-03-01 22:00:02,1", "the start of b.edf is unknown"),
        ("c,0,2,1", 'none of this patient\'s recordings, only "c"'),
        ("a,0,2,nan", "no score for any recorded time"),
        ("", "no rows of scores"),
        ("a,0,2,\0", "no table of text"),
    ],
)
def test_a_mistake_is_named_with_its_place(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(f"file,start,end,score\n{rows}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,start_sample,end_sample,score\na,0,256,1", "count samples"),
        ("file,time,score\na,0,1\na,1,1\na,7,1\na,9.5,1", "no regular step"),
        ("file;start;end;score\na;0;1.024;1", "ambiguous"),
        ("file,onset,offset\na,1,9", "no header that names a time and a score"),
    ],
)
def test_what_is_unclear_is_not_guessed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_rows_are_bounded(read, monkeypatch):
    monkeypatch.setattr(score_rows, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="The limit is 2 rows"):
        read("file,start,end,score\na,0,1,1\na,1,2,1\na,2,3,1\n")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("file,start,end,rf", lambda n, p: f"a.edf,{n * 7 % 300},{n * 7 % 300 + 1},{p}"),
        ("file,start,end,svm", lambda n, p: f"a.edf,{n},{n + 0.5},{p - 3}"),
        ("file,start,end,detected", lambda n, p: f"a.edf,{n},{n + 1},{round(p)}"),
        ("file,start,end,confidence", lambda n, p: f"a.edf,{n},{n + 1},{round(100 * p)}"),
        ("file,start,end,cnn", lambda n, p: f"a.edf,{n},{n + 1},{p if n > 200 else 'NaN'}"),
        ("file,start,end,predicted", lambda n, p: f"a.edf,{n},{n + 1},{p > 0.5}"),
        ("file,start,end,prediction", lambda n, p: f"a.edf,{n},{n + 1},seizure"),
        ("file,start,end,channel,value", lambda n, p: f"a.edf,{n // 3},{n // 3 + 1},C{n % 3},{p}"),
        (",time,probability,fold", lambda n, p: f"{n},{n},{p},1"),
        ("t,p_background,p_seizure", lambda n, p: f"{n},{1 - p},{p}"),
        ("window,score", lambda n, p: f"{n},{p}"),
    ],
)
def test_scores_pass_for_neither_a_list_nor_a_recording(tmp_path, header, row):
    shares = np.random.default_rng(0).random(300).round(4).tolist()
    (path := tmp_path / "a.csv").write_text("\n".join([header, *map(row, range(300), shares)]))
    assert not io.is_recording(path)
    with pytest.raises(ScoreTableError, match="add them as an external model"):
        io.read_seizure_list(path, recordings=[A])


@pytest.mark.parametrize("header", ["time,Fp1,score", "t,Output 1,Output 2", "time,P3,P4"])
def test_a_signal_is_still_a_recording(tmp_path, header):
    rows = (f"{n / 100},{np.sin(n):.3f},{np.cos(n):.3f}" for n in range(300))
    (path := tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    assert io.is_recording(path)
