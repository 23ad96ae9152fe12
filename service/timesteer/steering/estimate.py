"""What is believed of UTC - master: its forecast, the model behind it, and the values left out."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy  # its parts load when they are first used, so that commands start sooner

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble.results import Wander
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY
from timesteer.steering.hypotheses import ANNUAL, HALF_ANNUAL
from timesteer.steering.motion import DRIFT, FADING
from timesteer.steering.room import RoomEffect
from timesteer.steering.screening import Screened, SetAside, Step

_SIGMAS_IN_USE, _MONTH_DAYS = 2.5, 30
_LEFT_TO_STEPS = 0.03  # of the 5 % of forecasts that may miss
_HOLDOVER_DAYS = np.r_[0.0, np.geomspace(1, 365, 24)]


@dataclass(frozen=True)
class Term:
    name: str
    size: float
    unit: str
    delay_days: int | None = None


@dataclass(frozen=True)
class ClockModel:
    """What the bank believes of UTC minus the ensemble or the master, averaged over its filters."""

    white_fm_ns: float  # random walk of the phase in one day
    terms: tuple[Term, ...] = ()  # those that are certain, or that bend a month's forecast
    of_ensemble: bool = False


@dataclass(frozen=True)
class Forecast:
    """UTC - master at some dates."""

    offset_ns: Floats
    sigma_ns: Floats  # the time interval error
    half_width_ns: Floats  # of the 95 % interval


@dataclass(frozen=True)
class Estimate:
    screened: Screened
    names: tuple[str, ...]  # of the sources
    wander: Wander | None  # ensemble - master, where the bank follows UTC - ensemble
    room_effect: RoomEffect | None = None

    @property
    def span_days(self) -> float:
        return self.screened.newest_used_mjd - self.screened.bank.epoch_mjd

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.screened.steps

    @property
    def doubted(self) -> set[str]:
        """The sources whose newest value is set aside."""
        return {self.names[miss.value.source] for miss in self.screened.misses}

    def set_aside(self, since_mjd: float = -math.inf) -> tuple[SetAside, ...]:
        return tuple(
            SetAside(self.names[value.source], value.mjd, abs(error_ns) / sigma_ns)
            for value, error_ns, sigma_ns in self.screened.outliers + self.screened.misses
            if value.mjd >= since_mjd
        )

    def forecast(self, mjd: Floats, noise_ns: float = 0.0) -> Forecast:
        """With the first source's `noise_ns`, the interval is for what that will measure."""
        mean, variance = self.screened.bank.predict(mjd, noise_ns)
        if self.wander:
            mean, variance = mean + self.wander.offset_at(mjd), variance + self.wander.variance(mjd)
        if self.room_effect:
            mean = mean + self.room_effect.offset_at(mjd)
        return Forecast(mean, *self._errors(mjd, variance))

    def days_to_bound(self, mjd: float, bound_ns: float) -> float | None:
        """Until the 95 % interval is as wide as the bound, if no reference value comes but steering
        goes on. That takes out the master's own wander. None for over a year.
        """
        if math.isinf(bound_ns):
            return None
        dates = mjd + _HOLDOVER_DAYS
        widths = self._errors(dates, self.screened.bank.predict(dates)[1])[1]
        if widths[-1] <= bound_ns:
            return None
        return float(np.interp(bound_ns, np.maximum.accumulate(widths), _HOLDOVER_DAYS))

    def _errors(self, mjd: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Sigma and the 95 % half-width, for a clock that goes on stepping in rate as it has.

        Such a step is rare but large. It counts in the interval once it is likely enough.
        """
        sigma = np.sqrt(variance)
        half_width = sigma * _coverage_factor(round(self.screened.bank.merit.degrees, 1))
        count, size = self.screened.bank.rate_steps()
        if not count:
            return sigma, half_width
        days = np.abs(mjd - self.screened.newest_used_mjd)
        expected = count * days / self.span_days
        largest_ns = size * days
        # It may come on any of those days, so its error is spread evenly up to the largest.
        covered = 1 - _LEFT_TO_STEPS / np.maximum(expected, _LEFT_TO_STEPS)
        stepped = np.sqrt(variance + expected * largest_ns**2 / 3)
        return stepped, np.hypot(half_width, covered * largest_ns * np.sqrt(expected.clip(1)))

    def model(self) -> ClockModel:
        bank = self.screened.bank
        state, covariance = bank.mixture[:2]
        drifts = slice(DRIFT, FADING + 1)
        drift = Term("drift", float(state[drifts].sum()), "ns/day²")
        # With each term: its variance, and how fast one unit of it changes the rate.
        terms = [(drift, covariance[drifts, drifts].sum(), 1.0)]
        for harmonic, (name, n) in enumerate((("annual", ANNUAL), ("half-annual", HALF_ANNUAL)), 1):
            term = Term(name, math.hypot(*state[n : n + 2]), "ns/day")
            variance = covariance[n, n] + covariance[n + 1, n + 1]
            terms.append((term, variance, harmonic * ANNUAL_RADIANS_PER_DAY))
        white_fm_ns = math.sqrt(bank.merit.weights @ bank.merit.scale)
        # Terms can stand in for each other. Then neither is certain, yet both count.
        telling = white_fm_ns / _MONTH_DAYS**1.5
        in_use = [
            term
            for term, variance, pace in terms
            if term.size**2 > _SIGMAS_IN_USE**2 * variance or abs(term.size) * pace > telling
        ]
        in_use += [
            Term(each.cause, each.ns_per_day, each.unit, each.delay_days)
            for each in (self.room_effect.responses if self.room_effect else ())
        ]
        return ClockModel(white_fm_ns, tuple(in_use), of_ensemble=self.wander is not None)


@lru_cache(maxsize=512)
def _coverage_factor(degrees: float) -> float:
    return float(scipy.special.stdtrit(degrees, 0.975))
