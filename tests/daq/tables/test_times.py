import numpy as np
import pytest

from daq.errors import DaqError
from daq.tables.timing import find_clock


@pytest.fixture
def clock(read):
    def find(*cells, heading="when", **options):
        return find_clock(read(f"{heading};x\n" + "".join(f"{cell};1\n" for cell in cells), **options))[0]

    return find


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-03-16T13:05:09.25", "2024/3/16 13:05:09.250", "16.03.2024 13:05:09,25",
        "16/03/2024 13:05:09:250",
        "3/16/2024 1:05:09.25 PM", "16-Mar-24 13:05:09.25", "March 16, 2024 1:05:09.25 pm",
        "20240316T130509.25",
        "Sat, 16 Mar 2024 13:05:09.25", "2024年3月16日 13:05:09.25", "2024/03/16 午後 1:05:09.25",
    ],
)  # fmt: skip
def test_spellings_of_one_moment(clock, spelling):
    found = clock(spelling)
    assert (found.stamps[0], found.utc) == (np.datetime64("2024-03-16T13:05:09.25"), False)


def test_twelve_o_clock(clock):
    found = clock("3/16/2024 12:00:01 AM", "3/16/2024 12:00:01 PM")
    assert list(found.stamps) == [np.datetime64("2024-03-16T00:00:01"), np.datetime64("2024-03-16T12:00:01")]


@pytest.mark.parametrize("day", ["2024-03-31T", "31.03.2024 "])
def test_zones_carry_a_log_through_a_change_of_the_clocks(clock, day):
    found = clock(day + "01:59:59+01:00", day + "03:00:00+02:00")
    assert (list(found.t), found.stamps[1], found.utc) == ([0, 1], np.datetime64("2024-03-31T01:00"), True)


def test_day_or_month_first_is_asked_not_guessed(clock):
    with pytest.raises(
        DaqError, match=r"line 2.*ambiguous.*--dates day-first \(for 2024-03-06\) or --dates month-first"
    ):
        clock("6/3/2024 10:00:00")
    with pytest.raises(DaqError, match="ambiguous"):
        clock("1/2/2024", "1/3/2024", "1/4/2024")
    assert clock("6/3/2024 10:00", dates="day-first").stamps[0] == np.datetime64("2024-03-06T10:00")
    assert clock("6/3/2024 10:00", dates="month-first").stamps[0] == np.datetime64("2024-06-03T10:00")


@pytest.mark.parametrize(("next_day", "first"), [("7/3/2024", "2024-03-06"), ("6/4/2024", "2024-06-03")])
def test_passing_midnight_settles_the_order(clock, next_day, first):
    found = clock("6/3/2024 23:59:50", f"{next_day} 00:00:10")
    assert (found.stamps[0], found.t[1]) == (np.datetime64(f"{first}T23:59:50"), 20)


@pytest.mark.parametrize(
    "cells",
    [
        ("13/3/2024", "3/14/2024"),
        ("2024-02-28", "2024-02-30"),
        ("10:00:00", "10:61:00"),
        ("2024-03-16 10:00", "2024-03-16 10:01Z"),
    ],
)
def test_impossible_or_mixed_times_are_refused(clock, cells):
    with pytest.raises(DaqError, match=r"line [23]"):
        clock(*cells)


def test_times_without_dates(clock):
    assert list(clock("23:59:58", "00:00:01", "00:00:04").t) == [0, 3, 6]
    assert list(clock("23:00:00", "25:00:00").t) == [0, 7200]
    assert list(clock("59:59.5", "00:00.5").t) == [0, 1]
    assert list(clock("00:10", "01:30", heading="time [mm:ss]").t) == [0, 80]
    assert list(clock("00:10", "01:30", heading="time [hh:mm]").t) == [0, 4800]


def test_numbers_as_times(clock):
    assert list(clock(0, 1.5, heading="Time (min)").t) == [0, 90]
    assert list(clock(0, 250, heading="time_ms").t) == [0, 0.25]
    assert clock(45367.5, heading="timestamp").stamps[0] == np.datetime64("2024-03-16T12:00")
    assert clock(1_000_000_000, heading="timestamp").stamps[0] == np.datetime64("2001-09-09T01:46:40")
    assert clock(20, 21, heading="T") is None
    assert clock(20, 21, heading="t [degC]") is None


def test_date_and_time_in_two_columns(read):
    found, used = find_clock(read("Date,Time,x\n2024-03-16,23:59:59,1\n2024-03-17,00:00:01,2\n"))
    assert (list(found.t), [column.name for column in used]) == ([0, 2], ["Date", "Time"])
