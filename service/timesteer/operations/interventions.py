"""Hold, resume, abort, step, hand over. Each only records; the daemon touches the actuator."""

import math

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.errors import InputError
from timesteer.instruments.drivers import MANUAL
from timesteer.laboratory import master_change
from timesteer.laboratory.waits import step_wait, wait_text
from timesteer.operations.words import plain_text
from timesteer.steering.actuation import events
from timesteer.steering.explanation import rate_text
from timesteer.store import actuation, progress
from timesteer.store.audit import Stamp
from timesteer.units import as_ns_per_day

LARGEST_STEP_NS = 1e6
_OBSERVING = "In observe mode the actuator is never written to."


def hold(connection: Connection, stamp: Stamp, reason: str) -> str | None:
    """Returns a warning, where that withdraws a request to set the device by hand."""
    before = actuation.state(connection)
    actuation.feed(connection, stamp, events.Hold(plain_text(reason, "reason")))
    if before.intent is None or actuation.state(connection).intent:
        return None
    return (
        "The request to set the device is withdrawn. If you have set it already, say so: "
        f"timesteer confirm --rate-ns-per-day {before.device.rate(before.intent.setting):.6f}"
    )


def resume(connection: Connection, stamp: Stamp, config: Config, reason: str) -> str | None:
    """Returns a warning, where a handover has been left out."""
    event, step = events.Resume(plain_text(reason, "reason")), actuation.state(connection).step
    try:
        actuation.feed(connection, stamp, event)
    except InputError as error:
        if step is None:
            raise
        wait = wait_text(step_wait(config, step, stamp.time_ns), stamp.time_ns)
        raise InputError(f"{error} {wait} Resume after it.") from None
    change = master_change.waiting_change(connection, stamp.time_ns)
    if change is None or change.done:
        return None
    return (
        "The rate is still that for the former master. Unless the clock has only been renamed, "
        "run `timesteer handover` now."
    )


def abort(connection: Connection, stamp: Stamp, config: Config, reason: str) -> str:
    """Order the running pull to be ended now. Returns what is to be set."""
    event, before = events.Abort(plain_text(reason, "reason")), actuation.state(connection)
    if config.observes and progress.configuration(connection).get("steering.mode") == "observe":
        raise InputError(_OBSERVING)
    actuation.feed(connection, stamp, event)
    state = actuation.state(connection)
    if not (pull := state.newest_pull):
        assert before.intent
        return f"The request to set the device for proposal {before.intent.proposal} is withdrawn."
    resting = rate_text(state.device.rate(pull.resting))
    return f"The pull is to end now, at the resting rate of {resting}."


def check_step(connection: Connection, config: Config, step_ns: float, now_ns: int) -> None:
    """It records nothing, so that a command can refuse before it asks for confirmation."""
    if config.observes:
        raise InputError(_OBSERVING)
    if config.actuator and "time_sign" not in config.actuator.spec.keys:
        raise InputError(
            "Only an HROG is stepped by timesteer. Step others by hand, during a hold."
        )
    if not (math.isfinite(step_ns) and 0 < abs(step_ns) <= LARGEST_STEP_NS):
        raise InputError(f"A step must be within ±{LARGEST_STEP_NS:.0f} ns, and not zero.")
    actuation.try_out(actuation.state(connection), now_ns, events.Step(step_ns, ""))


def order_step(
    connection: Connection, stamp: Stamp, config: Config, step_ns: float, reason: str
) -> str:
    """Returns what happens next."""
    check_step(connection, config, step_ns, stamp.time_ns)
    actuation.feed(connection, stamp, events.Step(step_ns, plain_text(reason, "reason")))
    state = actuation.state(connection)
    assert state.step
    wait = wait_text(step_wait(config, state.step, stamp.time_ns), stamp.time_ns)
    pull = " The step leaves the running pull no purpose. Abort it, or it ends at the resume."
    return f"The step is ordered. {wait}" + pull * state.pull_is_held


def confirm(
    connection: Connection, stamp: Stamp, config: Config, rate_ns_per_day: float | None
) -> float:
    """Say what a manual actuator is set to: by default, to what was asked. Returns the rate."""
    section, asked = config.actuator, actuation.state(connection).intent
    if section is None or section.driver != MANUAL:
        raise InputError("Only a manual actuator is confirmed by hand.")
    if rate_ns_per_day is not None:
        if not abs(rate_ns_per_day) <= as_ns_per_day(section.steering.largest):
            raise InputError(f"{rate_ns_per_day:g} ns/day is beyond the actuator's range.")
        setting = section.device.setting(rate_ns_per_day)
    elif asked:
        setting = asked.setting
    else:
        raise InputError("No setting is asked for. Give the device's own with --rate-ns-per-day.")
    actuation.feed(connection, stamp, events.SetByHand(setting))
    return section.device.rate(setting)


def hand_over(
    connection: Connection, stamp: Stamp, config: Config, rate_ns_per_day: float | None
) -> float:
    """Order the rate for the new master, by default the ensemble's. Returns it."""
    if (change := master_change.waiting_change(connection, stamp.time_ns)) is None:
        raise InputError("No change of master waits. Change lab.master, and restart the daemon.")
    if config.observes or config.actuator is None:
        raise InputError("The daemon has no actuator that it may write to.")
    rate = change.rate_ns_per_day if rate_ns_per_day is None else rate_ns_per_day
    if rate is None:
        raise InputError("The ensemble does not know both clocks. Give --rate-ns-per-day.")
    if not abs(rate) <= (largest := config.settings.limits.max_rate_ns_per_day):
        raise InputError(f"{rate:g} ns/day is beyond limits.max_rate_ns_per_day, {largest:g}.")
    actuation.feed(connection, stamp, events.Handover(config.lab.master, rate))
    master_change.note_done(connection)
    return float(rate)
