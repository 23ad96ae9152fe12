"""Ordinary mishaps must not leave UTC(lab) on a wrong course. The emulators are the judge.

The fifth, a signal to `commission`, is in tests/scenarios/test_signals.py.
"""

import pytest

from tests.bench import rate
from tests.console.test_app import metrics
from timesteer.errors import InputError
from timesteer.operations import interventions, known_faults, review
from timesteer.operations.interventions import hand_over
from timesteer.reports.stored.records import status_record
from timesteer.simulation.publication import circular_t_text
from timesteer.units import as_fraction

AUTOMATIC = {"steering": {"mode": "automatic"}, "automatic": {"max_change_ns_per_day": 50}}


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


@pytest.mark.parametrize(("digits", "seen_first"), [(12, True), (2, True), (12, False)])
def test_2_a_pull_that_is_entered_again_after_a_power_cut_still_ends(pulling, digits, seen_first):
    setting = pulling.device.frequency_offset
    pulling.device.set_frequency(0.0)
    pulling.apply()
    pulling.device.set_frequency(float(f"{setting:.{digits}e}"))
    if seen_first:
        pulling.apply()
    pulling.resume("entered the old rate")
    pulling.apply()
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
    bench.act(interventions.hold, "the line is dead")
    bench.device.set_frequency(as_fraction(-17.0))
    if resumed:
        bench.resume("set by hand")
    bench.device.silent = False
    bench.apply()
    bench.run_days(1)
    assert (bench.true_rate, len(bench.settings_sent)) == (rate(-17), 1)


def test_8_a_jump_during_a_hold_is_reported(pulling):
    pulling.act(interventions.hold, "maintenance")
    pulling.live(20)
    pulling.lab.output.change(pulling.lab.now_mjd(), pulling.true_rate, 60.0)
    pulling.live(20)
    pulling.run_jobs()
    assert "jumped by +60.0 ns" in pulling.attention
    assert len(pulling.details("jumped")) == 1


def test_a_pull_on_revised_data_is_reported_and_still_ends(misinformed):
    bench = misinformed()
    bench.approve()
    bench.plan = bench.proposal.course
    enter_circular_t(bench, 1)
    bench.run_jobs()
    assert "planned before cirt.422 revised circular_t" in bench.attention
    assert metrics(bench)["timesteer_pull_outdated",] == 1
    assert "min_spacing_hours" in bench.status.waits[-1].reason
    outlast_the_pull(bench)
    assert bench.true_rate == rate(bench.plan.hold_rate_ns_per_day)


def test_a_mended_file_is_answered_without_waiting_for_the_jobs(misinformed):
    bench = misinformed()
    enter_circular_t(bench, 1)
    for _ in range(2):  # it must first have stopped changing
        bench.daemon.refresh()
    assert (bench.state_of(1), bench.state_of(2)) == ("withdrawn", "waiting")


def test_new_values_that_revise_nothing_leave_an_approval_standing(bench):
    bench.approve_only()
    bench.measure(30)
    bench.apply()
    assert bench.state_of(1) == "pulling" and "planned before" not in bench.attention


def test_abort_ends_a_pull_during_a_hold_and_only_a_pull(pulling):
    pulling.act(interventions.hold, "maintenance")
    cost = pulling.plan.pull_rate_ns_per_day - pulling.plan.hold_rate_ns_per_day
    assert f"{cost:+.3f} ns/day" in pulling.attention
    pulling.run_jobs()
    in_20_days_ns = pulling.status.forecast.outlook.offset_ns[20]
    pulling.run_days(20)
    assert pulling.lab.utc_minus_lab_ns(pulling.lab.now_mjd()) == pytest.approx(
        in_20_days_ns, abs=90
    )
    found = metrics(pulling)
    assert found["timesteer_pull_without_end",] == 1 < found["timesteer_pull_overdue_seconds",]
    pulling.act(interventions.abort, pulling.config, "enough")
    pulling.daemon.refresh()
    assert pulling.true_rate == rate(pulling.plan.hold_rate_ns_per_day)
    assert (pulling.state_of(1), pulling.holds) == ("aborted", ["maintenance"])
    assert metrics(pulling)["timesteer_pull_overdue_seconds",] == 0
    with pytest.raises(InputError, match="No pull is running"):
        pulling.act(interventions.abort, pulling.config, "again")


def test_an_operator_who_shares_the_daemons_name_still_holds_as_an_operator(pulling, timesteer):
    timesteer(
        "hold", "--reason", "work", "--operator", "timesteer", "--config", pulling.config_path
    )
    outlast_the_pull(pulling)
    assert len(pulling.settings_sent) == 1


@pytest.mark.parametrize("fault", ["stuck counter", "jump", "tighter limits", "lost write"])
def test_a_pull_ends_on_time_through_what_does_not_make_it_wrong(pulling, fault):
    if fault == "stuck counter":
        pulling.lab.counters["cs6"].stuck = True
    elif fault == "jump":
        pulling.lab.output.change(pulling.lab.now_mjd(), pulling.true_rate, -60.0)
    elif fault == "tighter limits":
        pulling.configure({"limits": {"max_change_ns_per_day": 2}})
        pulling.restart()
    else:
        pulling.device.settings_to_lose = 1
    pulling.run_days(1)
    assert pulling.true_rate == rate(pulling.plan.pull_rate_ns_per_day)
    outlast_the_pull(pulling)
    assert pulling.true_rate == rate(pulling.plan.hold_rate_ns_per_day)
    assert len(pulling.holds) == (fault != "tighter limits")


def test_a_restoring_rate_that_cannot_be_set_is_reported_and_waits_for_an_operator(pulling):
    pulling.device.locked = True
    outlast_the_pull(pulling)
    pulling.run_days(1)
    assert len(pulling.settings_sent) == 3 and "carries UTC(lab) off" in pulling.attention
    pulling.device.locked = False
    pulling.resume("it is in remote control again")
    pulling.apply()
    assert pulling.true_rate == rate(pulling.plan.hold_rate_ns_per_day)


def test_a_rate_set_by_hand_during_the_daemons_own_hold_is_not_overwritten(bench):
    bench.device.effect = -1.0
    bench.approve()
    bench.measure(24)
    bench.device.dies_at_a_setting, bench.device.settings_to_lose = True, 1
    bench.apply()
    bench.device.set_frequency(as_fraction(17.0))
    bench.device.silent = False
    bench.run_days(1)
    assert bench.true_rate == rate(-17)


def test_a_handover_ends_a_pull(make_bench):
    bench = make_bench(clocks=("cs6", "cs5")).until_proposal()
    bench.approve()
    bench.configure({"lab": {"master": "cs5"}})
    bench.restart()
    bench.act(hand_over, bench.config, 3.0)
    bench.apply()
    assert (bench.true_rate, bench.status.pulling) == (rate(3), None)


def test_an_output_that_stops_following_after_its_verdict_is_contradicted(pulling):
    pulling.lab.output.change(pulling.lab.now_mjd(), pulling.true_rate + 10)
    pulling.poll_hours = 1
    for _ in range(4):
        pulling.measure(6)
        pulling.apply()
    assert "The counter sees" in pulling.holds[0] and pulling.status.pulling is None


def test_a_coarse_counter_is_neither_stuck_nor_contradicts(make_bench):
    bench = make_bench(common_view=False, poll_hours=0.1)
    bench.lab.counter_noise_ns, bench.lab.counters["cs6"].resolution_s = 0.0, 1e-9
    bench.device.set_frequency(as_fraction(2.0))
    for _ in range(20):
        bench.apply()
        bench.measure(1)
    assert (bench.holds, bench.status.rate_verdict) == ([], "consistent")


@pytest.mark.parametrize("mode", ["observe", "review"])
def test_any_clocks_counter_is_watched_in_any_mode_and_across_a_restart(make_bench, mode):
    bench = make_bench({"steering": {"mode": mode}}, clocks=("cs6", "cs5"), common_view=False)
    bench.live(40)
    bench.lab.counters["cs5"].stuck = True
    bench.live(30)
    bench.restart()
    bench.lab.output.change(bench.lab.now_mjd(), 0.0, -60.0)
    bench.live(10)
    assert "cs5 is stuck" in bench.attention and "cs6 jumped by -60.0 ns" in bench.attention
    assert (len(bench.details("stuck")), len(bench.holds)) == (1, mode == "review")
    assert metrics(bench)["timesteer_clock_reading_stuck", "cs5"] == 1
    bench.lab.counters["cs5"].stuck = False
    bench.live(10)
    assert "stuck" not in bench.attention


def test_commissioning_runs_again_in_its_own_hold_and_undecided_sets_none(make_bench):
    bench = make_bench()
    bench.lab.counter_noise_ns = 5.0
    assert "Undecided" in bench.commission().verdict and bench.holds == []
    bench.lab.counter_noise_ns, bench.device.effect = 0.025, -1
    bench.commission()
    bench.resume("nothing was mended")
    assert "sign is wrong" in bench.attention
    bench.commission()
    bench.configure({"actuator": {"sign": -1}})
    bench.restart()
    assert bench.commission().passed and len(bench.holds) == 1
    bench.act(interventions.hold, "work")
    with pytest.raises(InputError, match="An operator has put steering on hold"):
        bench.commission()


def test_each_wait_ends_when_it_says(make_bench):
    bench = make_bench({"steering": {"interval_days": 3}}).until_proposal()
    bench.approve()
    bench.poll_hours = 1 / 60
    _, verdict, decision = bench.status.waits
    assert [each["until"] for each in status_record(bench.status)["waits"]][2].endswith("06:00:00Z")
    while bench.time.now_ns() < verdict.until_ns + 300e9:
        assert bench.status.waits[-1] == decision
        bench.measure(1 / 60)
        bench.apply()
    assert bench.status.rate_verdict == "confirmed"
    bench.poll_hours = 3
    for hours_late, number in ((-0.1, 1), (0.0001, 2)):
        bench.measure((decision.until_ns - bench.time.now_ns()) / 3600e9 + hours_late)
        bench.run_jobs()
        assert bench.proposal.id == number


def test_a_rate_lost_to_a_power_cut_does_not_wait_for_the_interval(make_bench):
    bench = make_bench({"steering": {"interval_days": 30}}).until_proposal()
    bench.approve()
    bench.device.set_frequency(0.0)
    bench.apply()
    bench.resume("nothing was entered")
    assert "No plan has set the rate in force" in bench.attention
    bench.run_days(1)
    assert (bench.proposal.id, bench.proposal.state) == (2, "waiting")


def test_the_status_is_never_stale_after_a_step(bench):
    before_ns = bench.status.forecast.outlook.offset_ns[0]
    bench.act(interventions.hold, "aligning")
    bench.act(interventions.order_step, bench.config, -200.0, "far off")
    bench.apply()
    assert bench.status.forecast is None and "has just been stepped" in bench.attention
    with pytest.raises(InputError, match=r"is expected at .* UTC"):
        bench.resume("too early")
    bench.live(8)
    bench.daemon.refresh()
    assert bench.status.forecast.outlook.offset_ns[0] == pytest.approx(before_ns + 200, abs=0.5)
    assert bench.details("jumped") == []


def test_an_edited_cable_delay_says_how_far_it_moves_the_estimate(bench):
    before_ns = bench.status.forecast.outlook.offset_ns[0]
    bench.configure(
        {"counters": {"tic-cs6": {"channels": [{"clock": "cs6", "cable_delay_ns": 12}]}}}
    )
    bench.restart()
    bench.live(20)
    bench.run_jobs()
    assert bench.status.forecast.outlook.offset_ns[0] == pytest.approx(before_ns + 12, abs=0.2)
    (event,) = bench.details("cable_delay")
    assert "the estimate of UTC - UTC(lab) by +12 ns" in event and event in bench.attention


def test_no_plan_starts_between_an_edit_and_the_restart_that_takes_it_in(bench):
    bench.configure({"actuator": {"sign": -1}})
    bench.approve_only()
    bench.daemon.refresh()
    assert metrics(bench)["timesteer_failing", "configuration", "file"] == 1
    assert "has been edited: actuator.sign changed" in bench.attention
    assert (bench.state_of(1), bench.settings_sent) == ("approved", [])
    bench.restart()
    bench.daemon.store_readings()
    assert bench.state_of(1) == "withdrawn" and "edited" not in bench.attention
    bench.config_path.write_text("[lab")
    bench.daemon.refresh()
    bench.daemon.store_readings()
    assert "could not start again" in bench.attention


def test_a_proposals_pull_that_is_set_by_hand_is_given_an_end(make_bench):
    bench = make_bench({"steering": {"pull_days": 8}}).until_proposal()
    bench.act(interventions.hold, "by hand")
    bench.device.set_frequency(as_fraction(bench.proposal.course.pull_rate_ns_per_day))
    bench.apply()
    bench.resume("set")
    bench.run_jobs()
    course = bench.proposal.course
    assert abs(course.pull_rate_ns_per_day - bench.true_rate) < 1  # within the dead band
    assert (bench.proposal.id, bench.proposal.state) == (2, "waiting")


def test_a_resting_rate_that_does_not_follow_the_clock_needs_attention(make_bench):
    bench = make_bench({"steering": {"bound_ns": 9000}}).until_proposal()
    bench.device.set_frequency(as_fraction(200.0))
    bench.apply()
    bench.resume("never mind")
    bench.run_jobs()
    bench.act(review.reject, bench.proposal.id, "no")
    assert "carries UTC(lab) off by +21" in bench.attention


def test_the_zero_of_a_power_cut_is_judged_as_quickly_as_any_rate(pulling):
    pulling.device.set_frequency(0.0)
    pulling.apply()
    pulling.poll_hours = 1 / 60
    pulling.measure(1)
    pulling.apply()
    assert (pulling.status.rate_ns_per_day, pulling.status.rate_verdict) == (0, "confirmed")


def test_a_handover_that_was_left_out_is_pointed_out_and_still_possible(make_bench):
    bench = make_bench(clocks=("cs6", "cs5")).until_proposal()
    bench.configure({"lab": {"master": "cs5"}})
    bench.restart()
    bench.measure(1)
    assert "timesteer handover" in bench.resume("too early")
    bench.act(hand_over, bench.config, 3.0)
    bench.apply()
    assert bench.true_rate == rate(3)
    with pytest.raises(InputError, match="No change of master waits"):
        bench.act(hand_over, bench.config, 4.0)


def test_an_exclusion_of_the_present_is_pointed_out_and_blinds_no_watch(pulling):
    now_ns = pulling.time.now_ns()
    pulling.act(
        known_faults.exclude, pulling.config, "cs6", (now_ns, now_ns + 3600 * 10**9), "cabling"
    )
    pulling.live(10)
    pulling.lab.output.change(pulling.lab.now_mjd(), pulling.true_rate, 60.0)
    pulling.live(10)
    assert "jumped" in pulling.attention and "keeps new values of cs6 out" in pulling.attention


def test_abort_does_not_claim_a_rate_that_it_has_not_set(pulling, timesteer, monkeypatch):
    pulling.daemon.close()
    pulling.device.set_frequency(0.0)
    monkeypatch.setattr("timesteer.instruments.transports.open_port", pulling._connect)
    result = timesteer("abort", "--reason", "enough", "--config", pulling.config_path)
    assert (result.status, pulling.true_rate) == (1, 0)
    assert "has NOT been set" in result.err and "lost power" in result.err


def test_automatic_mode_does_not_undo_an_abort(make_bench):
    steering = {"mode": "automatic", "dead_band_ns_per_day": 0}
    bench = make_bench(AUTOMATIC | {"steering": steering}).until_proposal()
    bench.run_days(1)
    bench.act(interventions.abort, bench.config, "enough")
    bench.daemon.refresh()
    bench.measure(3)
    bench.run_jobs()
    assert "has just been aborted" in bench.proposal.note and len(bench.settings_sent) == 2


def test_the_estimate_returns_after_a_step_that_failed(bench):
    bench.device.settings_to_lose = 1
    bench.act(interventions.hold, "aligning")
    bench.act(interventions.order_step, bench.config, -200.0, "far off")
    for _ in range(11):
        bench.daemon.refresh()
        bench.live(1)
    assert "failed" in bench.holds[1] and bench.status.forecast
