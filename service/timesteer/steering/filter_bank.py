"""A bank of Kalman filters, each with its own idea of the clock, scored on its predictions.

`hypotheses` has the states and the noise. Each filter learns one scale for all its variances from
its recent innovations. Its weight follows from how well it foretold each value before seeing it, so
a term counts only as far as it has improved real forecasts.

Assumptions: values come in order of date. Flicker noise has no state; the mixture of filters
stands in for it. The seasonal terms and the room's coefficients are constant.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY
from timesteer.steering.hypotheses import (
    ANNUAL,
    PHASE,
    ROOM,
    Hypotheses,
    motion,
    phase_noise,
    phase_response,
)

_SCORE_MEMORY = 300.0  # values
_SCORE_TRUST = 0.5  # no filter is the truth, so the likelihood is not taken at its word
_SCALE_MEMORY = 40.0  # values
_PRIOR_DEGREES = 1.0  # the clock type's typical noise counts as this many values
_TAIL_DEGREES = 4.0  # of the Student distribution that scores predictions
_SMALLEST_SCALE = 1e-8  # keeps a noise-free record finite
_SMALLEST_WEIGHT = 1e-5  # that is worth a filter's part in a forecast
_RADIANS_PER_DAY = ANNUAL_RADIANS_PER_DAY * np.array([1, 1, 2, 2])
_QUARTER_TURNS = np.pi / 2 * np.array([0, 1, 0, 1])


@dataclass(frozen=True)
class Innovation:
    """How one value differs from what each filter expected."""

    error_ns: Floats
    variance: Floats  # in units of the scale
    cross: Floats  # covariance between the state and the value


@dataclass(frozen=True)
class Bank:
    """All filters at one date. The last axis of each array runs over the filters."""

    ideas: Hypotheses
    mjd: float
    epoch_mjd: float  # where the seasonal terms' angle is zero
    state: Floats
    covariance: Floats  # in units of the scale
    scale: Floats  # white frequency noise, ns^2/day
    degrees: float  # how many values the scale rests on
    score: Floats  # fading sum of log predictive likelihoods

    @classmethod
    def start(cls, ideas: Hypotheses, mjd: float, offset_ns: float, white_fm_ns: float) -> "Bank":
        state = np.zeros_like(ideas.priors)
        state[PHASE] = offset_ns
        covariance = np.eye(len(state))[:, :, None] * ideas.priors
        # At first a clock is expected to be like its type: little in its rate but white noise.
        unusual = 30 * ideas.walks[1] + 900 * ideas.priors[2:ANNUAL].sum(axis=0)
        score = -0.5 * np.log1p(unusual + ideas.priors[ANNUAL] / 10)
        scale = np.full(len(score), white_fm_ns**2)
        return cls(ideas, mjd, mjd, state, covariance, scale, _PRIOR_DEGREES, score)

    @cached_property
    def weights(self) -> Floats:
        weights: Floats = np.exp(self.score - self.score.max())
        return weights / float(weights.sum())

    def _seasons(self, mjd: Floats | float) -> Floats:
        angles = np.multiply.outer(mjd - self.epoch_mjd, _RADIANS_PER_DAY) + _QUARTER_TURNS
        return np.sin(angles) / _RADIANS_PER_DAY

    def predict(
        self, mjd: Floats, exposure: Floats | None, noise_ns: float = 0.0
    ) -> tuple[Floats, Floats]:
        """Mean and variance of the phase at these dates, over all filters that have a weight.

        The variance is the error of the fitted state carried forward, plus the clock's noise
        since the last value, plus the disagreement between the filters.
        """
        ideas, size = self.ideas, self.ideas.first_bias
        kept = np.flatnonzero(self.weights > _SMALLEST_WEIGHT)
        weights = self.weights[kept] / self.weights[kept].sum()
        rows = np.empty((len(kept), len(mjd), size))
        rows[..., :ANNUAL] = phase_response(mjd - self.mjd)
        rows[..., ANNUAL:ROOM] = self._seasons(mjd)
        if ideas.delays is not None and exposure is not None:
            rows[..., ROOM:] = exposure[:, [[0], [1]], ideas.delays[:, kept]].transpose(2, 0, 1)
        covariance = np.ascontiguousarray(self.covariance[:size, :size, kept].transpose(2, 0, 1))
        variances = np.maximum(np.einsum("nds,nds->nd", rows @ covariance, rows), 0.0)
        variances += ideas.walks[:, kept].T @ phase_noise(np.abs(mjd - self.mjd)).T
        variances += ideas.link_noise[0, kept, None] * noise_ns**2
        means = np.einsum("nds,sn->nd", rows, self.state[:size, kept])
        mean = weights @ means
        return mean, weights @ (self.scale[kept, None] * variances + (means - mean) ** 2)

    def advanced(self, mjd: float) -> "Bank":
        days = mjd - self.mjd
        if days == 0:
            return self
        step, noise = motion(days)
        state, covariance = self.state.copy(), self.covariance.copy()
        state[:ANNUAL] = step @ state[:ANNUAL]
        rows = (step @ covariance[:ANNUAL].reshape(ANNUAL, -1)).reshape(ANNUAL, *state.shape)
        corner = step @ rows[:, :ANNUAL] + noise @ self.ideas.walks
        rows[:, :ANNUAL] = (corner + corner.swapaxes(0, 1)) / 2
        covariance[:ANNUAL], covariance[:, :ANNUAL] = rows, rows.swapaxes(0, 1)
        for index, walk in enumerate(self.ideas.bias_walks, self.ideas.first_bias):
            covariance[index, index] += walk * days
        return replace(self, mjd=mjd, state=state, covariance=covariance)

    def innovation(
        self, source: int, offset_ns: float, noise_ns: float, exposure: Floats
    ) -> Innovation:
        """`exposure` is that of the bank's own date, by quantity and delay."""
        ideas, row = self.ideas, np.zeros_like(self.state)
        row[PHASE] = row[ideas.first_bias + source] = 1.0
        row[ANNUAL:ROOM] = self._seasons(self.mjd)[:, None]
        if ideas.delays is not None:
            row[ROOM : ideas.first_bias] = exposure[[[0], [1]], ideas.delays]
        cross = np.einsum("sn,stn->tn", row, self.covariance)
        variance = np.maximum(np.einsum("sn,sn->n", row, cross), 0.0)
        variance += ideas.link_noise[source] * noise_ns**2
        return Innovation(offset_ns - np.einsum("sn,sn->n", row, self.state), variance, cross)

    def surprise(self, innovation: Innovation) -> tuple[float, float]:
        """By how much a value misses the prediction of the whole bank, and one sigma of that."""
        error = float(self.weights @ innovation.error_ns)
        spread = self.scale * innovation.variance + (innovation.error_ns - error) ** 2
        return error, math.sqrt(float(self.weights @ spread))

    def scored(self, innovation: Innovation) -> "Bank":
        """Credit each filter for its prediction, and let it learn its scale."""
        variance = self.scale * innovation.variance
        squared = innovation.error_ns**2 / variance
        tail = min(_TAIL_DEGREES, self.degrees)
        likelihood = -0.5 * (np.log(variance) + (tail + 1) * np.log1p(squared / tail))
        degrees = self.degrees * (1 - 1 / _SCALE_MEMORY) + 1
        scale = self.scale * (1 + (squared - 1) / degrees)
        return replace(
            self,
            scale=np.maximum(scale, _SMALLEST_SCALE),
            degrees=degrees,
            score=self.score * (1 - 1 / _SCORE_MEMORY) + _SCORE_TRUST * likelihood,
        )

    def updated(self, innovation: Innovation) -> "Bank":
        root = np.sqrt(innovation.variance)
        gain = innovation.cross / root
        covariance = gain[:, None] * -gain[None, :]
        covariance += self.covariance
        state = self.state + gain * (innovation.error_ns / root)
        return replace(self, state=state, covariance=covariance)

    def loosened(
        self, direction: dict[int, float], variance: Floats | float, shift: float = 0.0
    ) -> "Bank":
        """As after a step of some states together, whose size is `shift` with this variance."""
        along = np.zeros(len(self.state))
        along[list(direction)] = list(direction.values())
        covariance = self.covariance + np.outer(along, along)[:, :, None] * variance
        return replace(self, state=self.state + shift * along[:, None], covariance=covariance)
