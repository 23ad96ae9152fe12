"""A link's many values as a few *normal points*, each a mean with its own sigma.

Six hours make a point, but the newest six hours are kept by the hour. Lone outliers are left out
first. What lasts for three values or more is left to the estimator to judge.

A point depends on the `MEMORY_DAYS` before its day, and on the next two values, and on no others.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from timesteer.metrology.arrays import Flags, Floats

MEMORY_DAYS = 10
_POINTS_A_DAY, _NEWEST_POINTS_A_DAY = 4, 24
_NEAR_DAYS = 0.6  # neighbours that are farther apart tell of the clock, and not of the link
_FEWEST_TO_JUDGE = 5
_OUTLIER_SIGMAS, _SIGMA_PER_MEDIAN, _LEAST_SIGMA_NS = 6.0, 1.4826, 0.01
_ROUNDING_DAYS = 1e-7


class Points(NamedTuple):
    mjd: Floats
    offset_ns: Floats
    sigma_ns: Floats


def normal_points(mjd: Floats, offset_ns: Floats, usual_sigma_ns: float) -> Points:
    """The usual sigma serves where the values are too few or too far apart to show their own."""
    if len(mjd) < _FEWEST_TO_JUDGE:
        return Points(mjd, offset_ns, np.full(len(mjd), usual_sigma_ns))
    gaps, moves = np.diff(mjd), np.diff(offset_ns)
    near = np.append(False, gaps[:-1] + gaps[1:] <= _NEAR_DAYS)
    # How far each value is from the line between its neighbours. It is known with the second.
    share = gaps[:-1] / np.maximum(gaps[:-1] + gaps[1:], _ROUNDING_DAYS)
    bends = moves[:-1] - share * (moves[:-1] + moves[1:])
    bends /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    day = np.floor(mjd + _ROUNDING_DAYS).astype(np.int64)
    near = np.append(False, near)
    sigma_ns = _SIGMA_PER_MEDIAN * _typical(day, np.append([0, 0], np.abs(bends)), near)
    step_ns = _typical(day, np.append(0, np.abs(moves)), near)
    sigma_ns = np.maximum(sigma_ns, _LEAST_SIGMA_NS)
    # A running median follows a slope and a step. At the record's ends it lags by two values.
    middle = np.sort(sliding_window_view(np.pad(offset_ns, 2, "reflect"), 5), axis=1)[:, 2]
    kept = ~(np.abs(offset_ns - middle) > _OUTLIER_SIGMAS * sigma_ns + 2 * step_ns)
    sparse = np.append(gaps, np.inf) > _NEAR_DAYS
    kept |= sparse & np.append(True, sparse[:-1])
    return _means(mjd[kept], offset_ns[kept], np.nan_to_num(sigma_ns[kept], nan=usual_sigma_ns))


def _typical(day: np.typing.NDArray[np.int64], sizes: Floats, telling: Flags) -> Floats:
    """For each value, the median of the daily medians of the days before; else its own day's."""
    place, sizes = day[telling] - day[0], sizes[telling]
    days, first, counts = np.unique(place, return_index=True, return_counts=True)
    ordered = sizes[np.lexsort((sizes, place))]
    daily = np.full(day[-1] - day[0] + 1 + MEMORY_DAYS, np.nan)
    daily[days + MEMORY_DAYS] = (
        ordered[first + (counts - 1) // 2] + ordered[first + counts // 2]
    ) / 2
    before = np.sort(sliding_window_view(daily[:-1], MEMORY_DAYS), axis=1)  # NaN comes last
    known = np.isfinite(before).sum(axis=1)
    medians = np.where(known, before[np.arange(len(known)), known // 2], daily[MEMORY_DAYS:])
    return np.asarray(medians[day - day[0]])


def _means(mjd: Floats, offset_ns: Floats, sigma_ns: Floats) -> Points:
    if not len(mjd):
        return Points(mjd, offset_ns, sigma_ns)
    dates = mjd + _ROUNDING_DAYS
    slots = np.floor(dates * _POINTS_A_DAY) / _POINTS_A_DAY
    newest = slots == slots[-1]
    slots[newest] = np.floor(dates[newest] * _NEWEST_POINTS_A_DAY) / _NEWEST_POINTS_A_DAY
    first = np.flatnonzero(np.diff(slots, prepend=-np.inf))
    counts = np.diff(first, append=len(mjd))
    within = np.add.reduceat(mjd - slots, first) / counts
    means = np.add.reduceat(offset_ns, first) / counts
    sigma_ns = np.maximum(sigma_ns[first] / np.sqrt(counts), _LEAST_SIGMA_NS)
    return Points(slots[first] + within, means, sigma_ns)
