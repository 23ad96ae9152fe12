"""From the database to the `Situation` that steering decides on."""

import numpy as np
from sqlalchemy import Connection

from timesteer.instants import mjd_of
from timesteer.laboratory.context import ACTUATOR, Context
from timesteer.laboratory.corrections import read_corrections
from timesteer.laboratory.present_ensemble import read_present
from timesteer.laboratory.reference_values import tied_references
from timesteer.metrology.arrays import Flags, Floats
from timesteer.metrology.lines import fit_line_robustly, median
from timesteer.steering.actuation.state import Purpose
from timesteer.steering.references import memory_start_mjd
from timesteer.steering.room import DELAYS_DAYS, Room
from timesteer.steering.settings import CUMULATIVE_DAYS
from timesteer.steering.situation import Course, Situation
from timesteer.store import (
    actuation,
    averages,
    commands,
    ensemble,
    history,
    proposals,
    readings,
    time_steps,
)
from timesteer.store.commands import Setting
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_DAY, NS_PER_SECOND

_FEWEST_ROOM_DAYS, _HELD_PULL_DAYS = 60, 365.0
_READINGS_FOR_PHASE, _READINGS_FOR_SLOPE = 9, 5000
SETTLING_NS = 5 * NS_PER_SECOND  # a reading this soon after a command may have begun before it


class NotYetError(Exception):
    """Something that steering needs has not been measured yet."""


def read_course(context: Context, connection: Connection) -> tuple[Course, float, list[Setting]]:
    """UTC(lab) - master from now on, the age in days of its newest reading, and recent settings."""
    now_ns = context.time.now_ns()
    if context.config.steering.mode == "observe":
        return *_measured_course(context, connection, now_ns), []
    settings = recent_settings(connection, now_ns)
    return *present_course(context, connection, now_ns, settings), settings


def read_situation(context: Context, connection: Connection) -> Situation:
    config, now_ns = context.config, context.time.now_ns()
    course, age_days, settings = read_course(context, connection)
    actuator = context.activities.get(*ACTUATOR) if settings else None
    actuator_fault = actuator.last_error if actuator and actuator.failing else None
    # Readings may be dated in the future, if the host's date was once wrong.
    span = averages.daily_span(connection, context.master)
    start_mjd = memory_start_mjd(span[0], min(span[1], course.mjd)) if span else 0
    witnessed: tuple[tuple[float, float], ...] = ()
    known_steps = []
    if wander := read_present(context, connection, course).wander:
        days, lab_ns, clocks_used = ensemble.offsets(connection, start_mjd)
        witnessed = _spans(days, clocks_used >= 2)
    else:
        days, lab_ns = averages.daily(connection, context.master, start_mjd, np.inf)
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


def recent_settings(connection: Connection, now_ns: int) -> list[Setting]:
    """Those of the cumulative period. The last is in force."""
    return commands.in_force_since(connection, now_ns - CUMULATIVE_DAYS * NS_PER_DAY)


def counted_rates(settings: list[Setting]) -> tuple[float, ...]:
    """The rates that the cumulative change is measured from.

    A rate that was found on the device, or restored, starts the count anew. Such a change comes
    with a hold that an operator has cleared, and the rate before it may be far away: zero, after
    a power cut.
    """
    fresh = [
        n for n, each in enumerate(settings) if each.purpose in (Purpose.FOUND, Purpose.RESTORE)
    ]
    return tuple(setting.rate_ns_per_day for setting in settings[max(fresh, default=0) :])


def _newest_readings(
    context: Context, connection: Connection, now_ns: int, most: int
) -> readings.Samples:
    start_ns = time_steps.last_sent_ns(connection) + SETTLING_NS
    samples = readings.between(
        connection, context.master, start_ns, now_ns, origin_ns=now_ns, most=most
    )
    if not len(samples.days):
        raise NotYetError(f"there is no counter reading of the master, {context.master.source}")
    return samples


def present_course(
    context: Context, connection: Connection, now_ns: int, settings: list[Setting]
) -> tuple[Course, float]:
    """UTC(lab) - master from now on, and the age in days of its newest reading.

    The last readings are carried to the present by the rates that were set. Their median is
    taken, so that one false trigger moves nothing.
    """
    if not settings:
        raise NotYetError("the actuator has not told its rate")
    course, age_days = _steady_course(context, connection, now_ns, settings)
    rate = course.pull_rate_ns_per_day
    state = actuation.state(connection)
    if pull := state.pull:
        left_days = max(0.0, (pull.ends_ns - now_ns) / NS_PER_DAY)
        if state.pull_is_held:  # the forecast must not count on an end that will not come
            left_days = _HELD_PULL_DAYS
        course = Course(
            course.mjd, course.phase_ns, rate, left_days, state.device.rate(pull.resting)
        )
    return course, age_days


def _steady_course(
    context: Context, connection: Connection, now_ns: int, settings: list[Setting]
) -> tuple[Course, float]:
    if context.config.clock_is_steered:
        return _rebuilt_course(connection, now_ns)
    days, phase_ns = _newest_readings(context, connection, now_ns, _READINGS_FOR_PHASE)
    phase = median(carried_to_now(days, phase_ns, settings, now_ns))
    return Course.steady(mjd_of(now_ns), phase, settings[-1].rate_ns_per_day), abs(float(days[-1]))


def carried_to_now(days: Floats, phase_ns: Floats, settings: list[Setting], now_ns: int) -> Floats:
    """Values of UTC(lab) - master, dated in days from now, with what the set rates added since."""
    rate = settings[0].rate_ns_per_day
    phase_ns = phase_ns - rate * days
    for setting in settings[1:]:
        since = np.maximum(days, min(0.0, (setting.time_ns - now_ns) / NS_PER_DAY))
        phase_ns -= (setting.rate_ns_per_day - rate) * since
        rate = setting.rate_ns_per_day
    return phase_ns


def _rebuilt_course(connection: Connection, now_ns: int) -> tuple[Course, float]:
    corrections = read_corrections(connection, from_the_start=True)
    phase_ns = float(corrections.phase_ns([now_ns])[0])
    return Course.steady(mjd_of(now_ns), phase_ns, corrections.rate_at(now_ns)), 0.0


def _measured_course(context: Context, connection: Connection, now_ns: int) -> tuple[Course, float]:
    """In observe mode the actuator is never asked, so the counter tells its rate too."""
    if context.config.clock_is_steered:
        return _rebuilt_course(connection, now_ns)
    days, phase_ns = _newest_readings(context, connection, now_ns, _READINGS_FOR_SLOPE)
    last_day = days >= days[-1] - 1
    line = fit_line_robustly(days[last_day], phase_ns[last_day])
    if line is None:
        raise NotYetError("the counter has too few readings of the master to tell its rate")
    return Course.steady(mjd_of(now_ns), line.value, line.slope), abs(float(days[-1]))
