"""What an operator should know or do."""

from timesteer.daemon.actuation import manual
from timesteer.daemon.status import Status
from timesteer.instants import instant_text, mjd_of
from timesteer.steering.explanation import rate_text
from timesteer.steering.lifecycle import State
from timesteer.units import NS_PER_DAY, as_ns_per_day

_OVERDUE_DAYS = {"circular-t": 55, "rapid-utc": 14, "common-view": 4}  # else 46, 10 and 2
_NEWS_DAYS, _SHORT_HOLDOVER_DAYS = 7, 14


def attention(status: Status) -> list[str]:
    """What an operator should know or do, most pressing first."""
    notes = [] if status.running else ["The daemon is not running."]
    notes += [
        f"On hold since {instant_text(hold.placed_ns)}, by {hold.actor}: {hold.reason}"
        for hold in status.holds
    ]
    notes += _about_the_actuator(status)
    if warning := stranded_pull(status):
        notes.append(warning)
    bound_ns = status.config.steering.bound_ns
    if status.forecast is None:
        notes.append(f"There is no estimate of UTC: {status.no_forecast_because}.")
    elif abs(status.forecast.outlook.offset_ns[0]) > bound_ns:
        notes.append(f"UTC(lab) is beyond its bound of {bound_ns:g} ns.")
    notes += _about_proposals(status) + _overdue_references(status) + _about_faults(status)
    notes += [
        f"The {each.kind} {each.name} fails: {each.last_error}"
        for each in status.activities
        if each.failing
    ]
    return notes


def _about_the_actuator(status: Status) -> list[str]:
    section, mode = status.config.actuator, status.config.steering.mode
    if section and status.asked:
        rate = rate_text(section.sign * as_ns_per_day(status.asked.setting) + 0.0)
        request = manual.request_text(status.asked.setting)
        return [f"Now {request}, for a rate of {rate}. Then run `timesteer confirm`."]
    if status.commissioned or not (section and section.port):
        return []
    if mode == "automatic":
        return ["Every proposal needs review until the actuator has passed `timesteer commission`."]
    if mode == "review" and status.config.clock_is_steered and status.config.counters:
        return ["No counter confirms a steered clock's corrections. Run `timesteer commission`."]
    return []


def stranded_pull(status: Status) -> str | None:
    """A warning where nothing may be sent to end a pull."""
    observing = status.config.steering.mode == "observe"
    if not ((status.holds or observing) and status.pulling and status.pulling.pull_ends_ns):
        return None
    cause = "observe mode" if observing else "the hold"
    return (
        f"The pull of proposal {status.pulling.id} is due to end at "
        f"{instant_text(status.pulling.pull_ends_ns)}, but goes on as long as {cause} does."
    )


def _overdue_references(status: Status) -> list[str]:
    """While one reference still comes, no guard notices that another has stopped."""
    config, notes = status.config, []
    limits = {name: _OVERDUE_DAYS[section.kind] for name, section in config.references.items()}
    for name, limit in (limits | dict.fromkeys(config.links, _OVERDUE_DAYS["circular-t"])).items():
        time_ns = status.newest_reference_ns[name]
        if time_ns and (days := (status.now_ns - time_ns) / NS_PER_DAY) > limit:
            notes.append(f"The newest value of {name} is {days:.0f} days old.")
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
    if newest and newest.state == State.APPROVED:
        return [
            f"Proposal {newest.id} is approved, and not yet applied. {newest.note or ''}".strip()
        ]
    if newest and newest.state == State.BLOCKED and status.now_ns < newest.expires_ns:
        return [f"Proposal {newest.id} is blocked by {newest.note}."]
    return []
