"""Daily values at 0 h UTC, and ten-day averages on windows bounded by MJDs ending in 9."""

from dataclasses import dataclass

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.lines import fit_line, fit_line_robustly

WINDOW_DAYS = 10
# The mean date of a window's ten daily values, counted from its start.
WINDOW_CENTRE_DAYS = (WINDOW_DAYS - 1) / 2


@dataclass(frozen=True)
class Average:
    value: float
    count: int
    scatter: float | None


def window_start(mjd: int) -> int:
    """The MJD ending in 9 that opens the window of this day."""
    return mjd - (mjd + 1) % WINDOW_DAYS


def phase_at_midnight(days_from_midnight: Floats, offset_ns: Floats) -> Average | None:
    """A running phase at 0 h, from samples on both sides of it. It is never extrapolated."""
    if not len(offset_ns) or not days_from_midnight[0] <= 0 <= days_from_midnight[-1]:
        return None
    if days_from_midnight[0] == days_from_midnight[-1]:
        return level_average(offset_ns)
    line = fit_line_robustly(days_from_midnight, offset_ns)
    return Average(line.value, line.count, line.scatter) if line else None


def phase_average(days_from_start: Floats, offset_ns: Floats) -> Average | None:
    """The ten-day average of a running phase; None with fewer than two dates.

    It is the fitted line at the window's centre. On a full window that equals the plain mean.
    Across a gap the plain mean would be off by the rate times the shift of the mean date.
    """
    line = fit_line(days_from_start - WINDOW_CENTRE_DAYS, offset_ns)
    return Average(line.value, line.count, line.scatter) if line else None


def level_average(values: Floats) -> Average | None:
    """The plain mean, for quantities that do not run, such as a temperature."""
    if not len(values):
        return None
    mean = float(values.sum()) / len(values)
    if len(values) == 1:
        return Average(mean, 1, None)
    residuals = values - mean
    return Average(mean, len(values), float(np.sqrt(residuals @ residuals / (len(values) - 1))))


def phase_averages(mjd: Floats, offset_ns: Floats) -> dict[int, Average]:
    """The ten-day averages of a whole record, by the MJD that opens each window."""
    starts = np.array([window_start(int(day)) for day in mjd])
    averages = {
        int(start): phase_average(mjd[starts == start] - start, offset_ns[starts == start])
        for start in np.unique(starts)
    }
    return {start: average for start, average in averages.items() if average}
