"""Carrying out a proposal: its expiry, automatic approval, pull and hold rate."""

from sqlalchemy import Connection

from timesteer.daemon.actuation.rates import Rates
from timesteer.daemon.context import Context
from timesteer.daemon.situation import NotYetError, counted_rates, read_situation, recent_settings
from timesteer.steering.control import pull_days_left
from timesteer.steering.guards import Guard, check_plan, check_rates, failures
from timesteer.steering.lifecycle import OPEN, State
from timesteer.store import audit, commands, holds, proposals
from timesteer.store.audit import Stamp
from timesteer.store.commands import Purpose
from timesteer.store.proposals import Proposal
from timesteer.units import NS_PER_DAY

AUTOMATIC = "automatic mode"


def expire_or_approve(context: Context) -> None:
    """What the passing of time does to the open proposal."""
    with context.database.write() as connection:
        stamp, proposal = context.stamp(), proposals.in_state(connection, *OPEN)
        if proposal is None:
            return
        if stamp.time_ns >= proposal.expires_ns:
            proposals.move(connection, stamp, proposal, State.EXPIRED, proposal.note)
        elif (
            proposal.state == State.WAITING
            and proposal.automatic_ns is not None
            and stamp.time_ns >= proposal.automatic_ns
            and not context.host_date.fault()
        ):
            by_itself = Stamp(stamp.time_ns, AUTOMATIC)
            proposals.move(connection, by_itself, proposal, State.APPROVED, "no veto came")


def intend_next(context: Context, rates: Rates) -> None:
    """Commit the intent of the command that is due, if any.

    The hold, the approval and the guards are read in the transaction that commits it, so that
    nothing an operator has recorded can be overtaken.
    """
    with context.database.write() as connection:
        if holds.active(connection):
            return
        approved = proposals.in_state(connection, State.APPROVED)
        if approved and _start(context, connection, rates, approved):
            return
        pulling = proposals.in_state(connection, State.PULLING)
        if pulling and context.time.now_ns() >= (pulling.pull_ends_ns or 0):
            _finish(context, connection, rates, pulling)


def _start(context: Context, connection: Connection, rates: Rates, proposal: Proposal) -> bool:
    try:
        situation = read_situation(context, connection)
    except NotYetError as error:
        _wait(context, connection, proposal, f"master_healthy: {error}")
        return False
    planned = proposal.course
    pull_days = pull_days_left(planned, situation.mjd, situation.course.phase_ns)
    sequence = [planned.pull_rate_ns_per_day] if pull_days else []
    sequence.append(planned.hold_rate_ns_per_day)
    estimate = context.estimator.estimate(situation, context.settings)
    guards = check_plan(sequence, situation, context.settings.limits, estimate)
    detail = "the counter is still checking the present rate"
    guards.append(Guard("confirmation", _is_judged(connection), detail))
    if failed := failures(guards):
        _wait(context, connection, proposal, failed)
        return False
    stamp = context.stamp()
    ends_ns = stamp.time_ns + round(pull_days * NS_PER_DAY)
    proposals.move(connection, stamp, proposal, State.APPLYING, pull_ends_ns=ends_ns)
    rates.intend(connection, Purpose.PULL if pull_days else Purpose.HOLD, sequence[0], proposal.id)
    return True


def _is_judged(connection: Connection) -> bool:
    """A hold rate may lean on its pull's verdict. Else daily plans would wait half of each day."""
    present, good = commands.in_force(connection), commands.last_good(connection)
    if present is None or present.verdict is not None:
        return present is not None
    return present.purpose == Purpose.HOLD and bool(
        good and good.proposal_id == present.proposal_id
    )


def _finish(context: Context, connection: Connection, rates: Rates, proposal: Proposal) -> None:
    """End the pull. Stale references or a dead counter must not prolong it."""
    if fault := context.host_date.fault():
        _wait(context, connection, proposal, f"host_date: {fault}")
        return
    rate = proposal.course.hold_rate_ns_per_day
    history = counted_rates(recent_settings(connection, context.time.now_ns()))
    if failed := failures(check_rates([rate], history, context.settings.limits)):
        reason = (
            f"The hold rate of proposal {proposal.id} is refused, and its pull goes on: {failed}."
        )
        proposals.fail_running(connection, context.stamp(), reason)
        holds.place(connection, context.stamp(), reason)
    else:
        rates.intend(connection, Purpose.HOLD, rate, proposal.id)


def _wait(context: Context, connection: Connection, proposal: Proposal, why: str) -> None:
    """Say what it waits for. The trail gets an event when that changes in more than its figures."""
    note = f"waits for {why}"
    if _without_figures(note) != _without_figures(proposal.note or ""):
        audit.record(connection, context.stamp(), "delayed", why, proposal.id)
    if note != proposal.note:
        proposals.amend(connection, proposal, note=note)


def _without_figures(text: str) -> str:
    return "".join(filter(str.isalpha, text))
