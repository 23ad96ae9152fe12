"""What a user can tell a reader about a file that does not say it."""

from typing import Literal, NamedTuple, TypeAlias

Unit: TypeAlias = Literal["s", "ms", "us", "ns", "ps"]
EXPONENTS: dict[Unit, int] = {"s": 9, "ms": 6, "us": 3, "ns": 0, "ps": -3}  # of ten, to give ns
DateOrder: TypeAlias = Literal["day-first", "month-first", "year-first"]


class Hints(NamedTuple):
    unit: Unit | None = None
    order: DateOrder | None = None
    zone: str | None = None
    columns: tuple[str, ...] = ()  # titles, numbers from 1, or the label of a channel
    sheet: str | None = None  # of a workbook


NO_HINTS = Hints()
