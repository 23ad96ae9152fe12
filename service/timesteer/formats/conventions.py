"""What a user can tell a reader about a file that does not say it."""

from typing import Literal, TypeAlias

Unit: TypeAlias = Literal["s", "ms", "us", "ns", "ps"]
DateOrder: TypeAlias = Literal["day-first", "month-first"]
