"""Faults of clocks, references and cables, under the real daemon. Simulated."""

import numpy as np
import pytest

from tests.console.test_app import metrics
from tests.scenarios.modern import CAESIUMS, alarms, errors_ns, rms, settled, steer
from timesteer.errors import InputError
from timesteer.instants import instant_of
from timesteer.operations import known_faults
from timesteer.operations.interventions import hand_over
from timesteer.reports.stored.records import status_record
from timesteer.simulation.clocks import unit_walk
from timesteer.store import findings, proposals
from timesteer.store.history import ClockStep

MASTER, MASER = CAESIUMS[0], ("maser1",)
MASER_AND_CAESIUMS = (*MASER, *CAESIUMS[:2])
RATE_STEP_NS_PER_DAY = 8.64  # 1e-13


def cases(quick_sign):
    """One sign in the short suite; both, with more seeds, in the long."""
    long = [pytest.param(s, seed, marks=pytest.mark.soak) for s in (1, -1) for seed in (2, 3, 4)]
    return pytest.mark.parametrize(("sign", "seed"), [(quick_sign, 1), *long])


def quickly(make_bench, clocks, seed, **options):
    return settled(make_bench, clocks, seed, days=(60, 8), **options)


def soon(bench, seed):
    return bench.lab.now_mjd() + np.random.default_rng(seed).random()


def named(bench, start):
    """False alarms before the fault are counted with the fault-free runs."""
    return [(each.source, each.kind) for each in bench.read(findings.recent) if each.mjd > start]


@pytest.mark.soak
@cases(1)
def test_a_13_us_gps_error_for_12_hours_moves_utc_lab_by_under_1_ns(make_bench, sign, seed):
    """Against a twin that has no tracks in those hours, and so has lost the same good data."""
    twins = hit, outage, clean = [quickly(make_bench, MASER, seed) for _ in range(3)]
    start = soon(hit, seed)

    def during(mjd):
        return start <= mjd < start + 0.5

    def epoch(day, minute, middle, original=outage.lab.receiver._epoch):
        return original(day, minute, middle) * (not during(middle))

    hit.lab.faults["receiver"] = lambda mjd: sign * 13_000 * during(mjd)
    outage.lab.receiver._epoch = epoch
    for bench in twins:
        steer(bench, 10)
    moved_ns, with_loss_ns = (
        np.abs(errors_ns(hit, start) - errors_ns(twin, start)).max() for twin in (outage, clean)
    )
    print(f"FIGURE gps error: moved {moved_ns:.2f} ns; {with_loss_ns:.2f} ns with the lost data")
    assert moved_ns < 1 and with_loss_ns < 3
    assert hit.holds == []


@cases(-1)
def test_a_rate_step_of_the_master_is_named_in_two_days_and_steered_out(make_bench, sign, seed):
    bench = quickly(make_bench, CAESIUMS, seed)
    start = soon(bench, seed)
    bench.lab.faults[MASTER] = lambda mjd: sign * RATE_STEP_NS_PER_DAY * max(0.0, mjd - start)
    while not named(bench, start) and bench.lab.now_mjd() < start + 3:
        bench.measure(2)
        bench.run_jobs()
        bench.approve()
    days = bench.lab.now_mjd() - start
    assert named(bench, start) == [(MASTER, "suspect")] and days <= 2
    assert f"{MASTER} disagrees with the ensemble" in bench.attention
    assert metrics(bench)["timesteer_clock_suspect", MASTER] == 1
    steer(bench, 14)
    errors = errors_ns(bench, start)
    print(f"FIGURE rate step: named in {days:.1f} days, largest {np.abs(errors).max():.0f} ns")
    assert (MASTER, "rate step") in named(bench, start) and bench.holds == []
    assert rms(errors[-100:]) < 7 and round(np.abs(errors).max()) <= 20  # docs/performance.md
    assert status_record(bench.status)["clocks"][0]["rank_for_master"] == 5


@cases(1)
def test_a_failing_member_does_not_reach_utc_lab(make_bench, sign, seed):
    bench = quickly(make_bench, CAESIUMS, seed)
    start = soon(bench, seed)
    walk = unit_walk(start, np.random.default_rng(seed))
    bench.lab.faults[CAESIUMS[2]] = lambda mjd: (
        sign * (10 * max(0.0, mjd - start) ** 2 + 30 * walk.at(mjd))
    )
    steer(bench, 20)
    errors = errors_ns(bench, start)
    print(f"FIGURE failing member: rms {rms(errors):.1f}, largest {np.abs(errors).max():.1f} ns")
    assert abs(bench.lab.faults[CAESIUMS[2]](bench.lab.now_mjd())) > 3000
    assert rms(errors) < 4.5
    assert round(np.abs(errors).max(), 1) <= 5.6  # docs/performance.md
    assert {source for source, _ in named(bench, start)} == {CAESIUMS[2]} and bench.holds == []


@pytest.mark.soak
@cases(-1)
def test_60_days_without_references_stay_inside_the_forecast_interval(make_bench, sign, seed):
    bench = settled(
        make_bench, CAESIUMS, seed, days=(200, 4), changes={"steering": {"bound_ns": 20}}
    )
    start, at_first = bench.lab.now_mjd(), bench.status.forecast.outlook
    bench.lab.publish, bench.lab.receiver.silent = lambda: None, True
    bench.lab.faults[MASTER] = lambda mjd: sign * 0.5 * max(0.0, mjd - start)
    sent, shares = len(bench.settings_sent), []
    assert 12 < at_first.days_to_bound < 57  # so that the count runs down, and then out
    for days in range(3, 61, 3):
        bench.run_days(3)
        bench.approve()
        now, left = bench.status.forecast.outlook, at_first.days_to_bound - days
        assert now.days_to_bound == pytest.approx(max(0, left), abs=3)
        assert abs(left) < 3 or (now.half_width_ns[0] < 20) == (left > 0)
        shares.append(
            (bench.lab.utc_minus_lab_ns(now.mjd) - now.offset_ns[0]) / now.half_width_ns[0]
        )
    print(f"FIGURE holdover: {np.abs(shares).max():.2f} of ±{now.half_width_ns[0]:.0f} ns")
    assert np.abs(shares).max() < 1
    assert now.half_width_ns[0] > 3 * at_first.half_width_ns[0]
    assert len(bench.settings_sent) > sent + 15 and bench.holds == []


@cases(1)
@pytest.mark.parametrize("swapped", [CAESIUMS[:2], CAESIUMS[1:3]])
def test_a_swapped_cable_holds_steering(make_bench, swapped, sign, seed):
    bench = make_bench(clocks=CAESIUMS[:3], seed=seed, poll_hours=4)
    for number, name in enumerate(CAESIUMS[1:3], 1):  # no two clocks' pulses coincide
        bench.lab.faults[name] = lambda mjd, number=number: sign * 300.0 * number
    bench.apply()
    for _ in range(3):
        bench.run_days(10)
        bench.approve()
    bench.lab.cables |= dict(zip(swapped, swapped[::-1], strict=True))
    bench.run_days(1)
    sent, plans = len(bench.settings_sent), bench.read(proposals.newest, 3)
    steer(bench, 5)
    assert "Check the cables" in bench.holds[0]
    assert len(bench.settings_sent) <= sent + 1  # the running pull still ends
    assert min(abs(bench.true_rate - p.course.hold_rate_ns_per_day) for p in plans) < 1e-3


@pytest.mark.parametrize("sign", [1, -1])
def test_a_jump_of_a_lone_masters_channel_holds_until_it_is_resumed(make_bench, sign):
    bench = settled(make_bench, MASER, 1, days=(20, 2))
    bench.lab.output.change(bench.lab.now_mjd(), bench.lab.output.rate_ns_per_day, sign * 60)
    bench.run_days(1)
    assert f"jumped by {sign * 60:+.0f}.0 ns" in bench.holds[0]
    bench.resume("the microstepper did jump")
    steer(bench, 3)
    assert bench.holds == []


@pytest.mark.parametrize("declared", [False, True])
def test_a_step_that_nothing_explains_holds_and_asks(make_bench, declared):
    bench = settled(make_bench, MASER, 1, days=(40, 2))
    start = bench.lab.now_mjd() + 0.1
    bench.lab.faults["maser1"] = lambda mjd: 40.0 * (mjd > start)
    bench.measure(4)
    if declared:
        step = ClockStep("maser1", instant_of(start), 40.0, 0.0)
        bench.act(known_faults.declare_step, bench.config, step, "a new cable")
    bench.measure(20)
    steer(bench, 5)
    assert ["Nothing tells whether" in each for each in bench.holds] == [True] * (not declared)
    if not declared:
        assert errors_ns(bench, start)[-1] == pytest.approx(-40, abs=8)
        bench.resume("it was the maser")
        steer(bench, 2)
    assert bench.holds == [] and bench.status.forecast.outlook.offset_ns[0] < -20
    assert bench.proposal.course.pull_rate_ns_per_day < bench.proposal.course.hold_rate_ns_per_day


def test_a_receiver_that_jumps_against_the_clocks_is_outvoted(make_bench):
    bench = quickly(make_bench, MASER_AND_CAESIUMS, 1)
    start = bench.lab.now_mjd() + 0.25
    bench.lab.faults["receiver"] = lambda mjd: 150.0 * (mjd > start)
    steer(bench, 2)
    assert "common_view is far from the forecast" in bench.attention
    assert metrics(bench)["timesteer_reference_set_aside", "common_view"] == 1
    steer(bench, 8)
    assert np.abs(errors_ns(bench, start)).max() < 6 and bench.holds == []
    assert len(alarms(bench)) == 1 and "outvotes it" in alarms(bench)[0]


def test_a_change_of_master_steps_neither_the_rate_nor_the_records(make_bench, timesteer):
    bench = make_bench(clocks=CAESIUMS[:3], poll_hours=4)
    bench.lab.faults[CAESIUMS[1]] = lambda mjd: 700 + 40 * (mjd - 60_000)
    bench.apply()
    for days in (10,) * 6 + (1,) * 4:
        bench.run_days(days)
        bench.approve()
    with pytest.raises(InputError, match="No change of master waits"):
        bench.act(hand_over, bench.config, None)
    start = bench.lab.now_mjd()
    bench.lab.change_master(CAESIUMS[1])
    bench.configure({"lab": {"master": CAESIUMS[1]}})
    bench.restart()
    assert "timesteer handover" in bench.holds[0]
    with pytest.raises(InputError, match="beyond limits"):
        bench.act(hand_over, bench.config, float("nan"))
    assert timesteer("handover", "--config", bench.config_path).status == 0
    bench.apply()
    bench.run_days(2)
    bench.resume("moved")
    steer(bench, 6)
    assert np.abs(errors_ns(bench, start)).max() < 12
    assert bench.holds == [] and len(alarms(bench)) == 1
    assert bench.read(findings.recent) == [] and bench.proposal.applied_ns
