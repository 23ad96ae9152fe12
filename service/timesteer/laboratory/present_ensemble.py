"""The ensemble as of the newest readings.

Its stored epochs are at 0 h. A trial epoch on top of the last, which is never stored, tells at once
how far the master has wandered since, and whether a clock has left its course.
"""

from typing import NamedTuple

from sqlalchemy import Connection

from timesteer.instants import day_of, instant_of
from timesteer.laboratory.context import Context
from timesteer.metrology.ensemble import Ensemble, Epoch
from timesteer.metrology.ensemble.results import Wander
from timesteer.metrology.lines import median
from timesteer.steering.situation import Course
from timesteer.store import ensemble, history, readings, time_steps
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_DAY, NS_PER_HOUR

_READINGS, _SPREAD_DAYS = 5, 0.01
_STALEST_DAYS = 3
# Noise is learned from day to day. Over minutes a clock has jitter that this does not show.
_LEAST_NOISE_DAYS = 0.5


class Present(NamedTuple):
    trial: Epoch | None  # None without fresh readings
    wander: Wander | None  # ensemble - master


def read_present(context: Context, connection: Connection, course: Course) -> Present:
    config, now_ns = context.config, instant_of(course.mjd)
    master, clocks = config.lab.master, config.ensemble_clocks
    if master not in clocks or len(clocks) < 2:
        return Present(None, None)
    day, state = ensemble.state_before(connection, day_of(now_ns) + 1)
    if state is None or course.mjd - day > _STALEST_DAYS:
        return Present(None, None)
    scale = Ensemble({}, reading_noise_ns=config.ensemble.reading_noise_ns, learn=True).restore(
        state
    )
    scale.set_clocks(clocks)
    for step in history.steps(connection):
        if instant_of(day) < step.time_ns <= now_ns:
            scale.declare_step(*step.in_days)
    if (own := scale.wander(master)) is None:
        return Present(None, None)
    start_ns = max(now_ns - NS_PER_HOUR, time_steps.last_sent_ns(connection))
    values = {master: course.phase_ns} if config.clock_is_steered else {}
    for name in clocks.keys() - values.keys():
        key = SeriesKey(name, Quantity.OFFSET)
        days, offsets_ns = readings.between(
            connection, key, start_ns, now_ns, origin_ns=now_ns, most=_READINGS
        )
        if len(days) and (other := scale.wander(name)):
            rate = course.pull_rate_ns_per_day + other.rate_ns_per_day - own.rate_ns_per_day
            values[name] = median((offsets_ns - rate * days)[days >= days[-1] - _SPREAD_DAYS])
    if len(values) < 2 or now_ns - instant_of(day) < _SPREAD_DAYS * NS_PER_DAY:
        return Present(None, own)
    scale.loosen(max(0.0, _LEAST_NOISE_DAYS - (course.mjd - day)))
    return Present(scale.step(course.mjd, values), scale.wander(master))
