import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from tests.bench import START_DAY
from tests.cli.printed import column, rows_of
from timesteer.simulation.emulators import receiver
from timesteer.simulation.emulators.hp5071a import HP5071AEmulator
from timesteer.simulation.publication import circular_t_text
from timesteer.store import averages
from timesteer.store.readings import Quantity, SeriesKey

CODES = {
    "lab": {"bipm_code": 10_099, "bipm_letters": "si"},
    "clocks": {"cs6": {"bipm_code": 1_350_006}, "cs5": {"bipm_code": 1_350_005}},
}
PAST = range(START_DAY - 60, START_DAY)


@pytest.fixture
def make_lab(make_bench, timesteer, monkeypatch, tmp_path):
    """Commands beside a bench's daemon, at its time."""

    def make(changes=CODES):
        bench = make_bench(changes, clocks=("cs6", "cs5"))
        monkeypatch.setattr("timesteer.cli.laboratory.timebase_of", lambda _: bench.time)
        monkeypatch.setenv("TIMESTEER_CONFIG", str(bench.config_path))
        monkeypatch.chdir(tmp_path)
        return bench

    return make


def write(name, header, rows):
    Path(name).write_text(header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))


def dump(bench):
    with closing(sqlite3.connect(bench.config.database.path)) as database:
        return list(database.iterdump())


def test_a_laboratorys_history_is_recognised_steers_at_once_and_imports_only_once(
    make_lab, timesteer
):
    """It has corrections from 60 days back, but counter readings, at 9 h, only from 30."""
    bench = make_lab()

    def lab_ns(mjd):
        return 500 + 10 * (mjd - PAST[0]) - 14 * max(0, mjd - PAST[10]) + 7 * (mjd >= PAST[10])

    Path("old").mkdir()
    write(
        "old/steers.csv",
        "date,Rate (ns/d),step_ns",
        [("2022-12-27", 10, ""), ("2023-01-06", -4, 7)],
    )
    write(
        "old/clocks.csv",
        "mjd,cs6_ns,cs5_us,cs7_ns",
        [(d + 0.375, lab_ns(d + 0.375), 1.5, 0) for d in PAST[30:]],
    )
    write("old/room.csv", "mjd,temperature_c,rh", [(d + 0.625, 24, 80) for d in PAST])
    utc_minus_lab = {d: 3.0 * (d - PAST[0]) - lab_ns(d) for d in PAST if d % 5 == 4}
    Path("old/cirt.421").write_text(circular_t_text(START_DAY, "SIM", utc_minus_lab))
    result = timesteer("import", "old", "--format", "csv")
    added = {row["source"]: int(row["added"]) for row in rows_of(result)}
    assert added == {"corrections": 2, "cs6": 30, "cs5": 30, "room": 180, "circular_t": 12}
    assert "no clock is named as these columns: cs7_ns" in result.err
    before = dump(bench)
    assert set(column(timesteer("import", "old", "--format", "csv"), "added")) == {0}
    assert dump(bench) == before

    bench.run_jobs()
    assert bench.job_errors == []
    assert column(timesteer("export", "csv", "cs6")) == pytest.approx([lab_ns(d) for d in PAST])
    free = timesteer("export", "csv", "cs6", "--against", "circular_t")
    assert column(free) == pytest.approx([3.0 * (d - PAST[0]) for d in utc_minus_lab])
    humidity = column(timesteer("export", "csv", "room"), "absolute_humidity_g_m3")
    assert humidity == pytest.approx([17.4] * 59, abs=0.1)


@pytest.mark.sqlite
def test_a_file_is_stored_whole_or_not_at_all_and_stops_no_other(make_lab, timesteer, monkeypatch):
    """In one turn, however busy the machine: what an earlier turn left would be noted as gone."""
    monkeypatch.setattr("timesteer.store.database._TURN_S", 3600)
    bench = make_lab()
    write("a.csv", "mjd,cs6_ns,cs5_ns", [(PAST[0], 1, 2)])
    write("b.csv", "mjd,rate_ns_per_day", [(PAST[0], 1), (PAST[1], "2x")])
    write("c.csv", "mjd,offset_ns", [(PAST[0], 1)])
    Path("d.cctf").write_text(receiver.header() + receiver.row(1, PAST[0], 2, 5.0))
    before = dump(bench)
    with closing(sqlite3.connect(bench.config.database.path)) as database:
        database.execute(
            "create trigger full before insert on readings when new.value = 2 "
            "begin select raise(abort, 'disk is full'); end"
        )
        result = timesteer("import", "a.csv", "b.csv", "c.csv", "d.cctf")
        database.execute("drop trigger full")
    assert result.status == 2 and dump(bench) == before
    for cause in (
        "disk is full",
        "b.csv:3:",
        "c.csv: does not say whose",
        "d.cctf: is a receiver's",
        "4 of 4",
    ):
        assert cause in result.err
    result = timesteer("import", "absent", "d.cctf", "--as", "partner")
    assert result.status == 2 and "partner   1" in result.out


def test_a_stored_reading_stands_and_a_wrong_owner_is_refused(make_lab, timesteer):
    make_lab()
    write("a.csv", "mjd,offset_ns", [(PAST[0], 1), (70_000, 2)])
    assert "lie in the future" in timesteer("import", "a.csv", "--as", "cs5").err
    write("a.csv", "mjd,offset_ns", [(PAST[0], 3)])
    assert "differ from stored" in timesteer("import", "a.csv", "--as", "cs5").err
    assert column(timesteer("export", "csv", "cs5", "--values", "raw")) == [1]
    Path("cirt").write_text(circular_t_text(START_DAY, "SIM", {59_974: 1.0}))
    for arguments, cause in (
        (("cirt", "--as", "cs5"), "reference's file"),
        (("a.csv", "--as", "cs55"), "Did you mean cs5"),
    ):
        assert cause in timesteer("import", *arguments).err


def test_import_starts_a_new_laboratorys_database(timesteer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    timesteer("init")
    write("cs1.csv", "mjd,offset_ns", [(60_000, 1.5)])
    assert timesteer("import", "cs1.csv", "--as", "cs1").status == 0
    assert column(timesteer("export", "csv", "cs1", "--values", "raw")) == [1.5]


def test_exports_are_read_back_as_they_were(make_lab, timesteer):
    bench = make_lab().until_proposal()
    bench.approve()
    bench.run_days(2)
    daily = bench.read(averages.daily, SeriesKey("cs5", Quantity.OFFSET), 0, np.inf)[1]
    assert timesteer("export", "stable32", "cs5", "--output", "cs5.dat").status == 0
    assert np.loadtxt("cs5.dat")[:, 1] * 1e9 == pytest.approx(daily)
    assert column(timesteer("convert", "cs5.dat")) == pytest.approx(daily)
    assert timesteer("export", "csv", "cs5", "--values", "raw", "--output", "raw.csv").status == 0
    assert column(timesteer("import", "raw.csv", "--as", "cs5", "--format", "csv"), "added") == [0]
    assert (
        len(rows_of(timesteer("export", "csv", "ensemble", "--from", 60_002, "--to", 60_004))) == 3
    )
    assert len(rows_of(timesteer("export", "csv", "cs5", "--values", "ten-day"))) == 2
    assert column(timesteer("export", "csv", "corrections"), "rate_ns_per_day")[0] == 0
    assert min(column(timesteer("export", "csv", "common_view"), "sigma_ns")) > 0
    for arguments in (
        ("stable32", "room"),
        ("csv", "nobody"),
        ("csv", "circular_t"),
        ("csv", "cs5", "--output", bench.config.database.path),
    ):
        assert timesteer("export", *arguments).status == 2


def test_the_bipms_files_have_their_days_names_and_steps_and_can_be_imported(make_lab, timesteer):
    bench = make_lab()
    bench.run_days(40)
    for at, size in (("60005.25", 12), ("60020", 3), ("60020", 0), ("60036", 1)):
        assert (
            timesteer(
                "clock-steps", "add", "cs5", "--at", at, "--time-ns", size, "--reason", "x"
            ).status
            == 0
        )
    assert len(json.loads(timesteer("clock-steps", "list", "--format", "json").out)) == 2
    assert timesteer("export", "bipm-monthly", "--month", "2023-03", "--folder", ".").status == 0
    *readings, step = Path("CDSI__23.03_").read_text().splitlines()
    assert [int(line[:5]) for line in readings] == list(range(60_004, 60_035, 5))
    assert step == "60005.25 1350005      12.0     0.000    SIM  10099"
    truth_ns = bench.lab.clocks["cs5"].utc_minus_clock_ns(60_004) - bench.lab.utc_minus_lab_ns(
        60_004
    )
    assert (readings[0][12:19], float(readings[0][20:29])) == (
        "1350005",
        pytest.approx(truth_ns, abs=0.15),
    )
    assert timesteer("export", "bipm-daily", "--folder", ".").status == 0
    assert Path("CDSI__60.039").read_text().startswith("60039 10099 1350005")
    assert timesteer("export", "bipm-daily", "--day", 59_000).status == 2

    make_lab().time.time_ns = bench.time.time_ns
    added = column(timesteer("import", "CDSI__23.03_", "--format", "csv"), "added")
    assert added == [7, 7, 1]


def test_a_steered_clock_is_reported_with_steps_that_join_it_up(make_lab, timesteer):
    bench = make_lab(CODES | {"actuator": {"driver": "5071a"}, "counters": {"tic-cs6": None}})
    bench.lab.microstepper = HP5071AEmulator(bench.lab._drive)
    bench.until_proposal()
    for _ in range(5):
        bench.approve()
        bench.run_days(5)
    lines = timesteer("export", "bipm-monthly", "--month", "2023-03").out.splitlines()
    mjd = np.array([int(line[:5]) for line in lines if line[5] == " "])
    joined = np.array([float(line[38:47]) for line in lines if line[5] == " "])
    for line in (line for line in lines if line[5] == "."):  # as the BIPM's validator does
        at, jump, rate = float(line[:8]), float(line[17:26]), float(line[27:36])
        joined -= (jump + rate * (mjd - at)) * (mjd < at)
    free = np.array([bench.lab.output.phase_ns(day) for day in mjd])
    assert np.abs(np.diff(free, 2)).max() > 50
    assert np.diff(joined, 2) == pytest.approx(np.diff(free, 2), abs=0.5)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("MJD,CS6_ns,CS5_ns\n59990,1,-870", ("--as", "cs5")),
        ("MJD,UTC(k) - cs6 [ns],UTC(k) - cs5 [ns]\n59990,1,-870", ("--as", "cs5")),
        ("mjd,clock,offset_ns\n59990,Cs-5,-870\n59990,other,1", ()),
        ("mjd,cs6_ns\n59990,-870", ("--as", "cs5", "--column", "2")),
        ("mjd,interval_s\n59990,0.999999130", ("--as", "cs5")),
    ],
)
def test_a_clock_gets_its_own_values_and_no_other_clocks(make_lab, timesteer, text, options):
    make_lab()
    Path("f.csv").write_text("mjd,cs6_ns\n59990,1")
    assert "titled as another clock" in timesteer("import", "f.csv", "--as", "cs5").err
    Path("f.csv").write_text(text)
    assert timesteer("import", "f.csv", *options).err.startswith("read: f.csv: 1 row from")
    assert column(timesteer("export", "csv", "cs5", "--values", "raw", "--to", 59_991)) == [-870]
