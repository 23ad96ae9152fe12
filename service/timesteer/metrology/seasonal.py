"""The seasonal model of a clock's frequency (Bava, Cordara, Pettiti and Tavella, eq. 4).

    y(x) = b + c x + A sin w (x + e)

with x in days from `epoch_mjd`. The paper iterates by Gauss-Newton. The model is linear in
A cos we and A sin we, so one linear least-squares solution gives the same minimum.
"""

import math
from dataclasses import dataclass

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.averages import WINDOW_DAYS
from timesteer.units import DAYS_PER_YEAR, NS_PER_DAY

ANNUAL_RADIANS_PER_DAY = 2 * math.pi / DAYS_PER_YEAR
# The paper's shortest record. On much less, the annual term cannot be told from drift.
SHORTEST_SPAN_DAYS = 450
_FEWEST_FREQUENCIES = 30


@dataclass(frozen=True)
class SeasonalFit:
    """In fractional frequency of the clock against the reference, as in the paper's Table 4."""

    epoch_mjd: float
    span_days: float
    frequency: float  # b
    drift_per_year: float  # c
    amplitude: float  # A, of either sign, so that e stays within a quarter year
    phase_days: float  # e
    residual: float  # standard deviation of the ten-day frequencies about the fit

    @property
    def amplitude_ns_per_day(self) -> float:
        return abs(self.amplitude) * NS_PER_DAY


def fit_seasonal(mjd: Floats, offset_ns: Floats) -> SeasonalFit | None:
    """Fit to ten-day averages of reference minus clock; None when they are not enough."""
    adjacent = np.isclose(np.diff(mjd), WINDOW_DAYS)
    if adjacent.sum() < _FEWEST_FREQUENCIES or mjd[-1] - mjd[0] < SHORTEST_SPAN_DAYS:
        return None
    days = (mjd[:-1] + WINDOW_DAYS / 2 - mjd[0])[adjacent]
    frequency = -np.diff(offset_ns)[adjacent] / WINDOW_DAYS / NS_PER_DAY
    # Averaging and differencing over ten days each shrink a sine by the same sinc.
    gain = np.sinc(WINDOW_DAYS / DAYS_PER_YEAR) ** 2
    angle = ANNUAL_RADIANS_PER_DAY * days
    design = np.column_stack(
        [np.ones_like(days), days / DAYS_PER_YEAR, gain * np.sin(angle), gain * np.cos(angle)]
    )
    solution = np.linalg.lstsq(design, frequency, rcond=None)[0]
    level, drift, sine, cosine = map(float, solution)
    sign = math.copysign(1.0, sine)
    residuals = frequency - design @ solution
    return SeasonalFit(
        epoch_mjd=float(mjd[0]),
        span_days=float(mjd[-1] - mjd[0]),
        frequency=level,
        drift_per_year=drift,
        amplitude=sign * math.hypot(sine, cosine),
        phase_days=math.atan2(sign * cosine, sign * sine) / ANNUAL_RADIANS_PER_DAY,
        residual=math.sqrt(float(residuals @ residuals) / (len(days) - len(solution))),
    )
