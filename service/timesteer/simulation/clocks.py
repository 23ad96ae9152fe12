"""Simulated clocks, and their room."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble.clock_model import CLOCK_NOISE, diffusions
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY
from timesteer.units import DAYS_PER_YEAR, SECONDS_PER_DAY, as_ns_per_day

SEASON_EPOCH_MJD = 46_229  # x = 0 of the paper's Turin clocks; the room follows the same seasons
# The paper shows the room only in a figure. With this phase it is dampest at the end of July, and
# Cs9 follows it by 5 days and the other Turin clocks by 45.
HUMIDITY_PHASE_DAYS = 45.0
_HUMIDITY_SWING = 5.0  # g/m³
_WEATHER_DAYS = 10.0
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


class Path:
    """Noise that is drawn ahead in time, so it does not depend on when or how often it is read."""

    def __init__(self, start_mjd: float, steps: Callable[[], Floats]) -> None:
        self._start_mjd, self._steps, self._values = start_mjd, steps, [0.0]

    def at(self, mjd: float) -> float:
        position, values = max(mjd - self._start_mjd, 0.0) * _NOISE_STEPS_PER_DAY, self._values
        index = int(position)
        while index + 1 >= len(values):
            values += (values[-1] + np.cumsum(self._steps())).tolist()
        return values[index] + (position - index) * (values[index + 1] - values[index])


def _unit_steps(rng: np.random.Generator) -> Floats:
    return rng.normal(0, _NOISE_STEPS_PER_DAY**-0.5, _NOISE_BLOCK)


def unit_walk(start_mjd: float, rng: np.random.Generator) -> Path:
    """It gains a variance of 1 a day."""
    return Path(start_mjd, lambda: _unit_steps(rng))


class Weather:
    """Spells of damp and dry air on top of the seasons, each some ten days long."""

    def __init__(self, start_mjd: float, rng: np.random.Generator) -> None:
        self.g_per_m3 = 0.0  # their rms size
        self._rng, self._level = rng, 0.0
        self._integral = Path(start_mjd, self._steps)

    def integral(self, mjd: float) -> float:
        return self.g_per_m3 and self.g_per_m3 * self._integral.at(mjd)

    def at(self, mjd: float) -> float:
        return self.integral(mjd + 0.5) - self.integral(mjd - 0.5)

    def _steps(self) -> Floats:
        levels = _unit_steps(self._rng) * math.sqrt(2 / _WEATHER_DAYS)
        for index, kick in enumerate(levels.tolist()):
            self._level += kick - self._level / (_WEATHER_DAYS * _NOISE_STEPS_PER_DAY)
            levels[index] = self._level
        return levels / _NOISE_STEPS_PER_DAY


class ModernClock:
    """One of Table 1 of Suess et al., named by its type and a number."""

    def __init__(self, name: str, start_mjd: float, rng: np.random.Generator) -> None:
        kind = name.rstrip("0123456789")
        self.section: dict[str, Any] = {"type": kind}
        self._rng, self._levels = rng, np.sqrt(diffusions(CLOCK_NOISE[kind]))
        self._rate, self._drift = rng.normal(0, 2.0), 0.0  # ns/day, and ns/day²
        self._phase = Path(start_mjd, self._steps)

    def utc_minus_clock_ns(self, mjd: float) -> float:
        return self._phase.at(mjd)

    def _steps(self) -> Floats:
        white, walk, run = (level * _unit_steps(self._rng) for level in self._levels.tolist())
        drift = self._drift + run.cumsum()
        rate = self._rate + (walk + drift / _NOISE_STEPS_PER_DAY).cumsum()
        self._rate, self._drift = float(rate[-1]), float(drift[-1])
        return np.asarray(white + rate / _NOISE_STEPS_PER_DAY)


class Clock:
    """One of Bava's. Its annual term is its answer to humidity, so it answers the weather alike."""

    def __init__(
        self,
        parameters: ClockParameters,
        start_mjd: float,
        rng: np.random.Generator,
        weather: Weather | None = None,
    ) -> None:
        self.section: dict[str, Any] = {"type": "vintage-caesium", "q1": parameters.q1}
        self._parameters, self._start_mjd, self._weather = parameters, start_mjd, weather
        self._walk = unit_walk(start_mjd, rng)

    def utc_minus_clock_ns(self, mjd: float) -> float:
        p, days = self._parameters, mjd - self._start_mjd
        angle, first_angle = (
            ANNUAL_RADIANS_PER_DAY * (date - SEASON_EPOCH_MJD + p.phase_days)
            for date in (mjd, self._start_mjd)
        )
        gained = p.frequency * days + p.drift_per_year / DAYS_PER_YEAR * days**2 / 2
        gained += p.amplitude * (math.cos(first_angle) - math.cos(angle)) / ANNUAL_RADIANS_PER_DAY
        if self._weather:
            delay_days = HUMIDITY_PHASE_DAYS - p.phase_days
            gained += p.amplitude / _HUMIDITY_SWING * self._weather.integral(mjd - delay_days)
        return -as_ns_per_day(1e-13) * (gained + p.white_fm * self._walk.at(mjd))


def room_conditions(mjd: float, weather_g_per_m3: float = 0.0) -> tuple[float, float]:
    """Temperature in °C and relative humidity in %: the paper's room, of 8 to 18 g/m³ at 24 °C."""
    celsius = 24.0 + 0.2 * math.sin(2 * math.pi * mjd)
    season = ANNUAL_RADIANS_PER_DAY * (mjd - SEASON_EPOCH_MJD + HUMIDITY_PHASE_DAYS)
    grams = 13.0 + _HUMIDITY_SWING * math.sin(season) + weather_g_per_m3
    saturated_grams = 21.78 + 1.24 * (celsius - 24.0)  # tabulated, and linear this close to 24 °C
    return celsius, 100 * grams / saturated_grams
