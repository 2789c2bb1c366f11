from datetime import datetime

import pytest

from analysis.errors import InputError
from analysis.io.hints import UnclearError
from analysis.io.lists import KnownRecording
from tests.analysis.lists.reading import read, times

MORNING = KnownRecording("a.edf", datetime(2020, 3, 2, 10), 3600)
DATED = "file,date,start,end\na.edf,2020-03-02,"


def span(content, recording=MORNING, **hints):
    return times(read(content, [recording], **hints))[0][1:]


@pytest.mark.parametrize("header", [DATED, "file,start,end\na.edf,"])
@pytest.mark.parametrize(
    ("cells", "elapsed"), [("10.20,10.22", (10.2, 0.02)), ("1020,1022", (1020, 2))]
)
def test_numbers_that_may_be_clock_times_are_asked_about(header, cells, elapsed):
    with pytest.raises(UnclearError) as error:
        span(header + cells)
    assert error.value.hint == "times"
    assert span(header + cells, times="clock") == (1200, 120)
    if elapsed[1] > 1:
        assert span(header + cells, times="elapsed") == elapsed


def test_the_only_reading_that_fits_is_taken():
    assert span(DATED + "102000,102030") == (1200, 30)
    assert span(DATED + "100,130") == (100, 30)
    assert span(DATED.replace("2020-03-02", "02/03/2020") + "100,130") == (100, 30)
    later = KnownRecording("b.edf", datetime(2020, 3, 2, 11), 3600)
    listed = read("date,start,end\n2020-03-02,1120,1122", [MORNING, later])
    assert times(listed) == [("b.edf", 1200, 120)]


def test_seconds_beside_a_date_are_read_without_the_recordings():
    listed = read(DATED + "100,130")
    assert times(listed) == [("a.edf", 100, 30)] and "may be clock times" in listed.warnings[0]
    assert span(DATED.replace("2020-03-02", "Monday") + "1020,1050") == (1020, 30)


def test_plain_seconds_stay_seconds_when_another_list_is_on_the_clock():
    assert span("file,onset,offset\na.edf,1020,1050", times="clock") == (1020, 30)


def test_a_seizure_of_under_a_second_is_flagged():
    assert "only 0.3 s" in read(DATED + "10.20,10.50", [MORNING], times="elapsed").warnings[0]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("onset (min.sec),offset (min.sec)\n10.20,10.50", (620, 30)),
        ("onset (mm:ss),offset\n10:20,10:50.5", (620, 30.5)),
        ("onset (min),offset\n10,11", (600, 60)),
        ("onset (hh:mm),offset (hh:mm)\n00:20,00:22", (1200, 120)),
        ("onset,offset\nhh:mm,hh:mm\n00:20,00:22", (1200, 120)),
        ("onset (HHMM),offset (HHMM)\n1020,1022", (1200, 120)),
        ("onset (s),duration (h:mm)\n5,0:02", (5, 120)),
        ("onset (clock),offset (clock)\n10.20,10.22", (1200, 120)),
    ],
)
def test_times_are_read_as_their_header_says(content, expected):
    assert span(content) == expected


@pytest.mark.parametrize("cell", ["10.75", "10.2", "620", "10:20:00"])
def test_a_time_against_its_header_is_refused(cell):
    with pytest.raises(InputError, match=r"Row 2: .* minutes and seconds"):
        span(f"onset (min.sec),duration\n{cell},30")
