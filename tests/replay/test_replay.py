import importlib.util
import json
import sys
from dataclasses import replace

import numpy as np
import pytest

from timesteer.cli.files import read_series
from timesteer.formats.conventions import Hints
from timesteer.formats.series import Series
from timesteer.replay.one_clock import replay
from timesteer.replay.schedules import published_on
from timesteer.steering.settings import UNLIMITED
from timesteer.units import as_ns_per_day

MJD = 59_000.5 + np.arange(260)
OFFSET_NS = -4e7 + 55 * (MJD - MJD[0]) + np.random.default_rng(0).normal(0, 3, 260).cumsum()


def run(offset_ns, schedule):
    return replay(Series(np.array(MJD, float), np.array(offset_ns)), "f", schedule, UNLIMITED)


@pytest.fixture
def record(tmp_path):
    np.savetxt(tmp_path / "clock.txt", np.c_[MJD, OFFSET_NS], fmt="%.3f")
    return tmp_path / "clock.txt"


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


@pytest.mark.parametrize("schedule", ["monthly", "weekly", "daily"])
def test_nothing_is_used_before_it_is_published(schedule):
    cut = published_on(59_204, schedule) - 1
    unpublished = np.array([(published_on(mjd, schedule) or np.inf) > cut for mjd in MJD])
    honest, altered = run(OFFSET_NS, schedule), run(OFFSET_NS + 9 * unpublished, schedule)
    for rows in ("corrections", "forecasts"):
        one, other = (np.array(getattr(each, rows)) for each in (honest, altered))
        assert np.array_equal(one[one[:, 0] <= cut], other[other[:, 0] <= cut])
        assert not np.array_equal(one[one[:, 0] <= cut + 1], other[other[:, 0] <= cut + 1])


def test_the_printed_figures_are_those_of_the_written_corrections(timesteer, record, tmp_path):
    paths = ("--corrections", tmp_path / "c.csv", "--forecasts", tmp_path / "f.csv")
    result = timesteer("replay", record, "--unit=ns", "--schedule=daily", "--format=json", *paths)
    assert (tmp_path / "c.csv").read_text().startswith("mjd,rate_ns_per_day,step_ns\n")
    assert (
        (tmp_path / "f.csv").read_text().startswith("issued_mjd,target_mjd,offset_ns,low_ns,high")
    )
    start, rate, step = table(tmp_path / "c.csv").T
    applied = step[0] + np.interp(
        MJD, [*start, 6e4], [0, *np.cumsum(rate * np.diff([*start, 6e4]))]
    )
    errors = (OFFSET_NS - applied)[180:]
    summary = json.loads(result.out)
    assert summary["rms_ns"] == pytest.approx(np.sqrt(np.mean(errors**2)), abs=0.01)
    assert summary["max_ns"] == pytest.approx(np.abs(errors).max(), abs=0.01)
    assert (summary["corrections"], step[1:].any()) == (len(start), False)
    assert summary["rms_ns"] < 6


def test_with_a_configuration_its_limits_and_cadence_apply(timesteer, record, tmp_path):
    config = tmp_path / "lab.toml"
    timesteer("init", "--config", config)
    text = config.read_text().replace("# interval_days = 1", "interval_days = 7")
    config.write_text(text.replace("# max_change_ns_per_day = 10", "max_change_ns_per_day = 0.5"))
    options = ("--unit=ns", "--schedule=daily", "--config", config)
    assert timesteer("replay", record, *options, "--corrections", tmp_path / "c.csv").status == 0
    start, rate, _ = table(tmp_path / "c.csv").T
    assert 0.49 < np.abs(np.diff(rate)).max() <= 0.5
    assert len(start) <= 2 * 170 / 7 + 2


@pytest.mark.parametrize(
    ("dates", "message"),
    [(range(59_000, 59_100), "spans 99 days"), (range(59_000, 59_400, 5), "end in 4 or 9")],
)
def test_a_record_that_cannot_be_replayed_is_refused_with_the_cause(
    timesteer, record, dates, message
):
    record.write_text("".join(f"{mjd} 1\n" for mjd in dates))
    result = timesteer("replay", record, "--unit=ns", "--schedule=monthly")
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_the_record_is_never_overwritten(timesteer, record):
    before = record.read_text()
    result = timesteer("replay", record, "--unit=ns", "--schedule=daily", "--forecasts", record)
    assert (result.status, record.read_text()) == (2, before)


def test_the_referee_finds_the_nist_record_causal_and_within_8_ns(shared, monkeypatch):
    spec = importlib.util.spec_from_file_location("referee", shared / "benchmark/referee.py")
    referee = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "referee", referee)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    spec.loader.exec_module(referee)
    record = referee.Record(*np.loadtxt(shared / "data/clock-records/nist-ensemble.txt").T)
    product = f"'{sys.executable}' -m timesteer"
    corrections, forecasts = referee.replay(product, record, "monthly")
    referee.check_causal(product, record, "monthly", corrections, forecasts)
    assert referee.rms(referee.steered_offset(record, corrections)) <= 8
    assert 0.90 <= referee.coverage(record, forecasts) <= 0.99


def test_the_comparison_shows_the_trade_between_time_and_frequency(timesteer, record):
    options = ("--unit=ns", "--schedule=daily", "--compare")
    rows = json.loads(timesteer("replay", record, *options, "--format=json").out)
    tight, balanced, smooth, weekly, *classical = rows
    assert tight["rms_ns"] < balanced["rms_ns"] < smooth["rms_ns"]
    assert tight["largest_change_ns_per_day"] > 3 * smooth["largest_change_ns_per_day"]
    assert weekly["corrections"] <= 12 < tight["corrections"]
    assert classical[-1]["rms_ns"] == min(each["rms_ns"] for each in classical)
    page = record.with_name("report.html")
    assert "best of 24 in hindsight" in timesteer("replay", record, *options, "--report", page).out
    assert f">{tight['rms_ns']:.2f} ns<" in page.read_text() and "://" not in page.read_text()


def test_a_weekly_cadence_keeps_its_limit_and_its_dead_band():
    limits = replace(UNLIMITED.limits, max_change_ns_per_day=as_ns_per_day(2.3e-14))
    settings = replace(UNLIMITED, limits=limits, interval_days=7, dead_band_ns_per_day=0.3)
    result = replay(Series(np.array(MJD, float), np.array(OFFSET_NS)), "f", "weekly", settings)
    start, rate, _ = np.array(result.corrections[1:]).T
    assert np.abs(np.diff(rate)).max() <= as_ns_per_day(2.3e-14)
    assert np.diff(start).min() >= 7 and result.rms_ns < 20


@pytest.mark.parametrize(
    "name", ["vla2gps.clk", pytest.param("wsrt2gps.clk", marks=pytest.mark.soak)]
)
def test_a_whole_untidy_record_replays_and_recovers_after_each_reset(shared, name):
    record = read_series(shared / "data/untidy" / name, Hints())
    result = replay(record, name, "daily", UNLIMITED)
    errors = np.abs(result.errors_ns)
    mjd, offset_ns = (np.array(each[-len(errors) :]) for each in (record.mjd, record.offset_ns))
    rates = np.diff(offset_ns) / np.diff(mjd)
    resets = []
    for n in range(6, len(mjd) - 16):
        rate = np.median(rates[n - 6 : n - 1])
        misses = offset_ns[n : n + 5] - offset_ns[n - 1] - rate * (mjd[n : n + 5] - mjd[n - 1])
        calm = np.ptp(rates[n - 6 : n - 1]) < 50 and np.ptp(rates[n + 3 : n + 15]) < 50
        if calm and np.abs(misses).min() > 200:
            resets.append(n)
            assert any(mjd[n - 1] <= date <= mjd[n + 3] for date in result.steps), mjd[n]
            assert errors[n + 10 : n + 15].max() < 100, mjd[n]
    print(f"FIGURE {name}: {len(resets)} resets, {len(result.steps)} steps reported, ", end="")
    print(f"median error {np.median(errors):.1f} ns")
    assert resets and np.median(errors) < 10
