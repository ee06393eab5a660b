import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from tests.sources.toy import noted, read, refusal

HOUR, DAY = 3600, 86400


def trips(*departures, name="depart_s"):
    rows = "".join(f'{number},1,3,"{text}"\n' for number, text in enumerate(departures))
    return f"trip_id,o_node_id,d_node_id,{name}\n{rows}"


@pytest.mark.parametrize(
    ("texts", "seconds"),
    [
        (["30", "", "1e3"], [30, np.nan, 1000]),
        (["43200", "43201"], [43200, 43201]),
        (["45000", "45060"], [45000, 45060]),
        (["43200.5", "46799.5"], [43200.5, 46799.5]),
        (["8:30", "25:00:01.5", ""], [8.5 * HOUR, 25 * HOUR + 1.5, np.nan]),
        (["12:00 AM", "12:30 p.m.", "1:00PM"], [0, 12.5 * HOUR, 13 * HOUR]),
        (["2024-03-01T01:00", "2024-02-28"], [2 * DAY + HOUR, 0]),
        (["12/03/2024 01:00", "13/03/2024 02:00"], [HOUR, DAY + 2 * HOUR]),
        (["3/12/24 1:00 AM", "3/13/24 2:00 PM"], [HOUR, DAY + 14 * HOUR]),
        (["31.12.2023", "01.01.2024"], [0, DAY]),
        (["1-Mar-2024 01:00", "March 2, 2024, 02:00"], [HOUR, DAY + 2 * HOUR]),
        (["2024-03-01T08:00-05:00", "2024-03-01T08:00-08:00"], [5 * HOUR, 8 * HOUR]),
        (["20240301T0800-0500", "20240301T080000Z"], [8 * HOUR, 3 * HOUR]),
        (["2024-03-01T08", "2024-W09-6T09", "2024-063T24:00"], [8 * HOUR, DAY + 9 * HOUR, 3 * DAY]),
        (
            ["2024-03-01 08:00 GMT−8", "2024-03-01T08:00+05:30[Asia/Kolkata]"],
            [DAY + 8 * HOUR, 18.5 * HOUR],
        ),
        (["2016-12-31T23:59:60Z"], [0]),
        (["P0DT8H5M0S", "P1DT0H15M30.5S"], [8 * HOUR + 300, DAY + 930.5]),
        (["2024-03-01 08:00:00 +0000 UTC", "2024062T0900Z"], [8 * HOUR, DAY + 9 * HOUR]),
        (["0 days 01:00:00", "2 days 00:00:00"], [HOUR, 2 * DAY]),
    ],
)
def test_departures_become_seconds(tmp_path, texts, seconds):
    np.testing.assert_equal(read(tmp_path, demand=trips(*texts)).demand.depart_s, seconds)


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["46351.354", "46352.4", "46354"], "spreadsheet's date, 2026-11-25"),
        (["46351", "46352"], "spreadsheet's date"),
        (["0.354167", "0.75"], "spreadsheet's time of day, 08:30"),
        (["20240301", "20240302"], "date, 2024-03-01"),
        (["2024-03-01T08:00+25:00"], "is not a date"),
        (["2023-366"], "is not a date"),
        (["06:00-07:00", "07:00-08:00"], "may be a span of time"),
        (["08:00-08:15"], "is not a date"),
        (["2024-03-01T08:00[America/New_York]"], "is not a date"),
        (["-1"], "out of range"),
        (["1700000000"], "out of range"),
        (["2004-01-01", "2024-01-01"], "days after the first"),
        (["08:00", "500"], "Use one form"),
        (["08:00", "2024-01-01 08:00"], "is not a date"),
        (["13/01/2024", "01/13/2024"], "is not a date"),
        (["08:61"], "is not a date"),
        (["2024-02-30"], "is not a date"),
        (["2024-01-01 08:00Z", "2024-01-01 08:00"], "no time zone"),
    ],
)
def test_impossible_departures_are_refused(tmp_path, texts, cause):
    assert cause in refusal(tmp_path, demand=trips(*texts))


def test_an_ambiguous_day_and_month_needs_the_setting(tmp_path):
    table = trips("01/02/2023", "02/02/2023")
    assert "Set demand.day_first" in refusal(tmp_path, demand=table)
    for day_first, days in ((True, 1), (False, 31)):
        inputs = read(tmp_path, {"demand.day_first": day_first}, demand=table)
        assert inputs.demand.depart_s[1] == days * DAY


def test_numbers_are_seconds_only_under_a_name_that_says_so(tmp_path):
    table = trips("830", name="departure_time")
    assert "no unit" in refusal(tmp_path, demand=table)
    named = read(tmp_path, {"demand.columns": {"depart_s": "departure_time"}}, demand=table)
    assert named.demand.depart_s.tolist() == [830]


def test_a_workbooks_own_times_are_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["trip_id", "o_node_id", "d_node_id", "depart_s", "start_soc"])
    book.active.append([1, 1, 3, datetime.time(8, 30), 0.8])
    book.active["E2"].number_format = "0%"
    book.save(stream := io.BytesIO())
    demand = read(tmp_path, demand=stream.getvalue()).demand
    assert (demand.depart_s[0], demand.start_soc[0]) == (8.5 * HOUR, 80)


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm:ss"])
@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_a_workbooks_times_may_pass_midnight(tmp_path, form, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["trip_id", "o_node_id", "d_node_id", "departure_time"])
    for row, hours in enumerate((8, 25), 2):
        book.active.append([row, 1, 3, hours / 24])
        book.active[f"D{row}"].number_format = form
    book.save(stream := io.BytesIO())
    assert read(tmp_path, demand=stream.getvalue()).demand.depart_s.tolist() == [
        8 * HOUR,
        25 * HOUR,
    ]


def test_a_period_is_its_start(tmp_path):
    table = {"trip_id": [1], "depart_s": [pd.Period("2024-05-01 09", "h")], "node_sequence": "3;2"}
    assert read(tmp_path, demand=pd.DataFrame(table).to_parquet()).demand.depart_s[0] == 9 * HOUR


@pytest.mark.parametrize("start", [pd.Timedelta(0), pd.Timestamp("2024-05-01", tz="US/Eastern")])
def test_parquet_times_and_lists_are_read(tmp_path, start):
    table = {
        "trip_id": [1.0],
        "depart_s": [start + pd.Timedelta(hours=9)],
        "node_sequence": [[3, 2]],
    }
    demand = read(tmp_path, demand=pd.DataFrame(table).to_parquet()).demand
    assert (demand.trip_id[0], demand.depart_s[0], demand.origin[0]) == (1, 9 * HOUR, 2)


def test_seconds_that_look_like_dates_are_read_once_called_seconds(tmp_path):
    named = {"demand.columns": {"depart_s": "depart_s"}}
    assert read(tmp_path, named, demand=trips("46351.5")).demand.depart_s.tolist() == [46351.5]
    named = {"demand.columns": {"depart_s": "when"}}
    assert "spreadsheet's date" in refusal(tmp_path, named, demand=trips("46351.5", name="when"))


@pytest.mark.parametrize(
    ("days", "departures", "note"),
    [
        (30, ["08:00", "17:00"], "cover one day, but demand.days is 30. Set it to 1,"),
        (30, ["2024-03-01", "2024-03-07"], "cover 7 days, but demand.days is 30"),
        (30, ["2024-03-01"] * 20 + ["2024-03-30"], "cover one day"),
        (7, ["2024-03-01", "2024-03-08"], "1 departure after the 7 days of demand.days"),
        (7, ["2024-03-01", "2024-03-07"], None),
        (30, ["08:00", "", ""], None),
    ],
)
def test_the_days_that_a_list_covers_are_held_against_the_runs(tmp_path, days, departures, note):
    inputs = read(tmp_path, {"demand.days": days}, demand=trips(*departures))
    assert noted(inputs, note) if note else not noted(inputs, "demand.days")
