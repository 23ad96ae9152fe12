"""The Monte Carlo check of Vernotte et al., with their sizes, levels and horizons; tau0 is 1 s."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from timesteer.metrology import tie
from timesteer.metrology.arrays import Floats
from timesteer.metrology.noise import NoiseLevels
from timesteer.metrology.tie.equations import Noise
from timesteer.simulation.noise import phase_noise_ns
from timesteer.units import NS_PER_SECOND, SECONDS_PER_DAY

FITTED = 8640
STEPS = np.array(
    [
        *(8639, 9900, 11350, 13000, 14900, 17000, 19500, 22400),
        *(25700, 29400, 33700, 38600, 44300, 50700, 58100, 65535),
    ]
)
_H_PER_K = 4 * math.pi**2
LEVELS: dict[Noise, NoiseLevels] = {
    "white-fm": NoiseLevels(white_fm=1.4e-4 * _H_PER_K),
    "flicker-fm": NoiseLevels(flicker_fm=3.3e-8 * _H_PER_K),
    "random-walk-fm": NoiseLevels(random_walk_fm=5.0e-12 * _H_PER_K),
}
_BATCH = 50


@dataclass(frozen=True)
class Trial:
    """In seconds, in which the paper's levels give residuals of variance 1."""

    errors: Floats  # by run and step
    residual_variances: Floats  # by run
    equation_sigmas: Floats  # by step, from eqs. 20 to 22

    @property
    def sigmas(self) -> Floats:
        return np.asarray(np.sqrt(np.mean(self.errors**2, axis=0)))

    @property
    def sampling_error(self) -> float:
        """Of `sigmas`, relative."""
        return 1 / math.sqrt(2 * len(self.errors))


def trial(
    noise: Noise, runs: int, seed: int, done: Callable[[int], None] = lambda _: None
) -> Trial:
    rng = np.random.default_rng([seed, list(LEVELS).index(noise)])
    ahead = tie.orthonormal_polynomials(FITTED, STEPS)
    errors, residuals = [], []
    for start in range(0, runs, _BATCH):
        count = min(_BATCH, runs - start)
        phases = phase_noise_ns(LEVELS[noise], STEPS[-1] + 1, 1.0, rng, count) / NS_PER_SECOND
        parameters = tie.fit_parabola(phases[:, :FITTED])
        errors.append(phases[:, STEPS] - parameters @ ahead.T)
        residuals.append(((phases[:, :FITTED] ** 2).sum(1) - (parameters**2).sum(1)) / FITTED)
        done(count)
    # The first step is the fit's last sample, one short of where eq. 21 begins.
    horizons = np.maximum(STEPS - FITTED, 0) / SECONDS_PER_DAY
    variances = [tie.tie_variance_ns2(LEVELS[noise], FITTED / SECONDS_PER_DAY, h) for h in horizons]
    return Trial(np.vstack(errors), np.concatenate(residuals), np.sqrt(variances) / NS_PER_SECOND)
