import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.errors import InputError
from timesteer.formats.bipm_clocks import Step, clock_file_text, parse_clock_file
from timesteer.formats.conventions import Hints
from timesteer.formats.publications import parse_publication, pick
from timesteer.formats.text import read_lines

ISSUE = """CIRCULAR T 999
1 - Difference between UTC and UTC(k)
       MJD                   61249    61254    61259     uA    uB    u
AB   (Some Place)             -0.0        -     12.5    0.2    NC     -  (1,2)
ABC  (Else-where)                -        -        -
CD   (A/B D.C.)                1.0      2.0      3.0    0.2   1.3   1.4
CUT  (Short)                   1.0      2.0    0.2   1.0   1.0
- Notes on section 1:
(1) AB : Time step of UTC(AB) of 12 ns on MJD 61255.
4 - Relations of UTC with predictions of UTC broadcast by GNSS.
                       GPS      GLO      GAL      BDS
2026-07-28  61249     -1.8        -     -1.4      0.1
5 - Links
LINK (Nowhere)                 1.0      2.0      3.0    0.2   1.0   1.0
"""
OLDER = {
    "1996 to 2002": """ CIRCULAR T 150
 1 - Coordinated Universal Time UTC. Computed values of UTC-UTC(k).
        MJD        51689  51694
 CD   (Here)          11     -12
 1 - Coordinated Universal Time UTC. (Cont.)
        MJD        51699
 CD   (Here)          13
 2 - International Atomic Time TAI and local atomic time scales TA(k).
        MJD        51689  51694
 CD   (Here)      -36000  -36001""",
    "2004": """CIRCULAR T 201
1 - Coordinated Universal Time UTC and its local realizations UTC(k).
   MJD   51689  51694  51699
CD  (Here)   11.0  -12.0  13.0 (1)""",
    "2005": """CIRCULAR T 206
1 - Coordinated Universal Time UTC and its local realizations UTC(k).
   MJD   51689  51694  51699
Laboratory k   [UTC-UTC(k)]/ns   uA  uB  u  (1)
CD  (Here)   11.0  -12.0  13.0 1.5 5.1 5.3 (2)""",
    "2007": """CIRCULAR T 229
1 - Coordinated Universal Time UTC and its local realizations UTC(k).
   MJD   51689  51694  51699  uA uB u
AB  (There)  - - - - - -
CD  (Here)   11.0  -12.0  13.0 1.5 5.1 5.3""",
}
RAPID = """UTCr_2308
Computed values of [UTCr-UTC(k)]
Date 2023   0h UTC   FEB 20  FEB 21
       MJD            59995   59996
Laboratory k     [UTCr-UTC(k)]/ns
CD   (Here)             1.5       -
UTC remains available from the monthly Circular T"""


def read(text, wanted, name="f"):
    return as_tuples(pick(parse_publication(text.split("\n"), name), [wanted], name))


def as_tuples(series):
    return replace(series, mjd=tuple(series.mjd), offset_ns=tuple(series.offset_ns))


def reply(x, y, **more):
    series = {"y": y, "name": "UTC-UTC(CD)", "x": x, **more}
    return json.dumps({"data": [series], "success": True, "errorcode": 0}, indent=1)


def test_a_dash_is_no_value_and_zero_is_one():
    series = read(ISSUE, "UTC-UTC(AB)")
    assert (series.mjd, series.offset_ns, series.sigma_ns) == (
        (61_249, 61_259),
        (0, 12.5),
        (None, None),
    )
    assert read(ISSUE, "UTC-UTC(ABC)").mjd == ()
    assert read(ISSUE, "UTC-UTC(CD)").sigma_ns == (1.4,) * 3


@pytest.mark.parametrize(
    ("text", "wanted", "cause"),
    [
        (ISSUE, "UTC-UTC(CUT)", "f:7: row skipped: expected 3 values"),
        (ISSUE, "UTC-UTC(LINK)", r"has no UTC-UTC\(LINK\)"),
        (ISSUE, "UTC-GPS", "prediction of UTC, which is not UTC-GPS"),
        ("# UTC(GPS) UTC\n60000 1e-9", "UTC-GPS", "prediction of UTC"),
        (RAPID, "UTC-UTC(CD)", r"It holds UTCr-UTC\(CD\)"),
        ("CIRCULAR T 3\nnothing", "", "MJD line"),
        ("<!DOCTYPE html>\n60000 1", "", "web page"),
        (reply([1], [1])[:60], "", r"f:\d+: not whole JSON"),
        ('{"success": false, "message": "unknown lab"}', "", "unknown lab"),
        ('{"success": true, "data": []}', "", "no series"),
        (reply([60_000], []), "", "one value for each date"),
        ('{"a":' * 5000, "", "JSON"),
    ],
    ids=range(12),
)
def test_what_is_not_the_wanted_series_is_refused_with_its_cause(text, wanted, cause):
    with pytest.raises(InputError, match=cause):
        read(text.replace('{"a":', '{"a":\n'), wanted)


@pytest.mark.parametrize("layout", OLDER)
def test_older_layouts_are_read(layout):
    series = read(OLDER[layout], "UTC-UTC(CD)")
    assert (series.mjd, series.offset_ns) == ((51_689, 51_694, 51_699), (11, -12, 13))


def test_each_product_has_its_own_name():
    assert read(RAPID, "UTCr-UTC(CD)").offset_ns == (1.5,)
    assert read(ISSUE, "UTC-bUTC(GAL)").offset_ns == (-1.4,)
    assert read("# any\n60000 1.5\n", "UTCr-UTC(CD)", "x/utcr-cd").name == "UTCr-UTC(CD)"
    gps = "MJD  C0'  C0\n60000  1.5  -2.5\n"
    assert [read(gps, name).offset_ns for name in ("UTC-bUTC(GPS)", "UTC-GPS")] == [(1.5,), (-2.5,)]


@pytest.mark.parametrize("more", ["", " 7.1", " - extra"])
def test_a_text_reply_may_gain_a_column(more):
    text = f"#BIPM: UTC-UTC(CD)\n60004 1.5{more}\n60009 -2{more}\n"
    assert read(text, "UTC-UTC(CD)").offset_ns == (1.5, -2)


def test_a_json_reply_is_read_with_whatever_stands_for_an_uncertainty():
    text = reply(
        [60_004, 60_009, 60_014, 60_019, 0],
        [1, -2.5, 3, None, 0],
        unc=["7.1", None, "CirT", 2, "-"],
    )
    series = read(text, "UTC-UTC(CD)")
    assert (series.offset_ns, series.sigma_ns) == ((1, -2.5, 3), (7.1, None, None))
    assert "2 entries without numbers" in series.warnings[0]


def test_a_false_zero_that_repeats_itself_is_not_merged_into_a_value():
    series = read(
        reply([60_004, 60_009, 60_004, 60_014, 60_004, 60_019], [0, 0, 0, 0, 0, 5]), "UTC-UTC(CD)"
    )
    assert (series.mjd, series.offset_ns) == ((60_019,), (5,))
    assert "corrupt" in series.warnings[0]


@given(
    st.sampled_from([ISSUE, RAPID, reply([60_004, 60_009], [1, 2])]),
    st.integers(0, 700),
    st.text(max_size=4),
)
def test_no_damage_causes_anything_but_a_clear_error(text, place, junk):
    try:
        found = parse_publication(
            (text[:place] + junk + text[place + 2 :]).split("\n"), "f", Hints("ns")
        )
    except InputError as error:
        assert str(error).startswith("f")
    else:
        assert all(list(series.mjd) == sorted(set(series.mjd)) for series in found)


def test_every_laboratory_of_the_real_issues_is_read(shared):
    for name in ("cirt.454", "cirt.464"):
        found = parse_publication(read_lines(shared / "data/bipm" / name), name)
        assert sum(bool(len(series.mjd)) for series in found) > 74
        assert not any(series.warnings for series in found)
    series = as_tuples(pick(found, ["UTC-UTC(PTB)"], name))
    assert series.mjd == tuple(range(61_249, 61_280, 5))
    assert series.offset_ns == (-0.6, -0.9, -0.9, -1.2, -1.1, -1.3, -1.3)
    assert set(series.sigma_ns) == {1.3}


def test_the_real_issue_206_is_read_with_its_uncertainties(shared):
    found = parse_publication(read_lines(shared / "data/captures/cirt.206.head"), "f")
    assert [(len(series.mjd), series.warnings) for series in found] == [(7, ())] * 9
    series = pick(found, ["UTC-UTC(BIRM)"], "f")
    assert (series.offset_ns[0], series.offset_ns[-1], series.sigma_ns[0]) == (489.2, -12, 20.6)


def test_what_is_left_of_the_corrupt_reply_agrees_with_circular_t(shared):
    def values(name):
        series = pick(
            parse_publication(read_lines(shared / "data/bipm" / name), name), ["UTC-UTC(AZ)"], name
        )
        return dict(zip(series.mjd, series.offset_ns, strict=True))

    api, printed = values("bipm_utc_az.json"), values("cirt.454") | values("cirt.464")
    assert min(api) >= 60_949 and 0 not in api.values() and len(api) > 60
    assert len(api.keys() & printed.keys()) >= 14
    assert all(api[mjd] == printed[mjd] for mjd in api.keys() & printed.keys())


def test_a_clock_file_has_the_columns_that_the_bipms_validator_reads():
    readings = {60_004: {1_350_000 + n: -123456.74 + n for n in range(6)}}
    text = clock_file_text("ab", 10_012, readings, [Step(60_001.5, 1_350_001, -12.0, 0.547)])
    first, second, step, end = text.split("\n")
    assert (first[:5], first[6:11], len(first), second[12:], end) == (
        "60004",
        "10012",
        101,
        "1350005 -123451.7",
        "",
    )
    for n, start in enumerate((13, 31, 49, 67, 85)):
        assert int(first[start - 1 : start + 6]) == 1_350_000 + n
        assert float(first[start + 7 : start + 16]) == pytest.approx(-123456.7 + n)
    cells = [step[a - 1 : b] for a, b in ((1, 8), (10, 16), (18, 26), (28, 36), (41, 44), (46, 50))]
    assert cells == ["60001.50", "1350001", "    -12.0", "    0.547", "AB  ", "10012"]
    parsed = parse_clock_file([*text.split("\n"), "60009 10012 13500"], "f")
    assert (len(parsed.readings), parsed.steps[0].time_ns, parsed.warnings[0][:4]) == (
        6,
        -12,
        "f:5:",
    )
    with pytest.raises(InputError, match="nine columns"):
        clock_file_text("AB", 1, {60_004: {1: -1e7}}, [])
