"""The ideas of a clock that the filters of a bank hold, one for each filter.

State, in ns and days: phase, rate and drift; a second drift that fades within months, as that of
a clock which answers the weather or ages unevenly; the sine and cosine terms of an annual and a
half-annual term; with a room, the coefficients of humidity and temperature; each source's bias.

Every variance is a multiple of the clock's white frequency noise, taken as 1 ns²/day. So the same
ideas serve a maser and a rubidium. They are spread evenly over the logarithms of all variances at
once, and each term is absent from a share of them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from timesteer.metrology.arrays import Floats
from timesteer.steering.room import DELAYS_DAYS

PHASE, RATE, DRIFT, FADING, ANNUAL, HALF_ANNUAL, ROOM = 0, 1, 2, 3, 4, 6, 8
UNKNOWN = 1e8  # variance of a phase or rate about which nothing is known
_FILTERS, _FADING_DAYS = 256, 60.0
_BIAS_WALK_DAYS = 1000.0  # a bias moves by about its own size in this time
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53)
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """The last axis of each array runs over the filters."""

    priors: Floats  # variance of each state at the start
    walks: Floats  # what phase, rate, drift and fading drift each gain in variance in a day
    bias_walks: Floats  # by source
    link_noise: Floats  # variance of a value over the square of its source's `noise_ns`, by source
    delays: NDArray[np.intp] | None  # of humidity and temperature, as places in DELAYS_DAYS

    @property
    def first_bias(self) -> int:
        return len(self.priors) - len(self.bias_walks)


@lru_cache(maxsize=8)
def hypotheses(biases_ns: tuple[float, ...], *, seasonal: bool, room: bool) -> Hypotheses:
    count = _FILTERS * (1 + room)
    # Richtmyer's sequence: even in many dimensions, and the same on every machine.
    even = iter((0.5 + np.outer(np.sqrt(_PRIMES), np.arange(count))) % 1)

    def spread(low: float, high: float, absent: float = 0.0) -> Floats:
        share = (next(even) - absent) / (1 - absent)
        return np.where(share < 0, 0.0, 10 ** (low + (high - low) * share))

    rate_walk, link, annual = spread(-6, 1), spread(-2.5, 3), spread(-3, 3, 0.55) * seasonal
    fading, drift, drift_walk = spread(-7, 1, 0.6), spread(-7, 1, 0.2), spread(-12, -4, 0.4)
    half_annual = annual / 4 * (next(even) > 0.5)
    bias_walk, unlike = spread(-1.5, 0.5), spread(-0.7, 0.7)
    priors = [UNKNOWN + 0 * link, UNKNOWN + 0 * link, drift, fading, annual, annual]
    priors += [half_annual, half_annual]
    delays = None
    if room:
        second_half = np.arange(count) >= _FILTERS
        priors += [spread(-2.5, 1, 0.2) * second_half, spread(-2.5, 1, 0.6) * second_half]
        # Temperature mostly acts at once; damp takes weeks to reach the parts that it detunes.
        delays = (np.array([next(even), next(even) ** 3]) * len(DELAYS_DAYS)).astype(np.intp)
    biases = np.square(biases_ns)[:, None] * link
    return Hypotheses(
        priors=np.vstack([*priors, biases]),
        walks=np.array([1 + 0 * link, rate_walk, drift_walk, 2 * fading / _FADING_DAYS]),
        bias_walks=biases * bias_walk / _BIAS_WALK_DAYS,
        link_noise=np.array([link * unlike if bias else link for bias in biases_ns]),
        delays=delays,
    )


def phase_response(days: Floats) -> Floats:
    """What each of the four moving states adds to the phase in this time, along a new last axis."""
    fading = _FADING_DAYS * (days + _FADING_DAYS * np.expm1(-days / _FADING_DAYS))
    return np.stack([np.ones_like(days), days, days**2 / 2, fading], axis=-1)


def phase_noise(days: Floats) -> Floats:
    """The variance that a unit walk of each of them adds to the phase in this time."""
    squares = phase_response(days[:, None] * (_NODES + 1) / 2) ** 2
    noise: Floats = days[:, None] / 2 * (_NODE_WEIGHTS @ squares)
    return noise


def _transition(days: float) -> Floats:
    left = np.exp(-days / _FADING_DAYS)
    rate = [0, 1, days, _FADING_DAYS * (1 - left)]
    return np.array([phase_response(np.array(days)), rate, [0, 0, 1, 0], [0, 0, 0, left]])


@lru_cache(maxsize=64)
def motion(days: float) -> tuple[Floats, Floats]:
    """Of the four moving states: their transition, and their covariance from each unit walk."""
    steps = np.array([_transition(days * (node + 1) / 2) for node in _NODES])
    return _transition(days), np.einsum("n,nik,njk->ijk", _NODE_WEIGHTS * days / 2, steps, steps)
