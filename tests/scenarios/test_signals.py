"""The real `timesteer` process in real time, on pseudo-terminals, under signals and kills.

The counter gives a reading each second with 1 ps of noise, so that its verdicts take seconds.
"""

import json
import signal
import time

import pytest

from tests.bench import rate, wait_for
from tests.scenarios.test_end_to_end import started
from timesteer.instants import day_of
from timesteer.laboratory.timebase import HostTime
from timesteer.operations import interventions
from timesteer.simulation.publication import circular_t_text
from timesteer.simulation.wiring import pseudo_terminals
from timesteer.store import actuation

QUICK = {
    "counters": {"tic-cs6": {"interval_s": 1}},
    "actuator": {"counter_wander_ns": 0.002},
    "steering": {"pull_days": 1, "bound_ns": 9000, "proposal_hour_utc": 0},
    "limits": {"max_change_ns_per_day": 500, "max_cumulative_ns_per_day": 900},
    "http": {"port": 0},
    "sensors": None,
}


def soak(*values):
    return [pytest.param(*each, marks=pytest.mark.soak) for each in values]


@pytest.fixture
def lab(make_bench, monkeypatch, tmp_path):
    """Its history ends now, with proposal 1 waiting. No daemon runs yet."""
    today = day_of(time.time_ns())
    bench = make_bench(QUICK, common_view=False, start_day=today - 15)
    bench.lab.counter_noise_ns, bench.lab.publish = 0.001, lambda: None
    bench.apply()
    bench.measure((time.time_ns() - bench.time.time_ns) / 3600e9)

    def publish(sign):
        dates = [day for day in range(today - 14, today) if day % 5 == 4]
        values = {day: sign * bench.lab.utc_minus_lab_ns(day) for day in dates}
        (bench.lab.folder / "circular-t/cirt.1").write_text(circular_t_text(today, "SIM", values))

    publish(1)
    bench.run_jobs()
    bench.daemon.close()
    bench.time, bench.lab.now_ns, bench.publish = HostTime(), time.time_ns, publish
    bench.plan = bench.proposal.course
    bench.start = lambda *arguments: started(tmp_path, *arguments)
    monkeypatch.setenv("TIMESTEER_CONFIG", str(bench.config_path))
    with pseudo_terminals(bench.lab.devices, bench.lab.folder / "ports"):
        yield bench


def until_rate(lab, ns_per_day):
    wait_for(lambda: lab.true_rate == rate(ns_per_day) and not lab.read(actuation.state).intent)


@pytest.mark.parametrize(
    "name", ["SIGHUP", *soak(["SIGINT"], ["SIGTERM"], ["SIGQUIT"], ["SIGTSTP"], ["SIGUSR1"])]
)
def test_5_a_signal_to_commission_leaves_no_trial_rate(lab, name):
    with lab.start("commission", "--yes") as (process, _, err):
        wait_for(lambda: lab.true_rate > 200)
        for _ in range(2):  # a terminal that closes may send it twice
            process.send_signal(getattr(signal, name))
        assert (process.wait(60), lab.true_rate) == (1, 0)
    assert f"stopped: {name}. The rate is +0.000 ns/day" in err.read_text()


def test_a_killed_commission_is_reported_and_abort_ends_its_trial(lab, timesteer):
    with lab.start("commission", "--yes"):
        wait_for(lambda: lab.true_rate > 200)
    assert "trial rate of the commissioning is due to end" in timesteer("status").out
    assert "The resting rate is set" in timesteer("abort", "--reason", "it was killed").out
    assert lab.true_rate == 0


@pytest.mark.parametrize("name", ["SIGHUP", *soak(["SIGTERM"], ["SIGINT"])])
def test_a_daemon_that_is_stopped_in_a_pull_says_what_that_costs(lab, name):
    lab.approve_only()
    with lab.start("run") as (process, _, err):
        until_rate(lab, lab.plan.pull_rate_ns_per_day)
        process.send_signal(getattr(signal, name))
        assert process.wait(60) == 0
    warning = json.loads(err.read_text().splitlines()[-2])
    cost = lab.plan.pull_rate_ns_per_day - lab.plan.hold_rate_ns_per_day
    assert warning["level"] == "warning" and f"{cost:+.3f} ns/day" in warning["detail"]


def kill_at(lab, process, lines_later, arrives):
    """At so many lines after the next setting, which is line 0, has begun to arrive."""
    device, seen = lab.device, []

    def obey(line, original=device.obey):
        seen.extend([line] * bool(seen or line.startswith("FFOF ")))
        if len(seen) != lines_later + 1:
            return original(line)
        process.kill()
        process.wait()
        del device.obey
        if arrives:
            original(line)
        return ""

    device.obey = obey


POINTS = [(0, False), (0, True), (1, True), (2, True), (3, True), (5, True)]
KILLS = [(setting, *point) for setting in ("pull", "resting rate") for point in POINTS]
QUICK_KILLS = [("pull", 0, True)]


@pytest.mark.parametrize(
    ("setting", "lines_later", "arrives"),
    [*QUICK_KILLS, *soak(*(each for each in KILLS if each not in QUICK_KILLS))],
)
def test_sigkill_around_a_setting_leaves_no_pull_without_an_end(lab, setting, lines_later, arrives):
    with lab.start("run") as (process, _, _):
        if setting != "pull":
            lab.approve_only()
            until_rate(lab, lab.plan.pull_rate_ns_per_day)
        kill_at(lab, process, lines_later, arrives)
        if setting == "pull":
            lab.approve_only()
        else:
            lab.act(interventions.abort, lab.config, "enough")
        assert process.wait(60) == -signal.SIGKILL
    with lab.start("run"):
        if setting == "pull" and not arrives:
            wait_for(lambda: lab.proposal.id == 2)
            assert (lab.state_of(1), lab.true_rate) == ("withdrawn", 0)
            return
        if setting == "pull":
            wait_for(lambda: lab.state_of(1) == "pulling")
            lab.act(interventions.abort, lab.config, "enough")
        until_rate(lab, lab.plan.hold_rate_ns_per_day)
    assert (lab.state_of(1), lab.holds) == ("aborted", [])
    assert len(lab.settings_sent) == 2 + (not arrives)


@pytest.mark.soak
def test_a_day_of_mishaps_in_real_time(lab, timesteer):
    def says(words):
        return wait_for(lambda: words in timesteer("status").out)

    def offset_ns():
        return json.loads(timesteer("status", "--format", "json").out)["offset_ns"]

    counter = lab.lab.counters["cs6"]
    with lab.start("run"):
        wait_for(lambda: lab.status.running)
        lab.publish(-1)
        wait_for(lambda: lab.proposal.id == 2)
        lab.publish(1)
        assert timesteer("proposals", "approve", 2).status == 0
        wait_for(lambda: lab.proposal.id == 3)
        assert (lab.state_of(2), lab.settings_sent) == ("withdrawn", [])
        lab.device.settings_to_lose = 1
        lab.approve_only()
        says("but reports +0.000 ns/day")
        assert timesteer("resume", "--reason", "mended").status == 0
        wait_for(lambda: lab.proposal.id == 4)
        lab.approve_only()
        says("), confirmed")
        counter.stuck = True
        says("is stuck")
        counter.stuck = False
        wait_for(lambda: lab.details("unstuck"))
        assert "carries UTC(lab) off" in timesteer("hold", "--reason", "work").err
        lab.lab.output.change(lab.lab.now_mjd(), lab.true_rate, 60.0)
        says("jumped by +60.0 ns")
        wait_for(lambda: lab.status.forecast.issued_ns > lab.status.holds[-1].placed_ns)
        before_ns = offset_ns()
        assert timesteer("abort", "--reason", "enough").status == 0
        until_rate(lab, lab.proposal.course.hold_rate_ns_per_day)
        assert timesteer("step", "--by-ns", -250, "--reason", "align", "--yes").status == 0
        assert timesteer("resume", "--reason", "done").status == 0
        assert wait_for(offset_ns) == pytest.approx(before_ns + 250, abs=1)
        says("), confirmed")
    assert (lab.details("contradicted"), lab.holds) == ([], [])
