"""The paper's three fits, of the rate b + c x + S sin wx + C cos wx in ns/day.

Each is linear in the offsets, and is given as the weights that make (b, c, S, C) of them. So the
same weights carry the clock's noise into the uncertainties.
"""

import math

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.seasonal.record import TenDayRecord
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY
from timesteer.units import DAYS_PER_YEAR

_POINTS_PER_YEAR = 360
_LEAST_SMOOTHING_DAYS = 60
_MOST_ITERATIONS, _CONVERGED = 100, 1e-9


def difference_weights(record: TenDayRecord) -> Floats:
    """Successive differences, over whole years, in which the annual term averages to zero.

    The mean first difference gives b. The mean second difference gives c: it is the change of
    rate in whole years, with the rate smoothed over what the record has to spare. The annual term
    is the projection of the first differences on sine and cosine.
    """
    first, last = record.days[0], record.days[-1]
    years = int((last - first - _LEAST_SMOOTHING_DAYS) // DAYS_PER_YEAR)
    dates, sampling = _whole_years(record, years)
    ends = _sampling(record, np.array([first, last - years * DAYS_PER_YEAR]))
    ends -= _sampling(record, np.array([first + years * DAYS_PER_YEAR, last]))
    angle = ANNUAL_RADIANS_PER_DAY * (dates[1:] + dates[:-1]) / 2
    projections = np.array([np.ones_like(angle), np.sin(angle), np.cos(angle)])
    return _solved(record, np.vstack([projections @ np.diff(sampling, axis=0), ends[1] - ends[0]]))


def fourier_weights(record: TenDayRecord) -> Floats:
    """Eq. 2, over the last k whole years, with a fifth integral because the phase e is free."""
    return _solved(record, fourier_integrals(record))


def fourier_integrals(record: TenDayRecord) -> Floats:
    """The weights of the integrals of f times 1, sin wx, cos wx, cos nwx and sin nwx, over wx.

    The last two find the drift and the rate. n is the next harmonic of the span, (k + 1) / k. Over
    one year that is the paper's 2. Over more years it is blind to a half-annual term.
    """
    years = int((record.days[-1] - record.days[0]) // DAYS_PER_YEAR)
    dates, sampling = _whole_years(record, years)
    angle = ANNUAL_RADIANS_PER_DAY * (dates - dates[0])
    other = angle * (years + 1) / years
    functions = np.array(
        [np.ones_like(angle), np.sin(angle), np.cos(angle), np.cos(other), np.sin(other)]
    )
    functions[:, [0, -1]] /= 2
    return np.asarray(functions @ sampling * (2 * math.pi / _POINTS_PER_YEAR))


def least_squares_weights(record: TenDayRecord) -> Floats:
    """Eq. 4 is linear in S and C. A rate across a gap counts for as long as the gap is."""
    rates, columns = _weighted_rates(record, np.eye(len(record.days)))
    return np.asarray(np.linalg.pinv(columns) @ rates, dtype=np.float64)


def gauss_newton(record: TenDayRecord, start: Floats) -> Floats:
    """Eq. 4 by iteration on b, c, the amplitude and the phase e, as in the paper."""
    rates, columns = _weighted_rates(record, record.offset_ns)
    polar = np.array([*start[:2], math.hypot(*start[2:]), math.atan2(start[3], start[2])])
    found = start
    for _ in range(_MOST_ITERATIONS):
        amplitude, cosine, sine = polar[2], math.cos(polar[3]), math.sin(polar[3])
        found = np.array([*polar[:2], amplitude * cosine, amplitude * sine])
        jacobian = np.eye(4)
        jacobian[2:, 2:] = [[cosine, -amplitude * sine], [sine, amplitude * cosine]]
        step = np.linalg.lstsq(columns @ jacobian, rates - columns @ found, rcond=None)[0]
        if np.linalg.norm(columns @ jacobian @ step) <= _CONVERGED * np.linalg.norm(rates.std()):
            break
        # Far from the minimum the linear step would turn too far. Near it, this changes nothing.
        step[3] = math.atan(step[3] * amplitude / (amplitude + step[2] or 1.0))
        polar += step
    return found


def _weighted_rates(record: TenDayRecord, offset_ns: Floats) -> tuple[Floats, Floats]:
    root = np.sqrt(np.diff(record.days))
    return (root * record.rates(offset_ns).T).T, root[:, None] * record.rates(record.columns[:, 1:])


def _whole_years(record: TenDayRecord, years: int) -> tuple[Floats, Floats]:
    if years < 1:
        raise NotEnoughDataError("the full ten-day averages must span over 425 days")
    last = record.days[-1]
    dates = np.linspace(last - years * DAYS_PER_YEAR, last, years * _POINTS_PER_YEAR + 1)
    return dates, _sampling(record, dates)


def _sampling(record: TenDayRecord, dates: Floats) -> Floats:
    """The weights of linear interpolation at these dates."""
    return np.array([np.interp(dates, record.days, unit) for unit in np.eye(len(record.days))]).T


def _solved(record: TenDayRecord, functionals: Floats) -> Floats:
    """Match each functional of the record with the same functional of the model.

    The model's side is computed by the same sums, not from printed formulas. That takes out the
    error of interpolation, across gaps too.
    """
    columns = record.columns[:, -len(functionals) :]
    return np.asarray(np.linalg.solve(functionals @ columns, functionals)[-4:], dtype=np.float64)
