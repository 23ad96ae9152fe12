"""Telling timesteer what is wrong with its data: spans to keep out, and steps of clocks."""

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.errors import InputError, suggestion
from timesteer.instants import instant_text
from timesteer.operations.words import plain_text
from timesteer.steering.actuation import events
from timesteer.store import actuation, archives, audit, exclusions, history, readings
from timesteer.store.audit import Stamp
from timesteer.store.history import ClockStep
from timesteer.units import NS_PER_DAY, NS_PER_SECOND


def declare_step(
    connection: Connection, stamp: Stamp, config: Config, step: ClockStep, reason: str
) -> str:
    if step.clock not in config.clocks:
        raise InputError(f"{step.clock!r} is no clock. {suggestion(step.clock, config.clocks)}")
    within = all(abs(size) <= NS_PER_SECOND for size in (step.step_ns, step.rate_step_ns_per_day))
    if not (within and step.time_ns <= stamp.time_ns):
        raise InputError("A step needs finite sizes of up to 1 s and 1 s/day, and a past date.")
    sizes = f"{step.step_ns:+g} ns and {step.rate_step_ns_per_day:+g} ns/day"
    detail = (
        f"{step.clock} at {instant_text(step.time_ns)}, {sizes}: {plain_text(reason, 'reason')}"
    )
    history.set_steps(connection, [step])
    audit.record(connection, stamp, "clock_step", detail)
    actuation.feed(connection, stamp, events.DataChanged(f"a step of {step.clock} was declared"))
    sized = step.step_ns or step.rate_step_ns_per_day
    return "The step is recorded." if sized else "There is no step at that instant now."


def exclude(
    connection: Connection,
    stamp: Stamp,
    config: Config,
    source: str,
    span_ns: tuple[int, int],
    reason: str,
) -> int:
    if source not in (sources := config.data_sources):
        raise InputError(
            f"{source!r} is no clock, sensor, reference or link. {suggestion(source, sources)}"
        )
    if span_ns[0] > span_ns[1]:
        raise InputError("The span ends before it starts.")
    _check_not_archived(connection, source, span_ns[0])
    number = exclusions.add(connection, source, *span_ns)
    start, end = map(instant_text, span_ns)
    detail = f"{number}: {source} from {start} to {end}: {plain_text(reason, 'reason')}"
    audit.record(connection, stamp, "exclusion", detail)
    actuation.feed(connection, stamp, events.DataChanged(f"exclusion {number} was made"))
    return number


def _check_not_archived(connection: Connection, source: str, start_ns: int) -> None:
    until_ns = archives.until_ns(connection)
    measured = any(key.source == source for key in readings.series_ids(connection))
    if until_ns and measured and start_ns < until_ns + NS_PER_DAY:
        raise InputError(
            f"The readings before {instant_text(until_ns)} are archived. Their daily values, and "
            "those of the day after, can no longer be changed."
        )


def undo_exclusion(connection: Connection, stamp: Stamp, number: int, reason: str) -> None:
    exclusion = next((each for each in exclusions.in_force(connection) if each.id == number), None)
    if exclusion is None:
        raise InputError(f"No exclusion {number} is in force. See `timesteer exclusions list`.")
    _check_not_archived(connection, exclusion.source, exclusion.start_ns)
    exclusions.undo(connection, exclusion)
    audit.record(connection, stamp, "exclusion_undone", f"{number}: {plain_text(reason, 'reason')}")
    actuation.feed(connection, stamp, events.DataChanged(f"exclusion {number} was undone"))
