"""What the daemon is waiting for: why, and until when."""

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.instants import instant_text
from timesteer.laboratory.course import SETTLING_NS, check_start_ns
from timesteer.laboratory.schedule import APPLY_INTERVAL_S, Wait, decision_wait
from timesteer.steering.actuation.state import Rate, State, StepState, TimeStep
from timesteer.steering.actuation.steps import CONFIRMATION_LIFETIME_NS, ORDER_LIFETIME_NS
from timesteer.steering.confirmation import (
    FEWEST_READINGS,
    LOOK_AGAIN_AFTER,
    READINGS_FOR_A_STEP,
    days_to_verdict,
)
from timesteer.store import counter_watch, readings
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_DAY, NS_PER_HOUR, NS_PER_SECOND

VERDICT = "The counter's verdict"
_SILENCE_NS = 60 * NS_PER_SECOND
_APPLY_NS = APPLY_INTERVAL_S * NS_PER_SECOND


def all_waits(connection: Connection, config: Config, state: State, now_ns: int) -> list[Wait]:
    waits = []
    if not config.observes:
        if state.step:
            waits.append(step_wait(config, state.step, now_ns)._replace(routine=False))
        if (pull := state.pull) and not state.pull_is_held and not state.date_fault:
            why = f"it sets the resting rate of {state.device.rate(pull.resting):+.3f} ns/day"
            waits.append(Wait("The end of the pull", why, max(pull.ends_ns, now_ns)))
        if state.rate and not state.rate.verdict and not config.clock_is_steered:
            waits.append(_verdict_wait(connection, config, state.rate, now_ns))
    due = Wait("The next decision", "it is due, and is tried at least every ten minutes", None)
    return [*waits, decision_wait(connection, config, state, now_ns) or due]


def wait_text(wait: Wait, now_ns: int) -> str:
    if wait.until_ns is None:
        return f"{wait.what}: {wait.reason}."
    seconds = (wait.until_ns - now_ns) / NS_PER_SECOND
    soon = f", in {seconds:.0f} s" if 0 < seconds < 120 else ""
    return f"{wait.what} is expected at {instant_text(wait.until_ns)}{soon}: {wait.reason}."


def _readings_ns(config: Config, count: int) -> int:
    """How long so many readings of the master take."""
    counter = config.counter_of(config.lab.master)
    return round(count * config.counters[counter].interval_s * NS_PER_SECOND) if counter else 0


def step_wait(config: Config, step: TimeStep, now_ns: int) -> Wait:
    what = f"The confirmation of the step of {step.step_ns:+g} ns"
    needed_ns = SETTLING_NS + _readings_ns(config, READINGS_FOR_A_STEP) + _APPLY_NS
    if now_ns <= (expected_ns := (step.sent_ns or step.ordered_ns) + needed_ns):
        return Wait(what, f"it takes {READINGS_FOR_A_STEP} readings after the step", expected_ns)
    if step.state == StepState.ORDERED:
        lapses = instant_text(step.ordered_ns + ORDER_LIFETIME_NS)
        return Wait(what, f"the daemon has not sent it, and the order lapses at {lapses}", None)
    if step.state == StepState.INTENDED:
        return Wait(what, "it follows when the microstepper answers again", None)
    fails = instant_text((step.sent_ns or now_ns) + CONFIRMATION_LIFETIME_NS)
    return Wait(what, f"the counter is late, and without readings it fails at {fails}", None)


def _verdict_wait(connection: Connection, config: Config, rate: Rate, now_ns: int) -> Wait:
    assert config.actuator
    wander_ns, hours = config.actuator.counter_wander_ns, config.actuator.confirm_hours
    what, found = f"{VERDICT} on {rate.ns_per_day:+.3f} ns/day", counter_watch.read(connection)
    master = SeriesKey(config.lab.master, Quantity.OFFSET)
    lately_ns = now_ns - _readings_ns(config, FEWEST_READINGS) - _SILENCE_NS
    heard = len(readings.between(connection, master, lately_ns, now_ns, origin_ns=0, most=1).days)
    if master.source in found.stuck or not (heard or rate.since_ns > lately_ns):
        why = f"it follows when there are sound readings of {master.source} again"
        return Wait(what, why, None, routine=False)
    days = days_to_verdict(
        rate.ns_per_day,
        rate.change_ns_per_day,
        wander_ns=wander_ns,
        scatter_ns=found.scatter_ns,
        spacing_days=max(NS_PER_SECOND, _readings_ns(config, 1)) / NS_PER_DAY,
    )
    start_ns = check_start_ns(connection, rate) + _APPLY_NS
    longest_ns = max(hours * NS_PER_HOUR, _readings_ns(config, FEWEST_READINGS))
    stages = [
        (longest_ns, f"its slope is hard to tell from others, and confirm_hours is {hours:g}")
    ]
    if days * NS_PER_DAY < longest_ns:
        why = f"its slope must stand out from the jitter, and from {wander_ns:g} ns of wander"
        stages.insert(0, (days * NS_PER_DAY, why))
    for span_ns, why in stages:
        if now_ns <= (until_ns := start_ns + round(LOOK_AGAIN_AFTER * span_ns)):
            return Wait(what, why, until_ns)
    return Wait(what, "it is overdue, since the readings are not sound", None, routine=False)
