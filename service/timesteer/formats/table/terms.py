"""A row's instant is the sum of a few terms, each from one column: a day, a time, a zone."""

from typing import Literal, NamedTuple, TypeAlias

from timesteer.formats.conventions import DateOrder
from timesteer.formats.dates import (
    Part,
    StampForm,
    stamp_form,
    stamp_in,
)
from timesteer.formats.shapes import shape_of
from timesteer.formats.table.columns import (
    Column,
)
from timesteer.instants import UNIX_EPOCH_MJD
from timesteer.units import NS_PER_DAY, NS_PER_SECOND

Form: TypeAlias = Literal[Part, "mjd", "jd", "unix", "count", "hhmmss"]
JD_OF_MJD_ZERO, UNIX_SECONDS = 2_400_000.5, (6e8, 4.1e9)  # from 1989 to 2099


class Term(NamedTuple):
    column: Column
    form: Form
    scale: int = 1  # the ns in one of a count or of Unix time; for hhmmss, what makes it six digits
    limit: float = 0  # of a count's size

    @property
    def is_zone(self) -> bool:
        return self.form == "zone" or self.scale < 0

    @property
    def is_milliseconds(self) -> bool:
        return self.form == "count" and self.scale == NS_PER_SECOND // 1000


def mostly(column: Column, low: float, high: float) -> bool:
    """A running count is within the range of MJDs for a while, so the start must be too."""
    inside = [low <= value < high for value in column.values]
    return all(2 * sum(some) >= len(some) > 0 for some in (inside, inside[:40]))


def forms_of(column: Column, part: Part) -> list[StampForm]:
    return [form for cell in column.filled if (form := stamp_form(shape_of(cell), part))]


def is_timed(term: Term) -> bool:
    if term.form in ("date", "clock"):
        return term.form == "clock" or any(
            (stamp_in(cell, "date", order) or 0) % NS_PER_DAY
            for cell in term.column.filled
            for order in ("day-first", "month-first")
        )
    return term.form != "mjd" or any(value % 1 for value in term.column.values)


def sampled_mjd(term: Term, order: DateOrder = "day-first") -> list[float | None]:
    if term.form == "date":
        instants = (stamp_in(cell, "date", order) for cell in term.column.sample)
        return [None if at is None else UNIX_EPOCH_MJD + at / NS_PER_DAY for at in instants]
    scale, start = {
        "unix": (term.scale / NS_PER_DAY, UNIX_EPOCH_MJD),
        "jd": (1, -JD_OF_MJD_ZERO),
    }.get(term.form, (1, 0))
    return [each and start + scale * each.value for each in term.column.parsed]


def same_days(one: Term, other: Term) -> bool:
    for order in ("day-first", "month-first"):
        pairs = zip(sampled_mjd(one, order), sampled_mjd(other, order), strict=True)
        near = [abs(a - b) < 1.6 for a, b in pairs if a and b]
        if 2 * sum(near) > len(near):
            return True
    return False
