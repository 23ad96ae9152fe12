"""The levels of the four noises that matter to a time scale."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from timesteer.metrology.arrays import Floats, as_floats
from timesteer.units import NS_PER_DAY, NS_PER_SECOND, SECONDS_PER_DAY


@dataclass(frozen=True)
class NoiseLevels:
    """White PM, and S_y(f) = h0 + h-1 / f + h-2 / f^2, one-sided and in SI units.

    The levels of Vernotte et al. are those of S_x(f): h(alpha + 2) = 4 pi^2 k(alpha).
    """

    white_pm_ns: float = 0.0  # the standard deviation of one sample
    white_fm: float = 0.0  # h0, in s
    flicker_fm: float = 0.0  # h-1
    random_walk_fm: float = 0.0  # h-2, in 1/s

    def __post_init__(self) -> None:
        if not all(0 <= level < 1e100 for level in astuple(self)):
            raise ValueError("a noise level must be a finite number, and not negative")

    def allan_deviation(self, tau_s: float) -> float:
        return math.sqrt(
            3 * (self.white_pm_ns / NS_PER_SECOND / tau_s) ** 2
            + self.white_fm / (2 * tau_s)
            + self.flicker_fm * 2 * math.log(2)
            + self.random_walk_fm * 2 * math.pi**2 * tau_s / 3
        )


def level_vector(levels: NoiseLevels) -> Floats:
    """In ns and days, in the order of the fields. Every variance is linear in this vector."""
    return as_floats([levels.white_pm_ns**2, *astuple(levels)[1:]] * _SCALES)


def levels_of(vector: Floats) -> NoiseLevels:
    variance, white, flicker, random_walk = map(float, vector / _SCALES)
    return NoiseLevels(math.sqrt(variance), white, flicker, random_walk)


_SCALES = np.array(
    [1.0, *(NS_PER_DAY**2 * float(SECONDS_PER_DAY) ** power for power in (-1, 0, 1))]
)
