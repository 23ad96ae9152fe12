"""The exact distribution of the TIE over its estimate from the residuals (eqs. 24 and 26).

The residuals of a red noise have two or three degrees of freedom, and the TIE is correlated with
them, so neither the normal factors nor Student's hold. But |TIE| > k sigma says that a quadratic
form in normal variables is positive, and that form has one positive eigenvalue. Craig's formula
for the normal tail then gives the probability as a smooth integral.
"""

import math

import numpy as np
from scipy.optimize import brentq

from timesteer.metrology.arrays import Floats
from timesteer.metrology.noise import covariance
from timesteer.metrology.noise.covariance import Averaging
from timesteer.metrology.trends import Model, contrasts, design

_MOST_DATES = 80  # more of them change the factors by less than a per cent
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


class ResidualBounds:
    def __init__(
        self, days: Floats, horizon_days: float, place: int, model: Model, averaging: Averaging
    ) -> None:
        """`place` is that of the dominant noise in `level_vector`."""
        instant = days[-1] + horizon_days
        if len(days) > _MOST_DATES:
            days = np.array([part.mean() for part in np.array_split(days, _MOST_DATES)])
        columns = design(days, model, averaging)
        basis, triangle = np.linalg.qr(columns)
        weights = basis @ np.linalg.solve(triangle.T, design(np.array([instant]), model)[0])
        among = covariance.among(days, averaging)[place]
        across = covariance.with_instant(days, instant, averaging)[place]
        rest = contrasts(columns)
        shared = rest.T @ (across - among @ weights)
        residual, tie = rest.T @ among @ rest, weights @ (among @ weights - 2 * across)
        joint = np.block([[tie, shared], [shared[:, None], residual]])
        scales = np.sqrt(np.append(tie, np.full(len(shared), np.trace(residual))))
        values, vectors = np.linalg.eigh(joint / np.outer(scales, scales))
        root = vectors * np.sqrt(np.maximum(values, 0.0))
        self._tie, self._residuals = np.outer(root[0], root[0]), root[1:].T @ root[1:]

    def coverage(self, factor: float) -> float:
        """The share of realisations within `factor` times the sigma from their own residuals."""
        values = np.linalg.eigvalsh(self._tie - factor**2 * self._residuals)
        if values[-1] <= 0:
            return 1.0
        ratios = np.maximum(-values[:-1], 0.0) / values[-1]
        sines = np.sin(math.pi / 4 * (_NODES + 1)) ** 2
        return 1 - float(_WEIGHTS @ np.exp(-np.log1p(ratios / sines[:, None]).sum(axis=1) / 2)) / 2

    def factor(self, confidence: float) -> float:
        def excess(logarithm: float) -> float:
            return self.coverage(math.exp(logarithm)) - confidence

        return math.exp(brentq(excess, -7.0, 9.0, xtol=1e-4))
