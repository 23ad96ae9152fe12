import json
import sqlite3
from contextlib import closing, suppress

import numpy as np
import pytest
from alembic import command

from tests.bench import START_DAY
from tests.console.test_app import client_of, metrics
from timesteer.instants import instant_of
from timesteer.metrology.ensemble import Ensemble
from timesteer.operations import known_faults
from timesteer.reports.stored.records import status_record
from timesteer.simulation.fast_forward import SLOW_JOBS
from timesteer.store import ensemble
from timesteer.store.database import Database, migration_config

CLOCKS = ("cs6", "cs5", "cs9")


@pytest.fixture
def make_lab(make_bench):
    return lambda changes=None: make_bench(changes, clocks=CLOCKS, common_view=False, poll_hours=6)


def days_of(lab):
    assert lab.job_errors == []
    return lab.read(ensemble.epochs, 0, 10**6)


def error_ns(lab):
    """UTC - ensemble, which only the simulation knows."""
    return np.array([lab.lab.utc_minus_lab_ns(day.mjd) + day.offset_ns for day in days_of(lab)])


def test_restarts_and_missed_runs_give_the_same_scale_to_the_last_bit(make_lab):
    steady, restarted, late = make_lab(), make_lab(), make_lab()
    late.resting = ["ensemble"]
    for day in range(25):
        for lab in (steady, restarted, late):
            lab.measure(10)
            lab.run_jobs()
            lab.measure(14)
            lab.run_jobs()
        if day % 3:
            restarted.restart()
    late.daemon.run_job("ensemble")
    assert len(days_of(steady)) == 25
    assert days_of(steady) == days_of(restarted) == days_of(late)


def test_steering_does_not_reach_the_scale_and_the_best_clock_weighs_most(make_lab):
    free, steered = make_lab(), make_lab()
    for day in range(20):
        steered.lab.output.change(steered.lab.now_mjd(), 50.0 * (-1) ** day, 1000.0)
        free.run_days(1)
        steered.run_days(1)
    assert error_ns(steered) == pytest.approx(error_ns(free), abs=0.01)
    weights = [metrics(free)["timesteer_clock_weight_ratio", clock] for clock in CLOCKS]
    assert weights == sorted(weights, reverse=True) and sum(weights) == pytest.approx(1)
    assert "UTC(lab) - ensemble is" in client_of(free).get("/clocks").text


def test_the_configuration_lets_clocks_join_and_leave_without_a_step_or_a_new_past(make_lab):
    lab = make_lab({"clocks": {"cs5": {"in_ensemble": False}}})
    lab.run_days(25)
    past = days_of(lab)
    lab.configure({"clocks": {"cs5": {"in_ensemble": True}}})
    lab.restart()
    lab.run_days(20)
    lab.configure(
        {"clocks": {"cs6": {"in_ensemble": False}}, "ensemble": {"reading_noise_ns": 0.5}}
    )
    lab.restart()
    lab.run_days(20)
    days = days_of(lab)
    assert days[:25] == past
    assert [sorted(days[n].members) for n in (24, 25, 45)] == [
        ["cs6", "cs9"],
        ["cs5", "cs6", "cs9"],
        ["cs5", "cs9"],
    ]
    # The clocks are 50 to 130 ns/day apart; the noise of those that remain is 11 ns a day.
    rates = np.diff(error_ns(lab))
    assert np.abs(rates - np.median(rates)).max() < 35
    assert abs(rates[45:].mean() - rates[25:45].mean()) < 12

    span = instant_of(START_DAY + 11.6), instant_of(START_DAY + 14.4)
    lab.act(known_faults.exclude, lab.config, "cs9", span, "loose cable")
    lab.run_jobs()
    assert days_of(lab)[:11] == past[:11]
    assert [day.members["cs9"].use for day in days_of(lab)[10:15]] == [
        "used",
        *["missing"] * 3,
        "used",
    ]
    assert [day.members.keys() for day in days_of(lab)] == [day.members.keys() for day in days]
    lab.act(known_faults.undo_exclusion, 1, "it was tight")
    lab.run_jobs()
    assert days_of(lab) == days


def test_a_clock_that_jumps_is_named(make_lab, monkeypatch):
    lab = make_lab()
    lab.run_days(20)
    clock = lab.lab.clocks["cs5"]
    sound = clock.utc_minus_clock_ns
    monkeypatch.setattr(clock, "utc_minus_clock_ns", lambda mjd: sound(mjd) + 5000)
    lab.run_days(1)
    assert "cs5 disagrees with the ensemble" in lab.attention
    assert np.abs(np.diff(error_ns(lab), 2)).max() < 30


@pytest.mark.sqlite
def test_a_cycle_computes_one_trial_epoch_outside_the_write_lock(make_bench, monkeypatch):
    lab = make_bench(clocks=CLOCKS)
    lab.run_days(12)
    lab.measure(24)
    loosen, writable = Ensemble.loosen, []

    def at_each_trial(scale, days):
        lab.time.time_ns += 10**9  # as in real time, each job starts at an instant of its own
        with closing(sqlite3.connect(lab.config.database.path, timeout=0)) as other:
            writable.append(False)
            with suppress(sqlite3.OperationalError):
                writable[-1] = bool(other.execute("BEGIN IMMEDIATE"))
        loosen(scale, days)

    monkeypatch.setattr(Ensemble, "loosen", at_each_trial)
    lab.run_jobs()
    assert lab.proposal.created_ns == lab.time.now_ns()
    assert (writable, lab.job_errors) == ([True], [])

    now_ns = lab.time.now_ns()
    lab.act(known_faults.exclude, lab.config, lab.config.lab.master, (now_ns, now_ns), "bad")
    lab.daemon.run_job("forecast")
    assert len(writable) == 2, "what an operator changes counts at once"
    lab.measure(0.1)
    lab.daemon.run_job("forecast")
    assert len(writable) == 3, "and so do the readings of the last minutes"


def test_one_clock_is_no_ensemble_and_a_stale_one_is_not_shown(bench, make_lab):
    assert days_of(bench) == []
    lab = make_lab()
    lab.run_days(3)
    assert lab.status.ensemble
    lab.time.time_ns = instant_of(START_DAY + 6)
    assert not [key for key in metrics(lab) if "ensemble" in key[0] or "weight" in key[0]]


def test_two_years_give_each_clock_its_models(make_lab):
    lab = make_lab()
    lab.resting, lab.poll_hours = SLOW_JOBS, 12
    for _ in range(25):
        lab.run_days(30)
    lab.resting = ()
    lab.run_jobs()
    assert lab.job_errors == []
    clocks = {each["name"]: each for each in status_record(lab.status)["clocks"]}
    for name, coefficient, white in (("cs5", 24, 1.5), ("cs6", 22, 0.5), ("cs9", -48, 2.6)):
        seasonal, stability = clocks[name]["seasonal"], clocks[name]["stability"]
        assert seasonal["significant"]
        assert (
            abs(1e15 * seasonal["humidity_coefficient"] - coefficient)
            < 3e15 * seasonal["humidity_sigma"]
            < 12
        )
        assert 1e13 * stability["deviations"][0]["deviation"] == pytest.approx(
            white / 5**0.5, rel=0.25
        )
        assert 1e13 * (stability["h0"] / 172_800) ** 0.5 == pytest.approx(white, rel=0.25)
        assert (
            metrics(lab)["timesteer_clock_holdover_seconds", name]
            == 86_400 * stability["holdover_days"]
        )
    assert (
        clocks["cs6"]["stability"]["holdover_days"]
        > 10
        > clocks["cs9"]["stability"]["holdover_days"]
    )
    assert "per g/m³" in client_of(lab).get("/clocks").text


@pytest.mark.sqlite
def test_a_database_of_schema_0001_opens_whole_and_gets_its_ensemble(make_lab, tmp_path):
    lab = make_lab()
    lab.run_days(15)
    expected, path = days_of(lab), lab.config.database.path
    lab.daemon.close()
    with closing(Database(tmp_path / "old.db")) as old, old.write() as connection:
        config = migration_config()
        config.attributes["connection"] = connection
        command.upgrade(config, "0001")
    fields = "epoch_mjd span_days frequency drift_per_year amplitude phase_days residual"
    fit = dict(zip(fields.split(), (59_000.5, 900, 2.5e-13, 0, 1.1e-13, 3, 1e-14), strict=True))
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection, connection:
        connection.execute("attach ? as new", (str(path),))
        names = [
            n for (n,) in connection.execute("select name from sqlite_master where type = 'table'")
        ]
        for name in set(names) - {"alembic_version", "seasonal_fits"}:
            columns = [each[1] for each in connection.execute(f"pragma main.table_info({name})")]
            connection.execute(f"insert into {name} select {', '.join(columns)} from new.{name}")
        connection.execute("delete from marks where name in ('ensemble', 'stability')")
        connection.execute(
            "insert into seasonal_fits values ('cs6', 'circular_t', ?)", (json.dumps(fit),)
        )
    path.unlink()
    (tmp_path / "old.db").rename(path)
    lab.restart()
    assert lab.status.fits["cs6"].fit.amplitude == 1.1e-13
    assert "+1.10, phase +3 days" in client_of(lab).get("/clocks").text
    lab.run_jobs()
    assert days_of(lab) == expected
