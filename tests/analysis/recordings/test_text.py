from datetime import datetime, timedelta

import numpy as np
import pytest

from analysis.errors import InputError
from analysis.io import Hints, UnclearError, is_recording, open_recording
from tests.analysis.recordings.files import LABELS, SIGNAL, labels, samples, table

LATE = datetime(2020, 3, 2, 23, 59, 59)
RATE = Hints(rate_hz=200)


def stamps(pattern):
    return lambda i: f"{LATE + timedelta(seconds=i / 200):{pattern}}"


def quoted(text):
    return "\n".join('"' + '","'.join(line.split(",")) + '"' for line in text.splitlines())


FORMS = {
    "clean": table(),
    "semicolons": table().replace(",", ";").replace(".", ","),
    "tabs": table().replace(",", "\t").replace("\n", "\t\r\n"),
    "blanks": table().replace(",", "  ").replace(".", ",").replace("\n", "\r"),
    "quoted commas": quoted(table()).replace(".", ","),
    "title": "Export of Jane Roe\nWard,7\n\n" + table().replace("\n", "\n,,,\n"),
    "milliseconds": table("Time [ms],C3 (µV),C4 (µV),Cz (µV)", lambda i: str(5 * i)),
    "unit row": table("time,C3,C4,Cz\nms,uV,uV,uV", lambda i: str(5 * i)),
    "blank unit row": table("time,C3,C4,Cz\n-,-,-,-"),
    "index": table("sample,t,C3,C4,Cz", lambda i: f"{i + 1},{i / 200}"),
    "clock": table(time=stamps("%H:%M:%S.%f")),
    "date and clock": table("Date,Time,C3,C4,Cz", stamps("%d.%m.%Y,%I:%M:%S.%f %p")),
    "whole seconds": table(time=stamps("%Y-%m-%d %H:%M:%S")),
    "patient": table("patient,time,C3,C4,Cz", lambda i: f"Roe,{i / 200}"),
    "state": table("time,C3,C4,Cz").replace("\n", ",awake\n").replace("Cz,awake", "Cz,state"),
    "empty last column": table().replace("\n", ",\n").replace("Cz,\n", "Cz,Pz\n"),
    "notes": table("time,C3,C4,Cz,comment").replace("\n0.010", ",blink\n0.010"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_one(saved, form):
    path = saved(FORMS[form])
    recording = open_recording(path)
    assert is_recording(path)
    assert (labels(recording), recording.spans) == (LABELS, [(0, 3)])
    np.testing.assert_allclose(samples(recording), SIGNAL, atol=1e-4)
    assert "Roe" not in str(recording.warnings)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(saved, encoding):
    text = table("time,C3 (µV),C4 [mV],Cz_nV")
    recording = open_recording(saved(text, encoding=encoding))
    np.testing.assert_allclose(samples(recording), SIGNAL * [[1], [1e3], [1e-3]], rtol=1e-6)


@pytest.mark.parametrize("text", [table("", None), table("", str), table(",0,1,2", str)])
def test_an_index_is_neither_time_nor_channel(saved, text):
    with pytest.raises(UnclearError) as refusal:
        open_recording(saved(text))
    assert refusal.value.hint == "rate_hz"
    np.testing.assert_allclose(samples(open_recording(saved(text), hints=RATE)), SIGNAL, atol=1e-4)


@pytest.mark.parametrize("rate_hz", [173.61, 256, 800])
def test_rounded_times_give_the_round_rate_and_no_gaps(saved, rate_hz):
    recording = open_recording(saved(table(time=lambda i: f"{i / rate_hz:.3f}")))
    assert len(recording.segments) == 1
    assert recording.channels[0].rate_hz == pytest.approx(rate_hz, abs=0.02 * (rate_hz % 1 > 0))


@pytest.mark.parametrize("time", [lambda i: f"{i / 200}", stamps("%H:%M:%S.%f")])
def test_gaps_are_found_within_and_between_blocks(saved, monkeypatch, time):
    monkeypatch.setattr("analysis.io.text.lines.BLOCK_CHARACTERS", 400)
    recording = open_recording(saved(table(time=time, rows=[*range(300), *range(400, 600)])))
    assert recording.spans == [(0, 1.5), (2, 3)]
    np.testing.assert_allclose(recording.read([1], 1, 0, 200)[0], SIGNAL[1, 400:], atol=1e-4)


@pytest.mark.parametrize(("name", "values"), [("", 400), ("C3,", 400), ("", 5000)])
def test_a_row_per_channel_is_refused(saved, name, values):
    path = saved((name + ",".join(f"{i % 7}.5" for i in range(values)) + "\n") * 23)
    assert is_recording(path)
    with pytest.raises(InputError, match="a row per channel"):
        open_recording(path, hints=RATE)


def test_many_channels_of_long_numbers_are_not_taken_for_a_row_per_channel(saved):
    rows = np.random.default_rng(0).normal(0, 30, (300, 128))
    path = saved("".join(",".join(map(str, row)) + "\n" for row in rows))
    assert len(open_recording(path, hints=RATE).channels) == 128


def test_a_table_of_text_and_numbers_is_no_recording(saved):
    assert not is_recording(saved("drug,dose,weight\n" + "LEV,500,70.5\nLTG,25,70.1\n" * 200))


def test_day_and_month_are_asked_for(saved):
    path = saved(table(time=stamps("%m/%d/%Y %H:%M:%S.%f")))
    with pytest.raises(UnclearError, match="day or its month"):
        open_recording(path)
    recording = open_recording(path, hints=Hints(dates="month-first"))
    assert (recording.start, recording.spans, recording.is_clip) == (LATE, [(0, 3)], False)


def test_a_comma_between_integers_is_asked_about(saved):
    path = saved("12,5\n7,25\n-3,75\n" * 9)
    with pytest.raises(UnclearError, match="one channel with decimal commas, or two"):
        open_recording(path, hints=RATE)
    one, two = (open_recording(path, hints=Hints(200, channels=c)) for c in (("a",), ("a", "b")))
    assert (samples(one)[:, 0].tolist(), samples(two)[:, 0].tolist()) == ([12.5], [12, 5])


@pytest.mark.parametrize(
    ("row", "line", "message"),
    [
        (2, "0.000,x,1.5,1.5", "Row 2, column 2 is not a number"),
        (2, "n/a,1,2,3", "Row 2, column 1 has no value"),
        (500, "#DIV/0!,1,2,3", "Row 500, column 1 is not a number"),
        (500, "2.490,1.5,,1.5", "Row 500, column 3 has no value"),
        (500, "2.490,1.5,1.5,NaN", "Row 500, column 4 has no value"),
        (500, "2.490,1,2,3,4", "Row 500 has 5 cells"),
        (500, "1.000,1,2,3", "row 500 is not later"),
    ],
)
def test_a_bad_row_is_named_and_leaves_no_file(saved, tmp_path, row, line, message):
    lines = table().splitlines()
    lines[row - 1] = line
    with pytest.raises(InputError, match=message):
        open_recording(saved("\n".join(lines)), work_dir=tmp_path / "work")
    assert not list((tmp_path / "work").iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(time=lambda i: f"{i / 200 + max(0, i - 300) / 1000}"), "not evenly spaced"),
        (table(time=lambda i: str(5 * i)), "may be seconds, milliseconds"),
        ("C3;C4\n" + "1,234;17\n980;2,001\n" * 9, "group thousands"),
        (table("time,C3,C4,Cz,Pz"), "header names 5 columns, but the rows hold 4"),
        ("%Sample Rate = 250 Hz\nIndex, Channel 0, Channel 1, Other", "not an EEG recording"),
        (table("time,C3,C4"), "header names 3 columns, but the rows hold 4"),
    ],
)
def test_what_is_unclear_is_named(saved, text, message):
    with pytest.raises(InputError, match=message):
        open_recording(saved(text))
