"""What an operator should know or do."""

import math

from timesteer.instants import instant_text, mjd_of
from timesteer.laboratory.context import CONFIGURATION, SPOOL
from timesteer.laboratory.pull_warnings import outdated_text, stranded_text
from timesteer.laboratory.status import Status
from timesteer.laboratory.waits import VERDICT, wait_text
from timesteer.steering.control import UNATTENDED_DAYS
from timesteer.steering.explanation import rate_text, request_text
from timesteer.steering.lifecycle import OPEN, ProposalState
from timesteer.store.counter_watch import stuck_text
from timesteer.store.proposals import Proposal
from timesteer.store.readings import Quantity
from timesteer.units import NS_PER_DAY

_TROUBLES = {CONFIGURATION[0]: "has been edited", SPOOL[0]: "needs attention"}
_NOISES_IN_A_DRIFT = 3
_NEWS_DAYS, _SHORT_HOLDOVER_DAYS = 7, 14


def attention(status: Status) -> list[str]:
    """What an operator should know or do, most pressing first."""
    notes = [] if status.running else ["The daemon is not running."]
    notes += [
        f"On hold since {instant_text(hold.placed_ns)}, by {hold.actor}: {hold.reason}"
        for hold in status.holds
    ]
    notes += _about_the_actuator(status)
    notes += filter(None, [stranded_text(status.pulling), outdated_text(status.pulling)])
    notes += [loss.text for loss in status.losses]
    notes += _about_counters(status) + _about_waits(status)
    if status.actuation.date_fault and not status.config.observes:
        notes.append(f"Steering waits, for up to a day, because {status.actuation.date_fault}.")
    notes += [
        f"Exclusion {e.id} keeps new values of {e.source} out until {instant_text(e.end_ns)}."
        for e in status.exclusions
    ]
    bound_ns = status.config.steering.bound_ns
    if status.forecast is None:
        notes.append(f"There is no estimate of UTC: {status.no_forecast_because}.")
    elif abs(status.forecast.outlook.offset_ns[0]) > bound_ns:
        notes.append(f"UTC(lab) is beyond its bound of {bound_ns:g} ns.")
    elif abs(status.forecast.outlook.offset_ns[UNATTENDED_DAYS]) > bound_ns:
        notes.append(f"Left alone, UTC(lab) passes its bound of {bound_ns:g} ns within a week.")
    notes += _about_the_resting_rate(status)
    notes += _about_proposals(status) + _overdue_references(status) + _about_faults(status)
    notes += [
        f"The {each.kind} {each.name} {_TROUBLES.get(each.kind, 'fails')}: {each.last_error}"
        for each in status.activities
        if each.failing
    ]
    return notes


def request_by_hand(status: Status) -> str | None:
    if status.asked is None:
        return None
    rate = rate_text(status.actuation.device.rate(status.asked.setting))
    request = request_text(status.asked.setting)
    return f"Now {request}, for a rate of {rate}. Then run `timesteer confirm`."


def _about_the_actuator(status: Status) -> list[str]:
    section, mode = status.config.actuator, status.config.steering.mode
    if request := request_by_hand(status):
        return [request]
    verdict = status.failed_commissioning
    if verdict and not any(verdict in hold.reason for hold in status.holds):
        return [f"The last commissioning says: {verdict} Then run `timesteer commission` again."]
    if status.commissioned or not (section and section.port):
        return []
    if mode == "automatic":
        return ["Every proposal needs review until the actuator has passed `timesteer commission`."]
    if mode == "review" and status.config.clock_is_steered and status.config.counters:
        return ["No counter confirms a steered clock's corrections. Run `timesteer commission`."]
    return []


def _about_the_resting_rate(status: Status) -> list[str]:
    """Whoever set it, and why, a rate with no end must follow the clock."""
    outlook, settings = status.forecast and status.forecast.outlook, status.config.settings
    if not (outlook and outlook.course) or status.waiting:
        return []
    if (day := math.ceil(outlook.course.pull_days)) + 1 >= len(outlook.offset_ns):
        return []
    drift = outlook.offset_ns[day] - outlook.offset_ns[day + 1]
    usual = settings.dead_band_ns_per_day + settings.resolution_ns_per_day
    if abs(drift) <= usual + _NOISES_IN_A_DRIFT * settings.white_fm_ns:
        return []
    return [
        f"The resting rate does not follow the clock: it carries UTC(lab) off by {drift:+.1f} "
        "ns/day, until a new plan is applied."
    ]


def _about_counters(status: Status) -> list[str]:
    """What no hold says already."""
    notes = [stuck_text(clock, int(each[0])) for clock, each in status.watched.stuck.items()]
    since_ns = max(status.last_resume_ns, status.now_ns - _NEWS_DAYS * NS_PER_DAY)
    if (jump := status.watched.jump) and jump[0] > since_ns:
        notes.append(jump[1])
    notes = [note for note in notes if not any(note in hold.reason for hold in status.holds)]
    if not status.running or any(a.failing for a in status.activities if a.kind == "counter"):
        return notes
    offsets = (each for each in status.series if each.key.quantity == Quantity.OFFSET)
    return notes + [
        f"The newest reading of {each.key.source} is of {instant_text(each.newest_ns)}."
        for each in offsets
        if each.key.source in status.config.measured_clocks and each.newest_ns and not each.fresh
    ]


def _about_waits(status: Status) -> list[str]:
    """Those that are not routine: a step, an overdue verdict, and a rate that no plan has set."""
    state = status.actuation
    notes = [wait_text(wait, status.now_ns) for wait in status.waits if not wait.routine]
    unplanned = state.rate and state.rate.purpose.unplanned
    open_ = status.newest_proposal and status.newest_proposal.state in OPEN
    if unplanned and status.plan_is_void and not (status.holds or open_):
        notes.append(
            f"No plan has set the rate in force. {wait_text(status.waits[-1], status.now_ns)}"
        )
    return notes


def _overdue_references(status: Status) -> list[str]:
    """While one reference still comes, no guard notices that another has stopped."""
    config, notes = status.config, []
    for name, limit in config.overdue_days.items():
        time_ns = status.newest_reference_ns[name]
        if time_ns and (days := (status.now_ns - time_ns) / NS_PER_DAY) > limit:
            what = "run" if name in config.standards else "value"
            notes.append(f"The newest {what} of {name} is {days:.0f} days old.")
        elif not time_ns and name in config.links:
            notes.append(f"The link {name} has no value yet, so its common view is not used.")
    return notes


def _about_faults(status: Status) -> list[str]:
    notes = [f"{name} disagrees with the ensemble, and has no weight." for name in status.suspects]
    notes += [
        f"The newest value of {name} is far from the forecast, and is set aside."
        for name in status.doubted
    ]
    since = mjd_of(status.now_ns) - _NEWS_DAYS
    notes += [each.text for each in status.findings if each.kind != "suspect" and each.mjd > since]
    days = status.forecast.outlook.days_to_bound if status.forecast else None
    if days is not None and days < _SHORT_HOLDOVER_DAYS and _overdue_references(status):
        notes.append(f"Without a new reference value, the bound is at risk in {days:.0f} days.")
    return notes


def _about_proposals(status: Status) -> list[str]:
    newest, waiting = status.newest_proposal, status.waiting
    if waiting and waiting.automatic_ns:
        when = instant_text(waiting.automatic_ns)
        return [f"Proposal {waiting.id} will be applied at {when}, unless it is rejected."]
    if waiting:
        return [
            f"Proposal {waiting.id} waits for a decision until {instant_text(waiting.expires_ns)}."
        ]
    if newest and newest.state == ProposalState.APPROVED:
        return [_about_approved(status, newest)]
    if newest and newest.state == ProposalState.APPLYING and not status.asked:
        return [f"Proposal {newest.id} has been sent, and waits until the actuator answers."]
    if newest and newest.state == ProposalState.BLOCKED and status.now_ns < newest.expires_ns:
        return [f"Proposal {newest.id} is blocked by {newest.note}. It is tried every ten minutes."]
    return []


def _about_approved(status: Status, proposal: Proposal) -> str:
    note, text = proposal.note or "", f"Proposal {proposal.id} is approved, and not yet applied."
    if note.startswith("waits for"):
        text += f" It {note}."
    if "confirmation:" in note:
        verdicts = (each for each in status.waits if each.what.startswith(VERDICT))
        text += "".join(f" {wait_text(each, status.now_ns)}" for each in verdicts)
    return f"{text} It expires at {instant_text(proposal.expires_ns)}."
