"""What an operator can decide. Each only records; the daemon alone touches the actuator."""

import math

from sqlalchemy import Connection

from timesteer.config.checks import suggestion
from timesteer.config.model import Config
from timesteer.daemon.jobs.ensemble import store_steps
from timesteer.daemon.settings_changes import last_mode
from timesteer.errors import InputError, NotFoundError
from timesteer.instants import instant_text
from timesteer.instruments.drivers import MANUAL
from timesteer.laboratory.master_change import waiting_change
from timesteer.laboratory.waits import step_wait, wait_text
from timesteer.printable import visible
from timesteer.steering.actuation import events
from timesteer.steering.explanation import rate_text
from timesteer.steering.lifecycle import State, may_become
from timesteer.store import (
    actuation,
    archives,
    audit,
    exclusions,
    proposals,
    readings,
)
from timesteer.store.audit import Stamp
from timesteer.store.history import ClockStep
from timesteer.store.proposals import Proposal
from timesteer.units import NS_PER_DAY, NS_PER_SECOND, as_ns_per_day

LARGEST_STEP_NS = 1e6
_LONGEST_TEXT = 2000
_OBSERVING = "In observe mode the actuator is never written to."


def plain_text(text: str, what: str) -> str:
    """An operator's words on one line, with characters that would not print made visible."""
    words = " ".join(text.split())
    if not words or len(words) > _LONGEST_TEXT:
        raise InputError(f"The {what} must have from 1 to {_LONGEST_TEXT} characters.")
    return visible(words)


def find_proposal(connection: Connection, number: int) -> Proposal:
    proposal = proposals.get(connection, number) if 0 < number < 2**63 else None
    if proposal is None:
        raise NotFoundError(f"There is no proposal {number}. See `timesteer proposals list`.")
    return proposal


def check_open(
    connection: Connection, stamp: Stamp, number: int, state: State, verb: str
) -> Proposal:
    """A proposal never changes but for its state. So its number says what the operator saw."""
    proposal = find_proposal(connection, number)
    if not may_become(proposal.state, state):
        note = f" ({proposal.note})" if proposal.note else ""
        other = proposals.in_state(connection, State.WAITING)
        hint = f" Proposal {other.id} is waiting." if other else ""
        raise InputError(f"Proposal {number} cannot be {verb}: it is {proposal.state}{note}.{hint}")
    if stamp.time_ns >= proposal.expires_ns:
        raise InputError(f"Proposal {number} expired at {instant_text(proposal.expires_ns)}.")
    return proposal


def approve(connection: Connection, stamp: Stamp, number: int, reason: str | None = None) -> str:
    """One approval covers the pull and the resting rate. Returns what happens next."""
    words = plain_text(reason, "reason") if reason and reason.strip() else None
    proposal = check_open(connection, stamp, number, State.APPROVED, "approved")
    if proposal.approvers > 1:
        trail = audit.newest(connection, 1000, number)
        first = next((event.actor for event in trail if event.kind == "first_approval"), None)
        if first is None:
            audit.record(connection, stamp, "first_approval", words or "", number)
            proposals.amend(
                connection, proposal, note=f"approved by {stamp.actor}; it needs a second"
            )
            return f"Your approval of proposal {number} is recorded. It needs a second approver."
        if first.casefold() == stamp.actor.casefold():
            raise InputError(
                f"You have approved proposal {number}. The second must be someone else."
            )
    proposals.move(connection, stamp, proposal, State.APPROVED, words)
    return (
        f"Proposal {number} is approved. The daemon checks the guards again, and then applies it."
    )


def reject(connection: Connection, stamp: Stamp, number: int, reason: str) -> None:
    words = plain_text(reason, "reason")
    proposal = check_open(connection, stamp, number, State.REJECTED, "rejected")
    proposals.move(connection, stamp, proposal, State.REJECTED, words)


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
    change = waiting_change(connection, stamp.time_ns)
    if change is None or change.done:
        return None
    return (
        "The rate is still that for the former master. Unless the clock has only been renamed, "
        "run `timesteer handover` now."
    )


def abort(connection: Connection, stamp: Stamp, config: Config, reason: str) -> str:
    """Order the running pull to be ended now. Returns what is to be set."""
    event, before = events.Abort(plain_text(reason, "reason")), actuation.state(connection)
    if config.steering.mode == "observe" == last_mode(connection):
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
    if config.steering.mode == "observe":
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


def declare_step(
    connection: Connection, stamp: Stamp, config: Config, step: ClockStep, reason: str
) -> str:
    if step.clock not in config.clocks:
        raise InputError(f"{step.clock!r} is no clock. {suggestion(step.clock, config.clocks)}")
    within = all(abs(size) <= NS_PER_SECOND for size in (step.step_ns, step.rate_step_ns_per_day))
    if not (within and step.time_ns <= stamp.time_ns):
        raise InputError("A step needs finite sizes of up to 1 s and 1 s/day, and a past date.")
    sizes = f"{step.step_ns:+g} ns and {step.rate_step_ns_per_day:+g} ns/day"
    detail = (
        f"{step.clock} at {instant_text(step.time_ns)}, {sizes}: {plain_text(reason, 'reason')}"
    )
    store_steps(connection, [step])
    audit.record(connection, stamp, "clock_step", detail)
    actuation.feed(connection, stamp, events.DataChanged(f"a step of {step.clock} was declared"))
    sized = step.step_ns or step.rate_step_ns_per_day
    return "The step is recorded." if sized else "There is no step at that instant now."


def exclude(
    connection: Connection,
    stamp: Stamp,
    config: Config,
    source: str,
    span_ns: tuple[int, int],
    reason: str,
) -> int:
    sources = [*config.clocks, *config.sensors, *config.references, *config.links]
    if source not in sources:
        raise InputError(
            f"{source!r} is no clock, sensor, reference or link. {suggestion(source, sources)}"
        )
    if span_ns[0] > span_ns[1]:
        raise InputError("The span ends before it starts.")
    _check_not_archived(connection, source, span_ns[0])
    number = exclusions.add(connection, source, *span_ns)
    start, end = map(instant_text, span_ns)
    detail = f"{number}: {source} from {start} to {end}: {plain_text(reason, 'reason')}"
    audit.record(connection, stamp, "exclusion", detail)
    actuation.feed(connection, stamp, events.DataChanged(f"exclusion {number} was made"))
    return number


def _check_not_archived(connection: Connection, source: str, start_ns: int) -> None:
    until_ns = archives.until_ns(connection)
    measured = any(key.source == source for key in readings.series_ids(connection))
    if until_ns and measured and start_ns < until_ns + NS_PER_DAY:
        raise InputError(
            f"The readings before {instant_text(until_ns)} are archived. Their daily values, and "
            "those of the day after, can no longer be changed."
        )


def undo_exclusion(connection: Connection, stamp: Stamp, number: int, reason: str) -> None:
    exclusion = next((each for each in exclusions.in_force(connection) if each.id == number), None)
    if exclusion is None:
        raise InputError(f"No exclusion {number} is in force. See `timesteer exclusions list`.")
    _check_not_archived(connection, exclusion.source, exclusion.start_ns)
    exclusions.undo(connection, exclusion)
    audit.record(connection, stamp, "exclusion_undone", f"{number}: {plain_text(reason, 'reason')}")
    actuation.feed(connection, stamp, events.DataChanged(f"exclusion {number} was undone"))
