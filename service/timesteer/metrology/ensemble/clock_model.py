"""A clock of three states, phase, rate and drift, each driven by white noise."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.units import NS_PER_SECOND, SECONDS_PER_DAY

_TO_NS_AND_DAYS = NS_PER_SECOND**2 * float(SECONDS_PER_DAY) ** np.array([1, 3, 5])
LARGEST_LEVELS = (1e-12, 1e-20, 1e-30)  # far above any clock's; they catch a wrong unit


@dataclass(frozen=True)
class ClockNoise:
    """In the units of the paper's Table 1."""

    q1: float  # white FM, s²/s
    q2: float  # random-walk FM, s²/s³
    q3: float  # random-run FM, s²/s⁵

    def __post_init__(self) -> None:
        for name, largest in zip(("q1", "q2", "q3"), LARGEST_LEVELS, strict=True):
            if not 0 < getattr(self, name) <= largest:
                raise ValueError(f"{name} must be above 0 and at most {largest:g}")

    def allan_deviation(self, tau_s: float) -> float:
        return math.sqrt(self.q1 / tau_s + self.q2 * tau_s / 3 + self.q3 * tau_s**3 / 20)

    def hadamard_deviation(self, tau_s: float) -> float:
        return math.sqrt(self.q1 / tau_s + self.q2 * tau_s / 6 + 11 * self.q3 * tau_s**3 / 120)

    def process_noise(self, tau_days: float) -> Floats:
        """Q(tau), exactly, for states in ns, ns/day and ns/day²."""
        return unit_process_noise(tau_days) @ diffusions(self)


CLOCK_NOISE: Mapping[str, ClockNoise] = {
    "caesium": ClockNoise(2.5e-23, 4.44e-37, 5e-53),
    "maser": ClockNoise(2.8e-26, 1.1e-35, 4.4e-51),
    "fountain": ClockNoise(4.4e-27, 1.1e-37, 1.1e-55),
    "rafs": ClockNoise(1.0e-24, 1.1e-35, 2.8e-46),
    # Those are Table 1. These are assumed, with a random walk wide enough for an annual term.
    "vintage-caesium": ClockNoise(4.6e-21, 3e-33, 1e-51),
    "rubidium": ClockNoise(4e-22, 3.5e-29, 3e-44),
}


def diffusions(noise: ClockNoise) -> Floats:
    """q1, q2 and q3 in ns and days."""
    return np.array([noise.q1, noise.q2, noise.q3]) * _TO_NS_AND_DAYS


def transition(tau: float) -> Floats:
    return np.array([[1.0, tau, tau**2 / 2], [0.0, 1.0, tau], [0.0, 0.0, 1.0]])


def unit_process_noise(tau: float) -> Floats:
    """Q(tau) for each q alone, along the last axis."""
    return np.array(
        [
            [[tau, tau**3 / 3, tau**5 / 20], [0, tau**2 / 2, tau**4 / 8], [0, 0, tau**3 / 6]],
            [[0, tau**2 / 2, tau**4 / 8], [0, tau, tau**3 / 3], [0, 0, tau**2 / 2]],
            [[0, 0, tau**3 / 6], [0, 0, tau**2 / 2], [0, 0, tau]],
        ]
    )


def tau_weighted_deviation(clocks: Iterable[ClockNoise], tau_s: float) -> float:
    """The Allan deviation of the mean whose weights, inverse Allan variances, suit this tau."""
    return 1 / math.sqrt(sum(clock.allan_deviation(tau_s) ** -2 for clock in clocks))
