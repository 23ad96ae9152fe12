"""The BIPM's files of UTC minus GNSS time. The headings are made up: no whole one was at hand."""

import pytest

from timesteer.errors import InputError
from timesteer.formats.conventions import Hints
from timesteer.formats.publications import parse_publication, pick

ROWS = "60430  1.5  -2.5\n60431  1.25  3.0\n60432  0.5  -1.0\n"
OLD_ROWS = "".join(
    f"{mjd} {system} 89 0.7 {prediction} 88 40.1 77\n"
    for mjd, prediction, system in map(str.split, ROWS.splitlines())
)
PREDICTION, SYSTEM = [1.5, 1.25, 0.5], [-2.5, 3, -1]
ALL_SYSTEMS = "# BIPM\n# 2024 May\n# [UTC-GPS time], [UTC-GLONASS time], [UTC-GALILEO time]\n"


def read(text, name, **hints):
    found = parse_publication(text.split("\n"), name, Hints(**hints))
    return {series.name: series.offset_ns.tolist() for series in found}


def both(system):
    return {f"UTC-{system}": SYSTEM, f"UTC-bUTC({system})": PREDICTION}


@pytest.mark.parametrize("heading", ["", ALL_SYSTEMS, "Once called C0 and C0'\nMJD a b\n"])
@pytest.mark.parametrize(
    ("name", "system"),
    [
        ("utc-gps", "GPS"),
        ("x/20261220T000000Z_utc-gal", "GAL"),
        ("UTC-GLO.txt.gz", "GLO"),
        ("utc-bds (1).txt", "BDS"),
    ],
)
def test_the_name_tells_the_system_whose_time_is_in_the_third_column(heading, name, system):
    assert read(heading + ROWS, name) == both(system)


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("", "utc-gnss"),
        ("# C0' is the prediction, and C0 GPS time\n", "utc-gnss"),
        ("# MJD C0 N0 s C0' N0' C1 N1\n", "utc-gps"),
        ("# [UTC-GPS time] = C0, [UTC-UTC(USNO)_GPS] = C0'\n", "saved.txt"),
    ],
)
def test_the_older_file_has_system_time_second_and_the_prediction_fifth(heading, name):
    assert read(heading + OLD_ROWS, name) == both("GPS")


@pytest.mark.parametrize(
    ("titles", "system"),
    [("MJD C0' C0", "GPS"), ("# MJD  [UTC-bUTC_GAL]/ns  [UTC-GALILEO time]/ns", "GAL")],
)
def test_titles_tell_a_file_that_has_lost_its_name(titles, system):
    assert read(f"{titles}\n{ROWS}", "saved.txt") == both(system)


def test_titles_go_before_the_name():
    found = read("MJD C0 C0'\n" + ROWS, "utc-gps")
    assert (found["UTC-GPS"], found["UTC-bUTC(GPS)"]) == (PREDICTION, SYSTEM)


@pytest.mark.parametrize("heading", [ALL_SYSTEMS, "# UTC - GPS time, and its prediction\n"])
def test_one_that_nothing_tells_is_refused_unless_a_column_is_named(heading):
    with pytest.raises(InputError, match="utc-gps, utc-gal"):
        read(heading + ROWS, "saved.txt")
    assert read(heading + ROWS, "saved.txt", columns=("3",), unit="ns") == {None: SYSTEM}


def test_a_column_that_is_named_keeps_its_own_name():
    assert read(ROWS, "utc-gps", columns=("2",)) == {"UTC-bUTC(GPS)": PREDICTION}


@pytest.mark.parametrize("titles", ["", "MJD,UTC-GPS (C0'),UTC-GPS (C0)\n"])
def test_a_copy_with_commas_is_read_alike(titles):
    assert read(titles + ROWS.replace("  ", ","), "utc-gps.csv") == both("GPS")


def test_a_row_that_lacks_a_value_gives_none():
    found = parse_publication([*ROWS.splitlines(), "60433  7.0", "60434  -  2.0"], "utc-gps")
    assert [series.mjd[-1] for series in found] == [60_434, 60_432]
    assert all(series.warnings for series in found)
    assert "column 3 in ns" in found[0].remarks[0]


def test_one_system_is_not_taken_for_another_nor_for_a_laboratory():
    found = parse_publication(ROWS.splitlines(), "utc-gal")
    for wanted in ("UTC-GPS", "UTC-UTC(GAL)"):
        with pytest.raises(InputError, match="It holds UTC-GAL"):
            pick(found, [wanted], "utc-gal")


@pytest.mark.parametrize(
    ("heading", "tail", "name"),
    [
        ("", "", "UTC-GPS"),
        ("# MJD UTC-GPS_Time(ns) uncertainty(ns)\n", " 0.7", "UTC-GPS"),
        ("", " 0.7", "UTC-GPS"),
        ("# The BIPM calls these C0'\n", "", "UTC-bUTC(GPS)"),
    ],
)
def test_one_series_under_such_a_name_is_read_as_one(heading, tail, name):
    rows = "".join(f"{60_430 + n} {value}{tail}\n" for n, value in enumerate(SYSTEM))
    assert read(heading + rows, "utc-gps.txt") == {name: SYSTEM}


def test_the_real_record_of_gps_time_is_still_one_series(shared):
    found = read((shared / "data/bipm/gps2utc_cc.clk").read_text(), "gps2utc_cc.clk")
    assert pytest.approx(-0.8) == found[None][-1]
