"""Carrying out an operator's time step, with the same care as a rate. It is never undone."""

from sqlalchemy import Connection

from timesteer.daemon.context import Context
from timesteer.daemon.sections.instruments import ActuatorSection
from timesteer.daemon.situation import SETTLING_NS, NotYetError, present_course, recent_settings
from timesteer.instruments.hrog import HROG, time_command
from timesteer.metrology.lines import median
from timesteer.steering.confirmation import FEWEST_READINGS, step_was_seen
from timesteer.steering.lifecycle import State
from timesteer.store import audit, commands, holds, proposals, readings, time_steps
from timesteer.store.time_steps import StepState, TimeStep
from timesteer.units import NS_PER_DAY, NS_PER_HOUR

ORDER_LIFETIME_NS = NS_PER_HOUR // 6
_READ_BACK_TOLERANCE_NS = 0.1


def run(context: Context, section: ActuatorSection, device: HROG) -> None:
    with context.database.read() as connection:
        step = time_steps.unfinished(connection)
    if step is None:
        return
    if step.state == StepState.SET:
        _confirm(context, step)
        return
    reported_ns, setting_ns = device.time_offset_ns(), step.setting_ns
    if setting_ns is None:
        setting_ns = reported_ns + section.time_sign * step.step_ns
        if not _intend(context, step, setting_ns):
            return
        context.database.check_lead()
        reported_ns = device.set_time_offset_ns(setting_ns)
    with context.database.write() as connection:
        if abs(reported_ns - setting_ns) > _READ_BACK_TOLERANCE_NS:
            problem = f"its time offset is {reported_ns:g} ns, not {setting_ns:g} ns"
            _fail(context, connection, step, f"the microstepper reports that {problem}")
        else:
            time_steps.move(connection, step, StepState.SET)
            audit.record(connection, context.stamp(), "read_back", f"{reported_ns:g} ns")


def _intend(context: Context, step: TimeStep, setting_ns: float) -> bool:
    with context.database.write() as connection:
        stamp = context.stamp()
        try:
            if not 0 <= stamp.time_ns - step.ordered_ns <= ORDER_LIFETIME_NS:
                raise NotYetError("the daemon did not get to it within ten minutes")
            recent = recent_settings(connection, stamp.time_ns)
            course, _ = present_course(context, connection, stamp.time_ns, recent)
        except NotYetError as error:
            _fail(context, connection, step, f"it was not sent, because {error}")
            return False
        sent = {"sent_ns": stamp.time_ns, "setting_ns": setting_ns}
        time_steps.move(
            connection, step, StepState.INTENDED, phase_before_ns=course.phase_ns, **sent
        )
        audit.record(connection, stamp, "intent", time_command(setting_ns))
        # The offset that a running pull was meant for is gone with the step.
        if pulling := proposals.in_state(connection, State.PULLING):
            proposals.amend(connection, pulling, pull_ends_ns=stamp.time_ns)
    return True


def _confirm(context: Context, step: TimeStep) -> None:
    assert step.sent_ns is not None and step.phase_before_ns is not None
    with context.database.write() as connection:
        stamp, setting = context.stamp(), commands.in_force(connection)
        span = step.sent_ns + SETTLING_NS, min(stamp.time_ns, step.sent_ns + NS_PER_DAY)
        days, phase_ns = readings.between(connection, context.master, *span, origin_ns=step.sent_ns)
        if setting is None or len(days) < FEWEST_READINGS:
            if span[1] < stamp.time_ns:
                _fail(context, connection, step, "the counter gave no readings to confirm it")
            return
        seen_ns = median(phase_ns - setting.rate_ns_per_day * days) - step.phase_before_ns
        detail = f"the counter sees UTC(lab) stepped by {seen_ns:+.1f} ns"
        if step_was_seen(step.step_ns, seen_ns):
            time_steps.move(connection, step, StepState.CONFIRMED)
            audit.record(connection, stamp, "confirmed", detail)
        else:
            _fail(context, connection, step, f"{detail}. Check actuator.time_sign")


def _fail(context: Context, connection: Connection, step: TimeStep, why: str) -> None:
    time_steps.move(connection, step, StepState.FAILED)
    holds.place(connection, context.stamp(), f"The step of {step.step_ns:+g} ns failed: {why}.")
