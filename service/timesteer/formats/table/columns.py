"""The typed columns of a table, as a sample of its rows shows them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import Literal, NamedTuple, TypeAlias

from timesteer.formats.dates import (
    ORDERS,
    Part,
    stamp_form,
    stamp_in,
)
from timesteer.formats.measures import Measure, measure_named
from timesteer.formats.numbers import ERROR_CELL, MISSING, Mark, Number, number_in
from timesteer.formats.shapes import shape_of
from timesteer.formats.table.titles import Title
from timesteer.formats.zones import AMBIGUOUS

Kind: TypeAlias = Literal["number", "date", "clock", "zone", "text", "empty"]
_LONGEST_DATE = 7  # words: Sat Dec 19 12:00:00 PM UTC 2026
SIGNED_ZONE = re.compile(r"[-+](0\d|1[0-4])(00|30|45)?")
_HALF, _TWO_WORD_HALF = re.compile(r"(?i)[ap]\.? ?m\.?"), re.compile(r"(?i)[ap]\. m\.")
_IS_LIKE_AN_MJD = re.compile(r"[4-8]\d{4}([.,]\d*)?")


class Span(NamedTuple):
    """Of cells, counted from zero. A number with its unit has two, and 31 May 2020 has three."""

    first: int
    last: int

    def text(self, cells: Sequence[str]) -> str:
        return " ".join(cells[self.first : self.last + 1]).strip()


@dataclass(frozen=True, eq=False)
class Column:
    span: Span
    kind: Kind
    sample: Sequence[str] = field(repr=False)  # a cell for each sampled row
    mark: Mark | None = None
    title: Title = Title()  # noqa: RUF009

    @property
    def number(self) -> int:
        return self.span.first + 1

    @property
    def label(self) -> str:
        return f"column {self.number}" + f" ({self.title.text})" * bool(self.title.text)

    @cached_property
    def filled(self) -> list[str]:
        return _filled(self.sample)

    @cached_property
    def parsed(self) -> list[Number | None]:
        return [number_in(cell, self.mark) for cell in self.sample]

    @cached_property
    def numbers(self) -> list[Number]:
        return [each for each in self.parsed if each]

    @cached_property
    def values(self) -> list[float]:
        return [each.value for each in self.numbers]

    @cached_property
    def measures(self) -> list[Measure]:
        """The units that stand beside its values."""
        return list(dict.fromkeys(each.measure for each in self.numbers if each.measure))

    @property
    def measure(self) -> Measure | None:
        return self.title.measure or next(iter(self.measures), None)

    @property
    def whole(self) -> bool:
        return all(each.plain for each in self.numbers)

    @property
    def varies(self) -> bool:
        return len(set(self.values if self.kind == "number" else self.filled)) > 1


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if not (MISSING.fullmatch(cell) or ERROR_CELL.fullmatch(cell))]


def is_stamp(cell: str, part: Part) -> bool:
    return any(stamp_in(cell, part, order) is not None for order in ORDERS)


def date_length(cells: Sequence[str], start: int) -> int:
    """Of a date that begins in this cell; zero if none does. 31 May 2020 has three."""
    if is_stamp(cells[start], "date"):
        return 1
    for end in range(start + 2, min(len(cells), start + _LONGEST_DATE) + 1):
        form = stamp_form(shape_of(text := " ".join(cells[start:end])), "date")
        if form and form.words.keys() & {"name", "dot"} and not form.unknown_zone:
            plain = "name" not in form.words and form.words["dot"] == " "  # or any three numbers
            if not plain and is_stamp(text, "date"):
                return end - start
    return 0


def is_zone(cell: str) -> bool:
    """A whole number with a sign is not enough."""
    form = stamp_form(shape_of(cell), "zone")
    if form is None or number_in(cell):
        return False
    return form.zoned or form.unknown_zone in AMBIGUOUS or "/" in cell[4:]


def columns_of(rows: Sequence[Sequence[str]], width: int) -> list[Column]:
    cells = [*zip_longest(*rows, fillvalue="")][:width]
    cells += [("",) * len(rows)] * (width - len(cells))
    found: list[Column] = []
    while (first := found[-1].span.last + 1 if found else 0) < width:
        dated = any(c.kind == "date" and not _most(c.filled, _is_clock) for c in found)
        kind, length = _kind(cells[first], after_date=dated), 1
        if kind in ("text", "number") and (long := _long_date(rows, first)):
            kind, length = "date", long
        following = _filled(cells[first + length]) if first + length < width else []
        if kind == "number" and found and _is_zone_offset(found, cells[first], following):
            kind = "zone"
        elif following and _are_signs(cells[first]) and _most(following, number_in):
            kind, length = "number", 2
        elif following and kind == "number":
            dates = not found and _most(cells[first], _IS_LIKE_AN_MJD.fullmatch) and width > 2
            length += not dates and _are_units(following, rows[0])
        elif following and kind in ("date", "clock"):
            length += _most(following, _HALF.fullmatch)
            length += 2 * _most(
                [" ".join(row[first + 1 : first + 3]) for row in rows], _TWO_WORD_HALF.fullmatch
            )
        span = Span(first, first + length - 1)
        found.append(Column(span, kind, [span.text(row) for row in rows]))
    return with_dotted_clock(found)


def with_dotted_clock(columns: list[Column]) -> list[Column]:
    """06.01.10 is a time of day, if another column has the date."""
    either = [
        each
        for each in columns
        if each.kind in ("date", "clock")
        and not any(re.match(r"\S*:", cell) for cell in each.filled[:9])
        if _most(each.filled, _is_clock, 0.9) and _most(each.filled, lambda c: is_stamp(c, "date"))
    ]
    dates = [each for each in columns if each.kind == "date" and each not in either]
    if not dates and either:
        dates = [
            min(either, key=lambda each: (each.title.role != "date", "-" not in each.filled[0]))
        ]
    return [
        replace(each, kind="date" if each in dates else "clock") if each in either else each
        for each in columns
    ]


def _is_clock(cell: str) -> bool:
    return is_stamp(cell, "clock")


def _is_zone_offset(
    before: Sequence[Column], cells: Sequence[str], following: Sequence[str]
) -> bool:
    """Such as +0100 after a time. -12 could be a value, unless a decimal number follows."""
    last, offsets = before[-1], set(_filled(cells))
    timed = last.kind in ("date", "clock") and (":" in last.filled[0] or _is_clock(last.filled[0]))
    if not (timed and len(offsets) <= 2 and all(map(SIGNED_ZONE.fullmatch, offsets))):
        return False
    if any(number and not number.plain for number in map(number_in, following[:9])):
        return True
    others = bool(following) or any(each.kind == "number" for each in before)
    return others and all(each[1] == "0" for each in offsets)


def _most(cells: Sequence[str], test: Callable[[str], object], share: float = 0.5) -> bool:
    some = cells[:: len(cells) // 40 + 1]
    return sum(bool(test(cell)) for cell in some) >= share * len(some)


def _kind(cells: Sequence[str], *, after_date: bool) -> Kind:
    if not (filled := _filled(cells)):
        return "empty"
    if _most(filled, lambda cell: is_stamp(cell, "date") and not (after_date and number_in(cell))):
        return "date"
    if _most(filled, _is_clock, 0.25):
        return "clock"
    if _most(filled, is_zone):
        return "zone"
    return "number" if _most(filled, number_in, 0.25) else "text"


def _long_date(rows: Sequence[Sequence[str]], first: int) -> int:
    lengths = sorted(date_length(row, first) for row in rows[:9] if first < len(row))
    return lengths[len(lengths) // 2] if lengths and lengths[len(lengths) // 2] > 1 else 0


def _are_signs(cells: Sequence[str]) -> bool:
    """That stand apart from their numbers. Dashes alone may be missing values."""
    return "+" in cells and set(cells) <= {"+", "-"}


def _are_units(cells: Sequence[str], row: Sequence[str]) -> bool:
    """A single letter is more often a flag: C is Celsius only in a row with another unit."""
    others = any(
        "%" in cell or (len(cell) > 1 and cell.isalpha() and measure_named(cell)) for cell in row
    )
    letters = "s%" + "CFK" * others

    def is_unit(cell: str) -> bool:
        return (
            (len(cell) > 1 or cell in letters) and not number_in(cell) and bool(measure_named(cell))
        )

    return bool(cells) and _most(cells, is_unit, 0.8)


def could_be_milliseconds(time: Column, later: Sequence[Column]) -> bool:
    """As in 12:00:09,123,4.5, where commas delimit too."""
    seconds = all(re.search(r":\d\d:\d\d$", cell) for cell in time.filled[:9])
    three = len(later) > 1 and all(re.fullmatch(r"\d{3}", cell) for cell in later[0].filled[:40])
    return seconds and three and later[0].kind == later[1].kind == "number"
