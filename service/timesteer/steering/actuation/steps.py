"""An operator's time step. It is sent at most once, and never undone."""

from dataclasses import replace

from timesteer.steering.actuation import events, orders
from timesteer.steering.actuation.state import Cause, StepState, TimeStep
from timesteer.steering.actuation.turn import RefusedError, Turn
from timesteer.steering.confirmation import step_was_seen
from timesteer.units import NS_PER_DAY, NS_PER_HOUR

ORDER_LIFETIME_NS, CONFIRMATION_LIFETIME_NS = NS_PER_HOUR // 6, NS_PER_DAY
_READ_BACK_TOLERANCE_NS = 0.1


def ordered(turn: Turn, event: events.Step) -> None:
    lapse(turn)
    if not turn.state.holds:
        raise RefusedError("Time is stepped only during a hold. Hold steering first.")
    if turn.state.step:
        raise RefusedError("An earlier step is not finished yet.")
    turn.note("step", f"{event.step_ns:+g} ns: {event.reason}")
    _move(turn, TimeStep(StepState.ORDERED, turn.now_ns, event.step_ns))


def lapse(turn: Turn) -> None:
    if (step := turn.state.step) is None:
        return
    age_ns = turn.now_ns - (step.sent_ns or step.ordered_ns)
    if step.state == StepState.ORDERED and not 0 <= age_ns <= ORDER_LIFETIME_NS:
        _fail(turn, step, "it was not sent, because the daemon did not get to it in ten minutes")
    elif step.state == StepState.SET and abs(age_ns) > CONFIRMATION_LIFETIME_NS:
        _fail(turn, step, "the counter gave no readings to confirm it")


def offset_polled(turn: Turn, event: events.OffsetPolled) -> None:
    step = turn.state.step
    if step and step.state == StepState.ORDERED:
        lapse(turn)
        if turn.state.step:
            _send(turn, step, event)
    elif step and step.state == StepState.INTENDED and step.setting_ns is not None:
        if abs(event.offset_ns - step.setting_ns) <= _READ_BACK_TOLERANCE_NS:
            _move(turn, replace(step, state=StepState.SET))
            turn.note("read_back", f"{event.offset_ns:g} ns")
        else:
            problem = f"its time offset is {event.offset_ns:g} ns, not {step.setting_ns:g} ns"
            _fail(turn, step, f"the microstepper reports that {problem}")


def _send(turn: Turn, step: TimeStep, event: events.OffsetPolled) -> None:
    if event.phase_ns is None:
        _fail(turn, step, "it was not sent, because the counter has no reading of the master")
        return
    setting_ns = event.offset_ns + event.sign * step.step_ns
    sent = TimeStep(
        StepState.INTENDED, step.ordered_ns, step.step_ns, turn.now_ns, setting_ns, event.phase_ns
    )
    _move(turn, sent)
    turn.order(orders.SendOffset(setting_ns))
    turn.order(orders.DecideAgain())
    if pull := turn.state.pull:  # the offset that it was meant for is gone with the step
        turn.change_pull(ends_ns=min(pull.ends_ns, turn.now_ns))


def measured(turn: Turn, event: events.StepMeasured) -> None:
    step = turn.state.step
    if step is None or step.state != StepState.SET:
        return
    detail = f"the counter sees UTC(lab) stepped by {event.step_ns:+.1f} ns"
    if step_was_seen(step.step_ns, event.step_ns):
        _move(turn, replace(step, state=StepState.CONFIRMED))
        turn.note("confirmed", detail)
    else:
        _fail(turn, step, f"{detail}. Check actuator.time_sign")


def _move(turn: Turn, step: TimeStep) -> None:
    finished = step.state in (StepState.CONFIRMED, StepState.FAILED)
    turn.change(step=None if finished else step)
    turn.order(orders.RecordStep(step))


def _fail(turn: Turn, step: TimeStep, why: str) -> None:
    _move(turn, replace(step, state=StepState.FAILED))
    turn.hold(Cause.STEP, f"The step of {step.step_ns:+g} ns failed: {why}.")
