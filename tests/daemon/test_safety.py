"""The ten safety rules, on the real daemon."""

import pytest

from timesteer.daemon.core import Daemon
from timesteer.errors import InputError
from timesteer.instruments.hrog import HROG
from timesteer.operations import interventions, known_faults, review
from timesteer.steering.decision import steer
from timesteer.steering.estimator import Estimator
from timesteer.store import commands, proposals
from timesteer.units import NS_PER_DAY, as_fraction

AUTOMATIC = {"steering": {"mode": "automatic"}, "automatic": {"max_change_ns_per_day": 50}}


class Crash(BaseException):
    """Nothing in the daemon catches this, just as nothing catches SIGKILL."""


def test_observe_mode_advises_and_never_sends_a_byte(make_bench):
    bench = make_bench({"steering": {"mode": "observe"}})
    bench.device.set_frequency(as_fraction(-5.0))
    bench.until_proposal()
    assert bench.proposal.state == "advisory"
    assert bench.proposal.previous_rate_ns_per_day == pytest.approx(-5, abs=0.1)
    with pytest.raises(InputError, match="advisory"):
        bench.approve_only()
    bench.run_days(3)
    assert bench.device.heard == []


def test_without_an_approval_nothing_is_set(bench):
    for _ in range(5):
        bench.run_days(1)
    assert bench.settings_sent == []


def test_automatic_mode_applies_only_after_the_veto_window(make_bench):
    bench = make_bench(AUTOMATIC).until_proposal()
    bench.measure(1.9)
    bench.apply()
    assert bench.settings_sent == []
    assert "unless it is rejected" in bench.attention
    bench.measure(0.2)
    bench.apply()
    assert bench.proposal.state == "pulling"
    assert len(bench.settings_sent) == 1


def test_a_veto_stops_automatic_mode_for_the_day(make_bench):
    bench = make_bench(AUTOMATIC).until_proposal()
    bench.act(review.reject, bench.proposal.id, "not today")
    bench.measure(6)
    bench.run_jobs()
    assert (bench.proposal.state, bench.settings_sent) == ("rejected", [])


def test_automatic_mode_sends_a_large_change_to_review(make_bench):
    bench = make_bench(AUTOMATIC | {"automatic": {"max_change_ns_per_day": 1}}).until_proposal()
    bench.measure(6)
    bench.run_jobs()
    assert (bench.proposal.state, bench.settings_sent) == ("waiting", [])
    assert "needs review" in bench.proposal.note


def test_one_approval_covers_the_pull_and_the_resting_rate(bench):
    proposal, late_ns = bench.proposal, bench.lab.utc_minus_lab_ns(bench.lab.now_mjd())
    bench.approve()
    assert bench.true_rate == pytest.approx(proposal.course.pull_rate_ns_per_day, abs=1e-6)
    bench.run_days(int(proposal.course.pull_days) + 1)
    assert bench.true_rate == pytest.approx(proposal.course.hold_rate_ns_per_day, abs=1e-6)
    assert abs(bench.lab.utc_minus_lab_ns(bench.lab.now_mjd())) < abs(late_ns) / 4
    assert bench.kinds(proposal.id) == [
        *("proposed", "approved", "applying", "intent", "read_back", "pulling", "confirmed"),
        *("intent", "read_back", "completed", "confirmed"),
    ]
    assert all(line.startswith("FFOF ") for line in bench.settings_sent)


def test_the_pull_ends_even_when_counter_and_references_have_failed(bench):
    proposal = bench.proposal
    bench.approve()
    bench.lab.counters["cs6"].silent = bench.lab.receiver.silent = True
    bench.run_days(int(proposal.course.pull_days) + 1)
    assert bench.state_of(proposal.id) == "completed"


def test_a_newer_proposal_supersedes_and_the_older_cannot_be_approved(bench):
    older = bench.proposal.id
    bench.run_days(1)
    with pytest.raises(InputError, match=f"superseded.*Proposal {older + 1} is waiting"):
        bench.act(review.approve, older)


def test_a_proposal_expires_whether_or_not_the_daemon_runs(bench):
    bench.measure(49)
    with pytest.raises(InputError, match="expired at"):
        bench.approve_only()
    bench.apply()
    assert bench.proposal.state == "expired"


def test_an_approval_that_the_daemon_finds_too_late_is_not_applied(bench):
    bench.approve_only()
    bench.measure(49)
    bench.apply()
    assert (bench.proposal.state, bench.settings_sent) == ("expired", [])


def test_a_proposal_is_recomputed_from_what_it_stored_even_after_its_data_change(bench):
    number = bench.proposal.id
    bench.act(known_faults.exclude, bench.config, "common_view", (0, bench.time.now_ns()), "test")
    grounds = bench.read(proposals.grounds, number)
    assert steer(grounds.inputs.situation, grounds.inputs.settings, Estimator()) == grounds.decision


@pytest.mark.parametrize("cause", ["master_healthy", "host_date", "reference_agreement", "fault"])
def test_guards_are_checked_again_at_application(bench, cause):
    bench.approve_only()
    if cause == "master_healthy":
        bench.lab.counters["cs6"].silent = True
    elif cause == "host_date":
        bench.time.date_error_ns = NS_PER_DAY // 24
    elif cause == "fault":
        bench.device.faults = 1
    else:
        bench.lab.receiver_bias_ns += 13_000
    bench.measure(45)
    bench.time.date_error_ns *= -1
    for job in ("average", "references", "apply", "apply"):
        bench.daemon.run_job(job)
    assert (bench.proposal.state, bench.settings_sent) == ("approved", [])
    assert cause in bench.proposal.note
    assert bench.kinds().count("delayed") == 1


def test_a_delayed_approval_is_applied_once_the_cause_has_gone(bench):
    bench.lab.counters["cs6"].silent = True
    bench.measure(3)
    bench.approve()
    assert bench.settings_sent == []
    bench.lab.counters["cs6"].silent = False
    bench.measure(1)
    bench.apply()
    assert bench.proposal.state == "pulling"


def test_a_blocked_proposal_is_stored_once_and_retried(bench):
    bench.lab.counters["cs6"].silent = True
    bench.run_days(1)
    blocked = bench.proposal
    bench.run_jobs()
    assert (bench.proposal, blocked.state) == (blocked, "blocked")
    assert "blocked by master_healthy" in bench.attention
    bench.lab.counters["cs6"].silent = False
    bench.measure(1)
    bench.run_jobs()
    assert bench.proposal.state == "waiting"


def test_many_small_changes_cannot_add_up_past_the_budget(make_bench):
    limits = {"max_change_ns_per_day": 2, "max_cumulative_ns_per_day": 5}
    bench = make_bench({"limits": limits}).until_proposal()
    for _ in range(8):
        bench.approve()
        bench.restart()
        bench.run_days(1)
    assert abs(bench.true_rate) == pytest.approx(5, abs=0.001)
    assert abs(bench.true_rate) <= 5
    assert "blocked by room_to_steer" in bench.attention


def crash_in(monkeypatch, bench, owner, name, after):
    real = getattr(owner, name)

    def crash(*arguments):
        if after:
            real(*arguments)
        raise Crash

    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(owner, name, crash)
        bench.apply()
    bench.restart()
    bench.device.heard.clear()


@pytest.mark.parametrize(
    ("owner", "name"), [(HROG, "_set"), (HROG, "set_frequency_offset"), (commands, "settle")]
)
def test_restart_between_write_and_result_applies_the_correction_once(
    bench, monkeypatch, owner, name
):
    bench.approve_only()
    crash_in(monkeypatch, bench, owner, name, after=True)
    bench.run_jobs()
    assert bench.device.heard[:2] == ["ID", "FFOF?"]
    assert (bench.proposal.state, bench.settings_sent, bench.holds) == ("pulling", [], [])
    assert bench.setting.rate_ns_per_day == pytest.approx(bench.true_rate)
    assert bench.true_rate != 0


def test_restart_between_intent_and_write_sends_nothing_and_proposes_anew(bench, monkeypatch):
    number = bench.proposal.id
    bench.approve_only()
    crash_in(monkeypatch, bench, HROG, "_set", after=False)
    bench.run_jobs()
    assert (bench.state_of(number), bench.settings_sent) == ("withdrawn", [])
    assert bench.proposal.state == "waiting"


def test_restart_before_the_resting_rate_is_written_still_ends_the_pull(bench, monkeypatch):
    proposal = bench.proposal
    bench.approve()
    bench.measure(24 * proposal.course.pull_days + 1)
    crash_in(monkeypatch, bench, HROG, "_set", after=False)
    bench.apply()
    assert (bench.state_of(proposal.id), len(bench.settings_sent)) == ("completed", 1)


def test_a_device_that_falls_silent_after_the_write_is_reconciled_later(bench, monkeypatch):
    monkeypatch.setattr(
        "timesteer.simulation.wiring.MemoryTransport.pause",
        lambda *_: setattr(bench.device, "silent", True),
    )
    bench.approve()
    assert bench.proposal.state == "applying"
    bench.device.silent = False
    bench.apply()
    assert (bench.proposal.state, len(bench.settings_sent)) == ("pulling", 1)


def test_one_wrong_digit_in_a_reply_is_not_taken_for_a_changed_device(bench):
    bench.approve()
    real, wrong = bench.device.obey, ["FFOF? 9.0E-13\r\n"]
    bench.device.obey = lambda line: wrong.pop() if wrong and line == "FFOF?" else real(line)
    bench.apply()
    bench.apply()
    assert (bench.proposal.state, bench.holds) == ("pulling", [])
    assert bench.activity("actuator", "microstepper").error_count == 1


def test_a_setting_that_is_not_read_back_holds(bench):
    bench.device.locked = True
    bench.approve()
    bench.apply()
    assert (bench.proposal.state, len(bench.settings_sent)) == ("failed", 1)
    assert "but reports +0.000 ns/day" in bench.holds[0]


def test_a_setting_that_arrives_changed_is_set_back(bench):
    real = bench.device.set_frequency
    bench.device.set_frequency = lambda offset: real(10 * offset)
    bench.approve()
    assert (bench.true_rate, len(bench.settings_sent)) == (0, 2)
    assert "The last good rate is +0.000 ns/day" in bench.holds[0]


def test_the_rate_really_set_is_the_one_recorded(make_bench):
    bench = make_bench({"actuator": {"read_back_tolerance_ns_per_day": 0.5}}).until_proposal()
    real = bench.device.set_frequency
    bench.device.set_frequency = lambda offset: real(round(offset, 14))
    bench.approve()
    assert bench.status.rate_ns_per_day == pytest.approx(bench.true_rate, abs=1e-9)
    assert abs(bench.true_rate - bench.proposal.course.pull_rate_ns_per_day) > 0.01


@pytest.mark.parametrize("effect", [-1.0, 0.0])
def test_a_wrong_sign_or_no_effect_restores_the_last_good_rate_and_holds(bench, effect):
    bench.device.effect = effect
    number = bench.proposal.id
    bench.approve()
    bench.run_days(1)
    assert (bench.state_of(number), bench.device.frequency_offset) == ("failed", 0)
    assert "actuator.sign" in bench.holds[0]
    bench.run_days(10)
    assert (bench.proposal.id, len(bench.settings_sent)) == (number, 2)


def test_a_crash_does_not_lose_the_restoring_command(bench, monkeypatch):
    bench.device.effect = -1.0
    bench.approve()
    bench.measure(24)
    crash_in(monkeypatch, bench, HROG, "_set", after=False)
    bench.apply()
    assert (bench.device.frequency_offset, len(bench.holds)) == (0, 1)


def test_a_wrong_sign_is_caught_before_any_write_and_can_be_put_right(make_bench):
    bench = make_bench()
    bench.device.effect = -1.0
    bench.device.set_frequency(as_fraction(20.0))
    bench.apply()
    bench.run_days(1)
    assert (len(bench.holds), bench.settings_sent) == (1, [])
    bench.resume("nothing was mended")
    bench.apply()
    bench.run_days(1)
    assert len(bench.holds) == 1
    bench.configure({"actuator": {"sign": -1}})
    bench.restart()
    bench.resume("sign mended")
    bench.until_proposal().approve()
    bench.run_days(1)
    assert (bench.holds, bench.status.rate_verdict) == ([], "confirmed")
    assert bench.status.rate_ns_per_day == pytest.approx(bench.true_rate)


@pytest.mark.parametrize("offset", [0.0, 5e-13])
def test_a_power_cut_or_front_panel_change_is_noticed_recorded_and_held(bench, offset):
    number = bench.proposal.id
    bench.approve()
    bench.device.set_frequency(offset)
    bench.run_days(8)
    assert ["Someone changed it" in reason for reason in bench.holds] == [True]
    assert bench.status.rate_ns_per_day == pytest.approx(bench.true_rate)
    assert (bench.state_of(number), len(bench.settings_sent)) == ("failed", 1)


def test_steering_goes_on_once_a_rate_lost_to_a_power_cut_is_entered_again(make_bench):
    bench = make_bench({"limits": {"max_change_ns_per_day": 3, "max_cumulative_ns_per_day": 6}})
    for rate in (-20.0, 0.0, -20.0):
        bench.device.set_frequency(as_fraction(rate))
        bench.apply()
        bench.run_days(3)
    bench.resume("rate entered again")
    bench.run_days(1)
    bench.approve()
    assert (bench.proposal.applied_ns is not None, len(bench.settings_sent)) == (True, 1)


def test_a_hold_survives_a_restart_and_stops_steering_but_not_measuring(bench):
    number = bench.proposal.id
    bench.approve_only()
    bench.act(interventions.hold, "maintenance")
    bench.restart()
    bench.run_days(3)
    assert (bench.proposal.id, bench.proposal.state) == (number, "withdrawn")
    assert (bench.holds, bench.settings_sent) == (["maintenance"], [])
    assert bench.status.series[0].fresh
    assert bench.status.forecast is not None
    with pytest.raises(InputError, match="reason"):
        bench.resume("  ")
    bench.resume("done")
    bench.run_jobs()
    assert bench.proposal.state == "waiting"


def test_a_pull_under_a_hold_is_warned_of_and_ended_at_the_resume(bench):
    number = bench.proposal.id
    bench.approve()
    bench.act(interventions.hold, "maintenance")
    bench.run_days(31)
    assert "goes on as long as the hold does" in bench.attention
    assert len(bench.settings_sent) == 1
    bench.resume("done")
    bench.apply()
    assert bench.state_of(number) == "completed"


def test_a_changed_configuration_withdraws_an_approval(bench):
    bench.approve_only()
    bench.configure({"limits": {"max_change_ns_per_day": 5}})
    bench.restart()
    bench.apply()
    assert (bench.proposal.state, bench.settings_sent) == ("withdrawn", [])


def test_another_master_holds_steering(make_bench):
    bench = make_bench(clocks=("cs6", "cs5"))
    bench.configure({"lab": {"master": "cs5"}})
    bench.restart()
    assert "from cs6 to cs5" in bench.holds[0]


@pytest.mark.parametrize("days", [-3, 3650])
def test_steering_waits_after_the_date_jumps_and_then_recovers(bench, days):
    bench.time.date_error_ns = days * NS_PER_DAY
    bench.measure(6)
    bench.run_jobs()
    bench.approve()
    bench.time.date_error_ns = 0
    bench.measure(6)
    bench.run_jobs()
    assert bench.settings_sent == []
    bench.run_days(2)
    assert (bench.proposal.state, bench.job_errors) == ("waiting", [])


@pytest.mark.parametrize("error_ns", [13_000, -13_000])
def test_automatic_mode_does_not_follow_a_gps_error(make_bench, error_ns):
    bench = make_bench(AUTOMATIC).until_proposal()
    for day in range(35):
        bench.lab.receiver_bias_ns = error_ns * (day >= 15)
        bench.run_days(1)
    assert abs(bench.lab.utc_minus_lab_ns(bench.lab.now_mjd())) < 150


def test_a_second_daemon_is_refused_and_told_why(bench):
    with pytest.raises(InputError, match=r"another timesteer \(process \d+\)"):
        Daemon(bench.config, bench.time, None)
