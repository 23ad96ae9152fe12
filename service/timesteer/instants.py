"""Instants and dates.

An instant is an integer: nanoseconds since 1970-01-01 0 h UTC, with 86,400 seconds in every day.
A float MJD resolves only 0.6 us, so it dates a value and never holds one.
"""

import math
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING

from timesteer.units import NS_PER_DAY, NS_PER_SECOND

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

UNIX_EPOCH_MJD = 40_587
_MILLISECOND = NS_PER_SECOND // 1000
_DATES_AT_ONCE = 2**16
_MJD_ZERO = date(1858, 11, 17)


def mjd_of(time_ns: int) -> float:
    return UNIX_EPOCH_MJD + time_ns / NS_PER_DAY


def day_of(time_ns: int) -> int:
    """The MJD of the day that holds this instant."""
    return UNIX_EPOCH_MJD + time_ns // NS_PER_DAY


def nearest_day(time_ns: int) -> int:
    """The MJD whose 0 h UTC is nearest to this instant."""
    return day_of(time_ns + NS_PER_DAY // 2)


def instant_of(mjd: float) -> int:
    day = math.floor(mjd)
    return (day - UNIX_EPOCH_MJD) * NS_PER_DAY + round((mjd - day) * NS_PER_DAY)


def rounded_instant(mjd: float) -> int:
    """To the nearest millisecond, so that a date gives one instant however it was written."""
    return (instant_of(mjd) + _MILLISECOND // 2) // _MILLISECOND * _MILLISECOND


def rounded_instants(mjd: "NDArray[np.float64]") -> "NDArray[np.int64]":
    """`rounded_instant` of each. A date that 64 bits cannot hold comes out near their limit."""
    import numpy as np  # here, since every command loads this module as it starts

    times_ns, most_days = np.empty(len(mjd), dtype=np.int64), 2**63 // NS_PER_DAY - 1
    for start in range(0, len(mjd), _DATES_AT_ONCE):  # so that few temporary numbers are alive
        dates = mjd[start : start + _DATES_AT_ONCE]
        days = np.floor(dates)
        exact = (days - UNIX_EPOCH_MJD).clip(-most_days, most_days).astype(np.int64) * NS_PER_DAY
        exact += np.rint((dates - days) * NS_PER_DAY).astype(np.int64) + _MILLISECOND // 2
        times_ns[start : start + _DATES_AT_ONCE] = exact // _MILLISECOND * _MILLISECOND
    return times_ns


def mjd_text(time_ns: int) -> str:
    """To ten microseconds, without needless zeros."""
    return f"{mjd_of(time_ns):.10f}".rstrip("0").rstrip(".")


def date_of(mjd: float) -> date:
    return _MJD_ZERO + timedelta(days=math.floor(mjd))


def mjd_of_date(day: date) -> int:
    return (day - _MJD_ZERO).days


def iso_text(time_ns: int) -> str:
    moment = datetime.fromtimestamp(time_ns // NS_PER_SECOND, UTC)
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def instant_text(time_ns: int) -> str:
    """An instant for people: the UTC date and time, and the MJD."""
    return f"{iso_text(time_ns)[:16].replace('T', ' ')} UTC (MJD {mjd_of(time_ns):.3f})"


def date_text(mjd: float) -> str:
    return f"{date_of(mjd)} (MJD {math.floor(mjd)})"
