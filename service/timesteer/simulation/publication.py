"""When UTC becomes known, and the issues of Circular T that the virtual laboratory receives."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Literal, TypeAlias

from timesteer.formats.circular_t import issue_number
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


def circular_t_text(issued_mjd: int, lab: str, offsets_ns: Mapping[int, float]) -> str:
    """Section 1 in the real columns, for one laboratory."""
    lines = [
        f"CIRCULAR T {issue_number(issued_mjd)}",
        f"{date_of(issued_mjd)}, 00h UTC (SIMULATED, not from the BIPM)",
        "",
        "1 - Simulated values of UTC - UTC(k), in ns.",
        "",
        f"{'MJD':>10}{'':14}" + "".join(f"{mjd:9}" for mjd in offsets_ns) + "     uA    uB    u",
        "",
        f"{lab:4} {'(Nowhere)':20}"
        + "".join(f"{offset:9.1f}" for offset in offsets_ns.values())
        + "    0.3   2.0   2.0",
    ]
    return "\r\n".join(lines) + "\r\n"
