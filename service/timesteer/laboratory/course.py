"""Where UTC(lab) - master is now and how it will run, from the counter and the set rates."""

import numpy as np
from sqlalchemy import Connection

from timesteer.instants import mjd_of
from timesteer.laboratory.context import Context
from timesteer.laboratory.corrections import read_corrections
from timesteer.metrology.arrays import Floats
from timesteer.metrology.lines import fit_line_robustly, median
from timesteer.steering.actuation.state import Rate
from timesteer.steering.settings import CUMULATIVE_DAYS
from timesteer.steering.situation import Course
from timesteer.store import actuation, commands, counter_watch, holds, readings, time_steps
from timesteer.store.commands import Setting
from timesteer.units import NS_PER_DAY, NS_PER_SECOND

_HELD_PULL_DAYS = 365.0
_READINGS_FOR_PHASE, _READINGS_FOR_SLOPE = 9, 5000
SETTLING_NS = 5 * NS_PER_SECOND  # a reading this soon after a command may have begun before it


class NotYetError(Exception):
    """Something that steering needs has not been measured yet."""


def read_course(context: Context, connection: Connection) -> tuple[Course, float, list[Setting]]:
    """UTC(lab) - master from now on, the age in days of its newest reading, and recent settings.

    Those are of the cumulative period, and the last is in force.
    """
    now_ns = context.time.now_ns()
    if context.config.observes:
        return *_measured_course(context, connection, now_ns), []
    settings = commands.in_force_since(connection, now_ns - CUMULATIVE_DAYS * NS_PER_DAY)
    return *_set_course(context, connection, now_ns, settings), settings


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


def _set_course(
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
    if context.config.master_is_unmeasured:
        return Course.steady(mjd_of(now_ns), 0.0, 0.0), 0.0
    days, phase_ns = _newest_readings(context, connection, now_ns, _READINGS_FOR_SLOPE)
    last_day = days >= days[-1] - 1
    line = fit_line_robustly(days[last_day], phase_ns[last_day])
    if line is None:
        raise NotYetError("the counter has too few readings of the master to tell its rate")
    return Course.steady(mjd_of(now_ns), line.value, line.slope), abs(float(days[-1]))


def check_start_ns(connection: Connection, rate: Rate) -> int:
    """Of the readings that may judge this rate. Cables may have been moved during a hold."""
    breaks = counter_watch.read(connection).break_ns, time_steps.last_sent_ns(connection)
    return max(rate.since_ns, holds.last_cleared_ns(connection), *breaks) + SETTLING_NS
