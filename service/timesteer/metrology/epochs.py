"""Clocks that are read one after the other, as if they had been read at once."""

from collections.abc import Sequence

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.units import SECONDS_PER_DAY

_FARTHEST_DAYS, _NEAR_STEPS, _RATES_TAKEN = 1 / 24, 0.45, 7


def on_common_dates(records: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats, list[float]]:
    """MJDs, a row of values for each record, and how many seconds each was moved by at most.

    A reading joins the date of an earlier record if that is within an hour, and within 0.45 of the
    shortest usual spacing. It is carried there by its own clock's rate.
    """
    steps = [float(np.median(np.diff(mjd))) for mjd, _ in records if len(mjd) > 1]
    reach = min(_FARTHEST_DAYS, _NEAR_STEPS * min(steps, default=1.0))
    dates, moved = np.zeros(0), []
    for mjd, _ in records:
        moved.append(_nearest(mjd, dates, reach))
        dates = np.union1d(dates, moved[-1])
    found = np.full((len(records), len(dates)), np.nan)
    for row, (mjd, values), new in zip(found, records, moved, strict=True):
        row[np.searchsorted(dates, new)] = values + _carried(mjd, values, new)
    shifts = (
        np.abs(new - mjd).max(initial=0) for (mjd, _), new in zip(records, moved, strict=True)
    )
    return dates, found, [SECONDS_PER_DAY * float(each) for each in shifts]


def _nearest(mjd: Floats, dates: Floats, reach: float) -> Floats:
    """Each date takes only the one reading that is nearest to it."""
    if not (len(dates) and len(mjd)):
        return mjd
    theirs = np.searchsorted((dates[1:] + dates[:-1]) / 2, mjd)
    mutual = np.searchsorted((mjd[1:] + mjd[:-1]) / 2, dates[theirs]) == np.arange(len(mjd))
    return np.where(mutual & (np.abs(dates[theirs] - mjd) <= reach), dates[theirs], mjd)


def _carried(mjd: Floats, values: Floats, to: Floats) -> Floats:
    """By the median of the rates around each reading, which a jump does not spoil."""
    found, places = np.zeros(len(mjd)), np.flatnonzero(to != mjd)
    if len(mjd) > 1 and len(places):
        rates = np.diff(values) / np.diff(mjd)
        around = np.clip(
            places[:, None] + np.arange(_RATES_TAKEN) - _RATES_TAKEN // 2, 0, len(rates) - 1
        )
        found[places] = np.median(rates[around], axis=1) * (to - mjd)[places]
    return found
