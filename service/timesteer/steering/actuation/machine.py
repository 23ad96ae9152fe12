"""`advance`: state and event in, new state and orders out."""

from collections.abc import Callable
from typing import Any

from timesteer.steering.actuation import answers, events, orders, pulls, steps
from timesteer.steering.actuation.state import Cause, State
from timesteer.steering.actuation.turn import RefusedError, Turn


def advance(state: State, now_ns: int, event: events.Event) -> tuple[State, list[orders.Order]]:
    """Raises RefusedError for an operator's event that does not fit the state."""
    turn = Turn(state, now_ns)
    _HANDLERS[type(event)](turn, event)
    return turn.state, turn.given


def _configured(turn: Turn, event: events.Configured) -> None:
    turn.change(device=event.device)


def _tick(turn: Turn, event: events.Tick) -> None:
    steps.lapse(turn)
    pulls.tick(turn, event)


def _alarm(turn: Turn, event: events.Alarm) -> None:
    turn.hold(event.cause, event.reason, again=event.again)


def _hold(turn: Turn, event: events.Hold) -> None:
    turn.hold(Cause.OPERATOR, event.reason)


def _resume(turn: Turn, event: events.Resume) -> None:
    if not turn.state.holds:
        raise RefusedError("Steering is not on hold.")
    steps.lapse(turn)
    if step := turn.state.step:
        raise RefusedError(f"The step of {step.step_ns:+g} ns is not confirmed yet.")
    turn.change(holds=())
    turn.order(orders.ClearHolds(event.reason))


_HANDLERS: dict[type[events.Event], Callable[[Turn, Any], None]] = {
    events.Configured: _configured,
    events.Tick: _tick,
    events.Alarm: _alarm,
    events.Hold: _hold,
    events.Resume: _resume,
    events.Approved: pulls.approved,
    events.DataChanged: pulls.data_changed,
    events.Abort: pulls.abort,
    events.Handover: pulls.handover,
    events.TrialLeg: pulls.trial_leg,
    events.TrialOver: pulls.trial_over,
    events.Polled: answers.polled,
    events.ReadBack: answers.read_back,
    events.SetByHand: answers.set_by_hand,
    events.Judged: answers.judged,
    events.Step: steps.ordered,
    events.OffsetPolled: steps.offset_polled,
    events.StepMeasured: steps.measured,
}
