"""Trying another rate on a proposal, and putting it in the proposal's place."""

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.errors import InputError
from timesteer.operations.interventions import check_open, find_proposal, plain_text
from timesteer.steering.control import LONGEST_PULL_DAYS
from timesteer.steering.explanation import explain
from timesteer.steering.guards import failures
from timesteer.steering.lifecycle import State, approvers_needed
from timesteer.steering.operators_pull import with_pull
from timesteer.store import proposals
from timesteer.store.audit import Stamp
from timesteer.store.proposals import Grounds

_LARGEST_NS_PER_DAY, _SHORTEST_DAYS = 1e9, 0.01


def try_rate(connection: Connection, number: int, rate: float, days: float | None) -> Grounds:
    """On the proposal's own data. It changes nothing."""
    planned = find_proposal(connection, number).course
    if not abs(rate) <= _LARGEST_NS_PER_DAY:
        raise InputError("The rate must be a number of ns/day.")
    if days is not None and not _SHORTEST_DAYS <= days <= LONGEST_PULL_DAYS:
        raise InputError(f"A pull lasts from {_SHORTEST_DAYS} to {LONGEST_PULL_DAYS} days.")
    grounds = proposals.grounds(connection, number)
    given = grounds.inputs.situation, grounds.inputs.settings
    decision = with_pull(grounds.decision, *given, rate, days or planned.pull_days)
    return Grounds(grounds.inputs, decision, explain(decision, *given))


def amend(
    connection: Connection,
    stamp: Stamp,
    config: Config,
    number: int,
    pull: tuple[float, float | None],
    reason: str,
) -> int:
    """Returns the new proposal's number. It needs approving like any other."""
    original = check_open(connection, stamp, number, State.SUPERSEDED, "amended")
    grounds = try_rate(connection, number, *pull)
    if failed := failures(grounds.decision.guards):
        raise InputError(f"The guards refuse that rate: {failed}.")
    above = config.steering.two_approvers_above_ns_per_day
    return proposals.add(
        connection,
        stamp,
        grounds,
        state=State.WAITING,
        note=f"in place of proposal {number}: {plain_text(reason, 'reason')}",
        expires_ns=original.expires_ns,
        automatic_ns=None,
        approvers=approvers_needed(grounds.decision, grounds.inputs.situation, above),
    )
