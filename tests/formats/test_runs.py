"""The runs of a frequency standard."""

import re

import numpy as np
import pytest

from timesteer.errors import InputError
from timesteer.formats.conventions import Hints
from timesteer.formats.runs import read_runs
from timesteer.formats.table.table import Table

TITLES = "start_mjd,end_mjd,sigma,fractional_frequency\n"
FIRST = "60000,60000.5,2e-16,1.5e-14\n"


def read(text, **hints):
    return read_runs(Table(text.split("\n"), "f", Hints(**hints)))


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        (TITLES + "60002.25,60003,3e-16,-2e-14\n" + FIRST + FIRST, {}),
        ("Stop;Start;y (1e-15);u (1e-16)\n60000,5;60000;15;2\n60003;60002,25;-20;3\n", {}),
        (
            "# MJD_start MJD_end rate_ns_per_day sigma_ns_per_day\n"
            "60000 60000.5 1.296 0.01728\n60002.25 60003 -1.728 0.02592\n",
            {},
        ),
        (
            "from,to,frequency,uncertainty\n2023-02-25 01:00,2023-02-25 13:00,1.5e-14,2e-16\n"
            "2023-02-27 07:00,2023-02-28 01:00,-2e-14,3e-16\n",
            {"zone": "Europe/Rome"},
        ),
        (
            "start_date,start_time,end_date,end_time,y,u_A,u_B\n"
            "2023-02-25,00:00,2023-02-25,12:00,1.5e-14,2e-16,1e-16\n"
            "2023-02-27,06:00,2023-02-28,00:00,-2e-14,3e-16,1e-16\n",
            {"columns": ("u_A",)},
        ),
    ],
    ids=range(5),
)
def test_titles_tell_the_columns_and_their_units(text, hints):
    runs = read(text, **hints)
    assert np.array(runs[:2]).tolist() == [[60_000, 60_002.25], [60_000.5, 60_003]]
    np.testing.assert_allclose(runs[2:4], [[1.5e-14, -2e-14], [2e-16, 3e-16]])
    assert not runs.warnings


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("60001,60001,2e-16,1e-14", "f:3: the run ends at MJD 60001, which is not after its start"),
        ("60001,61002,2e-16,1e-14", "f:3: the run lasts over a year"),
        ("60001,60002,0,1e-14", "f:3: sigma is 0, and must be over zero"),
        ("60001,60002,2e-16,15.2", "f:3: 15.2 is too large for a clock's fractional frequency"),
        ("60001,60002,0.2,1e-14", "say so in its title: sigma (1e-15)"),
        ("60001,60002,4e-32,1e-14", "f:3: sigma is 4e-32, less than any standard's"),
        ("60000.4,60002,2e-16,1e-14", "f:3: the run starts at MJD 60000.4, before that of line 2"),
    ],
)
def test_a_run_that_cannot_be_true_refuses_the_file(row, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(f"{TITLES}{FIRST}{row}\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FIRST, "which column is each run's start"),
        ("start,end,y\n60000,60001,1e-14\n", "which column is its uncertainty"),
        ("start,end,y,u_A,u_B\n60000,60001,1e-14,1e-16,1e-16\n", "could be its uncertainty"),
        ("start,end,freq_Hz,sigma\n60000,60001,1e-14,1e-16\n", "is in Hz, and must be fractional"),
        ("start,end,y,sigma\n60000,12,1e-14,1e-16\n", "column 2 (end) holds no MJDs or dates"),
    ],
)
def test_columns_in_doubt_are_refused(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(text)


def test_a_damaged_row_costs_only_itself_and_rounding_is_no_overlap():
    rows = "60000.4999,60001,2e-16,1e-14\n60001,,2e-16,1e-14\n60002,60003,2e-16,n/a\n"
    runs = read(TITLES + FIRST + rows)
    assert runs.lines == [2, 3] and [each[:4] for each in runs.warnings] == ["f:4:", "f:5:"]
