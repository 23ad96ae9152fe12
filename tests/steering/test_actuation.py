"""The actuation machine alone, against a model of the device and of the daemon that obeys it."""

import pytest
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from timesteer.steering.actuation import events, orders
from timesteer.steering.actuation.machine import advance
from timesteer.steering.actuation.state import Cause, Device, State
from timesteer.steering.actuation.turn import RefusedError
from timesteer.steering.confirmation import Verdict
from timesteer.units import NS_PER_DAY, as_fraction, as_ns_per_day

STORED = TypeAdapter(State)
FATES = ("arrives",) * 5 + ("lost", "garbled", "unanswered", "lost and unanswered")


class World:
    """Every rate is a new one, so that each tells where it came from."""

    def __init__(self, by_hand):
        self.state, self.now_ns, self.by_hand, self.sign = State(), 1, by_hand, 1
        self.rate, self.count, self.line_up, self.fate = 0, 0, True, "arrives"
        self.resting, self.pulls = {0}, {}  # those by their end
        self.held = self.ordered = self.hands_off = False
        self.steps_ordered = self.steps_sent = self.offset_ns = 0
        self.may_start = None
        self.feed(events.Configured(Device(by_hand=by_hand)))
        self.feed(events.SetByHand(0.0) if by_hand else events.Polled(0.0))

    def new_rate(self):
        self.count += 1
        return round(10 * 1.06**self.count) + self.count

    def feed(self, event):
        try:
            self.state, given_orders = advance(self.state, self.now_ns, event)
        except RefusedError:
            return False
        for order in given_orders:
            if isinstance(order, orders.SendRate):
                self.send(round(as_ns_per_day(order.intent.setting)))
            elif isinstance(order, orders.SendOffset):
                self.steps_sent, self.offset_ns = self.steps_sent + 1, order.offset_ns
                assert self.steps_sent <= self.steps_ordered
        return True

    def send(self, rate):
        assert not self.held or self.ordered, "sent during an operator's hold"
        assert not self.hands_off, "sent over a rate that was set by hand"
        assert rate in self.resting or rate == self.may_start, "no resting rate was restored"
        self.may_start = None
        if self.by_hand:
            return
        fate, self.fate = self.fate, "arrives"
        if fate == "garbled":
            self.pulls[rate := self.new_rate()] = self.now_ns
        self.rate = self.rate if "lost" in fate else rate
        self.line_up = "unanswered" not in fate
        if self.line_up:
            self.feed(events.ReadBack(as_fraction(self.rate)))

    def ask(self):
        if self.line_up and not self.by_hand:
            self.feed(events.Polled(as_fraction(self.rate)))
        return self.line_up

    def daemon_runs(self):
        if self.ask() and self.state.step:
            for _ in range(2):
                self.feed(events.OffsetPolled(self.offset_ns, 1, 0.0))
        for _ in range(4):
            self.feed(events.Tick(self.line_up))
        self.ordered &= self.state.pull is not None or self.state.intent is not None

    def check(self):
        state = self.state
        if not self.line_up or state.intent:
            return
        assert round(as_ns_per_day(state.rate.setting)) == self.rate
        if self.rate not in self.resting:
            assert state.pull, "a rate that does not rest has no end"
            assert state.pull.ends_ns <= self.pulls[self.rate]
        if state.pull:
            assert round(as_ns_per_day(state.pull.resting)) in self.resting
            blocking = {Cause.OPERATOR, Cause.ACTUATOR, Cause.COMMISSIONING} & {*state.holds}
            assert self.now_ns < state.pull.ends_ns or blocking, "a pull is overdue"

    # Each move takes a number to choose by.

    def approve(self, n):
        pull, resting, revised = self.new_rate(), self.new_rate(), n % 7 == 0
        if self.ask():
            if not revised:
                self.pulls[pull], self.may_start = (
                    self.now_ns + NS_PER_DAY,
                    pull if n % 5 else resting,
                )
                self.resting.add(resting)
            rates = self.sign * pull, float(n % 5 > 0), self.sign * resting
            lapses_ns = self.now_ns + 2 * NS_PER_DAY
            self.feed(events.Approved(pull, *rates, lapses_ns, revised="revised" * revised))
            self.may_start = None

    def commission(self, n):
        """It may be killed in its first leg, or in its second."""
        base, begun = self.rate, False
        for leg in range(1 + n % 2 if not self.by_hand else 0):
            if self.ask():
                rate = self.may_start = self.new_rate()
                self.pulls[rate] = self.now_ns + 1
                hands_off, self.hands_off = self.hands_off, False
                offset = self.sign * (rate - base)
                begun |= self.feed(events.TrialLeg(offset, self.now_ns + 1, first=leg == 0))
                self.may_start, self.hands_off = None, hands_off and not begun
        if begun and n % 3 == 0:
            self.feed(events.TrialOver())

    def hold(self, _):
        self.held = self.feed(events.Hold("work"))

    def alarm(self, n):
        self.feed(events.Alarm((Cause.STUCK, Cause.REFERENCE, Cause.COMMISSIONING)[n % 3], "odd"))

    def resume(self, _):
        if self.feed(events.Resume("done")):
            self.held, self.hands_off = False, self.hands_off and not self.line_up

    def abort(self, _):
        if self.feed(events.Abort("stop")):
            self.ordered, self.hands_off = True, self.hands_off and not self.line_up

    def hand_over(self, _):
        if self.feed(events.Handover("cs2", self.sign * (rate := self.new_rate()))):
            self.resting.add(rate)
            self.ordered, self.hands_off = True, self.hands_off and not self.line_up

    def step(self, n):
        self.steps_ordered += self.feed(events.Step(5.0, "align"))
        self.feed(events.StepMeasured(5.0 * (n % 2)))

    def verdict(self, n):
        verdict = Verdict.CONFIRMED if n % 4 else Verdict.CONTRADICTED
        self.feed(events.Judged(self.state.rate.since_ns, verdict, 1.0, "seen"))

    def revise(self, _):
        self.feed(events.DataChanged("revised"))

    def restart(self, n):
        self.state = STORED.validate_json(STORED.dump_json(self.state))
        self.sign *= -1 if n % 4 == 0 else 1
        self.feed(events.Configured(Device(self.sign, by_hand=self.by_hand)))

    def front_panel(self, n):
        """Back to the newest pull, or to a rate of one's own."""
        known = [round(as_ns_per_day(p.setting)) for p in self.state.former_pulls[:1]]
        if self.by_hand and self.state.intent:
            return
        rate = known[0] if known and n % 2 else self.new_rate()
        if rate == self.rate or (self.state.intent and rate in self.pulls):
            return
        # With no hold, an unanswered setting and this one cannot be told from a garbled one.
        told_apart = bool(self.state.holds) or not self.state.intent
        if rate not in self.pulls:
            self.resting.add(rate)
        self.rate, self.hands_off = rate, told_apart and rate not in self.pulls
        if self.by_hand:
            self.feed(events.SetByHand(as_fraction(rate)))

    def mishap(self, n):
        self.fate = FATES[n % len(FATES)]

    def mend(self, _):
        self.line_up = True
        if self.by_hand and (intent := self.state.intent):
            self.rate = round(as_ns_per_day(intent.setting))
            if intent.pull:
                self.pulls[self.rate] = self.now_ns + NS_PER_DAY
            self.feed(events.SetByHand(intent.setting))

    def wait(self, n):
        self.now_ns += (1 + n % 4) * NS_PER_DAY // 3


MOVES = (
    *[World.approve, World.verdict, World.resume, World.mishap, World.mend, World.wait] * 3,
    *[World.hold, World.front_panel, World.abort] * 2,
    *(World.commission, World.alarm, World.hand_over, World.step, World.revise, World.restart),
)
SOAK = [pytest.param(25_000, number, marks=pytest.mark.soak) for number in (1, 2)]


@pytest.mark.parametrize(("sequences", "number"), [(300, 0), *SOAK])
def test_no_sequence_of_events_breaks_a_promise(sequences, number):
    @seed(number)
    @settings(max_examples=sequences, phases=[Phase.generate, Phase.shrink])
    @given(st.sampled_from([False, False, True]), st.binary(min_size=80, max_size=80))
    def check(by_hand, choices):
        world = World(by_hand)
        world.verdict(1)
        for move, n in zip(choices[::2], choices[1::2], strict=True):
            world.now_ns += 2
            MOVES[move % len(MOVES)](world, n)
            world.daemon_runs()
            world.check()

    check()


@pytest.mark.parametrize(
    ("entered", "ends_at"),
    [(403, 400), (402.9, 400), (396, 401), (400, None), (0, None), (405, None)],
)
def test_a_rate_that_is_entered_again_is_told_from_the_resting_rates_near_it(entered, ends_at):
    state = State()
    for event in (
        events.Polled(as_fraction(399)),
        events.Judged(0, Verdict.CONFIRMED),
        events.Approved(1, 396, 1, 401, NS_PER_DAY),
        events.ReadBack(as_fraction(396)),
        events.Judged(0, Verdict.CONFIRMED),
        events.Approved(2, 403, 1, 400, NS_PER_DAY),
        events.ReadBack(as_fraction(403)),
        events.Polled(as_fraction(1)),
        events.Polled(as_fraction(entered)),
    ):
        state, _ = advance(state, 0, event)
    assert (state.pull and round(as_ns_per_day(state.pull.resting))) == ends_at
