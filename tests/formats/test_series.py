import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.errors import InputError
from timesteer.formats import text
from timesteer.formats.conventions import Hints
from timesteer.formats.series import parse_series
from timesteer.formats.text import decode_lines, read_lines

CLEAN = "mjd,offset_ns\n59000,-1234.5\n59013.5,20.25\n"
VALUES = ((59_000.0, 59_013.5), (-1234.5, 20.25))


def values(series):
    return tuple(series.mjd), tuple(series.offset_ns)


def parse(content, *options):
    data = content.encode() if isinstance(content, str) else content
    return parse_series(decode_lines(data, "f"), "f", Hints(*options))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN.replace("\n", "\r"),
        gzip.compress(CLEAN.encode(), mtime=0),
        "Zürich clock\n\nMJD;Offset [µs]\n59000;-1,2345\n;\n59013,5;0,02025\n".encode("cp1252"),
        "MJD\tOffset (ns)\n59000\t\u22121234.5\n59013.5 20.25\n",
        '"mjd","offset_ns","note"\n"59,000","-1,234.5","a, b"\n"59,013.5","20.25",""\n',
        "MJD;offset/ns\n59.000;-1.234,5\n59.013,5;20,25\n",
        "# UTC(lab) UTC(GPS)\n59000 -1.2345e-06 0.05 X # reset\n59013.5 2.025e-08\n",
        "# MJD  reference minus clock, ns\n59013.5 20.25\n59000 -1234.5\n59000 -1234.5\n",
        "date,offset_ns\n2020-05-31,-1234.5\n2020-06-13T12:00:00Z,20.25\n",
        "date,offset_ns\n2020-05-31T02:00+02:00,-1234.5\n2020-06-13 12:00,20.25\n",
        "# unit: ns\n31.05.2020 00:00 -1234,5\n13.06.2020 12:00 20,25\n",
        "date,offset_ns\n5/31/2020,-1234.5\n6/13/2020 12:00 PM,20.25\n",
        "date,time,offset_ns\n31 May 2020,00:00,-1234.5\n13 Jun 2020,12:00,20.25\n",
        ",mjd,offset_ns\n0,59000,-1234.5\n1,59013.5,20.25\n",
        "offset_ns,mjd\n-1234.5,59000\n20.25,59013.5\n",
        "mjd,sigma_ps,offset_ns\n59000,3,-1234.5\n59013.5,4,20.25\n",
        "# Offset of the clock by date and hour, in ns\n59000 -1234.5 1 2 3\n59013.5 20.25 1 2 3\n",
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(content):
    series = parse(content)
    assert (values(series), series.warnings) == (VALUES, ())


@pytest.mark.parametrize(
    "row", ["59005,n/a", "59005,", "59005,nan", "59005,1e999", "0,5", "2020-02-30,5", "59005,1,5"]
)
def test_a_damaged_row_is_named_and_the_rest_is_kept(row):
    series = parse(CLEAN + row)
    assert values(series) == VALUES
    assert [warning[:17] for warning in series.warnings] == ["f:4: row skipped:"]


def test_a_damaged_first_row_is_not_taken_for_a_title():
    series = parse("date,offset_ns\n2020-05-30,#N/A\n2020-05-31,1\n")
    assert series.offset_ns == (1,)
    assert series.warnings[0].startswith("f:2:")


def test_rows_that_disagree_are_set_aside_by_line():
    series = parse(CLEAN + "59005,1\n59005,2\n")
    assert values(series) == VALUES
    assert "lines 4, 5 disagree" in series.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("59000 1\n", "--unit"),
        ("date,offset_ns\n01/02/2020,1\n", "f:2: .*--date-order"),
        ("date,offset_ns\n13/02/2020,1\n02/13/2020,1\n", "'13/02/2020' puts the day first"),
        ("mjd;offset_ns\n59000;1,234\n", "f:2: .* decimal comma"),
        ("date,offset_ns\n44000,1\n", "f:2: .* spreadsheet's day number"),
        ("", "no row"),
        (b"PK\x03\x04abc", "workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
        ("1" * 10_001, "f:1: the line"),
    ],
)
def test_what_is_ambiguous_or_unreadable_is_refused_with_its_cause(content, message):
    with pytest.raises(InputError, match=message):
        parse(content)


def test_the_date_order_can_be_given():
    content = "date,offset_ns\n01/02/2020,1\n"
    assert parse(content, None, "day-first").mjd == (58_880,)
    assert parse(content, None, "month-first").mjd == (58_850,)


def test_the_unit_of_the_file_comes_before_the_option():
    series = parse(CLEAN, "s")
    assert values(series) == VALUES
    assert "so s is not used" in series.remarks[1]
    assert parse("59000 2\n", "us").offset_ns == (2000,)


def test_a_file_that_unpacks_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(text, "LARGEST_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        parse(gzip.compress(b"59000 1\n" * 1000))


@given(
    st.dictionaries(st.integers(40_000, 70_000), st.floats(-1e8, 1e8), min_size=1, max_size=3),
    st.sampled_from([",", ";", "\t", " ", " | "]),
)
def test_what_is_written_is_read_back(values, delimiter):
    series = parse("".join(f"{mjd}{delimiter}{value!r}\n" for mjd, value in values.items()), "ns")
    assert dict(zip(series.mjd, series.offset_ns, strict=True)) == values


@given(st.one_of(st.binary(), st.text('0159-+.,;:/ \t\n"#eTZMay')))
def test_no_content_causes_anything_but_a_clear_error(junk):
    tail = junk if isinstance(junk, bytes) else junk.encode()
    for data in (tail, CLEAN.encode() + tail):
        with suppress(InputError):
            assert np.isfinite(parse(data, "ns").offset_ns).all()


def test_real_records_read_as_numpy_reads_them(shared):
    for path in (shared / "data/clock-records").glob("*.txt"):
        series = parse_series(read_lines(path), path.name)
        assert np.array_equal(np.c_[series.mjd, series.offset_ns], np.loadtxt(path))
    tempo2 = parse_series(read_lines(shared / "data/untidy/wsrt2gps.clk"), "")
    assert (tempo2.mjd[0], tempo2.offset_ns[0]) == (51_179.5, 65)


def test_placeholder_dates_are_skipped():
    rows = [
        "0.0 0",
        "1970-01-01 5",
        *(f"{60_000 + n} 1" for n in range(4)),
        "99999.0 0",
        "9999-12-31 0",
    ]
    series = parse_series(["mjd offset_ns", *rows], "f")
    assert (tuple(series.mjd), len(series.warnings)) == (tuple(range(60_000, 60_004)), 4)


def test_too_many_lines_are_refused(monkeypatch):
    monkeypatch.setattr("timesteer.formats.text.MOST_LINES", 10)
    with pytest.raises(InputError, match="limit of 10 lines"):
        parse(b"59000 1\n" * 11)


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n", "\r\r\n"])
@pytest.mark.parametrize("size", [7, 64, 2**20])
def test_neither_line_ends_nor_blocks_change_the_lines_or_their_limit(monkeypatch, end, size):
    monkeypatch.setattr(text, "BLOCK_BYTES", size)
    monkeypatch.setattr(text, "MOST_LINES", 30)
    lines = [f"5900{n},\u00b5" * (n % 3) for n in range(30)]
    assert list(decode_lines((end.join(lines) + end).encode(), "f")) == [*lines, ""]
    with pytest.raises(InputError, match="limit of 30 lines"):
        decode_lines((end.join([*lines, "1"])).encode(), "f")


def test_every_second_of_a_day_and_every_day_of_a_century_is_read_as_numpy_reads_it():
    seconds = np.datetime64("2024-02-29T00:00:00") + np.arange(86_400)
    days = np.arange("1956-01-01", "2099-12-31", dtype="M8[D]")
    for dates in (seconds, days):
        series = parse("\n".join(f"{each},1" for each in dates.astype(str)), "ns")
        assert np.array_equal(series.mjd, 40_587 + dates.astype("M8[s]").astype(int) / 86_400)


def test_of_many_damaged_rows_the_first_thousand_are_named_and_all_are_counted():
    series = parse("\n".join(f"{50_000 + n},{'x' if n % 2 else n}" for n in range(3000)), "ns")
    assert (len(series.warnings), series.warnings[-1]) == (
        1001,
        "f: 500 more rows or cells are skipped.",
    )
    assert "skipped 1,500 rows" in series.remarks[0]
