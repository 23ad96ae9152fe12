"""The life of a proposal."""

import math
from enum import StrEnum
from typing import Literal, TypeAlias

from timesteer.steering.decision import Decision
from timesteer.steering.settings import Settings
from timesteer.steering.situation import Situation

Mode: TypeAlias = Literal["observe", "review", "automatic"]
_ROUNDING_HOURS = 1e-8  # a float MJD may fall this short of the full hour that it stands for


class ProposalState(StrEnum):
    ADVISORY = "advisory"  # made in observe mode; it can never be applied
    BLOCKED = "blocked"  # a guard failed
    WAITING = "waiting"
    APPROVED = "approved"
    APPLYING = "applying"  # the intent is committed, and the device's answer is not
    PULLING = "pulling"
    COMPLETED = "completed"  # the resting rate is set
    REPLACED = "replaced"  # a newer plan took over during the pull
    ABORTED = "aborted"  # an operator ended its pull early
    FAILED = "failed"
    REJECTED = "rejected"
    EXPIRED = "expired"
    SUPERSEDED = "superseded"
    WITHDRAWN = "withdrawn"  # by a hold, or a change of its data, configuration or approver


OPEN = (ProposalState.WAITING, ProposalState.APPROVED)
_ENDINGS = {
    ProposalState.REJECTED,
    ProposalState.EXPIRED,
    ProposalState.SUPERSEDED,
    ProposalState.WITHDRAWN,
}
_NEXT = {
    ProposalState.WAITING: {ProposalState.APPROVED, *_ENDINGS},
    ProposalState.APPROVED: {ProposalState.APPLYING, *_ENDINGS},
    ProposalState.APPLYING: {
        ProposalState.PULLING,
        ProposalState.COMPLETED,
        ProposalState.FAILED,
        ProposalState.WITHDRAWN,
    },
    ProposalState.PULLING: {
        ProposalState.COMPLETED,
        ProposalState.REPLACED,
        ProposalState.ABORTED,
        ProposalState.FAILED,
    },
    # The counter may yet contradict the resting rate.
    ProposalState.COMPLETED: {ProposalState.FAILED},
    ProposalState.ABORTED: {ProposalState.FAILED},
}


def may_become(state: ProposalState, then: ProposalState) -> bool:
    return then in _NEXT.get(state, ())


def first_state(decision: Decision, mode: Mode) -> ProposalState:
    if not decision.allowed:
        return ProposalState.BLOCKED
    return ProposalState.ADVISORY if mode == "observe" else ProposalState.WAITING


def turn_mjd(mjd: float, settings: Settings, hour_utc: int) -> float:
    """The start of the turn that holds `mjd`. A turn has one decision, as a rule at its start.

    Turns begin at `hour_utc`, the hour of proposals, and every `settings.turn_hours` after.
    """
    return _turn_hour(mjd, settings, hour_utc) / 24


def next_decision_mjd(last_plan_mjd: float, settings: Settings, hour_utc: int) -> float:
    """When a decision is due again, after a plan that was proposed then has been applied."""
    return (_turn_hour(last_plan_mjd, settings, hour_utc) + settings.hours_between_plans) / 24


def _turn_hour(mjd: float, settings: Settings, hour_utc: int) -> int:
    hour = math.floor(mjd * 24 + _ROUNDING_HOURS)
    return hour - (hour - hour_utc) % settings.turn_hours


def _largest_change(decision: Decision, situation: Situation) -> float:
    course = decision.plan.course
    return max(
        abs(course.pull_rate_ns_per_day - situation.rate_ns_per_day),
        abs(course.hold_rate_ns_per_day - course.pull_rate_ns_per_day),
    )


def approvers_needed(
    decision: Decision, situation: Situation, above_ns_per_day: float | None
) -> int:
    if above_ns_per_day is None or _largest_change(decision, situation) <= above_ns_per_day:
        return 1
    return 2


def review_reason(
    decision: Decision, situation: Situation, max_change_ns_per_day: float
) -> str | None:
    """Why automatic mode must leave this decision to an operator; None when it need not."""
    change = _largest_change(decision, situation)
    if not change <= max_change_ns_per_day:
        return (
            f"a change of {change:.2f} ns/day is above the automatic limit of "
            f"{max_change_ns_per_day:g} ns/day"
        )
    if any(step.culprit != "reference" for step in decision.steps):
        return "the master or a reference has stepped lately"
    return None
