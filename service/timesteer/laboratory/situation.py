"""From the database to the `Situation` that steering decides on."""

from dataclasses import replace

from sqlalchemy import Connection

from timesteer.instants import mjd_of
from timesteer.laboratory.context import ACTUATOR, Context
from timesteer.laboratory.course import read_course
from timesteer.laboratory.evidence import Known, Scale, read_evidence, within_days
from timesteer.laboratory.reference_values import lab_minus_clock
from timesteer.laboratory.rooms import read_rooms
from timesteer.steering.references import memory_start_mjd
from timesteer.steering.situation import Situation
from timesteer.steering.ties import Tie
from timesteer.store import averages, ensemble, history, proposals, readings
from timesteer.store.commands import Setting
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_DAY


def read_situation(context: Context, connection: Connection) -> Situation:
    config, now_ns = context.config, context.time.now_ns()
    course, age_days, settings = read_course(context, connection)
    actuator = context.activities.get(*ACTUATOR) if settings else None
    actuator_fault = actuator.last_error if actuator and actuator.failing else None
    # Readings may be dated in the future, if the host's date was once wrong.
    span = averages.daily_span(connection, context.master)
    if config.master_is_unmeasured:
        days = lab_minus_clock(connection, config, config.lab.master, 0)[0]
        span = (int(days[0]), int(days[-1])) if len(days) else None
    start_mjd = memory_start_mjd(span[0], min(span[1], course.mjd)) if span else 0
    wander = context.present_ensemble.read(connection, course).wander
    evidence, master = read_evidence(connection, config, start_mjd), config.lab.master
    within = within_days(connection, config)
    clocks = {
        name: Tie(*lab_minus_clock(connection, config, name, start_mjd), *within)
        for name in {master, *(clock for clock, _ in evidence.runs.values())}
    }
    scale = Scale(wander, *ensemble.offsets(connection, start_mjd)) if wander else None
    steps = [each.in_days for each in history.steps(connection)]
    known = Known(master, evidence, clocks, scale, read_rooms(connection, config), steps)
    last = proposals.last_applied(connection)
    return replace(
        known.situation(course, course.phase_ns),
        recent_rates_ns_per_day=counted_rates(settings),
        last_plan_mjd=mjd_of(last.applied_ns) if last and last.applied_ns else None,
        reading_age_hours=24 * age_days,
        actuator_fault=actuator_fault or _masters_alarm(context, connection, now_ns),
        host_date_fault=context.host_date.fault(),
    )


def _masters_alarm(context: Context, connection: Connection, now_ns: int) -> str | None:
    master = context.config.lab.master
    if context.config.clocks[master].health is None:
        return None
    span = now_ns - NS_PER_DAY, now_ns
    newest = readings.between(
        connection, SeriesKey(master, Quantity.ALARM), *span, origin_ns=0, most=1
    )
    return f"{master} reports an alarm" if newest.values.any() else None


def counted_rates(settings: list[Setting]) -> tuple[float, ...]:
    """The rates that the cumulative change is measured from.

    A rate that was found on the device, or restored, starts the count anew. Such a change comes
    with a hold that an operator has cleared, and the rate before it may be far away: zero, after
    a power cut.
    """
    fresh = [n for n, each in enumerate(settings) if each.purpose.unplanned]
    return tuple(setting.rate_ns_per_day for setting in settings[max(fresh, default=0) :])
