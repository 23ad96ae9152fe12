"""The paper's closed forms. They assume many even samples, a parabola, and no white PM.

The fit covers T = N tau0, and the time t counts from its start, not from its end.
"""

import math
from typing import Literal, TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from timesteer.metrology.arrays import Floats, as_floats
from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.noise.levels import NoiseLevels, level_vector

Noise: TypeAlias = Literal["white-fm", "flicker-fm", "random-walk-fm"]
PLACES: dict[Noise, int] = {"white-fm": 1, "flicker-fm": 2, "random-walk-fm": 3}  # in level_vector

# Polynomials in u = t / T, lowest power first
_WHITE = (1, -19, 69, -100, 50)
_FLICKER, _FLICKER_LOG = (1, -20, 136, -424, 692, -576, 192), (0, 0, 0, 96, -480, 864, -672, 192)
_RANDOM_WALK = (23, -294, 933, -1110, 450)
_SERIES_FROM, _SERIES_TERMS = 4.0, 40


def orthonormal_polynomials(count: int, steps: ArrayLike) -> Floats:
    """Eq. 2: the three discrete Chebyshev (Gram) polynomials, in columns, at t / tau0 = steps."""
    if count < 3:
        raise NotEnoughDataError("a parabola needs 3 samples")
    n, i = float(count), np.atleast_1d(as_floats(steps))
    first = math.sqrt(3 / ((n - 1) * n * (n + 1)))
    second = math.sqrt(5 / ((n - 2) * (n - 1) * n * (n + 1) * (n + 2)))
    return np.column_stack(
        [
            np.full_like(i, 1 / math.sqrt(n)),
            first * (2 * i - (n - 1)),
            second * (6 * i**2 - 6 * (n - 1) * i + (n - 2) * (n - 1)),
        ]
    )


def fit_parabola(offset_ns: ArrayLike) -> Floats:
    """Eq. 12: P0, P1 and P2 of evenly spaced samples; of each row, if there are several."""
    values = as_floats(offset_ns)
    return values @ orthonormal_polynomials(values.shape[-1], np.arange(values.shape[-1]))


def tie_variance_ns2(levels: NoiseLevels, fit_days: float, horizon_days: float) -> float:
    """The sum of eqs. 20, 21 and 22, at t = T + horizon."""
    return float(_k(levels) @ _tie_terms(fit_days, horizon_days))


def residual_variance_ns2(levels: NoiseLevels, fit_days: float) -> float:
    """The sum of eqs. 23 and 25, and of 3 pi^2 k T / 35 for white FM, which the paper lacks."""
    return float(_k(levels) @ _residual_terms(fit_days))


def tie_variance_from_residuals_ns2(
    residual_ns2: float, noise: Noise, fit_days: float, horizon_days: float
) -> float:
    """Eq. 24 for flicker FM, eq. 26 for random-walk FM, and their like for white FM."""
    ratios = _tie_terms(fit_days, horizon_days) / _residual_terms(fit_days)
    return residual_ns2 * float(ratios[place_of(noise) - 1])


def place_of(noise: Noise) -> int:
    if noise not in PLACES:
        raise ValueError(f"{noise!r} is not one of {', '.join(PLACES)}")
    return PLACES[noise]


def _k(levels: NoiseLevels) -> Floats:
    return level_vector(levels)[1:] / (4 * math.pi**2)


def _residual_terms(span: float) -> Floats:
    return math.pi**2 * np.array([3 * span / 35, span**2 / 24, math.pi**2 * span**3 / 315])


def _tie_terms(span: float, horizon: float) -> Floats:
    if not (span > 0 and horizon >= 0):
        raise ValueError("the fit must have a length, and the horizon must not be negative")
    u = 1 + horizon / span
    return math.pi**2 * np.array(
        [
            6 * span / 35 * polyval(u, _WHITE),
            span**2 / 8 * _flicker_bracket(u),
            2 * math.pi**2 * span**3 / 315 * polyval(u, _RANDOM_WALK),
        ]
    )


def _flicker_bracket(u: float) -> float:
    """That of eq. 21. Far out its two highest powers cancel, so they are cancelled exactly."""
    if u < _SERIES_FROM:
        logarithm = math.log1p(-1 / u) if u > 1 else 0.0  # its factor vanishes at u = 1
        return float(polyval(u, _FLICKER) + logarithm * polyval(u, _FLICKER_LOG))
    total = 0.0
    for power in range(4, 4 - _SERIES_TERMS, -1):  # with ln(1 - 1/u) = -sum(1 / (n u^n))
        from_log = sum(c / (p - power) for p, c in enumerate(_FLICKER_LOG) if p > power)
        total += ((_FLICKER[power] if power >= 0 else 0) - from_log) * u**power
    return total
