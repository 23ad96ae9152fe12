"""Each kind of file that could be misread gives the right values, or a refusal with the cause."""

import numpy as np
import pytest

from timesteer.errors import InputError
from timesteer.formats.conventions import Hints
from timesteer.formats.series import parse_series

OFFSETS = [31.5, -2.25, 30.75]


def read(text, name="f", **hints):
    return parse_series(text.split("\n"), name, Hints(**hints))


def table(titles, row):
    """Three days from 13 March 2024, which is MJD 60382. The rows are at 12:30 UTC."""
    rows = [
        row.format(
            d=13 + n,
            n=n + 1,
            mjd=60_382 + n,
            at=f"{60_382 + n + 12.5 / 24:.9f}",
            serial=45_364.52 + n,
            jd=2_460_383 + n,
            unix=1_710_333_000 + 86_400 * n,
            x=x,
            us=f"{x / 1000:.5f}",
            s=f"{x / 1e9:.4e}",
            u=0.25 + n / 8,
        )
        for n, x in enumerate(OFFSETS)
    ]
    return "\n".join([titles, *rows] if titles else rows)


def assert_is_the_record(series):
    assert series.offset_ns.tolist() == OFFSETS
    assert series.mjd == pytest.approx(60_382 + 12.5 / 24 + np.arange(3), abs=1e-8, rel=0)
    assert series.warnings == ()


@pytest.mark.parametrize(
    ("titles", "row"),
    [
        ("Date,MJD,Reference - clock [ns]", "2024-03-{d},{at},{x}"),
        ("MJD,Date,x/ns", "{mjd},2024-03-{d} 12:30,{x}"),
        ("# in ns", "2024-03-{d}T12:30:00 {at} {x}"),
        ("# in ns", "{at} {unix} {x}"),
        ("# in ns", "2024-03-{d} 12:30:00 45000 {x}"),
        ("# in ns", "{at} {x} {u}"),
        ("# in ns", "{n} {at} {x} {u}"),
        ("# MJD clock difference error\n# in ns", "{at} {x} {u}"),
        ("# MJD, offset in ns, error", "{at} {x} {u}"),
        ("#MJD UTC(lab) - clock (ns) sigma", "{at} {x} {u}"),
        ("# Time series of the maser, in ns", "{at} {x} {u}"),
        ("# UTC+2 ns cable delay\n# in ns", "{at} {x}"),
        ("# Made in US\n# in ns", "{at} {x}"),
        ("# in ns\nMJD Std dev Offset", "{at} {u} {x} {n}"),
        ("mjd,n,sigma_ns,mean_ns", "{at},{n},{u},{x}"),
        ("mjd,uncertainty_ns,utc_minus_clock_ns", "{at},{u},{x}"),
        ("mjd,offset_err_ns,offset_ns", "{at},{u},{x}"),
        ("mjd,u(ns),cs1(ns)", "{at},{u},{x}"),
        ("mjd,frequency_offset,time_offset_ns", "{at},{u},{x}"),
        ("MJD,TEMP_C,NSAT,PHASE_NS", "{at},2{u},{n},{x}"),
        ("Date;Uhrzeit (Labor);Wert [ns]", "{d}.03.2024;12:30:00;{x}"),
        ("Date,Logger clock,Offset (ns)", "2024-03-{d},12:30:00,{x}"),
        ("Timestamp offset_ns sigma", "2024-03-{d} 12:30:00 {x} {u}"),
        ("Date Time sigma offset_ns", "2024-03-{d}T12:30:00 {u} {x}"),
        ("Date Time      Std dev    Time error ns", "2024-03-{d} 12:30:00 {u} {x}"),
        ("mjd,sod,offset_ns", "{mjd},45000,{x}"),
        ("MJD STTIME REFSYS[ns] DSG", "{mjd} 123000 {x} {u}"),
        ("mjd time offset_ns", "{mjd} 12:30:00 {x}"),
        ("year,month,day,hour,minute,offset_ns", "2024,3,{d},12,30,{x}"),
        ("# in ns", "2024 03 {d} 12 30 00 {x}"),
        ('"mjd","offset_ns"', '"{n}",{at},{x}'),
        ("offset_ns,time,date", "{x},12:30,2024-03-{d}"),
        ("calibrated,date,offset_ns", "2020-01-0{n},2024-03-{d} 12:30,{x}"),
        ("Created,2024-03-20\nInterval,86400\n\nmjd,offset_ns", "{at},{x}"),
        ("2024-03-20 export of 3 rows\nmjd offset_ns\n--- ---------", "{at} {x}"),
        ("# GPS time offset", "{at} {x}ns {u}"),
        ("# Cs clock offset\n# in ns", "{at} {x} {u}"),
        ("# in ns\n# clock data", "{at} {x}"),
        ("# in ns\nx,y_ns", "{at},{x}"),
        ("MJD,Avg (ns),Pk-Pk (ns)", "{at},{x},{u}"),
        ("MJD,error_ns,sawtooth_ns", "{at},{x},{u}"),
        ("MJD,Offset limit (ns),Measured (ns)", "{at},{u},{x}"),
        ('"mjd" "offset_ns" "u_ns"', '"{n}" {at} {x} {u}'),
        ("date,clock,offset_ns", "2024-03-{d} 12:30,HM-1,{x}"),
        ('"TOA5","vault"\n"TIMESTAMP","A","B"\n"TS","C","ns"\n"","Min","Smp"', "{unix},2{u},{x}"),
        ("", "{at} Temp: 2{u} Offset: {x} ns"),
        ("", "{at} 2{u} C {x} ns"),
        ("MJD,Offset (ns)", "{at},{x} ± {u}"),
        ("# in ns\n# Counter SR620, gate 1 s", "{at} {x}"),
        ("# UTC(X) UTC(GPS)\n# GPS receiver, cable 120 ns", "{at} {s}"),
        ("MJD [UTC-UTC(OP)]/ns uA", "{at} {x} {u}"),
        ("mjd drift_corrected_ns u95", "{at} {x} {u}"),
        ("# in ns\nmjd clock sigma", "{at} {x} {u}"),
        ("# in ns", "2024-03-{d} 12:30:00,{serial},{x}"),
        # Zones and times
        ("# UTC-1PPS\n# UTC - 5 MHz\n# GPS time = UTC+18 s\nmjd,offset_ns", "{at},{x}"),
        ("Date,Clock,offset_ns", "2024-03-{d},12:30,{x}"),
        ("date,offset_ns", "{d}.03.2024 klo 13.30 GMT+0100 (CET),{x}"),
        ("# All times are UTC+2\ndate,offset_ns", "2024-03-{d} 14:30,{x}"),
        ("# Timestamps are local time (UTC-3)\ndate,offset_ns", "2024-03-{d} 09:30,{x}"),
        ("# made 2024-04-01 10:00 UTC+2\ndate,offset_ns", "2024-03-{d} 12:30,{x}"),
        ("Time (UTC+5.5),offset_ns", "2024-03-{d} 18:00,{x}"),
        ("Date-Time (EDT),offset_ns", "2024-03-{d} 08:30,{x}"),
        ("Fecha;offset_ns", "{d}/03/2024 12:30:00 p. m.;{x}"),
        ("MJD,Seconds,offset_ns", "{mjd},45000,{x}"),
        ("date,offset_ns", "2024-03-{d} 15:30:00 UTC+3,{x}"),
        ("date,offset_ns", "2024-03-{d} 18:00 GMT+05:30,{x}"),
        ("date,offset_ns", "2024-03-{d} 13:30 CET,{x}"),
        ("date,zone,offset_ns", "2024-03-{d} 06:30,-06:00,{x}"),
        ("date,time,tz,offset_ns", "2024-03-{d},14:30,UTC+2,{x}"),
        ("date,utc_offset,phase_ns", "2024-03-{d} 14:30,2,{x}"),
        ("date,timezone,offset_ns", "2024-03-{d} 13:30,Europe/Berlin,{x}"),
        ("# in ns", "2024-03-{d} 13:30:00 +0100 {x}"),
        ("# in ns", "2024-03-{d} 12:30:00 +0000 {x}"),
        ("# in ns", "2024-03-{d} 07:30:00 -05 {x}"),
        ("Date Time Zone offset_ns", "2024-03-{d} 13:30:00 CET {x}"),
        ("Time (UTC+1),offset_ns", "2024-03-{d} 13:30,{x}"),
        ("Date,Time [GMT -5],offset_ns", "2024-03-{d},07:30,{x}"),
        ("Date Time(UTC+1) offset_ns", "2024-03-{d} 13:30 {x}"),
        ("# Time zone: America/New_York\ndate,offset_ns", "2024-03-{d} 08:30,{x}"),
        ("date,offset_ns\nUTC+2,ns", "2024-03-{d} 14:30,{x}"),
        ("timestamp,offset_ns", "{unix},{x}"),
        ("time_ms,offset_ns", "{unix}000,{x}"),
        ("time_ns,offset_ns", "{unix}000000000,{x}"),
        ("jd,offset_ns", "{jd}.020833333,{x}"),
        ("date,offset_ns", "{d}.03.2024 12.30.00,{x}"),
        ("date;time;offset_ns", "{d}.03.24;12.30;{x}"),
        ("date,time,offset_ns", "03/{d}/24,12:30:00 PM,{x}"),
        ("date,offset_ns", "202403{d}123000,{x}"),
        ("date,offset_ns", "2024-03-{d}_12-30-00,{x}"),
        ("Date (yy/mm/dd),offset_ns", "24/03/{d} 12:30,{x}"),
        ("date,offset_ns", '"March {d}, 2024 12:30 pm",{x}'),
        ("date,offset_ns", "{d}-MAR-24 12:30,{x}"),
        ("# in ns", "Wed Mar {d} 12:30:00 UTC 2024 {x}"),
        ("# in ns", "{d} March 2024 12:30 {x}"),
        ("# in ns", "[2024-03-{d} 12:30:00] {x}"),
        ("# in ns", "2024-03-{d} 12:30:00,000 {x}"),
        ("time,offset_ns", "2024-03-{d} 12:30:00,000,{x}"),
        # Units
        ("", "{at} {us} [us]"),
        ("# Cable delay in ns: 35\n# Gate (s) 1\n# Values: microseconds", "{at} {us}"),
        ("MJD,Value,Status,Unit", "{at},{us},OK,us"),
        ("MJD,Unit,Value", "{at},us,{us}"),
        ("mjd,offset_micros", "{at},{us}"),
        ("", "{at} {us} us"),
        ("", "{at},{us}\u00b5s"),
        ("mjd;value;unit", "{at};{s};s"),
        ("mjd,offset\nd,us", "{at},{us}"),
        ("MJD sigma offset\n[d] [ps] [us]", "{at} {u} {us}"),
        ("MJD sigma offset\n    ps    us", "{at} {u} {us}"),
        ("mjd,offsetUs", "{at},{us}"),
        ("mjd,cs_10_us", "{at},{us}"),
        ("# UTC(XMPL) - cs1\n# MJD and phase, unit: s", "{at} {s}"),
        ("# times in s, -1 marks a gap\nmjd,offset_ns", "{at},{x}"),
        ("mjd,TIE(us)", "{at},{us}"),
        ("mjd,Phase in microseconds", "{at},{us}"),
        ("mjd,offset [1e-6 s]", "{at},{us}"),
        ("# TA(XMPL) TAI", "{at} {s} {u}"),
        # Notes
        ("mjd,note,offset_ns", '{at},"two lines,\n60390,5",{x}'),
        ("mjd,note,offset_ns", "{at},cable #{n},{x}"),
        ("mjd,note,offset_ns", '{at},5" cable,{x}'),
        ("mjd,offset_ns,ditto", '{at},{x},"'),
        ("mjd,offset_ns", "{at},{x} # 1,2"),
    ],
)
def test_the_right_column_is_read_at_the_right_time_in_the_right_unit(titles, row):
    assert_is_the_record(read(table(titles, row)))


@pytest.mark.parametrize(
    ("titles", "row", "cause", "hints"),
    [
        (
            "mjd,cs1_ns,cs2_ns",
            "{at},{u},{x}",
            r"(?s)--column.*cs1_ns\): 0.25",
            {"columns": ("CS2",)},
        ),
        ("mjd,offset_a_ns,offset_b_ns", "{at},{u},{x}", "--column", {"columns": ("3",)}),
        ("MJD A-REF B-REF\n# in ns", "{at} {u} {x}", "--column", {"columns": ("B-REF",)}),
        ("# in ns", "{at} 0.000 {x}", "constant", {"columns": ("3",)}),
        ("# in ns", "{at} {n} {x}", "a count", {"columns": ("3",)}),
        ("# in ns", "{at} 1{n}0 {x}", "a count", {"columns": ("3",)}),
        (
            "# in ns\nDate Time Ref clock Rate Offset Jitter",
            "2024-03-{d} 12:30:00 PPS {u} {x} 1.5",
            "fewer columns",
            {"columns": ("5",)},
        ),
        ("date,offset_ns", "24-03-{d} 12:30,{x}", "YYYY", {"order": "year-first"}),
        ("date,offset_ns", "24/03/{d} 12:30,{x}", "YYYY", {"order": "year-first"}),
        ("Time (CET),offset_ns", "2024-03-{d} 13:30,{x}", "--zone", {"zone": "Europe/Paris"}),
        ("date,offset_ns", "2024-03-{d} 18:00 IST,{x}", "--zone", {"zone": "+05:30"}),
        ("mjd,ch,offset_ns", "{at},A,{x}\n{at},B,{u}", "channels: A, B", {"columns": ("a",)}),
        ("MJD,Mean A (ns),Mean B (ns)", "{at},{x},{u}", "--column", {"columns": ("2",)}),
        ("MJD,offset_ns,u_ns", "{at},#REF!,{x}", "#REF!", {"columns": ("3",)}),
        ("# Time zone: Berlin\ndate,x_ns", "2024-03-{d} 13:30,{x}", "--zone", {"zone": "+01"}),
        ("# Resolution in ps: 20", "{at} {x}", "--unit", {"unit": "ns"}),
        ("mjd,offset", "{at},{x}", "--unit", {"unit": "ns"}),
    ],
)
def test_what_is_in_doubt_is_refused_and_its_remedy_works(titles, row, cause, hints):
    with pytest.raises(InputError, match=cause):
        read(table(titles, row))
    assert_is_the_record(read(table(titles, row), **hints))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *(
            (f"{title},offset_ns\n45352.5,1", "spreadsheet")
            for title in ("Time", "Datum", "day", "Stand")
        ),
        ("mjd,offset_ns\n60000,1,5\n60001,2,5", "commas a decimal"),
        ("mjd,a_ns\n60000,1\nmjd,b_ns\n60001,2", "f:3: other titles"),
        ("mjd,offset_ns\n60000,1\nmjd,offset_us\n60001,2", "f:3: other titles"),
        ("# unit: ns\n60000,1\n# unit: us\n60001,2", "f:3: other titles, units"),
        ("# tz: UTC+1\n2024-03-30 12:00,1 ns\n# tz: UTC+2\n2024-03-31 12:00,2 ns", "f:3: other"),
        ("# MJD a_ns u\n60000 1 2\n# MJD u a_ns\n60001 2 1", "f:3: other titles"),
        ("MJD,n,MJD,offset_ns\n60000,1,60003,2", "other dates"),
        ("# in ns\n60000 - 1.5\n60001 - 2.5", "only their signs"),
        ("date,offset_ns\n24-Mar-13,1\n24-Mar-14,2", "YYYY"),
        ("# fractional frequency data\nmjd,value\n60000,1", "frequencies"),
        ("mjd,rate_ns_per_day\n60000,1", "frequencies"),
        ("mjd,temperature_c\n60000,21", "no clock's offset"),
        ("time,offset_ns\n12:00:00,1\n12:00:01,2", "only a time of day"),
    ],
)
def test_what_is_no_record_of_offsets_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_titles_that_all_speak_against_their_columns_are_refused():
    with pytest.raises(InputError, match="Give --column"):
        read(table("MJD std_clock uA", "{at} {x} {u}"), unit="ns")


def test_a_places_time_is_not_taken_for_utc_in_silence():
    series = read(table("Beijing time,offset_ns", "2024-03-{d} 20:30,{x}"))
    assert "Else give --zone" in series.remarks[-1]


def test_the_line_that_says_what_was_understood():
    text = "Time (UTC+1),n,Offset [us]\n2024-03-13 01:00,7,0.5\nbroken\n2024-03-14 01:00,8,0.25"
    assert read(text).remarks == (
        "read: f: 2 rows from 2024-03-13 00:00:00 to 2024-03-14 00:00:00 UTC; "
        "column 3 (Offset [us]) in us; zone UTC+01:00; skipped 1 row.",
    )


def test_seconds_of_the_day_need_no_title_where_the_day_repeats():
    series = read("60000 0 5.5\n60000 43200 6.5\n60001 0 7.5", unit="ns")
    assert (series.mjd.tolist(), series.offset_ns.tolist()) == (
        [60000, 60000.5, 60001],
        [5.5, 6.5, 7.5],
    )


def test_the_hour_in_which_clocks_are_changed_is_reported_and_the_others_follow_summer_time():
    rows = [f"2024-10-27 0{hour}:30,{hour}" for hour in (1, 2, 3)]
    series = read("\n".join(["date,offset_ns", *rows]), zone="Europe/Berlin")
    assert (24 * (series.mjd - 60_610)).round(6).tolist() == [-0.5, 2.5]
    assert "f:3: row skipped: in that hour" in series.warnings[0]


@pytest.mark.parametrize(
    ("name", "heading"),
    [
        ("time_xyz.dat", ""),
        ("f", "   MJD       EECO-REF    NIST-REF NS      DATE    COMMENTS\n===== ====\n"),
    ],
)
def test_a_tempo_file_is_its_third_column_minus_its_second(name, heading):
    rows = " 50000.00       0.100       1.304 s    10-Oct-95  reset 2 times\n"
    rows += " 50001.00       0.100       1.307 s"
    assert read(heading + rows, name).offset_ns.tolist() == [1204, 1207]


@pytest.mark.parametrize(
    "row",
    [
        "60002,#REF!",
        "#REF!,3",
        "60002,#DIV/0!",
        "#####,3",
        "#\u0417\u041d\u0410\u0427!,3",
        "60002,9.91E+37",
    ],
)
def test_a_spreadsheets_error_and_a_counters_overflow_are_damage_and_no_comment(row):
    series = read(f"mjd,offset_ps\n60001,1\n{row}\n60003,2")
    assert (series.mjd.tolist(), series.warnings[0][:17]) == ([60001, 60003], "f:3: row skipped:")


def record(changes=(), more=""):
    values = dict(enumerate((250 + np.random.default_rng(0).normal(0.5, 1, 40).cumsum()).round(1)))
    rows = (f"{60_000 + n},{value}" for n, value in (values | dict(changes)).items())
    return read("\n".join(["mjd,offset_ns", *rows, more]))


@pytest.mark.parametrize(
    ("changes", "more", "word"),
    [
        ({7: 0, 8: 0, 20: 0}, "", "zero"),
        ({38: 0, 39: 0}, "", "zero"),
        ({9: -999.9}, "", "nines"),
        ({}, "63000,0", "placeholder"),
        ({}, "57000,0\n63000,0\n99999,0", "row skipped"),
    ],
)
def test_what_only_marks_a_gap_or_an_end_is_left_out_with_a_warning(changes, more, word):
    series = record(changes, more)
    assert series.mjd.tolist() == [60_000 + n for n in range(40) if n not in changes]
    assert series.warnings and all(word in each for each in series.warnings)


@pytest.mark.parametrize(
    "values",
    [
        [0, 1, 0, 0, -1, 1, 1, 0, 2],
        [10, 10, 0, 0, 10, 10, 10, 0, 10] * 4,
        [*range(30, 0, -1), 0, 0, 0, 0],
    ],
)
def test_a_zero_among_its_like_is_a_value(values):
    series = read("\n".join(f"{60_000 + n} {x:.3f}" for n, x in enumerate(values)), unit="ns")
    assert (series.offset_ns.tolist(), series.warnings, series.remarks[1:]) == (values, (), ())


def test_a_line_that_is_read_at_uneven_times_has_no_jumps():
    rng = np.random.default_rng(0)
    days = np.append(0, 400 + rng.uniform(0.1, 30, 60).cumsum())
    offsets = np.append(0, 2 * days[1:] + rng.normal(0, 0.5, 60))
    series = read(
        "\n".join(f"{60_000 + d:.3f} {x:.2f}" for d, x in zip(days, offsets, strict=True)),
        unit="ns",
    )
    assert (len(series.mjd), series.remarks[1:]) == (61, ())


@pytest.mark.parametrize(
    ("changes", "more", "words"),
    [
        ({20: 1e6}, "", "1 outlier at line 22, MJD 60020 (+1e+06 ns)"),
        ({0: 900}, "", "1 outlier at line 2, MJD 60000 (+"),
        ({n: 1000 + n / 2 for n in range(25, 40)}, "", "1 jump at line 27, MJD 60025"),
        ({}, "69000,300", "f:42: this row is 8,961 days from all others"),
    ],
)
def test_what_is_wild_is_kept_and_named(changes, more, words):
    series = record(changes, more)
    assert (len(series.mjd), series.warnings) == (40 + bool(more), ())
    assert words in series.remarks[1]
    assert record().remarks[1:] == ()


@pytest.mark.parametrize(
    ("text", "offsets"),
    [
        ("60000  1.25  0.5\n60001        0.6\n60002  3.75\n60003  4.25  0.5", [1.25, 3.75, 4.25]),
        ("60000 + 1.5\n60001 - 2.5", [1.5, -2.5]),
        ("60000\t0.031,9 us\n60001\t0.032,0 us", [31.9, 32]),
        ("60000 96 0.6\n60001 96 0.5\n60002 97 0.4", [96, 96, 97]),
        ("60000,31.2\n60001,-999.9\n60002,31.4", [31.2, 31.4]),
    ],
    ids=[
        "empty cell",
        "signs apart",
        "as an HP counter prints",
        "whole values",
        "short, with nines",
    ],
)
def test_cells_between_blanks_keep_their_meaning(text, offsets):
    assert read(text, unit="ns").offset_ns.tolist() == offsets
