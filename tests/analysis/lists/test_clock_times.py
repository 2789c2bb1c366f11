from datetime import datetime

import pytest

from analysis.errors import InputError
from analysis.io.hints import UnclearError
from analysis.io.lists import KnownRecording
from tests.analysis.lists.reading import read, times
from tests.analysis.lists.samples import A


def span(onset, offset, recording=A, **hints):
    listed = read(f"file;onset;offset\na;{onset};{offset}", recording and [recording], **hints)
    return times(listed)[0][1:]


@pytest.mark.parametrize(
    "day",
    ["", "2020-03-02T", "2020/3/2 ", "02.03.2020 ", "3/2/20 ", "2-Mar-20 ", "March 2nd, 2020 "],
)
@pytest.mark.parametrize("clock", ["23:59:40", "23.59.40", "11:59:40 PM"])
def test_a_seizure_across_midnight(day, clock):
    assert span(day + clock, "00:00:20") == (100, 40)


def test_clock_times_may_pass_24():
    assert span("24:00:10", "24:00:30") == (130, 20)


def test_elapsed_time_is_chosen_only_where_the_clock_cannot_be_meant():
    morning = KnownRecording("a", datetime(2020, 3, 2, 9), 3600)
    assert span("0:10:00", "0:11:00", morning) == (600, 60)
    with pytest.raises(UnclearError) as error:
        span("0:10:00", "0:11:00")
    assert error.value.hint == "times"
    assert span("0:10:00", "0:11:00", times="elapsed") == (600, 60)
    assert span("0:10:00", "0:11:00", times="clock") == (720, 60)


def test_day_and_month_are_asked_about_when_nothing_tells_them_apart():
    long = KnownRecording("a", datetime(2020, 2, 3), 40 * 86_400)
    with pytest.raises(UnclearError) as error:
        span("02/03/2020 00:01:00", "00:02:00", long)
    assert error.value.hint == "dates"
    assert span("02/03/2020 00:01:00", "00:02:00", long, dates="month-first") == (60, 60)
    assert span("02/13/2020 00:00:00", "00:02:00", long) == (10 * 86_400, 120)


def test_clock_times_need_a_start():
    with pytest.raises(InputError, match="need the start of each recording"):
        span("2020-03-02 10:00:00", "10:01:00", None)
    with pytest.raises(InputError, match="Row 2: clock times need the start of a"):
        span("10:00:00", "10:01:00", KnownRecording("a", None, 60), times="clock")


def test_a_clock_time_that_comes_on_two_days_needs_its_date():
    with pytest.raises(InputError, match="on different days"):
        span("10:00:00", "10:01:00", KnownRecording("a", A.start, 2 * 86_400), times="clock")


def test_an_end_typed_before_its_onset_is_not_a_day_long_seizure():
    with pytest.raises(InputError, match="does not end after"):
        span("23:59:40", "23:59:10")


def test_the_night_the_clocks_go_forward():
    night = KnownRecording("a", datetime(2021, 3, 27, 23), 8 * 3600, time_zone="Europe/Berlin")
    assert span("01:59:30", "03:00:30", night, times="clock") == (3 * 3600 - 30, 60)
    assert span("2021-03-28 04:00:00", "04:01:00", night) == (4 * 3600, 60)
    with pytest.raises(InputError, match="clocks went forward"):
        span("02:30:00", "02:31:00", night, times="clock")


def test_the_night_the_clocks_go_back():
    night = KnownRecording("a", datetime(2021, 10, 30, 23), 8 * 3600, time_zone="Europe/Berlin")
    assert span("04:00:00", "04:01:00", night, times="clock") == (6 * 3600, 60)
    assert span("2021-10-31T02:59:30+02:00", "02:00:30", night) == (4 * 3600 - 30, 60)
    with pytest.raises(InputError, match="clocks go back"):
        span("02:30:00", "02:31:00", night, times="clock")


def test_a_list_without_files_is_placed_by_date_and_time():
    recordings = [KnownRecording(f"{h}.edf", datetime(2020, 3, 2, h), 3600) for h in (8, 9, 11)]
    rows = "2020-03-02,08:59:50,30\n2020-03-02,10:30:00,30\n"
    listed = read("date,onset,duration\n" + rows, recordings)
    assert times(listed) == [("8.edf", 3590, 30), ("9.edf", -10, 30)]
    assert listed.files == ("8.edf", "9.edf")
    assert any(text.startswith("Row 3: no known recording") for text in listed.warnings)
