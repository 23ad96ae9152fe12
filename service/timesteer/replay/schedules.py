"""When a value of UTC becomes known."""

import math
from datetime import date
from typing import Literal, TypeAlias

from timesteer.instants import date_of, mjd_of_date

Schedule: TypeAlias = Literal["monthly", "weekly", "daily"]
_WEDNESDAY_AFTER_MONDAY = 9


def published_on(mjd: float, schedule: Schedule) -> int | None:
    """The day from whose 0 h a value may be used; None if it is never published."""
    day = math.floor(mjd)
    when = date_of(day)
    if schedule == "daily":
        return day + 1
    if schedule == "weekly":
        return day - when.weekday() + _WEDNESDAY_AFTER_MONDAY
    tenth = date(when.year + when.month // 12, when.month % 12 + 1, 10)
    return mjd_of_date(tenth) if day % 5 == 4 else None
