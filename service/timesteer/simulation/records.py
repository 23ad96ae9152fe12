"""Simulated records of the papers' clocks, to try the analyses on."""

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble import CLOCK_NOISE
from timesteer.simulation.clocks import BAVA_CLOCKS, SEASON_EPOCH_MJD, Clock, room_conditions
from timesteer.simulation.noise import clock_states

_ROOM_LEAD_DAYS = 60  # so that every delay can be tried from the clocks' first day
_ROOM_KELVIN, _ROOM_PERCENT = 0.2, 1.0  # errors of a daily reading


def clock_record(
    name: str, days: int, per_day: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """MJD, and true time minus clock in ns, of a clock in `BAVA_CLOCKS` or `CLOCK_NOISE`."""
    mjd = SEASON_EPOCH_MJD + np.arange(days * per_day + 1) / per_day
    if name in BAVA_CLOCKS:
        clock = Clock(BAVA_CLOCKS[name], SEASON_EPOCH_MJD, rng)
        return mjd, np.array([clock.utc_minus_clock_ns(date) for date in mjd.tolist()])
    return mjd, -clock_states([CLOCK_NOISE[name]], len(mjd), 1 / per_day, rng)[0, :, 0]


def room_record(days: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """MJD, temperature in °C and relative humidity in %, each day."""
    mjd = SEASON_EPOCH_MJD + np.arange(-_ROOM_LEAD_DAYS, days + 1.0)
    celsius, percent = np.array([room_conditions(date) for date in mjd.tolist()]).T
    return mjd, rng.normal(celsius, _ROOM_KELVIN), rng.normal(percent, _ROOM_PERCENT)
