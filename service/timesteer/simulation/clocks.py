"""Simulated clocks, their room, and the microstepper's output."""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY
from timesteer.units import DAYS_PER_YEAR, SECONDS_PER_DAY, as_ns_per_day

SEASON_EPOCH_MJD = 46_229  # x = 0 of the paper's Turin clocks; the room follows the same seasons
# The paper shows the room only in a figure. With this phase it is dampest at the end of July, and
# Cs9 follows it by 5 days and the other Turin clocks by 45.
HUMIDITY_PHASE_DAYS = 45.0
_NOISE_STEPS_PER_DAY = 24
_NOISE_BLOCK = 8760


@dataclass(frozen=True)
class ClockParameters:
    """In the units of Table 4 of Bava et al.: 1e-13, 1e-13 a year, and days."""

    frequency: float
    drift_per_year: float
    amplitude: float
    phase_days: float
    white_fm: float  # Allan deviation at one day

    @property
    def q1(self) -> float:
        return float(f"{(1e-13 * self.white_fm) ** 2 * SECONDS_PER_DAY:.3g}")


# The noise of Cs9 follows from Table 2. The paper gives none for the others: theirs is assumed.
BAVA_CLOCKS = {
    "cs1": ClockParameters(-1.0, -2.5, -0.6, 30.0, 0.5),
    "cs3": ClockParameters(-2.9, 0.9, -0.5, -30.0, 0.5),
    "cs5": ClockParameters(8.0, -0.2, 1.2, 0.0, 1.5),
    "cs6": ClockParameters(2.5, -0.4, 1.1, 0.0, 0.5),
    "cs9": ClockParameters(15.2, 0.6, -2.4, 40.0, 2.6),
}


class Clock:
    """Its noise is drawn ahead in time, so it does not depend on when or how often it is read."""

    def __init__(self, parameters: ClockParameters, start_mjd: float, rng: np.random.Generator):
        self._parameters, self._start_mjd, self._rng = parameters, start_mjd, rng
        self._walk = [0.0]

    def utc_minus_clock_ns(self, mjd: float) -> float:
        p, days = self._parameters, mjd - self._start_mjd
        angle, first_angle = (
            ANNUAL_RADIANS_PER_DAY * (date - SEASON_EPOCH_MJD + p.phase_days)
            for date in (mjd, self._start_mjd)
        )
        gained = p.frequency * days + p.drift_per_year / DAYS_PER_YEAR * days**2 / 2
        gained += p.amplitude * (math.cos(first_angle) - math.cos(angle)) / ANNUAL_RADIANS_PER_DAY
        return -as_ns_per_day(1e-13) * (gained + p.white_fm * self._unit_walk(days))

    def _unit_walk(self, days: float) -> float:
        position = max(days, 0.0) * _NOISE_STEPS_PER_DAY
        index = int(position)
        while index + 1 >= len(self._walk):
            steps = self._rng.normal(0, _NOISE_STEPS_PER_DAY**-0.5, _NOISE_BLOCK)
            self._walk += (self._walk[-1] + np.cumsum(steps)).tolist()
        return self._walk[index] + (position - index) * (self._walk[index + 1] - self._walk[index])


class Output:
    """UTC(lab) - master, as the microstepper has really made it."""

    def __init__(self, start_mjd: float) -> None:
        self._mjd, self._phase_ns, self._rate = [start_mjd], [0.0], [0.0]

    @property
    def rate_ns_per_day(self) -> float:
        return self._rate[-1]

    def phase_ns(self, mjd: float) -> float:
        index = max(0, bisect_right(self._mjd, mjd) - 1)
        return self._phase_ns[index] + self._rate[index] * (mjd - self._mjd[index])

    def change(self, mjd: float, rate_ns_per_day: float, step_ns: float = 0.0) -> None:
        self._phase_ns.append(self.phase_ns(mjd) + step_ns)
        self._rate.append(rate_ns_per_day)
        self._mjd.append(mjd)  # last, so that another thread never finds a date without its values


def room_conditions(mjd: float) -> tuple[float, float]:
    """Temperature in °C and relative humidity in %: the paper's room, of 8 to 18 g/m³ at 24 °C."""
    celsius = 24.0 + 0.2 * math.sin(2 * math.pi * mjd)
    season = ANNUAL_RADIANS_PER_DAY * (mjd - SEASON_EPOCH_MJD + HUMIDITY_PHASE_DAYS)
    grams = 13.0 + 5.0 * math.sin(season)
    saturated_grams = 21.78 + 1.24 * (celsius - 24.0)  # tabulated, and linear this close to 24 °C
    return celsius, 100 * grams / saturated_grams
