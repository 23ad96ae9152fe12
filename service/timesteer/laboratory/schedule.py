"""When the jobs run, and when the next decision is due."""

from collections.abc import Callable
from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.instants import mjd_of, rounded_instant
from timesteer.steering.actuation.state import State
from timesteer.steering.lifecycle import ProposalState, next_decision_mjd, turn_mjd
from timesteer.steering.settings import Settings
from timesteer.store import decisions, proposals
from timesteer.store.proposals import Proposal
from timesteer.units import NS_PER_DAY, NS_PER_HOUR

APPLY_INTERVAL_S, CALENDAR_INTERVAL_S = 10, 600  # of the job that applies, and of all others
_TRY_AGAIN = (ProposalState.BLOCKED, ProposalState.WITHDRAWN)


class Wait(NamedTuple):
    what: str
    reason: str
    until_ns: int | None  # None where the reason names what ends it
    routine: bool = True  # otherwise it needs attention


def turn_start_ns(config: Config, time_ns: int) -> int:
    """Of the turn that holds this instant. A turn is a day, or `steering.interval_hours`."""
    return _by(turn_mjd, config, time_ns)


def turn_name(config: Config, time_ns: int) -> float:
    """As `store.decisions` keeps it."""
    return mjd_of(turn_start_ns(config, time_ns) - config.steering.proposal_hour_utc * NS_PER_HOUR)


def _by(rule: Callable[[float, Settings, int], float], config: Config, time_ns: int) -> int:
    """Turns begin on full hours, so nothing is lost on the way through a float MJD."""
    hour_mjd = mjd_of(time_ns - time_ns % NS_PER_HOUR)
    return rounded_instant(rule(hour_mjd, config.settings, config.steering.proposal_hour_utc))


def within_a_day(config: Config, then_ns: int, now_ns: int) -> bool:
    """Counted from the start of the turn of then. With daily turns, it is the same turn."""
    return 0 <= now_ns - turn_start_ns(config, then_ns) < NS_PER_DAY


def made_lately(connection: Connection, config: Config, now_ns: int) -> Proposal | None:
    """The newest proposal, if it was made within a day."""
    newest = proposals.newest(connection, 1)
    return next((p for p in newest if within_a_day(config, p.created_ns, now_ns)), None)


def decision_wait(
    connection: Connection, config: Config, actuation: State, now_ns: int
) -> Wait | None:
    """None when a decision is due now. The job that decides and the status both ask this."""
    what = "The next decision"
    if actuation.holds:
        return Wait(what, "steering is on hold until `timesteer resume`", None)
    if actuation.intent:
        return Wait(what, "it follows when the actuator has taken its last setting", None)

    settings, start_ns = config.settings, turn_start_ns(config, now_ns)
    turn, end_ns = turn_name(config, now_ns), start_ns + settings.turn_hours * NS_PER_HOUR
    whose, when, key = "today's", "today", f"interval_days is {settings.interval_days}"
    if hours := settings.interval_hours:
        whose, when, key = "this interval's", "in this interval", f"interval_hours is {hours}"
    bars, void = [], decisions.last_void(connection)
    made, last = made_lately(connection, config, now_ns), proposals.last_applied(connection)
    if made and made.id > void and made.state not in _TRY_AGAIN:
        if made.created_ns >= start_ns:
            bars.append((end_ns, f"{whose} is proposal {made.id}, which is {made.state}"))
        elif decisions.left_to_review_turn(connection) == turn:
            bars.append((end_ns, f"{whose} needed review, like proposal {made.id}"))
    if decisions.none_needed_turn(connection) == turn:
        bars.append((end_ns, f"no correction was needed {when}"))
    if last and last.applied_ns:
        if last.id > void:
            reason = f"steering.{key}, from proposal {last.id} on"
            bars.append((_by(next_decision_mjd, config, last.created_ns), reason))
        spacing = settings.limits.min_spacing_hours
        reason = f"limits.min_spacing_hours is {spacing:g}, from proposal {last.id} on"
        bars.append((last.applied_ns + round(spacing * NS_PER_HOUR), reason))
    until_ns, reason = max(bars, key=lambda bar: bar[0], default=(0, ""))
    return Wait(what, reason, until_ns) if until_ns > now_ns else None
