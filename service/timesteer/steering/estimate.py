"""What is believed of UTC - master: its forecast, the model behind it, and the values left out."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # its parts load when they are first used, so that commands start sooner

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble.results import Wander
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY
from timesteer.steering.hypotheses import ANNUAL, DRIFT, FADING, HALF_ANNUAL, ROOM
from timesteer.steering.room import DELAYS_DAYS, Exposure
from timesteer.steering.screening import Screened, SetAside, Step

_SIGMAS_IN_USE, _MONTH_DAYS = 2.5, 30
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
    exposure: Exposure | None
    wander: Wander | None  # ensemble - master, where the bank follows UTC - ensemble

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
        mean, variance = self._predict(mjd, noise_ns)
        if self.wander:
            mean, variance = mean + self.wander.offset_at(mjd), variance + self.wander.variance(mjd)
        sigma = np.sqrt(variance)
        return Forecast(mean, sigma, sigma * self._coverage_factor)

    def days_to_bound(self, mjd: float, bound_ns: float) -> float | None:
        """Until the 95 % interval is as wide as the bound, if no reference value comes but steering
        goes on. That takes out the master's own wander. None for over a year.
        """
        if math.isinf(bound_ns):
            return None
        widths = np.sqrt(self._predict(mjd + _HOLDOVER_DAYS, 0.0)[1]) * self._coverage_factor
        if widths[-1] <= bound_ns:
            return None
        return float(np.interp(bound_ns, np.maximum.accumulate(widths), _HOLDOVER_DAYS))

    def model(self) -> ClockModel:
        bank = self.screened.bank
        weights, state = bank.weights, bank.state @ bank.weights
        own = bank.scale * np.einsum("ssn->sn", bank.covariance)
        variances = (own + (bank.state - state[:, None]) ** 2) @ weights
        drift = bank.state[DRIFT] + bank.state[FADING]
        drift_ns = float(drift @ weights)
        joint = own[DRIFT] + own[FADING] + 2 * bank.scale * bank.covariance[DRIFT, FADING]
        spread = (joint + (drift - drift_ns) ** 2) @ weights
        # With each term: its variance, and how fast one unit of it changes the rate.
        terms = [(Term("drift", drift_ns, "ns/day²"), spread, 1.0)]
        for harmonic, (name, n) in enumerate((("annual", ANNUAL), ("half-annual", HALF_ANNUAL)), 1):
            term = Term(name, math.hypot(*state[n : n + 2]), "ns/day")
            terms.append((term, variances[n : n + 2].sum(), harmonic * ANNUAL_RADIANS_PER_DAY))
        if bank.ideas.delays is not None and self.exposure:
            for n, (name, unit) in enumerate((("humidity", "g/m³"), ("temperature", "K"))):
                shares = np.bincount(bank.ideas.delays[n], weights * np.abs(bank.state[ROOM + n]))
                delay = DELAYS_DAYS[int(shares.argmax())]
                term = Term(name, float(state[ROOM + n]), f"ns/day per {unit}", delay)
                terms.append(
                    (term, variances[ROOM + n], self.exposure.spread[n] * ANNUAL_RADIANS_PER_DAY)
                )
        white_fm_ns = math.sqrt(weights @ bank.scale)
        # Seasons and humidity can stand in for each other. Then neither is certain, yet both count.
        telling = white_fm_ns / _MONTH_DAYS**1.5
        in_use = [
            term
            for term, variance, pace in terms
            if term.size**2 > _SIGMAS_IN_USE**2 * variance or abs(term.size) * pace > telling
        ]
        return ClockModel(white_fm_ns, tuple(in_use), of_ensemble=self.wander is not None)

    @property
    def _coverage_factor(self) -> float:
        return float(scipy.special.stdtrit(self.screened.bank.degrees, 0.975))

    def _predict(self, mjd: Floats, noise_ns: float) -> tuple[Floats, Floats]:
        exposure = self.exposure.at(mjd) if self.exposure else None
        return self.screened.bank.predict(mjd, exposure, noise_ns)
