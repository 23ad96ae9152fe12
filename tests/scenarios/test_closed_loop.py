"""How well the real daemon steers healthy clocks. Simulated."""

import numpy as np
import pytest

from tests.scenarios.modern import (
    CAESIUMS,
    alarms,
    errors_ns,
    rms,
    settled,
    steer,
    steer_automatically,
    switch_to_six_hours,
)
from timesteer.simulation.fast_forward import SLOW_JOBS

SEEDS, SCORED_DAYS = range(1, 21), 120
LABORATORIES = [(CAESIUMS, 3.0), (("maser1",), 1.5)]


def scored(make_bench, clocks, seed, days):
    bench = settled(make_bench, clocks, seed, days=(130, 10))
    start = bench.lab.now_mjd()
    steer(bench, days)
    bench.daemon.close()
    return bench, rms(errors_ns(bench, start))


@pytest.mark.parametrize(("clocks", "target_ns"), LABORATORIES)
def test_one_seed_of_daily_steering_is_near_the_target(make_bench, clocks, target_ns):
    bench, rms_ns = scored(make_bench, clocks, 1, 30)
    assert rms_ns < 1.3 * target_ns and bench.holds == []
    assert bench.status.forecast.model.of_ensemble == (len(clocks) > 1)


@pytest.mark.soak
@pytest.mark.parametrize(("clocks", "target_ns"), LABORATORIES)
def test_twenty_seeds_meet_the_target_with_few_false_alarms(make_bench, clocks, target_ns):
    runs = [scored(make_bench, clocks, seed, SCORED_DAYS) for seed in SEEDS]
    each_ns = [rms_ns for _, rms_ns in runs]
    false = [text for bench, _ in runs for text in alarms(bench)]
    years = len(runs) * (140 + SCORED_DAYS) / 365.25
    print(f"FIGURE {clocks}: rms {rms(each_ns):.2f} ns, {min(each_ns):.2f} to {max(each_ns):.2f}")
    print(f"FIGURE {len(false)} false alarms in {years:.1f} years: {false}")
    assert rms(each_ns) <= target_ns
    assert len(false) / years < 1


def scored_every_six_hours(make_bench, clocks, seed, days):
    """Also returns the days on which a proposal needed review. The cheap part is steered daily."""
    bench = settled(make_bench, clocks, seed, days=(130, 7))
    bench.resting = (*SLOW_JOBS, "retention")
    switch_to_six_hours(bench)
    steer_automatically(bench, 3)
    start = bench.lab.now_mjd()
    reviews = steer_automatically(bench, days)
    bench.daemon.close()
    return bench, rms(errors_ns(bench, start)), reviews


@pytest.mark.soak
@pytest.mark.parametrize(("clocks", "target_ns"), [(CAESIUMS, 1.5), (("maser1",), 1.1)])
def test_twenty_seeds_of_six_hour_decisions_meet_the_target(make_bench, clocks, target_ns):
    runs = [scored_every_six_hours(make_bench, clocks, seed, SCORED_DAYS) for seed in SEEDS]
    each_ns, reviews = [rms_ns for _, rms_ns, _ in runs], sum(count for *_, count in runs)
    false = [text for bench, *_ in runs for text in alarms(bench)]
    years = len(runs) * (140 + SCORED_DAYS) / 365.25
    print(f"FIGURE {clocks}: rms {rms(each_ns):.2f} ns, {min(each_ns):.2f} to {max(each_ns):.2f}")
    print(f"FIGURE {reviews} reviews in {len(runs) * SCORED_DAYS} days")
    print(f"FIGURE {len(false)} false alarms in {years:.1f} years: {false}")
    assert len(false) / years < 1
    assert reviews < len(runs) * SCORED_DAYS / 4  # or else it would hardly be automatic
    assert rms(each_ns) <= 1.15 * target_ns
    if rms(each_ns) > target_ns:
        pytest.xfail("missed under the default automatic limit, as docs/performance.md says")


def on_monthly_data(make_bench, seed, clocks, turns=(22, 73), **steering):
    """In a room with weather: months to learn, ten weeks to settle, and five-day turns to score."""
    changes = {"steering": {"interval_days": 5, "bound_ns": 1000, **steering}}
    bench = make_bench(changes, clocks=clocks, seed=seed, common_view=False, poll_hours=12)
    bench.lab.weather.g_per_m3, bench.resting = 2.0, SLOW_JOBS
    bench.apply()
    for days in (30,) * turns[0] + (5,) * 14:
        bench.run_days(days)
        bench.approve()
    start = bench.lab.now_mjd()
    for _ in range(turns[1]):
        bench.run_days(5)
        bench.approve()
    assert (bench.holds, bench.job_errors) == ([], [])
    bench.daemon.close()
    return rms(errors_ns(bench, start))


@pytest.mark.soak
@pytest.mark.parametrize("half", [SEEDS[:10], SEEDS[10:]])
def test_on_monthly_data_seasons_and_humidity_each_gain(make_bench, half):
    """These clocks answer the weather 45, 15 and 75 days late."""
    steps = {
        "master alone": (("cs6",), {"seasonal": False, "room": False}),
        "seasonal terms": (("cs6",), {"room": False}),
        "measured humidity": (("cs6",), {}),
        "ensemble": (("cs6", "cs1", "cs3"), {}),
        "cs1 alone": (("cs1",), {}),
        "cs3 alone": (("cs3",), {}),
    }
    found = {
        name: rms([on_monthly_data(make_bench, seed, clocks, **steering) for seed in half])
        for name, (clocks, steering) in steps.items()
    }
    print(f"FIGURE monthly, seeds {half}: {found}")
    assert np.all(np.diff(list(found.values())[:3]) < 0)
    assert found["ensemble"] == min(found.values())


@pytest.mark.soak
@pytest.mark.parametrize("half", [SEEDS[:10], SEEDS[10:]])
def test_on_monthly_data_an_ensemble_of_like_clocks_gains(make_bench, half):
    one, five = (
        rms([on_monthly_data(make_bench, seed, clocks, (6, 36), room=False) for seed in half])
        for clocks in (CAESIUMS[:1], CAESIUMS)
    )
    print(f"FIGURE monthly, seeds {half}: one caesium {one:.1f} ns, five {five:.1f} ns")
    assert five < 0.8 * one
