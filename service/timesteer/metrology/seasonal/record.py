"""A clock's record as ten-day averages, which is what every seasonal estimate works on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from timesteer.metrology.arrays import Floats, as_record
from timesteer.metrology.averages import WINDOW_DAYS
from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.noise.covariance import Averaging
from timesteer.metrology.trends import ANNUAL_RADIANS_PER_DAY, design

# The paper's shortest record. On much less, the annual term cannot be told from drift.
SHORTEST_SPAN_DAYS = 450
_FEWEST_WINDOWS = 15
_MOST_COUNTED = 24  # an average of more values than this is as good as a continuous one
_TO_PHASE = np.array([1, -1, -1, 1 / ANNUAL_RADIANS_PER_DAY, -1 / ANNUAL_RADIANS_PER_DAY])


@dataclass(frozen=True)
class TenDayRecord:
    epoch_mjd: float  # the first sample's date, which is the paper's x = 0
    span_days: float
    days: Floats
    offset_ns: Floats  # reference minus clock, from that of the first sample
    averaging: Averaging

    @property
    def columns(self) -> Floats:
        """What a, b, c, S and C add to the offsets, for a rate of b + c x + S sin wx + C cos wx."""
        return np.asarray(design(self.days, "seasonal", self.averaging) * _TO_PHASE)

    def rates(self, offset_ns: Floats) -> Floats:
        """The clock's mean rate between neighbouring averages, in ns/day; of each column."""
        return np.asarray((-np.diff(offset_ns, axis=0).T / np.diff(self.days)).T)

    def require_span(self, days: float, purpose: str) -> None:
        _require(self.span_days, days, purpose)


def ten_day_record(
    mjd: ArrayLike, offset_ns: ArrayLike, averaging: Averaging | None = None
) -> TenDayRecord:
    """Samples that come with their `averaging` are taken as they are.

    Each average is dated at the mean of its own dates, so that a gap does not bias it. A window
    with under half the usual number of samples is left out.
    """
    dates, values = as_record(mjd, offset_ns)
    span_days = float(dates[-1] - dates[0]) if len(dates) else 0.0
    _require(span_days, SHORTEST_SPAN_DAYS, "an annual term")
    days, values = dates - dates[0], values - values[0]
    if averaging is None:
        _, window, counts = np.unique(
            (dates + 1) // WINDOW_DAYS, return_inverse=True, return_counts=True
        )
        usual = round(float(np.median(counts)))
        kept = 2 * counts >= usual
        days, values = ((np.bincount(window, each) / counts)[kept] for each in (days, values))
        length = min(WINDOW_DAYS, usual * float(np.median(np.diff(dates))))
        averaging = Averaging(length, min(usual, _MOST_COUNTED))
    seasons = np.unique(np.floor(ANNUAL_RADIANS_PER_DAY * days / np.pi * 3) % 6)
    if len(days) < _FEWEST_WINDOWS or len(seasons) < 4:
        raise NotEnoughDataError(
            f"an annual term needs {_FEWEST_WINDOWS} ten-day averages from most seasons, over "
            f"{SHORTEST_SPAN_DAYS} days; there are {len(days)}, from {2 * len(seasons)} months"
        )
    return TenDayRecord(float(dates[0]), span_days, days, values, averaging)


def _require(span_days: float, needed_days: float, purpose: str) -> None:
    if span_days < needed_days:
        raise NotEnoughDataError(
            f"{purpose} needs {needed_days:g} days, and the record spans {np.floor(span_days):g}"
        )
