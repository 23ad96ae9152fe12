import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.errors import InputError
from timesteer.formats.clocks import parse_clocks
from timesteer.formats.conventions import Hints
from timesteer.formats.corrections import parse_corrections
from timesteer.formats.room import parse_room
from timesteer.formats.table.table import Table

NAN = np.nan


def clocks(text, *arguments):
    return parse_clocks({"f": text.split("\n")}, Hints(*arguments))[:3]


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
    mjd, values, *_ = parse_clocks(files, Hints("ns"))
    assert mjd.tolist() == [60000, 60001, 60002]
    assert [*values["a"], *values["b"]] == pytest.approx([1, 2, NAN, NAN, 3, 4], nan_ok=True)
    with pytest.raises(InputError, match="c: shares no date"):
        parse_clocks(files | {"c": ["60000.5 1"]}, Hints("ns"))
    with pytest.raises(InputError, match="both name the clock 'a'"):
        parse_clocks(files | {"y/a": ["60000 1"]}, Hints("ns"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("60000,1,2", "needs a row of titles"),
        ("mjd,a_ns\n60000,1", "needs two clocks"),
        ("mjd,a,b\n60000,1,2", "--unit"),
        ("mjd,a_ns,a_ns\n60000,1,2", "both name the clock 'a'"),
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
    for parse in (lambda: parse_room(lines, "f"), lambda: parse_clocks({"f": lines}, Hints("ns"))):
        try:
            assert len(parse().mjd)
        except InputError as error:
            assert str(error).startswith("f")


def test_clocks_that_are_read_seconds_apart_share_their_dates_and_are_carried_to_them():
    late = [0, 864, 432, 86.4]
    files = {
        "a": [f"{60_000 + n} {n}" for n in range(4)],
        "b": [f"{60_000 + n + s / 86_400} {1000 * (n + s / 86_400)}" for n, s in enumerate(late)],
    }
    mjd, values, _, remarks = parse_clocks(files, Hints("ns"))
    assert mjd.tolist() == [60000, 60001, 60002, 60003]
    assert values["b"] == pytest.approx([0, 1000, 2000, 3000])
    assert "b: is read up to 864 s apart" in remarks[-1]


@pytest.mark.parametrize(
    "text",
    [
        "mjd,clock,offset_ns\n60000,cs1,1.5\n60000,hm,2\n60001,hm,-4",
        "mjd,cs1_ns,hm_ns\n60000,1.5,\n60000,,2\n60001,,-4",
        "Date,MJD,n,cs1_ns,cs1_sigma_ns,hm_ns,T_degC\n2023-02-25,60000,3,1.5,1,2,21\n2023-02-26,60001,4,,,-4,22",
    ],
)
def test_only_clocks_are_taken_for_clocks(text):
    test_each_layout_gives_the_same_clocks(text)


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Temperatura (°C),Umidade (%)", "25,40"),
        ("rel. Feuchte,Temperatur,Taupunkt °C", "40,25,9"),
        ("Td (°C),T (°C),RH (%)", "10,25,40"),
        ('"Temp, °F (LGR S/N: 1)","RH, %","DewPt, °F","Batt, %"', "77,40,50,99"),
        ("TempK,Hygrometrie %", "298.15,40"),
        ("T,Humidity\ndegC,%RH", "25,40"),
        ("Point de rosée (°C),Setpoint (°C),T,Valve (%),HR (%)", "8,21,25,70,40"),
        ("Air,Humidity", "25 °C,40 %"),
        ("Temp_min,Temp_avg,Temp_max,RH_avg", "20,25,30,40"),
    ],
)
def test_a_rooms_columns_are_known_by_their_words_or_their_units(titles, cells):
    log = room(f"mjd,{titles.replace(chr(10), chr(10) + ',')}\n60000,{cells}")
    assert [*log.temperature_c, *log.relative_humidity_percent] == pytest.approx([25, 40])


def test_a_humidity_is_never_lost_or_shrunk_in_silence():
    assert "no column is titled as a humidity" in room("mjd,temp,Nem\n60000,25,40").remarks[1]
    with pytest.raises(InputError, match="percent"):
        room("mjd,temp,rh\n60000,25,0.4")


def corrections(text, **hints):
    return parse_corrections(Table(text.split("\n"), "f", Hints(**hints)))[0]


@pytest.mark.parametrize(
    "text",
    [
        "mjd,rate_ns_per_day,step_us\n60000,8.64,0\n60001,,1.3",
        "MJD;Rate;Time step\n;ns/d;ps\n60000;8,64;\n60001;8,64;1300000",
        "mjd,fractional_frequency,phase jump\n60000,1e-13,0 ns\n60001,1e-13,1.3 us",
        "mjd,old rate (ns/d),new rate (ps/d),step (ns),note\n60000,0,8640,0,#1\n60001,8,8640,1300,",
    ],
)
def test_corrections_are_read_in_any_unit(text):
    assert np.ravel(corrections(text)) == pytest.approx([60000, 8.64, 0, 60001, 8.64, 1300])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mjd,rate_ns_per_day,step\n60000,1,5", "step.* has no unit"),
        ("mjd,rate_change_ns_per_day\n60000,1", "the total rate"),
        ("mjd,rate_ns_per_day,step_ns\n60000,1,#REF!", "#REF!"),
        ("mjd,rate_ns_per_day,step_ns\n60000,1,0\n#N/A,2,0", "f:3: "),
        ("mjd,rate_ns_per_day,step_ns\n#VALUE!,1,0\n60000,2,0", "f:2: "),
        ("mjd,rate_ns_per_day\nunknown,1\n60001,2", "f:2: "),
        ("mjd,rate_ns_per_day\n6OOOO,1\n60001,2", "f:2: "),
    ],
)
def test_a_correction_in_doubt_refuses_them_all(text, cause):
    with pytest.raises(InputError, match=cause):
        corrections(text)


def test_a_clock_may_have_any_name():
    names = ["Sigma-Tau", "Max", "freq_std_a", "NO", "Humboldt"]
    assert list(clocks(f"mjd,{'_ns,'.join(names)}_ns\n60000,1,2,3,4,5")[1]) == names
