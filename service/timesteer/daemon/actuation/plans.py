"""The open proposal on its way to the machine: its expiry, its automatic approval, its guards."""

from dataclasses import replace

from sqlalchemy import Connection

from timesteer.config.changes import plans_rest_on
from timesteer.laboratory.context import Context
from timesteer.laboratory.course import NotYetError
from timesteer.laboratory.situation import read_situation
from timesteer.steering.actuation.events import Approved
from timesteer.steering.control import pull_days_left
from timesteer.steering.guards import Guard, check_plan, failures
from timesteer.steering.lifecycle import OPEN, ProposalState
from timesteer.steering.references import revision
from timesteer.store import proposals
from timesteer.store.audit import AUTOMATIC, Stamp


def expire_or_approve(context: Context) -> bool:
    """What the passing of time does to the open proposal. Returns whether it is approved now."""
    with context.database.write() as connection:
        stamp, proposal = context.stamp(), proposals.in_state(connection, *OPEN)
        if proposal is None:
            return False
        if stamp.time_ns >= proposal.expires_ns:
            proposals.move(connection, stamp, proposal, ProposalState.EXPIRED, proposal.note)
            return False
        if (
            proposal.state == ProposalState.WAITING
            and proposal.automatic_ns is not None
            and stamp.time_ns >= proposal.automatic_ns
            and not context.host_date.fault()
        ):
            by_itself = Stamp(stamp.time_ns, AUTOMATIC)
            proposals.move(connection, by_itself, proposal, ProposalState.APPROVED, "no veto came")
            return True
        return proposal.state == ProposalState.APPROVED


def approved_plan(context: Context, connection: Connection) -> Approved | None:
    """With what the guards, and its data, say now."""
    proposal = proposals.in_state(connection, ProposalState.APPROVED)
    if proposal is None or context.time.now_ns() >= proposal.expires_ns:
        return None
    planned = proposal.course
    pull, resting = planned.pull_rate_ns_per_day, planned.hold_rate_ns_per_day
    plan = Approved(proposal.id, pull, 0.0, resting, proposal.expires_ns)
    try:
        situation = read_situation(context, connection)
    except NotYetError as error:
        return replace(plan, objection=f"master_healthy: {error}")
    pull_days = pull_days_left(planned, situation.mjd, situation.course.phase_ns)
    rates = [pull, resting] if pull_days else [resting]
    estimate = context.estimator.estimate(situation, context.settings)
    guards = check_plan(rates, situation, context.settings.limits, estimate)
    context.config_watch.look()
    if edited := ", ".join(filter(plans_rest_on, context.config_watch.keys)):
        detail = f"{edited} changed, and the restart that takes that in will replace this plan"
        guards.append(Guard("configuration", False, detail))
    then = proposals.inputs(connection, proposal.id).situation
    return replace(
        plan,
        pull_days=pull_days,
        objection=failures(guards) or None,
        revised=revision(then.references, situation.references),
    )
