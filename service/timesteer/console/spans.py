"""The span of a plot, the same for the page and the API. An empty field is not given."""

from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple, TypeAlias

from fastapi import Depends, Query

from timesteer.errors import InputError
from timesteer.formats.dates import instant_from
from timesteer.instants import instant_text
from timesteer.units import NS_PER_DAY, NS_PER_HOUR

Length: TypeAlias = Literal["hour", "day", "week", "month", "year", "all"]
_HOURS = {"hour": 1, "day": 24, "week": 7 * 24, "month": 30 * 24, "year": 365 * 24}


class Span(NamedTuple):
    start_ns: int | None
    end_ns: int | None
    length: Length
    without_slope: bool

    def ends_ns(self, now_ns: int, extent: Callable[[], tuple[int, int] | None]) -> tuple[int, int]:
        """`extent` gives the ends of the whole record."""
        start_ns, end_ns = self.start_ns, now_ns if self.end_ns is None else self.end_ns
        if start_ns is None and self.length == "all":
            first_ns, last_ns = extent() or (end_ns - NS_PER_DAY, end_ns)
            end_ns = last_ns if self.end_ns is None else end_ns
            start_ns = min(first_ns, end_ns - NS_PER_HOUR)
        elif start_ns is None:
            start_ns = end_ns - _HOURS[self.length] * NS_PER_HOUR
        if start_ns >= end_ns:
            end = "now" if self.end_ns is None else "to"
            raise InputError(
                f"from, {instant_text(start_ns)}, must be before {end}, {instant_text(end_ns)}."
            )
        return start_ns, end_ns


async def _span(
    start: Annotated[str, Query(alias="from", description="An MJD, or a date in UTC")] = "",
    end: Annotated[str, Query(alias="to", description="The same; by default, now")] = "",
    span: Annotated[Length, Query(description="Its length, without `from`")] = "day",
    slope: Literal["keep", "remove"] = "keep",
) -> Span:
    start_ns = instant_from(start, "from") if start.strip() else None
    end_ns = instant_from(end, "to") if end.strip() else None
    return Span(start_ns, end_ns, span, slope == "remove")


Spanning: TypeAlias = Annotated[Span, Depends(_span)]
