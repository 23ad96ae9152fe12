"""Once in each turn, decide whether a correction is needed, and store the proposal."""

from sqlalchemy import Connection

from timesteer.instants import day_of
from timesteer.laboratory.context import Context
from timesteer.laboratory.course import NotYetError
from timesteer.laboratory.daily import is_behind
from timesteer.laboratory.schedule import (
    decision_wait,
    made_lately,
    turn_name,
    turn_start_ns,
    within_a_day,
)
from timesteer.laboratory.situation import read_situation
from timesteer.steering.decision import Decision, steer
from timesteer.steering.explanation import explain
from timesteer.steering.guards import failures
from timesteer.steering.lifecycle import (
    OPEN,
    ProposalState,
    approvers_needed,
    first_state,
    review_reason,
)
from timesteer.steering.situation import Situation
from timesteer.store import (
    actuation,
    audit,
    commissionings,
    decisions,
    ensemble,
    findings,
    models,
    proposals,
)
from timesteer.store.proposals import Grounds, Inputs, Proposal
from timesteer.units import NS_PER_DAY, NS_PER_HOUR, as_ns_per_day

_TRIES = 3


def run(context: Context) -> None:
    """It decides without the write lock. If an event has come between, such as a hold or an
    exclusion, it decides again."""
    for _ in range(_TRIES):
        with context.database.read() as connection:
            last_event, found = audit.last_id(connection), _decide(context, connection)
        if found is None:
            return
        with context.database.write() as connection:
            if audit.last_id(connection) == last_event:
                _record(context, connection, *found)
                return


def _decide(context: Context, connection: Connection) -> tuple[Situation, Decision] | None:
    if not _is_time(context, connection, context.time.now_ns()):
        return None
    try:
        situation = read_situation(context, connection)
    except NotYetError:
        return None  # the forecast job says what is missing
    decision = steer(situation, context.settings, context.estimator)
    if decision is None or any(g.name == "spacing" and not g.passed for g in decision.guards):
        return None
    return None if _unreported(connection, decision) else (situation, decision)


def _record(
    context: Context, connection: Connection, situation: Situation, decision: Decision
) -> None:
    now_ns = context.time.now_ns()
    if decision.needed or not decision.allowed or _leaves_a_pull(context, connection, decision):
        made = made_lately(connection, context.config, now_ns)
        _store(context, connection, situation, decision, made)
    else:
        decisions.note_none_needed(connection, turn_name(context.config, now_ns))
        proposals.withdraw_open(connection, context.stamp(), "no correction is needed any more")


def _unreported(connection: Connection, decision: Decision) -> bool:
    """Whether a step has shown since the forecast job ran. That job may have to hold for it."""
    reported = {(each.source, each.kind) for each in findings.recent(connection)}
    return any((step.reference, step.kind) not in reported for step in decision.steps)


def _is_time(context: Context, connection: Connection, now_ns: int) -> bool:
    config = context.config
    if decision_wait(connection, config, actuation.state(connection), now_ns):
        return False
    changed = ensemble.changed_since(connection) if len(config.ensemble_clocks) > 1 else None
    behind = changed is not None and changed <= day_of(turn_start_ns(config, now_ns))
    return not (behind or is_behind(connection))


def _leaves_a_pull(context: Context, connection: Connection, decision: Decision) -> bool:
    """A rate that no plan has set may be just the pull that is needed. Then it needs an end."""
    state = actuation.state(connection)
    if context.config.observes or state.pull or not state.rate:
        return False
    gap = abs(decision.plan.course.hold_rate_ns_per_day - state.rate.ns_per_day)
    least = max(context.settings.dead_band_ns_per_day, context.settings.resolution_ns_per_day)
    return state.rate.purpose.unplanned and gap > least


def _vetoed(context: Context, connection: Connection) -> Proposal | None:
    """Automatic mode does not undo, within a day, what an operator has stopped."""
    last, rate = proposals.last_applied(connection), actuation.state(connection).rate
    now_ns = context.time.now_ns()
    lately = rate is not None and now_ns - rate.since_ns < NS_PER_DAY
    if last and last.state == ProposalState.ABORTED and lately:
        return last
    rejected = proposals.last_rejected(connection, after=last.id if last else 0)
    return rejected[0] if rejected and within_a_day(context.config, rejected[1], now_ns) else None


def _has_asked(connection: Connection, made: Proposal | None) -> bool:
    """Whether this proposal has asked for review, and still stands. Once a day is enough."""
    if made is None or made.automatic_ns or made.id <= decisions.last_void(connection):
        return False
    return made.state in (*OPEN, ProposalState.EXPIRED)


def _store(
    context: Context,
    connection: Connection,
    situation: Situation,
    decision: Decision,
    made: Proposal | None,
) -> None:
    """`made` is the newest proposal, if it was made within a day."""
    config, stamp = context.config, context.stamp()
    state = first_state(decision, config.steering.mode)
    note, automatic_ns = failures(decision.guards) or None, None
    if state == ProposalState.BLOCKED and made and made.state == state:
        earlier = proposals.grounds(connection, made.id).decision.guards
        if [guard.passed for guard in earlier] == [guard.passed for guard in decision.guards]:
            return
    approvers = approvers_needed(
        decision, situation, config.steering.two_approvers_above_ns_per_day
    )
    if state == ProposalState.WAITING and config.steering.mode == "automatic":
        reason = review_reason(decision, situation, config.automatic_change_ns_per_day)
        if not commissionings.has_passed(connection, config.actuator_setup):
            reason = "the actuator has not passed `timesteer commission`"
        if vetoed := _vetoed(context, connection):
            reason = f"proposal {vetoed.id} has just been {vetoed.state}"
        if approvers > 1:
            reason = "a change of this size needs two approvers"
        if reason and _has_asked(connection, made):
            decisions.note_left_to_review(connection, turn_name(config, stamp.time_ns))
            return
        if reason:
            note = f"needs review: {reason}"
        else:
            automatic_ns = stamp.time_ns + round(config.automatic.veto_hours * NS_PER_HOUR)
    explanation = explain(decision, situation, context.settings)
    if seasonal := models.fits(connection).get(config.lab.master):
        doubt = "" if seasonal.fit.significant else ", which is within the noise"
        explanation[-1] += (
            " For comparison, the seasonal fit to the ten-day averages gives "
            f"{as_ns_per_day(abs(seasonal.fit.amplitude)):.2f} ns/day{doubt}."
        )
    proposals.add(
        connection,
        stamp,
        Grounds(Inputs(situation, context.settings), decision, explanation),
        state=state,
        note=note,
        expires_ns=stamp.time_ns + round(config.steering.expiry_hours * NS_PER_HOUR),
        automatic_ns=automatic_ns,
        approvers=approvers,
    )
