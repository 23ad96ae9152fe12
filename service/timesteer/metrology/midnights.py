"""One value for each 0 h UTC, of a record that has several a day."""

from itertools import pairwise

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.lines import fit_line_robustly, median

_DAILY_SPACING_DAYS = 0.75


def at_midnights(mjd: Floats, values: Floats) -> tuple[Floats, Floats]:
    """A line through the values within 12 hours, without outliers, if both sides have some.

    A record with about one value a day, or fewer, stays as it is.
    """
    if len(mjd) < 2 or median(np.diff(mjd)) > _DAILY_SPACING_DAYS:
        return mjd, values
    days, firsts = np.unique(np.floor(mjd + 0.5), return_index=True)
    found = np.full(len(days), np.nan)
    for at, (first, end) in enumerate(pairwise([*firsts.tolist(), len(mjd)])):
        if mjd[first] <= days[at] <= mjd[end - 1]:
            line = fit_line_robustly(mjd[first:end] - days[at], values[first:end])
            found[at] = line.value if line else values[first]
    return days[~np.isnan(found)], found[~np.isnan(found)]
