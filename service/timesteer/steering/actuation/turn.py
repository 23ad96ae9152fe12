"""One turn of the machine while it is worked out, with the moves that several events share."""

from dataclasses import dataclass, field, replace
from typing import Any

from timesteer.steering.actuation import orders
from timesteer.steering.actuation.orders import Order
from timesteer.steering.actuation.state import Cause, Intent, Kind, Outcome, Pull, State
from timesteer.steering.explanation import rate_text
from timesteer.steering.lifecycle import ProposalState

_PULLS_REMEMBERED = 3


class RefusedError(Exception):
    """What an operator asks makes no sense in this state. The text says why."""


@dataclass
class Turn:
    state: State
    now_ns: int
    given: list[Order] = field(default_factory=list)

    def change(self, **fields: Any) -> None:
        self.state = replace(self.state, **fields)

    def change_pull(self, **fields: Any) -> None:
        if self.state.pull:
            self.change(pull=replace(self.state.pull, **fields))

    def order(self, order: Order) -> None:
        self.given.append(order)

    def note(self, kind: str, detail: str, proposal: int | None = None) -> None:
        self.order(orders.Note(kind, detail, proposal))

    def text(self, setting: float) -> str:
        return rate_text(self.state.device.rate(setting))

    def send(self, intent: Intent) -> None:
        state = self.state
        assert state.rate and not state.intent
        self.change(intent=replace(intent, held=bool(state.holds)))
        rate = state.device.rate(intent.setting)
        self.order(orders.SendRate(intent, rate, state.rate.ns_per_day))

    def give_up(self, why: str) -> None:
        """The intent took no effect. A plan is not sent again, since its grounds may have gone."""
        intent, rate = self.state.intent, self.state.rate
        assert intent and rate
        self.change(intent=None)
        self.remember(intent.pull)
        self.order(orders.Settle(Outcome.UNSENT, rate.setting, None, intent.time_ns))
        self.note("unsent", why, intent.proposal)
        if intent.starts and intent.proposal:
            self.order(orders.Move(intent.proposal, ProposalState.WITHDRAWN, why))

    def remember(self, pull: Pull | None) -> None:
        if pull and pull.kind in (Kind.PLAN, Kind.TRIAL):
            others = (each for each in self.state.former_pulls if each.setting != pull.setting)
            self.change(former_pulls=(pull, *others)[:_PULLS_REMEMBERED])

    def hold(self, cause: Cause, reason: str, *, again: bool = True) -> None:
        state = self.state
        if cause not in state.holds:
            self.change(holds=(*state.holds, cause))
        elif not again:
            return
        self.order(orders.PlaceHold(reason))
        if intent := state.intent:
            self.change(intent=replace(intent, held=True))
            if state.device.by_hand and (intent.starts or self.state.pull_is_held):
                self.give_up("steering was put on hold before the device was set")

    def fail_plans(self, reason: str, *proposals: int | None) -> None:
        """These, and that of the running pull."""
        running = self.state.pull.proposal if self.state.pull else None
        for number in dict.fromkeys((*proposals, running)):
            if number:
                self.order(orders.Move(number, ProposalState.FAILED, reason))
        self.order(orders.DecideAgain())

    def report_outdated(self, how: str) -> None:
        pull = self.state.pull
        if pull and pull.kind == Kind.PLAN and not pull.outdated:
            self.change_pull(outdated=how)
            self.note("outdated", f"its pull was planned before {how}", pull.proposal)
