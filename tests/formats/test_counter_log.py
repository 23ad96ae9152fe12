"""Another program's log is read by the reader of tables, a few lines at a time."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.formats.conventions import Hints
from timesteer.formats.counter_log import LogForm, parse_log
from timesteer.formats.dates import day_in_name
from timesteer.instants import instant_of, mjd_of

AT_NS = instant_of(60_000.25) + 30 * 10**9


def read(text, columns=(None, None), name="60000.tic", last_ns=0, **hints):
    """Its last line comes by itself, as when the log has just grown."""
    lines = text.split("\n")
    form = LogForm(Hints("s", **hints), list(zip(("cs1", "cs2"), columns, strict=False)))
    return parse_log(lines[-1:], lines, name, form, last_ns)


@pytest.mark.parametrize(
    "text",
    [
        "06:00:30 1.5e-9 2e-9",
        "60000.250347222\t1.5e-9\t2e-9",
        "2023-02-25T06:00:30Z,1.5e-9,2e-9",
        "2023-02-25 06:00:30,1.5e-9,2e-9",
        "2023-02-25 06:00:30, 1.5e-9, 2e-9 # note",
        "2023-02-25 07:00:30+01:00 1.5e-9 2e-9",
        "2023-02-25 06:00:30 +0000 1.5e-9 2e-9",
        "2023-02-25 07:00:30 +01 1.5e-9 2e-9",
        "2023-02-25 09:00:30 UTC+3 1.5 ns 0.002 us",
        "2023-02-25 06:00:30,000 1.5e-9 2e-9",
        "2023-02-25 06:00:30,000,1.5e-9,2e-9",
        "25.02.2023 06:00:30;1,5e-9;2e-9",
        "25.02.2023 06:00:30,1.5e-9,2e-9",
        "2/25/2023 6:00:30 AM,1.5e-9,2e-9",
        "60000 06:00:30 1.5e-9 2e-9",
        "[2023-02-25 06:00:30] 1.5e-9 2e-9",
        "Sat Feb 25 06:00:30 2023 1.5e-9 2e-9",
        "1677304830 1,5e-9 2e-9",
        "1677304830000,1.5e-9,2e-9",
        "2023-02-25 06:00:30 60000.250347 1.5e-9 2e-9",
        "Time (UTC+1),n,CS2_ps,CS1_ns\n2023-02-25 07:00:30,7,2000,1.5",
        "time,cs2_offset_s,UTC(k)-CS1 (s)\n2023-02-25 06:00:30,2e-9,1.5e-9",
        "# mjd sod a b\n60000 21630 1.5e-9 2e-9",
        "06:00:20 9e-9\n2023-02-25 06:00:30 +0000 1.5e-9 2e-9",
    ],
)
def test_each_form_of_a_logs_line_gives_the_same(text):
    assert read(text) == ([(0, AT_NS, [1.5, 2])], [])


@pytest.mark.parametrize(
    ("line", "columns"),
    [
        ("2023-02-25 06:00:30 7 1.5e-9 ok 2e-9", (2, 4)),
        ("2023-02-25 06:00:30 UTC 1.5e-9 2e-9", (1, 2)),
        ("2023-02-25 06:00:30 +0000 1.5e-9 2e-9", (2, 3)),
        ("2023-02-25 06:00:30 +0000 1.5e-9 2e-9", (1, 2)),
        ("06:00:30 1.5 ns 2 ns", (1, 3)),
    ],
)
def test_a_column_counts_the_cells_after_the_time(line, columns):
    assert read(line, columns) == ([(0, AT_NS, [1.5, 2])], [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("06:00:30 1.5e-9 2x", "not a number"),
        ("06:00:30 1.5e-9 9.91E+37", "overflow"),
        ("06:00:30 1.5e-9", "no column 3"),
        ("60000 1.5e-9 2e-9", "no time of day"),
        ("2023-02-25 12 2", "no time of day"),
        ("01/02/2023 06:00:30 1e-9 2e-9", "date_order"),
        ("2023-02-25 06:00:30 CST 1e-9 2e-9", "zone"),
        ("2023-02-25 06:00:30,123,0.5,0.25", "milliseconds"),
        ("06:00:29 1e-9 chA\n06:00:30 2e-9 chB", "several channels"),
        ("time,cs3_s,x\n06:00:30,1e-9,2e-9", "no column is titled cs1"),
        ("# unit: us\n06:00:30 1 2", "speaks of us"),
        ("06:00:3", "no"),
    ],
)
def test_a_line_in_doubt_is_a_problem_with_its_cause(text, cause):
    lines, problems = read(text)
    assert cause in problems[0][1]
    assert all(math.isnan(line.intervals_ns[1]) for line in lines)


@pytest.mark.parametrize("line", ["time a b", "# 06:00:30 1 2", "Counter restarted", ""])
def test_titles_and_remarks_are_no_problem(line):
    assert read(f"06:00:29 1e-9 2e-9\n{line}") == ([], [])


def test_the_order_and_the_zone_can_be_given_and_a_day_runs_on_past_midnight():
    found = read("02/25/2023 07:00:30 1e-9 2e-9", order="month-first", zone="Europe/Paris")
    assert found.lines[0].time_ns == AT_NS
    late = read("06:00:30 1e-9 2e-9", last_ns=instant_of(60_000.9))
    assert mjd_of(late.lines[0].time_ns) == pytest.approx(60_001.25, abs=1e-3, rel=0)


def test_a_files_name_may_give_the_day():
    names = ["60000.tic", "tic-2023-02-25.log", "a_20230225.csv", "TI60.000", "53230a.log", "x.log"]
    assert [day_in_name(name) for name in names] == [60_000] * 4 + [None] * 2


@given(
    st.text("0123456789:.,;- \tTZ+e", max_size=40), st.sampled_from(["", "06:00:30 ", "60000.5,"])
)
def test_junk_is_a_problem_or_a_line(junk, start):
    lines, problems = read(start + junk)
    assert all(35_000 <= mjd_of(line.time_ns) < 90_000 for line in lines)
    assert lines or problems or not start


def test_lines_may_be_labelled_by_their_clocks_or_be_ntpds():
    (line,), problems = read("06:00:30 cs1 1e-9\n06:00:30 CS2 2e-9")
    assert (math.isnan(line.intervals_ns[0]), line.intervals_ns[1], problems) == (True, 2, [])
    assert read("60000 21630.000 0.000000002 13.7", [None]) == ([(0, AT_NS, [2])], [])
