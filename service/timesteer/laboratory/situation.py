"""From the database to the `Situation` that steering decides on."""

import numpy as np
from sqlalchemy import Connection

from timesteer.instants import mjd_of
from timesteer.laboratory.context import ACTUATOR, Context
from timesteer.laboratory.course import read_course
from timesteer.laboratory.reference_values import lab_minus_clock, tied_references
from timesteer.metrology.arrays import Flags, Floats
from timesteer.steering.references import memory_start_mjd
from timesteer.steering.room import DELAYS_DAYS, Room
from timesteer.steering.situation import Situation
from timesteer.store import averages, ensemble, history, proposals, readings
from timesteer.store.commands import Setting
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_DAY

_FEWEST_ROOM_DAYS = 60


def read_situation(context: Context, connection: Connection) -> Situation:
    config, now_ns = context.config, context.time.now_ns()
    course, age_days, settings = read_course(context, connection)
    actuator = context.activities.get(*ACTUATOR) if settings else None
    actuator_fault = actuator.last_error if actuator and actuator.failing else None
    # Readings may be dated in the future, if the host's date was once wrong.
    span = averages.daily_span(connection, context.master)
    if config.master_is_unmeasured:
        known = lab_minus_clock(connection, config, config.lab.master, 0)[0]
        span = (int(known[0]), int(known[-1])) if len(known) else None
    start_mjd = memory_start_mjd(span[0], min(span[1], course.mjd)) if span else 0
    witnessed: tuple[tuple[float, float], ...] = ()
    known_steps = []
    if wander := context.present_ensemble.read(connection, course).wander:
        days, lab_ns, clocks_used = ensemble.offsets(connection, start_mjd)
        witnessed = _spans(days, clocks_used >= 2)
    else:
        days, lab_ns = lab_minus_clock(connection, config, config.lab.master, start_mjd)
        known_steps = [s.in_days for s in history.steps(connection) if s.clock == config.lab.master]
    last = proposals.last_applied(connection)
    return Situation(
        course=course,
        references=tied_references(connection, config, days, lab_ns),
        recent_rates_ns_per_day=counted_rates(settings),
        last_plan_mjd=mjd_of(last.applied_ns) if last and last.applied_ns else None,
        reading_age_hours=24 * age_days,
        actuator_fault=actuator_fault or _masters_alarm(context, connection, now_ns),
        host_date_fault=context.host_date.fault(),
        wander=wander,
        witnessed=witnessed,
        known_steps=tuple(step[1:] for step in known_steps),
        room=_room(context, connection, start_mjd - DELAYS_DAYS[-1], course.mjd),
    )


def _spans(days: Floats, chosen: Flags) -> tuple[tuple[float, float], ...]:
    edges = np.diff(chosen.astype(int), prepend=0, append=0)
    firsts, lasts = days[edges[:-1] > 0], days[edges[1:] < 0]
    return tuple(zip((firsts - 0.5).tolist(), (lasts + 0.5).tolist(), strict=True))


def _room(
    context: Context, connection: Connection, start_mjd: float, end_mjd: float
) -> Room | None:
    sensor = context.config.sensor_of(context.config.lab.master)
    if sensor is None or not context.config.steering.room:
        return None
    (mjd, humidity), (dates, temperature) = (
        averages.daily(connection, SeriesKey(sensor, quantity), start_mjd, end_mjd)
        for quantity in (Quantity.ABSOLUTE_HUMIDITY, Quantity.TEMPERATURE)
    )
    if min(len(mjd), len(dates)) < _FEWEST_ROOM_DAYS:
        return None
    columns = mjd, humidity, np.interp(mjd, dates, temperature)
    return Room(*(tuple(column.round(3).tolist()) for column in columns))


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
