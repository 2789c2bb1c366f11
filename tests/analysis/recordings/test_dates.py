"""One parser of dates and clock times, for text recordings and seizure lists."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.errors import InputError
from analysis.io import Hints, UnclearError, open_recording
from analysis.io.dates import read_datetime, read_time
from analysis.io.lists import KnownRecording
from analysis.io.text.stamps import StampReader
from tests.analysis.lists.reading import read, times
from tests.analysis.recordings.files import LABELS, brainvision, edf, labels, onsets, table

seeded = settings(max_examples=300, derandomize=True, deadline=None, database=None)
# Two-digit years have the same century in EDF and in `strptime` over this range.
instants = st.datetimes(datetime(1985, 1, 1), datetime(2068, 12, 30))
DAYS = {
    **dict.fromkeys(["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%d-%b-%y", "%A, %B %d, %Y"]),
    **dict.fromkeys(["%d/%m/%Y", "%d.%m.%y", "%d-%m-%Y"], "day-first"),
    **dict.fromkeys(["%m/%d/%Y", "%m/%d/%y"], "month-first"),
}
CLOCKS = ["%H:%M", "%H:%M:%S", "%H.%M.%S", "%H:%M:%S,%f", "%H.%M.%S.%f", "%I:%M:%S.%f %p"]
OCTOBER = datetime(2024, 10, 3, 10)
DAY = KnownRecording("a", datetime(2024, 10, 3), 2 * 86_400)


def stamped(saved, stamp, header="time;C3;C4;Cz", **hints):
    """Three seconds at 200 Hz. `stamp` has a place for the seconds."""
    rows = [f"{stamp.format(f'{i / 200:06.3f}')};1.5;2.5;3.5" for i in range(600)]
    return open_recording(saved("\n".join([header, *rows])), hints=Hints(**hints))


def listed(stamp, header="file;onset;duration", recording=DAY, **hints):
    return read(f"{header}\na;{stamp.format('00.000')};30", [recording], **hints)


@seeded
@given(instants, st.sampled_from(list(DAYS)), st.sampled_from(CLOCKS))
def test_what_datetime_writes_is_read_as_datetime_reads_it(instant, day, clock):
    pattern = f"{day} {clock}"
    text = instant.strftime(pattern)
    assert read_datetime(text, DAYS[day]) == datetime.strptime(text, pattern)


@seeded
@given(instants, st.integers(-12 * 60, 14 * 60))
def test_a_zone_gives_the_same_instant(instant, minutes):
    zoned = instant.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    assert read_datetime(zoned.isoformat()) == zoned


@seeded
@given(st.tuples(*(st.integers(0, most) for most in (13, 32, 30, 70, 70))))
def test_what_datetime_refuses_is_refused(fields):
    text = "2023-{:02}-{:02} {:02}:{:02}:{:02}".format(*fields)
    try:
        ends_day = fields[2:] == (24, 0, 0)
        expected = datetime(2023, *fields[: 2 if ends_day else 5]) + timedelta(days=ends_day)
    except ValueError:
        expected = None
    try:
        found = read_datetime(text)
    except InputError:
        found = None
    assert found == expected


@seeded
@given(instants, st.sampled_from(CLOCKS[3:]), st.lists(st.integers(1, 900_000), max_size=20))
def test_a_column_of_stamps_keeps_every_step(start, clock, steps_us):
    offsets_us = np.cumsum([0, *steps_us]).tolist()
    cells = [f"{start + timedelta(microseconds=us):%Y-%m-%d {clock}}" for us in offsets_us]
    reader = StampReader(None)
    seconds = reader.seconds(np.arange(len(cells)), cells)
    assert reader.start == start
    np.testing.assert_allclose(1e6 * (seconds - seconds[0]), offsets_us, atol=1e-3)


@pytest.mark.parametrize(
    "stamp",
    [
        "3 Okt 2024 10:00:{}",
        "3. Oktober 2024 um 10:00:{} Uhr",
        "3 de octubre de 2024 10:00:{}",
        "Thursday, October 3rd, 2024 at 10:00:{}000000 a.m.",
        "2024年10月3日 10:00:{}",
        "2024-10-03T10:00:{}Z",
        "2024-10-03_10.00.{}",
        "20241003T1000{}",
        "202410031000{}",
        "[2024-10-03 10:00:{}]",
        "'03-OCT-24 10:0:{} AM'",
        "03.10.2024, 10:00:{}",
    ],
)
def test_both_readers_agree(saved, stamp):
    recording = stamped(saved, stamp)
    assert (recording.start, recording.spans, labels(recording)) == (OCTOBER, [(0, 3)], LABELS)
    assert times(listed(stamp)) == [("a", 36_000, 30)]


@pytest.mark.parametrize("stamp", ["3 Okt 2024;10:00:{}", "03.10.24;10.00.{}", "20241003;10:00:{}"])
def test_both_readers_agree_on_a_date_in_its_own_column(saved, stamp):
    recording = stamped(saved, stamp, "date;time;C3;C4;Cz")
    assert (recording.start, labels(recording)) == (OCTOBER, LABELS)
    assert times(listed(stamp, "file;date;onset;duration")) == [("a", 36_000, 30)]


@pytest.mark.parametrize(
    "clock",
    [
        *("99:00:00", "100:00:00", "25:00:00", "24:00:00.1", "25:30", "10:60:00", "10:00:60"),
        *("10:00:60.5", "10:75", "10:30.5", "13:00:00 AM", "25:00:00 PM", "10:00:00+99:00"),
    ],
)
@pytest.mark.parametrize("row", [2, 500])
def test_an_impossible_time_beside_a_date_is_named(saved, clock, row):
    stamp = f"2024-10-03 {clock}"
    lines = table(time=lambda i: f"2024-10-03 10:00:{i / 200:06.3f}").splitlines()
    lines[row - 1] = f"{stamp},1.5,2.5,3.5"
    with pytest.raises(InputError) as in_text:
        open_recording(saved("\n".join(lines)))
    with pytest.raises(InputError) as in_list:
        listed(stamp)
    assert f'Row {row}: "{stamp}" is not a time of day' in str(in_text.value)
    assert f'Row 2: "{stamp}" is not a time of day' in str(in_list.value)


@pytest.mark.parametrize(
    "content",
    [
        "file;date;onset;duration\n\na;2024-10-03;99:00:00;30",
        "file;date;onset;duration\na;2024-10-03;10:30;30\na;2024-10-03;25:00;30",
        "file;date;onset;duration\n\na;2024-10-03 99:00:00;10:00:00;30",
        "onset;duration;dateTime\n\n5;30;2024-10-03 99:00:00",
        "File Name: a\nNumber of Seizures in File: 0\nFile Start Time: 2024-10-03 99:00:00",
    ],
)
def test_an_impossible_time_is_named_wherever_a_list_has_its_date(content):
    with pytest.raises(InputError, match=r'Row 3: ".*(99|25):00.*" is not a time of day'):
        read(content, [DAY])


def test_hours_past_24_stay_where_they_are_a_convention(saved):
    night = KnownRecording("a", OCTOBER, 86_000)
    assert times(listed("24:10:00", recording=night, times="clock")) == [("a", 51_000, 30)]
    next_day = listed("2024-10-03;25:10:00", "file;date;onset;duration", night, times="clock")
    assert times(next_day) == [("a", 54_600, 30)]
    dated = listed("2024-10-03;50:00:00", "file;date;onset;duration", times="elapsed")
    assert times(dated) == [("a", 180_000, 30)]
    assert stamped(saved, "99:00:{}").spans == [(0, 3)]


@pytest.mark.parametrize("clock", ["24:00", "24:00:00", "23:59:60.000"])
def test_the_end_of_a_day_is_the_next_midnight(clock):
    assert read_datetime(f"2024-10-03 {clock}") == datetime(2024, 10, 4)


def test_a_stray_hour_on_a_bare_clock_is_no_gap_of_days(saved):
    text = table(time=lambda i: f"{99 if i == 300 else 10}:00:{i / 200:06.3f}")
    with pytest.raises(InputError, match="row 303 is not later"):
        open_recording(saved(text))


def test_day_and_month_are_never_guessed_in_silence(saved):
    year = KnownRecording("a", datetime(2024, 1, 1), 366 * 86_400)
    for reader in (
        lambda stamp: stamped(saved, stamp),
        lambda stamp: listed(stamp, recording=year),
    ):
        with pytest.raises(UnclearError, match="03/10/2024"):
            reader("03/10/2024 10:00:{}")
    assert any("read day-first" in text for text in stamped(saved, "03.10.2024 10:00:{}").warnings)
    with pytest.raises(UnclearError):  # a seizure on the wrong day would go unnoticed
        listed("03.10.2024 10:00:{}", recording=year)
    with pytest.raises(UnclearError):
        read_datetime("03.10.2024 10:00")


def test_a_column_keeps_one_order_of_day_and_month():
    rows = np.array([2, 3])
    cells = ["03/31/2024 23:59:59", "04/01/2024 00:00:00"]
    assert StampReader(None).seconds(rows, cells).tolist() == [86_399, 86_400]
    with pytest.raises(InputError, match=r"Row 3: .*13/04/2024.* is not month-first"):
        StampReader(None).seconds(rows, [cells[0], "13/04/2024 00:00:00"])


def test_text_that_is_no_time_is_not_quoted():
    assert read_time("Jane Roe") is None
    with pytest.raises(InputError, match=r"^Row 2 has no valid time\.$"):
        StampReader(None).seconds(np.array([2]), ["Jane Roe"])


@pytest.mark.parametrize(
    ("clock", "start"), [("100000", OCTOBER), ("990000", None), ("106100", None)]
)
def test_headers_roll_no_impossible_time_over(saved, tmp_path, clock, start):
    fields = f"03.10.24{clock[:2]}.{clock[2:4]}.{clock[4:]}".encode()
    assert open_recording(saved(edf(onsets(0)).replace(b"02.03.2010.00.00", fields))).start == start
    markers = [f"New Segment,,1,1,0,20241003{clock}000000"]
    assert open_recording(brainvision(tmp_path, markers=markers)).start == start


def test_hundredths_after_minutes_and_seconds_are_no_hours(saved):
    recording = open_recording(saved(table(time=lambda i: f"10:{20 + i / 100:.2f}")))
    assert (recording.spans, recording.channels[0].rate_hz) == ([(0, 6)], 100)
    assert times(listed("10:20.25", times="elapsed")) == [("a", 620.25, 30)]
    assert times(listed("10:20.75", times="elapsed")) == [("a", 620.75, 30)]
    assert times(listed("2024-10-03 10:20.25")) == [("a", 37_225, 30)]


def test_a_date_may_follow_its_clock_time(saved):
    assert stamped(saved, "10:00:{};2024-10-03", "time;date;C3;C4;Cz").start == OCTOBER


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(time=lambda i: f"{45568 + i / 200 / 86_400:.10f}"), "a spreadsheet's days"),
        (
            table("", lambda i: f"3 Okt 2024 10:00:{i / 200:06.3f}").replace(",", " "),
            'Row 1: blanks part both the columns and the date "3 Okt 2024"',
        ),
        (
            table(
                "stamp,t,C3,C4,Cz",
                lambda i: f"2024-10-03 {99 if i == 9 else 10}:00:{i / 200:06.3f},{i / 200}",
            ),
            'Row 11: "2024-10-03 99:00:00.045" is not a time of day',
        ),
    ],
    ids=["serial days", "blanks in the date", "beside a column of seconds"],
)
def test_stamps_that_cannot_be_used_are_refused_with_the_cause(saved, text, message):
    with pytest.raises(InputError, match=message):
        open_recording(saved(text))
