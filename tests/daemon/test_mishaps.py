"""Ordinary mishaps must not leave UTC(lab) on a wrong course. The emulators are the judge."""

import pytest

from timesteer.daemon import actions
from timesteer.simulation.publication import circular_t_text
from timesteer.units import as_fraction

AUTOMATIC = {"steering": {"mode": "automatic"}, "automatic": {"max_change_ns_per_day": 50}}


def rate(ns_per_day):
    return pytest.approx(ns_per_day, abs=1e-3)


def enter_circular_t(bench, sign):
    values = {mjd: sign * bench.lab.utc_minus_lab_ns(mjd) for mjd in (60_004, 60_009)}
    text = circular_t_text(60_010, "SIM", values)
    (bench.lab.folder / "circular-t" / "cirt.422").write_text(text + "\n" * (sign > 0))


@pytest.fixture
def misinformed(make_bench):
    """A proposal waits that rests on a Circular T with the wrong sign."""

    def make(changes=None):
        bench = make_bench(changes, common_view=False)
        bench.lab.publish = lambda: None
        bench.run_jobs()
        bench.measure(240)
        enter_circular_t(bench, -1)
        if changes:
            assert bench.commission().passed
            bench.measure(15)
        bench.run_jobs()
        assert bench.proposal.state == "waiting" and bench.proposal.course.pull_rate_ns_per_day > 0
        return bench

    return make


@pytest.fixture
def pulling(bench):
    """In a pull that the counter has confirmed."""
    bench.approve()
    bench.measure(18)
    bench.apply()
    bench.plan = bench.proposal.course
    assert bench.status.rate_verdict == "confirmed"
    assert abs(bench.true_rate - bench.plan.hold_rate_ns_per_day) > 0.3
    return bench


def outlast_the_pull(bench):
    bench.measure(24 * bench.plan.pull_days)
    bench.apply()


@pytest.mark.parametrize("changes", [None, AUTOMATIC], ids=["review", "automatic"])
@pytest.mark.parametrize("noticed_first", [True, False])
def test_1_a_proposal_does_not_outlive_its_data(misinformed, changes, noticed_first):
    bench = misinformed(changes)
    enter_circular_t(bench, 1)
    if noticed_first:
        bench.daemon.run_job("references")
        assert bench.state_of(1) == "withdrawn"
    elif changes:
        bench.measure(3)
    else:
        bench.approve_only()
    bench.apply()
    assert (bench.state_of(1), bench.true_rate) == ("withdrawn", 0)
    bench.run_jobs()
    assert bench.proposal.state == "waiting" and bench.proposal.course.pull_rate_ns_per_day < 0


def test_2_a_finished_pull_is_not_restored_when_the_counter_sticks(pulling):
    outlast_the_pull(pulling)
    pulling.lab.counters["cs6"].stuck = True
    pulling.run_days(2)
    assert pulling.true_rate == rate(pulling.plan.hold_rate_ns_per_day)
    assert "stuck" in pulling.attention


@pytest.mark.parametrize("digits", [12, 2])
def test_2_a_pull_that_is_entered_again_after_a_power_cut_still_ends(pulling, digits):
    setting = pulling.device.frequency_offset
    for offset in (0.0, float(f"{setting:.{digits}e}")):
        pulling.device.set_frequency(offset)
        pulling.apply()
    pulling.resume("entered the old rate")
    outlast_the_pull(pulling)
    assert pulling.true_rate == rate(pulling.plan.hold_rate_ns_per_day)


def test_2_a_pull_ends_when_the_sign_is_edited(pulling):
    pulling.configure({"actuator": {"sign": -1}})
    pulling.restart()
    pulling.apply()
    outlast_the_pull(pulling)
    assert pulling.true_rate == rate(pulling.plan.hold_rate_ns_per_day)
    assert "actuator.sign" in pulling.holds[0]


@pytest.mark.parametrize("resumed", [True, False])
def test_2_a_pull_ends_when_the_master_is_renamed(pulling, resumed):
    clocks = {"cs6": None, "cs6a": pulling.lab.clocks["cs6"].section}
    counters = {"tic-cs6": {"channels": [{"clock": "cs6a"}]}}
    pulling.configure({"lab": {"master": "cs6a"}, "clocks": clocks, "counters": counters})
    pulling.restart()
    if resumed:
        pulling.resume("it is the same clock")
    outlast_the_pull(pulling)
    assert pulling.true_rate == rate(pulling.plan.hold_rate_ns_per_day)


def test_3_a_wrong_sign_holds_after_commissioning_and_is_never_confirmed(make_bench):
    bench = make_bench({"actuator": {"counter_wander_ns": 0.02}})
    bench.lab.counter_noise_ns, bench.device.effect = 0.001, -1
    bench.device.set_frequency(as_fraction(-100))
    assert "sign is wrong" in bench.commission(excursion_ns=20).verdict
    bench.restart()
    bench.live(120)
    assert (bench.details("confirmed"), "sign is wrong" in bench.holds[0]) == ([], True)
    assert bench.details("contradicted")


def test_4_a_counter_that_sticks_after_its_verdict_is_reported_within_a_minute(pulling):
    pulling.live(70)
    pulling.lab.counters["cs6"].stuck = True
    pulling.live(60)
    assert "stuck" in pulling.attention and len(pulling.holds) == 1


def test_6_a_proposal_follows_a_lost_write_and_a_resume(bench):
    bench.device.settings_to_lose = 1
    bench.approve()
    bench.resume("the line is good again")
    bench.run_jobs()
    assert (bench.state_of(1), bench.proposal.id, bench.proposal.state) == ("failed", 2, "waiting")


@pytest.mark.parametrize("arrived", [True, False])
@pytest.mark.parametrize("resumed", [True, False])
def test_7_a_rate_set_by_hand_during_a_hold_is_not_overwritten(bench, arrived, resumed):
    bench.device.dies_at_a_setting, bench.device.settings_to_lose = True, not arrived
    bench.approve()
    bench.act(actions.hold, "the line is dead")
    bench.device.set_frequency(as_fraction(-17.0))
    if resumed:
        bench.resume("set by hand")
    bench.device.silent = False
    bench.apply()
    bench.run_days(1)
    assert (bench.true_rate, len(bench.settings_sent)) == (rate(-17), 1)


def test_8_a_jump_during_a_hold_is_reported(pulling):
    pulling.act(actions.hold, "maintenance")
    pulling.live(20)
    pulling.lab.output.change(pulling.lab.now_mjd(), pulling.true_rate, 60.0)
    pulling.live(20)
    pulling.run_jobs()
    assert "jumped by +60.0 ns" in pulling.attention
    assert len(pulling.details("jumped")) == 1
