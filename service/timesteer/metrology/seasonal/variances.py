"""The annual term as Allan and Hadamard variances see it (eqs. 6 to 9, figs. 5 and 8 to 10).

The Hadamard variance here is the paper's, with binomial weights: six times today's.
"""

import math
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from timesteer.metrology.arrays import Floats, as_floats
from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.seasonal.record import TenDayRecord, ten_day_record
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY
from timesteer.units import DAYS_PER_YEAR, NS_PER_DAY

Variance: TypeAlias = Literal["allan", "hadamard"]
HALF_YEAR_DAYS = DAYS_PER_YEAR / 2
SPAN_NEEDED_DAYS: dict[Variance, int] = {"allan": 510, "hadamard": 690}
_ORDERS: dict[Variance, int] = {"allan": 2, "hadamard": 3}
_DIVISORS: dict[Variance, int] = {"allan": 2, "hadamard": 1}
_STARTS, _FEWEST_STARTS = 36, 22
_WIDEST_GAP_DAYS = 45


def periodic_variance(
    amplitude: float,
    tau_days: float,
    kind: Variance = "allan",
    *,
    start_radians: float | None = None,
    amplitude_jitter: float = 0.0,
    phase_jitter_radians: float = 0.0,
) -> float:
    """What an annual term of this fractional frequency amplitude adds to the variance.

    Without a start, eq. 6b or 7b. With the starting phase theta0, at tau of half a year, eq. 6a
    or 7a. The jitters are sigma_a / mu_a and sigma_theta; without them these are eqs. 8 and 9.
    """
    angle, scatter = ANNUAL_RADIANS_PER_DAY * tau_days, 1 + amplitude_jitter**2
    coherence = math.exp(-(phase_jitter_radians**2))
    own, shared = {"allan": (1.5, (-2.0, 0.5)), "hadamard": (10.0, (-15.0, 6.0, -1.0))}[kind]
    crossed = coherence * sum(c * math.cos(k * angle) for k, c in enumerate(shared, 1))
    bracket = own * scatter + crossed
    if start_radians is not None:
        if not math.isclose(tau_days, HALF_YEAR_DAYS, rel_tol=0.01):
            raise ValueError("the starting phase matters only at a tau of half a year")
        bracket = own * scatter * (1 - coherence**2 * math.cos(2 * start_radians))
        bracket += 2 * crossed * math.sin(start_radians) ** 2
    return (amplitude / angle) ** 2 * bracket


def variance_from_start(
    mjd: ArrayLike,
    offset_ns: ArrayLike,
    tau_days: float,
    starts_days: ArrayLike,
    kind: Variance = "allan",
) -> Floats:
    """The variance without overlap, from each start after the first sample; NaN for no term."""
    record = ten_day_record(mjd, offset_ns)
    starts = np.atleast_1d(as_floats(starts_days))
    return np.asarray(_variances(record, record.offset_ns[:, None], tau_days, starts, kind)[:, 0])


def annual_rates(record: TenDayRecord, offset_ns: Floats, kind: Variance) -> Floats:
    """S and C in ns/day, for each column of offsets without drift. Their sign is left open.

    By eq. 8a or 9a, the variance at half a year is that of the noise plus a multiple of
    cos^2 w(start + e). The noise is the same from every start, and drops out.
    """
    purpose = f"the amplitude from {kind.title()} variances"
    record.require_span(SPAN_NEEDED_DAYS[kind], purpose)
    starts = record.days[0] + np.arange(_STARTS) * HALF_YEAR_DAYS / _STARTS
    variances = _variances(record, offset_ns, HALF_YEAR_DAYS, starts, kind)
    known = ~np.isnan(variances[:, 0])
    if known.sum() < _FEWEST_STARTS:
        raise NotEnoughDataError(
            f"{purpose} needs {SPAN_NEEDED_DAYS[kind]} days with no gap over {_WIDEST_GAP_DAYS}"
        )
    angle = 2 * ANNUAL_RADIANS_PER_DAY * starts[known]
    columns = np.column_stack([np.ones_like(angle), np.cos(angle), -np.sin(angle)])
    _, cosine, sine = np.linalg.pinv(columns) @ variances[known]
    gain = np.cos(ANNUAL_RADIANS_PER_DAY * record.averaging.offsets_days).mean()
    swing = periodic_variance(gain / NS_PER_DAY, HALF_YEAR_DAYS, kind, start_radians=math.pi / 4)
    root = np.sqrt((cosine + 1j * sine) / swing)
    return np.array([root.real, root.imag])


def _variances(
    record: TenDayRecord, offset_ns: Floats, tau_days: float, starts: Floats, kind: Variance
) -> Floats:
    if not tau_days > 0:
        raise ValueError(f"tau must be a positive number of days, not {tau_days:g}")
    days = record.days
    dates = starts + tau_days * np.arange(int(days[-1] // tau_days) + 4)[:, None]
    phase = CubicSpline(days, offset_ns, extrapolate=False)(dates)
    after = np.searchsorted(days, dates).clip(1, len(days) - 1)
    phase[days[after] - days[after - 1] > _WIDEST_GAP_DAYS] = np.nan
    squares = (np.diff(phase, _ORDERS[kind], axis=0) / (tau_days * NS_PER_DAY)) ** 2
    counts = (~np.isnan(squares)).sum(axis=0)
    return np.asarray(
        np.nansum(squares, axis=0) / np.where(counts, counts, np.nan) / _DIVISORS[kind]
    )
