"""What to say of a pull that will not end on time, or should not have begun."""

from typing import NamedTuple

from timesteer.instants import instant_text
from timesteer.laboratory.schedule import APPLY_INTERVAL_S
from timesteer.steering.actuation.state import Kind, Pull, State, Warrant
from timesteer.units import NS_PER_SECOND

_GRACE_NS = 3 * APPLY_INTERVAL_S * NS_PER_SECOND
_ABORT = "`timesteer abort --reason TEXT` ends it now."
_NAMES = {
    Kind.PLAN: "pull",
    Kind.TRIAL: "trial rate of the commissioning",
    Kind.FAULT: "faulty rate",
    Kind.HANDOVER: "rate for the former master",
}


class Pulling(NamedTuple):
    """A pull as an operator sees it."""

    pull: Pull
    name: str
    resting_ns_per_day: float
    excess_ns_per_day: float  # what UTC(lab) gains on its resting course
    overdue_ns: int
    hindrance: str | None  # for how long the daemon cannot end it; None if it can
    remedy: str


def pulling(state: State, now_ns: int, *, running: bool, observing: bool) -> Pulling | None:
    """Also one that an unanswered setting may have started."""
    unanswered = state.intent and not state.device.by_hand and state.intent.pull
    if not (pull := unanswered or state.pull):
        return None
    name = f"The {_NAMES[pull.kind]}" + f" of proposal {pull.proposal}" * bool(pull.proposal)
    hindrance, remedy = None, _ABORT
    if observing:
        hindrance = "as long as observe mode does"
        remedy = 'To end it, set mode = "review" and restart.'
    elif state.pull_is_held or (unanswered and state.holds):
        hindrance = "as long as the hold does"
    elif not running:
        hindrance = "until the daemon runs again"
    elif state.date_fault and pull.kind == Kind.PLAN:
        hindrance = f"for now, because {state.date_fault}"
    # A rate is labelled with the sign that it was set under, whatever has been edited since.
    flip = state.rate.sign * state.device.sign if state.rate else 1
    resting, rate = (flip * state.device.rate(each) for each in (pull.resting, pull.setting))
    grace_ns = _GRACE_NS if pull.warrant == Warrant.PLAN else 0
    overdue_ns = now_ns - pull.ends_ns if now_ns > pull.ends_ns + grace_ns else 0
    return Pulling(pull, name, resting + 0.0, rate - resting, overdue_ns, hindrance, remedy)


def stranded_text(found: Pulling | None) -> str | None:
    """None while the pull, if there is one, will end on time."""
    if found is None or not (found.hindrance or found.overdue_ns):
        return None
    due = f"{'was' if found.overdue_ns else 'is'} due to end at {instant_text(found.pull.ends_ns)}"
    why = f"goes on {found.hindrance}"
    if not found.hindrance:
        why = "the actuator has not taken the resting rate yet"
    return (
        f"{found.name} {due}, but {why}. From that time on, it carries UTC(lab) off by "
        f"{found.excess_ns_per_day:+.3f} ns/day." + f" {found.remedy}" * bool(found.hindrance)
    )


def outdated_text(found: Pulling | None) -> str | None:
    if found is None or not found.pull.outdated:
        return None
    return (
        f"{found.name} was planned before {found.pull.outdated}. It is due to end at "
        f"{instant_text(found.pull.ends_ns)}. Check that it still fits. {found.remedy}"
    )
