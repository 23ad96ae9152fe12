"""The real daemon through random mixtures of decisions and mishaps. Simulated.

The judge knows what an operator knows: the proposals, what they did themselves, and what `status`
says. Of the actuator it knows only the emulator's true rate, and the settings that reached it.
"""

import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.bench import Bench
from timesteer.errors import InputError
from timesteer.instants import instant_of
from timesteer.operations import interventions, known_faults, review
from timesteer.simulation.fast_forward import SLOW_JOBS
from timesteer.simulation.publication import circular_t_text
from timesteer.steering.actuation import answers, events, state
from timesteer.store import proposals
from timesteer.units import NS_PER_DAY, as_fraction, as_ns_per_day

WIDE = {"max_change_ns_per_day": 200, "max_cumulative_ns_per_day": 900, "min_spacing_hours": 0}
KILLS = ("before the write", "after the write", 2, 3, 4)  # a number is that of a transaction
MISHAPS = st.sampled_from(
    [None] * 6 + ["lost write", "line dies", "line dies, write lost"] * 2 + list(KILLS)
)
EDITS = ("dead band", "cable delay", "sign", "master's name")


class Killed(BaseException):
    pass


def same(one, other):
    return abs(one - other) < 2e-3


class Laboratory(RuleBasedStateMachine):
    often = False  # then it is automatic, and decides every six hours

    @initialize(mode=st.sampled_from(["review", "review", "automatic"]), days=st.integers(1, 2))
    def start(self, mode, days):
        self.folder = tempfile.TemporaryDirectory()
        changes = {
            "steering": {"mode": mode, "pull_days": days, "bound_ns": 9000},
            "automatic": {"max_change_ns_per_day": 200},
            "limits": WIDE,
            "sensors": None,
        }
        if self.often:
            mode = "automatic"
            changes["steering"] |= {"mode": mode, "interval_hours": 6}
            changes["actuator"] = {"confirm_hours": 2}
        self.bench = bench = Bench(Path(self.folder.name), changes, common_view=False)
        bench.lab.publish, bench.resting = lambda: None, (*SLOW_JOBS, "retention")
        self.counter = bench.lab.counters["cs6"]
        self.sign, self.revisions = 1, 0
        self.plans = {}  # by proposal: its pull and resting rates as they would reach the device
        self.pulls = {}  # by proposal: the latest instant at which its pull may still run
        self.stale = set()  # proposals whose data have changed
        self.resting = [0.0]  # rates that may be restored
        self.held = self.doubted = self.aborted = self.hands_off = False
        self.steps_ordered, self.stuck_hours = 0, 0
        bench.device.set_frequency(0.0)
        bench.apply()
        bench.measure(240)
        bench.poll_hours = 0.5 if self.often else bench.poll_hours  # for verdicts in time
        self.enter_circular_t()
        if mode == "automatic":
            bench.vouch_for_the_actuator()
        bench.run_jobs()
        assert bench.proposal.state == "waiting"
        self.note_proposals()

    # What operators do

    @precondition(lambda self: self.bench.proposal.state == "waiting")
    @rule(mishap=MISHAPS)
    def approve(self, mishap):
        self.try_to(review.approve, self.bench.proposal.id)
        self.turn(mishap)

    @precondition(lambda self: self.bench.proposal.state == "waiting")
    @rule()
    def reject(self):
        if self.try_to(review.reject, self.bench.proposal.id, "no"):
            self.stale.add(self.bench.proposal.id)
        self.turn()

    @rule(by_hand=st.sampled_from([None, None, -17.0, 5.5]))
    def hold(self, by_hand):
        self.held = self.try_to(interventions.hold, "work")
        if self.running_pull():
            assert "ns/day" in self.bench.attention or self.bench.device.silent
        if by_hand is not None:
            self.set_by_hand(by_hand)
        self.turn()

    @precondition(lambda self: self.bench.holds)
    @rule(mishap=MISHAPS)
    def resume(self, mishap):
        if self.try_to(interventions.resume, self.bench.config, "done"):
            # What happened to a silent device is yet to be found, and then holds again.
            self.doubted &= self.bench.device.silent
            self.hands_off &= self.bench.device.silent
            self.held = False
        self.turn(mishap)

    @rule(mishap=MISHAPS)
    def abort(self, mishap):
        pulling = [n for n in self.pulls if same(self.bench.true_rate, self.plans[n][0])]
        if self.try_to(interventions.abort, self.bench.config, "stop"):
            self.aborted = True
            self.hands_off &= self.bench.device.silent
        else:
            assert not pulling or self.bench.device.silent, "a running pull could not be aborted"
        self.turn(mishap)
        if pulling and not (mishap or self.bench.device.silent or self.lost_writes):
            assert not self.running_pull(), "an abort left the pull running"

    @precondition(lambda self: self.bench.holds)
    @rule(step_ns=st.sampled_from([-40.0, 300.0]), mishap=MISHAPS)
    def step(self, step_ns, mishap):
        self.steps_ordered += self.try_to(
            interventions.order_step, self.bench.config, step_ns, "align"
        )
        self.turn(mishap)

    @rule(noticed=st.booleans(), then_approve=st.booleans())
    def revise_a_reference(self, noticed, then_approve):
        self.enter_circular_t()
        self.data_changed()
        if then_approve and not noticed:
            self.try_to(review.approve, self.bench.proposal.id)
        self.turn()
        self.bench.daemon.run_job("references")
        self.check_data_change_is_answered()

    @rule(day=st.integers(60_001, 60_002))
    def exclude(self, day):
        span = instant_of(day), instant_of(day + 0.2)
        assert self.try_to(known_faults.exclude, self.bench.config, "circular_t", span, "bad")
        self.data_changed()
        self.check_data_change_is_answered()

    @rule(edit=st.sampled_from(EDITS))
    def edit_the_configuration(self, edit):
        bench, master = self.bench, self.bench.config.lab.master
        channel = bench.config.counters["tic-cs6"].channels[0].model_dump(exclude_none=True)
        if edit == "dead band":
            dead_band = 0.01 + bench.config.settings.dead_band_ns_per_day
            bench.configure({"steering": {"dead_band_ns_per_day": dead_band}})
        elif edit == "cable delay":
            channel["cable_delay_ns"] += 3
        elif edit == "sign":
            self.sign *= -1
            bench.configure({"actuator": {"sign": self.sign}})
        else:
            new = channel["clock"] = "cs6" if master != "cs6" else "cs6a"
            clocks = {master: None, new: bench.lab.clocks["cs6"].section}
            bench.configure({"lab": {"master": new}, "clocks": clocks})
        bench.configure({"counters": {"tic-cs6": {"channels": [channel]}}})
        self.doubted |= edit == "sign"
        self.data_changed()
        self.restart()

    @rule()
    def restart(self):
        self.bench.daemon.stop()
        self.bench.restart()
        self.turn()

    # What befalls them

    @rule(entered_again=st.booleans())
    def power_cut(self, entered_again):
        rate = self.bench.true_rate
        self.set_by_hand(0.0)
        self.turn()
        if entered_again:
            self.set_by_hand(rate)
            self.turn()

    @rule(rate=st.sampled_from([-17.0, 5.5, "an old pull"]))
    def front_panel(self, rate):
        newest = [self.plans[number][0] for number in list(self.pulls)[-1:]]
        for each in newest if rate == "an old pull" else [rate]:
            self.set_by_hand(each)
        self.turn()

    @rule(fault=st.sampled_from(["stuck", "silent", None]))
    def counter_fails_or_is_mended(self, fault):
        self.counter.stuck, self.counter.silent = fault == "stuck", fault == "silent"
        self.stuck_hours = 0

    @precondition(lambda self: self.bench.device.silent)
    @rule()
    def line_returns(self):
        self.bench.device.silent = False
        self.turn()

    @rule(hours=st.sampled_from([3, 18, 27, 54]), mishap=MISHAPS)
    def time_passes(self, hours, mishap):
        if mishap in KILLS:  # and the daemon stays away all that time
            self.bench.time.time_ns += hours * NS_PER_DAY // 24
            self.bench.restart()
            hours = 3
        stride = 3 if self.often else 9
        for part in range(0, hours, stride):
            self.bench.measure(min(stride, hours - part))
            self.stuck_hours += min(stride, hours - part) * self.counter.stuck
            self.turn(mishap)
            if self.often:
                self.bench.daemon.run_job("propose")
            mishap = None
        self.bench.run_jobs()
        self.judge()

    def teardown(self):
        """With everything mended and resumed, no pull may be left."""
        if not hasattr(self, "bench"):
            return
        try:
            if not hasattr(self, "failed"):
                self.mend()
        finally:
            self.bench.daemon.close()
            self.folder.cleanup()

    def mend(self):
        device = self.bench.device
        device.silent = device.dies_at_a_setting = False
        device.settings_to_lose, self.bench.resting = 0, (*self.bench.resting, "propose")
        self.counter_fails_or_is_mended(None)
        self.turn()
        for _ in range(3):
            self.try_to(review.reject, self.bench.proposal.id, "enough")
            self.bench.measure(50)
            self.turn()
            if self.bench.holds:
                self.resume(None)
        assert not self.running_pull(), "a pull was left with no end"

    # The judge

    def try_to(self, action, *arguments):
        with suppress(InputError):
            self.bench.act(action, *arguments)
            return True
        return False

    def enter_circular_t(self):
        error_ns, self.revisions = (0, 2, -1)[self.revisions % 3], self.revisions + 1
        values = {d: self.bench.lab.utc_minus_lab_ns(d) + error_ns for d in (60_004, 60_009)}
        text = circular_t_text(60_010, "SIM", values) + "\n" * self.revisions
        (self.bench.lab.folder / "circular-t" / "cirt.421").write_text(text)

    def set_by_hand(self, rate):
        if not same(rate, self.bench.true_rate):
            self.bench.device.set_frequency(as_fraction(rate))
            self.doubted = True
            # With no hold, a setting that is on its way cannot be told from a garbled one.
            told_apart = bool(self.bench.holds) or not self.bench.device.silent
            self.hands_off = told_apart and not self.running_pull()
            self.resting += [rate] * (not self.running_pull())

    def note_proposals(self):
        for each in self.bench.read(proposals.newest, 2):
            rates = each.course.pull_rate_ns_per_day, each.course.hold_rate_ns_per_day
            self.plans.setdefault(each.id, (*(self.sign * r for r in rates), each.course.pull_days))

    def data_changed(self):
        self.stale |= self.plans.keys()

    def check_data_change_is_answered(self):
        assert self.bench.proposal.state not in ("waiting", "approved") or (
            self.bench.proposal.id not in self.stale
        ), "a proposal outlived its data"
        if self.running_pull() in self.stale and not (self.doubted or self.bench.holds):
            assert "ns/day" in self.bench.attention or "planned before" in self.bench.attention

    def running_pull(self):
        rate = self.bench.true_rate
        return next((n for n in reversed(self.pulls) if same(rate, self.plans[n][0])), None)

    @property
    def lost_writes(self):
        return self.bench.device.settings_to_lose

    def turn(self, mishap=None):
        """What the daemon does within seconds. A mishap to a write waits for the next write."""
        bench, device = self.bench, self.bench.device
        if mishap in KILLS:
            with suppress(Killed), self.killed(mishap):
                bench.apply()
            self.judge_settings()
            bench.restart()
        elif mishap:
            device.settings_to_lose = int("lost" in mishap)
            device.dies_at_a_setting = "dies" in mishap
        for work in (bench.apply, bench.daemon.refresh):
            work()
            self.judge_settings()
        self.judge()

    @contextmanager
    def killed(self, when):
        """Once dead, it reaches neither the device nor the database, not even to tidy up."""
        device, database = self.bench.device, self.bench.daemon.context.database
        exchange, write, life = device.exchange, database.write, {"dead": False, "writes": 0}

        def die_if(condition):
            life["dead"] |= condition
            if life["dead"]:
                raise Killed

        def dying_exchange(data=b""):
            sets = data.startswith((b"FFOF ", b"TOFFS "))
            die_if(sets and when == "before the write")
            reply = exchange(data)
            die_if(sets and when == "after the write")
            return reply

        def dying_write():
            life["writes"] += 1
            die_if(life["writes"] == when)
            return write()

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(device, "exchange", dying_exchange)
            patch.setattr(database, "write", dying_write)
            yield

    def judge_settings(self):
        self.note_proposals()
        lines = [line for line in self.bench.device.heard if line.startswith("FFOF ")]
        self.bench.device.heard.clear()
        for rate in (as_ns_per_day(float(line.split()[1])) for line in lines):
            assert not self.held or self.aborted, f"{rate} ns/day was sent during a hold"
            assert not self.hands_off, f"{rate} ns/day was sent over a rate that was set by hand"
            self.doubted |= not same(rate, self.bench.true_rate)
            if not any(same(rate, each) for each in self.resting):
                self.judge_start(rate)
        self.aborted &= bool(self.running_pull() or self.bench.status.pulling)

    def judge_start(self, rate):
        """What is not a resting rate must start a fresh plan."""
        matching = [n for n, plan in self.plans.items() if any(same(rate, r) for r in plan[:2])]
        number = max(matching, default=None)
        assert number and number not in self.pulls, f"{rate} ns/day is no resting rate"
        assert number not in self.stale, f"proposal {number} started on data that had changed"
        _, resting, days = self.plans[number]
        self.resting.append(resting)
        if not same(rate, resting):  # a late start may double a pull
            self.pulls[number] = self.bench.time.now_ns() + 2 * days * NS_PER_DAY

    def judge(self):
        try:
            self.judge_settings()
            self.judge_course()
        except AssertionError:
            self.failed = True
            raise

    def judge_course(self):
        bench = self.bench
        bench.daemon.store_readings()
        status, said, silent = bench.status, bench.attention, bench.device.silent
        assert bench.job_errors == []
        assert len(bench.lab.output.steps_ns) <= self.steps_ordered
        assert all(
            wait.reason and (wait.until_ns or 2**63) >= status.now_ns for wait in status.waits
        )
        if (number := self.running_pull()) and bench.time.now_ns() > self.pulls[number]:
            excused = self.held or silent or (bench.holds and (self.doubted or self.sign < 0))
            assert excused, f"the pull of proposal {number} is overdue"
            assert "carries UTC(lab) off" in said or silent, "an overdue pull goes unmentioned"
        if not silent:
            assert same(self.sign * status.rate_ns_per_day, bench.true_rate)
        if status.rate_verdict == "confirmed" and not silent:
            assert same(status.rate_ns_per_day, bench.true_rate), "a wrong rate is confirmed"
        if self.stuck_hours >= 12 and abs(bench.true_rate) > 10 and not silent:
            assert "stuck" in said
        if not said:
            assert not (self.held or silent or (self.counter.silent and not status.series[0].fresh))


class OftenSteeredLaboratory(Laboratory):
    often = True


def run(sequences, number, laboratory=Laboratory):
    chosen = settings(
        max_examples=sequences,
        stateful_step_count=25,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(seed(number)(lambda: laboratory()), settings=chosen)


SOAK = [pytest.param(100, number, marks=pytest.mark.soak) for number in range(1, 11)]


@pytest.mark.parametrize(("sequences", "number"), [(5, 0), *SOAK])
def test_no_mixture_of_mishaps_breaks_a_promise(sequences, number):
    run(sequences, number)


@pytest.mark.soak
def test_nor_does_one_with_decisions_every_six_hours():
    run(40, 1, OftenSteeredLaboratory)


def without_the_fix_of_1(patch):
    """A revision withdraws nothing, and a plan's data are not compared when it is applied."""
    patch.setattr(
        "timesteer.operations.importing.sources.DataChanged", lambda _: events.Tick(reachable=False)
    )
    patch.setattr("timesteer.daemon.actuation.plans.revision", lambda *_: None)


def without_the_fix_of_2(patch):
    """A rate that is found on the device is taken to rest."""
    patch.setattr(answers, "_pull_at", lambda *_: None)


def without_the_fix_of_7(patch):
    """A hold changes nothing for a setting that has gone unanswered."""
    patch.setattr(state.Intent, "held", property(lambda _: False, lambda *_: None))
    patch.setitem(state._WARRANT_NEEDED, state.Cause.OPERATOR, state.Warrant.FAULT)


@pytest.mark.soak
@pytest.mark.parametrize(
    ("take_out", "finding"),
    [
        (without_the_fix_of_1, "outlived its data|data that had changed"),
        (without_the_fix_of_2, "pull"),
        (without_the_fix_of_7, "sent during a hold|set by hand"),
    ],
)
def test_it_finds_a_fault_whose_fix_is_taken_out(monkeypatch, take_out, finding):
    take_out(monkeypatch)
    with pytest.raises(AssertionError, match=finding) as found:
        run(300, 1)
    print(f"FIGURE {take_out.__name__}: {str(found.value).splitlines()[0]}")
