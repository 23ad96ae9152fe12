"""A bank of Kalman filters, each with its own idea of the clock, scored on its predictions.

State, in ns and days: phase, rate and drift of UTC - master; the sine and cosine amplitudes of
an annual term (together, the terms of Bava's eq. 4); and one bias for each source.

Noise: white and random-walk frequency noise, a wandering drift, white measurement noise, and
biases that walk slowly. Every variance is a multiple of the clock's white frequency noise. That
one scale is learned from each filter's recent innovations, so the same grid serves a maser and a
rubidium.

Assumptions: values come in order of date. Flicker noise has no state; the mixture of filters
stands in for it. The annual term keeps its amplitude and phase.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY

PHASE, RATE, DRIFT, SINE, COSINE, FIRST_BIAS = range(6)

# The grid. Variances are in units of the white frequency noise, taken as 1 ns^2/day.
_MEASUREMENT_FACTORS = (1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2)
_RATE_WALKS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 1e1)
_DRIFTS = ((0.0, 0.0), (1e-4, 0.0), (1.0, 0.0), (1.0, 1e-4))  # prior; walk over the rate's
_ANNUAL_PRIORS = (0.0, 1e3, 1e6)
_GRID = itertools.product(_MEASUREMENT_FACTORS, _RATE_WALKS, _DRIFTS, _ANNUAL_PRIORS)
MEASUREMENT, RATE_WALK, DRIFT_PRIOR, DRIFT_WALK, ANNUAL_PRIOR = np.array(
    [(factor, walk, drift[0], drift[1] * walk, annual) for factor, walk, drift, annual in _GRID]
).T

_UNKNOWN = 1e8  # variance of a phase or rate about which nothing is known
_BIAS_WALK_DAYS = 1000.0  # a bias moves by its own size in this time
_SCORE_MEMORY = 100.0  # values
_SCALE_MEMORY = 40.0  # values
_PRIOR_DEGREES = 1.0  # the clock type's typical noise counts as this many values
_TAIL_DEGREES = 4.0  # of the Student distribution that scores predictions
_SMALLEST_SCALE = 1e-8  # keeps a noise-free record finite


def process_noise(days: float) -> Floats:
    """The exact covariance that each filter's noise adds to phase, rate and drift."""
    t = days
    white = [[t, 0, 0], [0, 0, 0], [0, 0, 0]]
    walk = [[t**3 / 3, t**2 / 2, 0], [t**2 / 2, t, 0], [0, 0, 0]]
    run = [[t**5 / 20, t**4 / 8, t**3 / 6], [t**4 / 8, t**3 / 3, t**2 / 2], [t**3 / 6, t**2 / 2, t]]
    shapes = np.array([white, walk, run])[..., None]
    noise: Floats = shapes[0] + shapes[1] * RATE_WALK + shapes[2] * DRIFT_WALK
    return noise


@dataclass(frozen=True)
class Innovation:
    """How one value differs from what each filter expected."""

    error_ns: Floats
    variance: Floats  # in units of the scale
    cross: Floats  # covariance between the state and the value


@dataclass(frozen=True)
class Bank:
    """All filters at one date. The last axis of each array runs over the filters."""

    mjd: float
    epoch_mjd: float  # where the annual term's angle is zero
    bias_variances: Floats  # by source
    state: Floats
    covariance: Floats  # in units of the scale
    scale: Floats  # white frequency noise, ns^2/day
    degrees: float  # how many values the scale rests on
    score: Floats  # fading sum of log predictive likelihoods

    @classmethod
    def start(
        cls, mjd: float, offset_ns: float, biases_ns: Sequence[float], white_fm_ns: float
    ) -> "Bank":
        size, filters = FIRST_BIAS + len(biases_ns), len(MEASUREMENT)
        bias_variances = np.square(np.array(biases_ns, dtype=np.float64))
        state, covariance = np.zeros((size, filters)), np.zeros((size, size, filters))
        state[PHASE] = offset_ns
        priors = [_UNKNOWN, _UNKNOWN, DRIFT_PRIOR, ANNUAL_PRIOR, ANNUAL_PRIOR]
        priors += [variance * MEASUREMENT for variance in bias_variances]
        for index, prior in enumerate(priors):
            covariance[index, index] = prior
        scale, score = np.full(filters, white_fm_ns**2), np.zeros(filters)
        return cls(mjd, mjd, bias_variances, state, covariance, scale, _PRIOR_DEGREES, score)

    @property
    def weights(self) -> Floats:
        weights: Floats = np.exp(self.score - self.score.max())
        return weights / float(weights.sum())

    def sensitivity(self, mjd: Floats) -> Floats:
        """One row for each date: how UTC - master then follows from the present state."""
        days, angle = mjd - self.mjd, ANNUAL_RADIANS_PER_DAY * (mjd - self.epoch_mjd)
        rows = np.zeros((len(mjd), len(self.state)))
        rows[:, PHASE], rows[:, RATE], rows[:, DRIFT] = 1.0, days, days**2 / 2
        rows[:, SINE], rows[:, COSINE] = np.sin(angle), np.cos(angle)
        return rows

    def advanced(self, mjd: float) -> "Bank":
        days, size = mjd - self.mjd, len(self.state)
        if days == 0:
            return self
        step = np.eye(size)
        step[PHASE, RATE] = step[RATE, DRIFT] = days
        step[PHASE, DRIFT] = days**2 / 2
        covariance = step @ (step @ self.covariance.reshape(size, -1)).reshape(size, size, -1)
        covariance[:SINE, :SINE] += process_noise(days)
        for index, variance in enumerate(self.bias_variances, FIRST_BIAS):
            covariance[index, index] += variance * days / _BIAS_WALK_DAYS * MEASUREMENT
        return replace(self, mjd=mjd, state=step @ self.state, covariance=covariance)

    def innovation(self, source: int, offset_ns: float, noise_ns: float) -> Innovation:
        row = self.sensitivity(np.array([self.mjd]))[0]
        row[FIRST_BIAS + source] = 1.0
        cross = row @ self.covariance
        variance = np.maximum(row @ cross, 0.0) + MEASUREMENT * noise_ns**2
        return Innovation(offset_ns - row @ self.state, variance, cross)

    def surprise(self, innovation: Innovation) -> float:
        """By how many standard deviations a value misses the prediction of the whole bank."""
        weights = self.weights
        error = float(weights @ innovation.error_ns)
        spread = self.scale * innovation.variance + (innovation.error_ns - error) ** 2
        return abs(error) / math.sqrt(float(weights @ spread))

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
            score=self.score * (1 - 1 / _SCORE_MEMORY) + likelihood,
        )

    def updated(self, innovation: Innovation) -> "Bank":
        root = np.sqrt(innovation.variance)
        gain = innovation.cross / root
        return replace(
            self,
            state=self.state + gain * (innovation.error_ns / root),
            covariance=self.covariance - gain[:, None] * gain[None, :],
        )

    def unmoored(self) -> "Bank":
        """Forget phase and rate, as after a step in either."""
        covariance = self.covariance.copy()
        covariance[PHASE, PHASE] += _UNKNOWN
        covariance[RATE, RATE] += _UNKNOWN
        return replace(self, covariance=covariance)
