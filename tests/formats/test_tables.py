import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.errors import InputError
from timesteer.formats.clocks import parse_clocks
from timesteer.formats.room import parse_room

NAN = np.nan


def clocks(text, *arguments):
    return parse_clocks({"f": text.split("\n")}, *arguments)


def room(text):
    return parse_room(text.split("\n"), "f")


@pytest.mark.parametrize(
    "text",
    [
        "mjd,cs1_ns,hm_ns\n60000,1.5,2\n60001,,-4",
        "Clock room, in ns\n\n# MJD cs1 hm\n60001 NaN -4\n60000 1.5 2\n60000 1.5 2",
        "Date;Time;cs1 [us];hm(ns);note;\n25.02.2023;00:00;0,0015;2;x;\n26.02.2023;00:00;;-4;;\n;;",
        "date cs1 (ns) hm (ns)\n2023-02-25 00:00:00 1.5 2\n2023-02-26 00:00:00 - -4",
        'who\tmjd\t"cs1_ns"\thm_ps\nme\t60000\t1.5\t2000\nyou\t60001\t\t-4000',
    ],
)
def test_each_layout_gives_the_same_clocks(text):
    mjd, values, warnings = clocks(text)
    assert (mjd.tolist(), list(values), warnings) == ([60000, 60001], ["cs1", "hm"], [])
    assert [*values["cs1"], *values["hm"]] == pytest.approx([1.5, NAN, 2, -4], nan_ok=True)


def test_a_damaged_cell_costs_only_itself_and_a_shifted_row_is_not_guessed_at():
    _, values, warnings = clocks("mjd a b\n60000 1 2x\n60001 3\n60002 4 5\n60003 6 7 8", "ns")
    assert [*values["a"], *values["b"]] == pytest.approx([1, 4, NAN, 5], nan_ok=True)
    assert [text[:9] for text in warnings] == ["f:2: b sk", "f:3: row ", "f:5: row "]


def test_a_column_that_is_wholly_damaged_is_reported_and_not_dropped():
    _, values, warnings = clocks("mjd,a ns,b ns,c ns\n60000,1,2,(3)")
    assert (list(values), warnings) == (
        ["a", "b", "c"],
        ["f:2: c ns skipped: '(3)' is not a number."],
    )


def test_a_file_for_each_clock_is_joined_by_date():
    files = {"x/a.txt.gz": ["60000 1", "60001 2"], "b.csv": ["2023-02-26,3", "2023-02-27,4"]}
    mjd, values, _ = parse_clocks(files, "ns")
    assert mjd.tolist() == [60000, 60001, 60002]
    assert [*values["a"], *values["b"]] == pytest.approx([1, 2, NAN, NAN, 3, 4], nan_ok=True)
    with pytest.raises(InputError, match="c: shares no date"):
        parse_clocks(files | {"c": ["60000.5 1"]}, "ns")
    with pytest.raises(InputError, match="both name the clock 'a'"):
        parse_clocks(files | {"y/a": ["60000 1"]}, "ns")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("60000,1,2", "needs a row of titles"),
        ("mjd,a_ns\n60000,1", "needs two clocks"),
        ("mjd,a,b\n60000,1,2", "--unit"),
        ("mjd,a_ns,a_ns\n60000,1,2", "two columns have the title"),
    ],
)
def test_an_unclear_table_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        clocks(text)


@pytest.mark.parametrize(
    "titles", ["temperature_c,relative_humidity_percent", "T (°C),RH", "Temp,Humidity [%]"]
)
def test_relative_humidity_becomes_absolute(titles):
    log = room(f"mjd,{titles}\n60000,24 °C,40%\n60001,24,80\n60002,-999,50")
    assert log.humidity_g_m3 == pytest.approx([8.7, 17.4, NAN], abs=0.1, nan_ok=True)
    assert "f:4: " in log.warnings[0]


def test_either_quantity_may_come_alone():
    assert room("mjd,humidity g/m³\n60000,9.5")[1:3] == (9.5, None)
    assert room("mjd,temperature\n60000,23")[1:3] == (None, 23)


@pytest.mark.parametrize(
    ("titles", "cause"),
    [
        ("temperature,humidity", "which humidity"),
        ("temperature_f,rh", "Celsius"),
        ("pressure,rh", "needs a column temperature_c"),
        ("temp1,temp2", "Keep one"),
    ],
)
def test_unclear_titles_of_a_room_are_refused(titles, cause):
    with pytest.raises(InputError, match=cause):
        room(f"mjd,{titles}\n60000,20,40")


@given(st.lists(st.text("0123456789.,;e- \t#x", max_size=12), max_size=6), st.sampled_from(",; \t"))
def test_no_content_causes_anything_but_a_clear_error(rows, delimiter):
    lines = [
        delimiter.join(["mjd", "temp", "rh"]),
        *(f"6000{n}{delimiter}{row}" for n, row in enumerate(rows)),
    ]
    for parse in (lambda: parse_room(lines, "f"), lambda: parse_clocks({"f": lines}, "ns")):
        try:
            assert len(parse().mjd)
        except InputError as error:
            assert str(error).startswith("f")
