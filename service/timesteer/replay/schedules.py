"""When a value of UTC becomes known."""

import math
from datetime import date
from typing import Literal, TypeAlias

from timesteer.instants import date_of, mjd_of_date

Schedule: TypeAlias = Literal["monthly", "weekly", "daily"]
_WEDNESDAY_AFTER_MONDAY = 9


def issued_on(mjd: float, schedule: Schedule) -> int:
    """The day from whose 0 h the publication that covers this date may be used."""
    day = math.floor(mjd)
    if schedule == "daily":
        return day + 1
    when = date_of(day)
    if schedule == "weekly":
        return day - when.weekday() + _WEDNESDAY_AFTER_MONDAY
    return mjd_of_date(date(when.year + when.month // 12, when.month % 12 + 1, 10))


def published_on(mjd: float, schedule: Schedule) -> int | None:
    """None for a date that Circular T leaves out."""
    return None if schedule == "monthly" and math.floor(mjd) % 5 != 4 else issued_on(mjd, schedule)
