"""Noise levels from a record, with what the record leaves open.

The combinations of samples that cancel the clock's model are resolved into modes, in which white
and random-walk FM are exactly uncorrelated, and the other two noises very nearly. The modes are
like a periodogram that allows for gaps, averaging and the fit. Their likelihood is evaluated for
some thousands of mixtures of the four noises, with the overall scale integrated out.

Keeping all mixtures matters. A random walk that is just too weak to be seen in the record still
rules a long forecast, and a single best fit would set it to zero.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit

from timesteer.metrology.arrays import Floats
from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.noise import covariance
from timesteer.metrology.noise.covariance import NO_AVERAGING, Averaging
from timesteer.metrology.noise.levels import NoiseLevels, levels_of
from timesteer.metrology.trends import contrasts

FEWEST_MODES = 4
_MOST_SAMPLES, _THINNING = 400, 6  # a longer record is seen at several spacings
_BANDS = 40
_CROSSOVERS = {2: 96, 3: 48, 4: 24}  # tried between neighbours, by the number of noises present
_BEYOND = 1.5  # how far outside the modes' frequencies a crossover may lie, as a factor
_SLOPES = np.array([0.0, 2.0, 3.0, 4.0])  # of S_x(f), downwards
_PRIOR_PER_NOISE = 0.25  # each further noise makes a mixture this much less likely
_NEGLIGIBLE, _GROUPS_PER_NEPER = 1e-5, 20


@dataclass(frozen=True)
class NoiseEstimate:
    """Mixtures of the four noises, with their probabilities."""

    mixtures: Floats  # rows like `level_vector`
    probabilities: Floats
    freedom: float  # of the scale of each; infinite where the levels are known
    best: Floats  # the mixture that fits best, of the likeliest set of noises

    @property
    def levels(self) -> NoiseLevels:
        return levels_of(self.best)

    def half_width(self, variances: Floats, confidence: float) -> float:
        """Of the central interval of an error that has these variances for unit levels."""
        tail, each = (1 - confidence) / 2, np.maximum(self.mixtures @ variances, 1e-300)
        # Mixtures whose variances are within a few per cent count as one, for speed.
        groups = (_GROUPS_PER_NEPER * np.log(each / each.min())).astype(int)
        chances = np.bincount(groups, self.probabilities)
        totals = np.bincount(groups, self.probabilities * each)[chances > 0]
        chances = chances[chances > 0]
        sigmas, factor = np.sqrt(totals / chances), -float(stdtrit(self.freedom, tail))
        if len(sigmas) == 1:
            return factor * float(sigmas[0])

        def excess(width: float) -> float:
            return float(chances @ stdtr(self.freedom, -width / sigmas)) - tail

        low, high = 0.999 * factor * sigmas[0], 1.001 * factor * sigmas[-1]
        return float(brentq(excess, low, high, xtol=1e-6 * low, rtol=1e-6, maxiter=2000))


def known_noise(vector: Floats) -> NoiseEstimate:
    return NoiseEstimate(vector[None], np.ones(1), math.inf, vector)


class NoiseEstimator:
    """For records on these dates. `columns` is their model, and must hold a straight line."""

    def __init__(self, days: Floats, columns: Floats, averaging: Averaging = NO_AVERAGING) -> None:
        needed = columns.shape[1] + FEWEST_MODES
        if len(days) < needed:
            raise NotEnoughDataError(
                f"noise levels need {needed} samples, and there are {len(days)}"
            )
        self._views, spectra = [], []
        for chosen, coarsest in _views(len(days)):
            modes, spectrum = _modes(days[chosen], columns[chosen], averaging)
            # What is slow for this view is left to the next, which has more of it.
            kept = slice(0 if coarsest else len(spectrum) // _THINNING, None)
            self._views.append((chosen, modes[kept]))
            spectra.append(spectrum[kept])
        spectrum = np.concatenate(spectra)
        frequency = np.sqrt(spectrum[:, 1] / spectrum[:, 3])
        self._white, self._freedom = spectrum[:, 1], len(spectrum)
        position = np.log(frequency / frequency.min())
        bands = np.round(_BANDS * position / position.max())
        _, self._band, self._counts = np.unique(bands, return_inverse=True, return_counts=True)
        banded = [np.bincount(self._band, each / self._white) / self._counts for each in spectrum.T]
        self._shapes, self._noise_set, self._log_prior = _mixtures(np.array(banded))
        variances = self._shapes @ np.array(banded)
        self._inverse, self._log_determinant = 1 / variances, np.log(variances) @ self._counts

    def estimate(self, offset_ns: Floats) -> NoiseEstimate:
        amplitudes = np.concatenate([modes @ offset_ns[chosen] for chosen, modes in self._views])
        power = np.bincount(self._band, amplitudes**2 / self._white) + 1e-60
        scales = self._inverse @ power / self._freedom
        fit = self._log_prior - (self._log_determinant + self._freedom * np.log(scales)) / 2
        chances = np.exp(fit - fit.max())
        likeliest = self._noise_set == np.bincount(self._noise_set, chances).argmax()
        mixtures, kept = self._shapes * scales[:, None], chances > _NEGLIGIBLE
        best = mixtures[(chances * likeliest).argmax()]
        return NoiseEstimate(
            mixtures[kept], chances[kept] / chances[kept].sum(), self._freedom, best
        )


def _views(count: int) -> Iterator[tuple[slice, bool]]:
    """The newest samples at ever wider spacing, and whether a view is the whole record's."""
    step, widest = 1, math.ceil(count / _MOST_SAMPLES)
    while step < widest:
        yield slice(count - 1 - step * (_MOST_SAMPLES - 1), None, step), False
        step *= _THINNING
    yield slice((count - 1) % widest, None, widest), True


def _modes(days: Floats, columns: Floats, averaging: Averaging) -> tuple[Floats, Floats]:
    """Weights of the samples, slowest mode first; and each mode's variance under each noise."""
    basis = contrasts(columns)
    projected = basis.T @ covariance.among(days, averaging) @ basis
    # A little white PM keeps dates that nearly coincide from making the problem singular.
    floor = 1e-9 * np.trace(projected[1]) / len(days) ** 2
    vectors = eigh(projected[3], projected[1] + floor * projected[0])[1][:, ::-1]
    spectrum = ((projected @ vectors) * vectors).sum(axis=1).T
    return (basis @ vectors).T, np.maximum(spectrum, 1e-14 * spectrum.max(axis=0))


def _mixtures(spectra: Floats) -> tuple[Floats, NDArray[np.int_], Floats]:
    """Shapes of the noise, the set of noises that each has, and the logarithm of its prior.

    In each set, the frequencies at which one noise takes over from the next are evenly spread on
    a logarithmic scale.
    """
    frequency = np.log(spectra[1] / spectra[3]) / 2
    shapes, sets, priors = [], [], []
    present = (noises for size in range(1, 5) for noises in combinations(range(4), size))
    for number, noises in enumerate(present):
        logs = np.zeros((1, 1))
        if (steps := len(noises) - 1) > 0:
            reach = math.log(_BEYOND)
            grid = np.linspace(
                frequency[-1] + reach, frequency[0] - reach, _CROSSOVERS[len(noises)]
            )
            picks = np.indices((len(grid),) * steps).reshape(steps, -1)
            picks = picks[:, (np.diff(picks, axis=0) >= -1).all(axis=0)]
            logs = np.zeros((picks.shape[1], len(noises)))
            for step in range(steps):
                faster, slower = noises[step : step + 2]
                ratio = np.interp(grid, frequency, np.log(spectra[faster] / spectra[slower]))
                ratio += (_SLOPES[slower] - _SLOPES[faster]) * (
                    grid - grid.clip(frequency[0], frequency[-1])
                )
                logs[:, step + 1] = logs[:, step] + ratio[picks[step]]
        shape = np.zeros((len(logs), 4))
        shape[:, noises] = np.exp(logs)
        shapes.append(shape)
        sets.append(np.full(len(shape), number))
        priors.append(np.full(len(shape), math.log(_PRIOR_PER_NOISE**steps / len(shape))))
    return np.concatenate(shapes), np.concatenate(sets), np.concatenate(priors)
