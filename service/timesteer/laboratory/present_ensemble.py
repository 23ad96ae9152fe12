"""The ensemble as of the newest readings.

Its stored epochs are at 0 h. A trial epoch on top of the last, which is never stored, tells at once
how far the master has wandered since, and whether a clock has left its course.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.instants import instant_of
from timesteer.laboratory.rooms import Rooms, read_rooms
from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble import Ensemble, Epoch
from timesteer.metrology.ensemble.results import Wander
from timesteer.metrology.lines import median
from timesteer.steering.situation import Course
from timesteer.store import audit, ensemble, history, readings, time_steps
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_HOUR, SECONDS_PER_DAY

READINGS, _SPREAD_DAYS = 5, 0.01
STALEST_DAYS, _CYCLE_DAYS = 3, 60 / SECONDS_PER_DAY
# Noise is learned from day to day. Over minutes a clock has jitter that this does not show.
_LEAST_NOISE_DAYS = 0.5


class Present(NamedTuple):
    trial: Epoch | None  # None without fresh readings
    wander: Wander | None  # ensemble - master


def follows_ensemble(config: Config) -> bool:
    member = config.lab.master in config.ensemble_clocks and not config.master_is_unmeasured
    return member and len(config.ensemble_clocks) > 1


class PresentEnsemble:
    """The jobs of one cycle all judge by the same trial epoch."""

    def __init__(self, config: Config) -> None:
        self._config, self._present = config, Present(None, None)
        self._grounds: object = None
        self._mjd = 0.0

    def read(self, connection: Connection, course: Course, *, afresh: bool = False) -> Present:
        """The last serves for a minute, unless an event or a new stored epoch has come between."""
        if not follows_ensemble(config := self._config):
            return Present(None, None)
        day, state = ensemble.state_before(connection, math.floor(course.mjd) + 1)
        if state is None or course.mjd - day > STALEST_DAYS:
            return Present(None, None)
        grounds = day, state["states"], audit.last_id(connection)
        if afresh or grounds != self._grounds or not 0 <= course.mjd - self._mjd < _CYCLE_DAYS:
            self._present = _present(connection, config, course, day, state)
            self._grounds, self._mjd = grounds, course.mjd
        return self._present


def _present(
    connection: Connection, config: Config, course: Course, day: int, state: dict[str, Any]
) -> Present:
    master, clocks, now_ns = config.lab.master, config.ensemble_clocks, instant_of(course.mjd)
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
            connection, key, start_ns, now_ns, origin_ns=now_ns, most=READINGS
        )
        if len(days) and (other := scale.wander(name)):
            rate = course.pull_rate_ns_per_day + other.rate_ns_per_day - own.rate_ns_per_day
            values[name] = value_now(days, offsets_ns, rate)
    return carried_on(scale, read_rooms(connection, config), master, course.mjd, values)


def value_now(days: Floats, offsets_ns: Floats, rate_ns_per_day: float) -> float:
    """Of a clock's newest readings, dated in days from now. One false trigger moves nothing."""
    return median((offsets_ns - rate_ns_per_day * days)[days >= days[-1] - _SPREAD_DAYS])


def carried_on(
    scale: Ensemble, rooms: Rooms, master: str, mjd: float, values: Mapping[str, float]
) -> Present:
    """From its last epoch to the clocks' present values. That spoils it for any later epoch."""
    own = scale.wander(master)
    if own is None or len(values) < 2 or mjd - own.mjd < _SPREAD_DAYS:
        return Present(None, own)
    scale.loosen(max(0.0, _LEAST_NOISE_DAYS - (mjd - own.mjd)))
    return Present(rooms.step(scale, mjd, values), scale.wander(master))
