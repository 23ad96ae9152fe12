"""When the jobs run, and when the next decision is due."""

from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.instants import day_of, instant_of
from timesteer.steering.actuation.state import State
from timesteer.steering.lifecycle import ProposalState
from timesteer.store import decisions, proposals
from timesteer.store.proposals import Proposal
from timesteer.units import NS_PER_HOUR

APPLY_INTERVAL_S, CALENDAR_INTERVAL_S = 10, 600  # of the job that applies, and of all others
_TRY_AGAIN = (ProposalState.BLOCKED, ProposalState.WITHDRAWN)


class Wait(NamedTuple):
    what: str
    reason: str
    until_ns: int | None  # None where the reason names what ends it
    routine: bool = True  # otherwise it needs attention


def steering_day(config: Config, time_ns: int) -> int:
    """An MJD that turns at the hour of proposals."""
    return day_of(time_ns - config.steering.proposal_hour_utc * NS_PER_HOUR)


def made_today(connection: Connection, config: Config, now_ns: int) -> Proposal | None:
    today, newest = steering_day(config, now_ns), proposals.newest(connection, 1)
    return next((p for p in newest if steering_day(config, p.created_ns) == today), None)


def decision_wait(
    connection: Connection, config: Config, actuation: State, now_ns: int
) -> Wait | None:
    """None when a decision is due now. The job that decides and the status both ask this."""
    what, today = "The next decision", steering_day(config, now_ns)
    if actuation.holds:
        return Wait(what, "steering is on hold until `timesteer resume`", None)
    if actuation.intent:
        return Wait(what, "it follows when the actuator has taken its last setting", None)

    def start_of(day: int) -> int:
        return instant_of(day) + config.steering.proposal_hour_utc * NS_PER_HOUR

    bars, void = [], decisions.last_void(connection)
    made, last = made_today(connection, config, now_ns), proposals.last_applied(connection)
    if made and made.id > void and made.state not in _TRY_AGAIN:
        bars.append((start_of(today + 1), f"today's is proposal {made.id}, which is {made.state}"))
    if decisions.none_needed_day(connection) == today:
        bars.append((start_of(today + 1), "no correction was needed today"))
    if last and last.applied_ns:
        days, hours = config.steering.interval_days, config.settings.limits.min_spacing_hours
        if last.id > void:
            reason = f"steering.interval_days is {days}, from proposal {last.id} on"
            bars.append((start_of(steering_day(config, last.created_ns) + days), reason))
        reason = f"limits.min_spacing_hours is {hours:g}, from proposal {last.id} on"
        bars.append((last.applied_ns + round(hours * NS_PER_HOUR), reason))
    until_ns, reason = max(bars, key=lambda bar: bar[0], default=(0, ""))
    return Wait(what, reason, until_ns) if until_ns > now_ns else None
