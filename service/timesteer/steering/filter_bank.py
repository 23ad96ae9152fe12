"""A bank of Kalman filters, each with its own idea of the clock, scored on its predictions.

`hypotheses` has the states and the noise. Each filter learns one scale for all its variances, and
earns its weight, as `merit` says.

Assumptions: values come in order of date. The seasonal terms and a link's daily wave are constant.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY
from timesteer.steering.hypotheses import ANNUAL, OWN, Hypotheses
from timesteer.steering.merit import Innovation, Merit
from timesteer.steering.motion import MOVING, PHASE, RATE, motion, phase_motion

_RADIANS_PER_DAY = ANNUAL_RADIANS_PER_DAY * np.array([1, 1, 2, 2])
_QUARTER_TURNS = np.pi / 2 * np.array([0, 1, 0, 1])


class Value(NamedTuple):
    """UTC minus the scale at a date; or of a standard, what that gained over `run_days`."""

    mjd: float
    source: int
    offset_ns: float
    sigma_ns: float
    witnessed: bool = False  # whether local clocks agreed with each other on that day
    run_days: float = 0.0


@dataclass(frozen=True)
class Bank:
    """All filters at one date. The last axis of each array runs over the filters."""

    ideas: Hypotheses
    mjd: float
    epoch_mjd: float  # where the seasonal terms' angle is zero
    state: Floats
    covariance: Floats  # in units of the scale
    merit: Merit
    steps: Floats  # rate steps so far: their number, and the sum of their squares
    starts: tuple[tuple[float, int], ...] = ()  # of standards' runs, yet to be passed: MJD, source

    @classmethod
    def start(cls, ideas: Hypotheses, mjd: float, offset_ns: float, white_fm_ns: float) -> "Bank":
        state = np.zeros_like(ideas.priors)
        state[PHASE] = offset_ns
        covariance = np.eye(len(state))[:, :, None] * ideas.priors
        merit = Merit.start(ideas, white_fm_ns)
        return cls(ideas, mjd, mjd, state, covariance, merit, np.zeros((2, len(ideas.odds))))

    def _with(self, state: Floats, covariance: Floats, merit: Merit | None = None) -> "Bank":
        merit = merit or self.merit
        return Bank(
            self.ideas, self.mjd, self.epoch_mjd, state, covariance, merit, self.steps, self.starts
        )

    def _seasons(self, mjd: Floats | float) -> Floats:
        angles = np.multiply.outer(mjd - self.epoch_mjd, _RADIANS_PER_DAY) + _QUARTER_TURNS
        return np.sin(angles) / _RADIANS_PER_DAY

    def _phase_row(self) -> Floats:
        row = np.zeros(len(self.state))
        row[PHASE], row[ANNUAL:OWN] = 1.0, self._seasons(self.mjd)
        return row

    def predict(self, mjd: Floats, noise_ns: float = 0.0) -> tuple[Floats, Floats]:
        """Mean and variance of the phase at these dates, over all filters.

        The variance is the error of the fitted state carried forward, plus the clock's noise
        since the last value, plus the disagreement between the filters.
        """
        response, noise = phase_motion(mjd - self.mjd)
        rows = np.hstack([response, self._seasons(mjd)])
        mean, covariance, walks, value_noise = self.mixture
        variance = np.maximum(((rows @ covariance) * rows).sum(axis=1), 0.0)
        return rows @ mean, variance + noise @ walks + value_noise * noise_ns**2

    @cached_property
    def mixture(self) -> tuple[Floats, Floats, Floats, float]:
        """Over all filters: the clock's state, its covariance and walks, and a value's noise."""
        weights, scaled = self.merit.weights, self.merit.weights * self.merit.scale
        mean = self.state[:OWN] @ weights
        apart = self.state[:OWN] - mean[:, None]
        covariance = self.covariance[:OWN, :OWN] @ scaled + (apart * weights) @ apart.T
        walks = self.ideas.walks[:MOVING] @ scaled
        return mean, covariance, walks, float(self.ideas.value_noise[0] @ scaled)

    def advanced(self, mjd: float) -> "Bank":
        bank = self
        while bank.starts and bank.starts[0][0] < mjd:
            bank = bank._moved(bank.starts[0][0])._run_started()
        return bank._moved(mjd)

    def _moved(self, mjd: float) -> "Bank":
        days, ideas = mjd - self.mjd, self.ideas
        if days <= 0:
            return self
        step, noise = motion(days)
        state, covariance = self.state.copy(), self.covariance.copy()
        state[:MOVING] = step @ state[:MOVING]
        rows = (step @ covariance[:MOVING].reshape(MOVING, -1)).reshape(MOVING, *state.shape)
        corner = step @ rows[:, :MOVING] + noise @ ideas.walks[:MOVING]
        rows[:, :MOVING] = (corner + corner.swapaxes(0, 1)) / 2
        covariance[:MOVING], covariance[MOVING:, :MOVING] = rows, rows[:, MOVING:].swapaxes(0, 1)
        for place, fading_days in enumerate(ideas.own_fading_days, OWN):
            if math.isfinite(fading_days[0]):
                left = np.exp(-days / fading_days)
                state[place] *= left
                covariance[place] *= left
                covariance[:, place] *= left
                covariance[place, place] += (1 - left**2) * ideas.priors[place]
            covariance[place, place] += days * ideas.walks[place]
        return Bank(
            ideas, mjd, self.epoch_mjd, state, covariance, self.merit, self.steps, self.starts
        )

    def _run_started(self) -> "Bank":
        """A state remembers the phase, so that the run can tell what that has gained."""
        place, row = self.ideas.place(self.starts[0][1], "start"), self._phase_row()
        state, covariance = self.state.copy(), self.covariance.copy()
        state[place], cross = row @ state, np.tensordot(row, covariance, 1)
        cross[place] = row @ cross
        covariance[place], covariance[:, place] = cross, cross
        rest = self.starts[1:]
        return Bank(
            self.ideas, self.mjd, self.epoch_mjd, state, covariance, self.merit, self.steps, rest
        )

    def innovation(self, value: Value) -> Innovation:
        """Of a value of the bank's own date."""
        row, angle = self._phase_row(), math.tau * (value.mjd % 1)
        parts = {"sine": math.sin(angle), "cosine": math.cos(angle), "start": -1.0}
        parts |= {"bias": value.run_days or 1.0, "wander": 1.0}
        for role, place in self.ideas.places[value.source]:
            row[place] = parts[role]
        cross = (row @ self.covariance.reshape(len(row), -1)).reshape(self.state.shape)
        variance = np.maximum(row @ cross, 0.0)
        variance += self.ideas.value_noise[value.source] * value.sigma_ns**2
        return Innovation(value.offset_ns - row @ self.state, variance, cross)

    def updated(self, innovation: Innovation, merit: Merit | None = None) -> "Bank":
        root = np.sqrt(innovation.variance)
        gain = innovation.cross / root
        covariance = gain[:, None] * -gain[None, :]
        covariance += self.covariance
        return self._with(self.state + gain * (innovation.error_ns / root), covariance, merit)

    def stepped(self, innovation: Innovation, days: float, *, in_rate: bool) -> "Bank":
        """Allow for a step within these last days that explains a great surprise.

        Each filter has its own idea of that, unless all are to take it as one `in_rate`.
        """
        excess = np.maximum(innovation.error_ns**2 / self.merit.scale - innovation.variance, 0.0)
        of_time, of_rate = (0.0, excess) if in_rate else self.ideas.takes_as_step * excess
        covariance = self.covariance.copy()
        covariance[PHASE, PHASE] += of_time
        # At any time in those days, as a random walk of the rate has it
        shape = np.array([[1, 1.5 / days], [1.5 / days, 3 / days**2]])
        covariance[: RATE + 1, : RATE + 1] += shape[:, :, None] * of_rate
        sizes = np.sqrt(shape[RATE, RATE] * of_rate * self.merit.scale)
        return self._with(self.state, covariance).with_rate_step(sizes)

    def with_rate_step(self, sizes_ns_per_day: Floats) -> "Bank":
        """Remember it, so that forecasts expect more of its kind."""
        counted = np.array([sizes_ns_per_day != 0, sizes_ns_per_day**2])
        return replace(self, steps=self.steps + counted)

    def rate_steps(self) -> tuple[float, float]:
        """How many there have been, and their rms size, over all filters."""
        count, squares = (self.steps @ self.merit.weights).tolist()
        return count, math.sqrt(squares / count) if count else 0.0

    def loosened(
        self, direction: dict[int, float], variance: Floats | float, shift: float = 0.0
    ) -> "Bank":
        """As after a step of some states together, whose size is `shift` with this variance."""
        along = np.zeros(len(self.state))
        along[list(direction)] = list(direction.values())
        covariance = self.covariance + np.outer(along, along)[:, :, None] * variance
        return self._with(self.state + shift * along[:, None], covariance)
