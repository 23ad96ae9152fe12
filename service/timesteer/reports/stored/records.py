"""Results as plain records, for JSON and CSV. Their keys are public: docs/reference.md."""

from collections.abc import Sequence
from typing import Any

from timesteer.instants import iso_text, mjd_of
from timesteer.laboratory.attention import attention
from timesteer.laboratory.status import Status
from timesteer.reports.stored.clock_tables import clock_record
from timesteer.steering.explanation import model_text
from timesteer.store.audit import Event
from timesteer.store.exclusions import Exclusion
from timesteer.store.history import ClockStep
from timesteer.store.proposals import Grounds, Proposal

EVENT_KEYS = ("id", "time", "actor", "kind", "proposal", "detail")
EXCLUSION_KEYS = ("id", "source", "from", "to")
CLOCK_STEP_KEYS = ("clock", "time", "time_ns", "rate_ns_per_day")
PROPOSAL_KEYS = (
    *("id", "state", "note", "created", "expires", "applied"),
    *("previous_rate_ns_per_day", "pull_rate_ns_per_day", "pull_days", "hold_rate_ns_per_day"),
)


def _time(time_ns: int | None) -> str | None:
    return None if time_ns is None else iso_text(time_ns)


def event_record(event: Event) -> dict[str, Any]:
    return dict(zip(EVENT_KEYS, (event.id, _time(event.time_ns), *event[2:]), strict=True))


def exclusion_record(exclusion: Exclusion) -> dict[str, Any]:
    return dict(zip(EXCLUSION_KEYS, (*exclusion[:2], *map(_time, exclusion[2:])), strict=True))


def clock_step_record(step: ClockStep) -> dict[str, Any]:
    return dict(zip(CLOCK_STEP_KEYS, (step.clock, _time(step.time_ns), *step[2:]), strict=True))


def proposal_record(proposal: Proposal) -> dict[str, Any]:
    course = proposal.course
    values = (
        *(proposal.id, proposal.state, proposal.note),
        *map(_time, (proposal.created_ns, proposal.expires_ns, proposal.applied_ns)),
        proposal.previous_rate_ns_per_day,
        *(course.pull_rate_ns_per_day, course.pull_days, course.hold_rate_ns_per_day),
    )
    return dict(zip(PROPOSAL_KEYS, values, strict=True))


def full_proposal_record(
    proposal: Proposal, grounds: Grounds, events: Sequence[Event]
) -> dict[str, Any]:
    trail = {"events": [event_record(event) for event in events]}
    return proposal_record(proposal) | trial_record(grounds) | trail


def trial_record(grounds: Grounds) -> dict[str, Any]:
    without, with_plan = grounds.decision.without, grounds.decision.offset_with_plan_ns
    return {
        "allowed": grounds.decision.allowed,
        "explanation": grounds.explanation,
        "forecast": [
            {
                "mjd": without.mjd + day,
                "without_ns": without.offset_ns[day],
                "with_ns": with_plan[day],
                "sigma_ns": without.sigma_ns[day],
            }
            for day in range(len(with_plan))
        ],
        "guards": [vars(guard) for guard in grounds.decision.guards],
    }


def status_record(status: Status) -> dict[str, Any]:
    outlook = status.forecast.outlook if status.forecast else None
    return {
        "time": _time(status.now_ns),
        "mjd": round(mjd_of(status.now_ns), 5),
        "running": status.running,
        "mode": status.config.steering.mode,
        "on_hold": bool(status.holds),
        "offset_ns": outlook.offset_ns[0] if outlook else None,
        "sigma_ns": outlook.sigma_ns[0] if outlook else None,
        "days_to_bound": outlook.days_to_bound if outlook else None,
        "model": model_text(status.forecast.model) if status.forecast else None,
        "rate_ns_per_day": status.rate_ns_per_day,
        "waiting_proposal": status.waiting.id if status.waiting else None,
        "ensemble_offset_ns": status.ensemble.offset_ns if status.ensemble else None,
        "pull_ends": _time(status.pulling.pull.ends_ns) if status.pulling else None,
        "resting_rate_ns_per_day": status.pulling.resting_ns_per_day
        if status.pulling
        else status.rate_ns_per_day,
        "attention": attention(status),
        "waits": [
            {"what": each.what, "reason": each.reason, "until": _time(each.until_ns)}
            for each in status.waits
        ],
        "clocks": [clock_record(status, clock) for clock in status.config.clocks],
        "sources": [
            {
                "kind": each.kind,
                "name": each.name,
                "failing": each.failing,
                "last_success": _time(each.last_success_ns),
                "last_error": each.last_error,
                "errors": each.error_count,
            }
            for each in status.activities
        ],
    }
