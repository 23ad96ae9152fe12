"""A series file: MJD or date, then an offset. docs/files.md lists the forms that are read."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from timesteer.errors import InputError
from timesteer.formats.conventions import EXPONENTS, DateOrder, Unit
from timesteer.formats.dated import (
    by_date,
    filled_rows,
    heading_before,
    refuse_serial_dates,
    starts_at_an_epoch,
)
from timesteer.formats.numbers import decimal_mark, parse_number, without_lookalikes
from timesteer.formats.plain_rows import read_plain
from timesteer.formats.series_layout import find_layout, is_data, is_date
from timesteer.formats.series_units import choose_unit

_LARGEST_OFFSET_NS = 1e12
_HEAD_LINES = 2000


@dataclass(frozen=True)
class Series:
    mjd: tuple[float, ...]  # ascending, without repeats
    offset_ns: tuple[float, ...]
    warnings: tuple[str, ...] = ()
    name: str | None = None  # of the difference, where the file tells: see `names`
    sigma_ns: tuple[float | None, ...] = ()  # empty where the file gives none


def parse_series(
    lines: Sequence[str],
    name: str,
    unit: Unit | None = None,
    order: DateOrder | None = None,
    *,
    usual: Unit | None = None,
) -> Series:
    """Read what can be read. Each row that is left out gets a warning that names its line."""
    values, warnings = parse_dated_values(lines, name, unit, order, offsets=True, usual=usual)
    return Series(tuple(values), tuple(values.values()), tuple(warnings))


def parse_dated_values(
    lines: Sequence[str],
    name: str,
    unit: Unit | None,
    order: DateOrder | None,
    *,
    offsets: bool,
    usual: Unit | None = None,
) -> tuple[dict[float, float], list[str]]:
    """Values by MJD, and warnings. Offsets come in ns, and other values as they are written.

    The head of a long file is read with all care. The rest is read quickly if it is plain, and if
    that way agrees with the careful one where they overlap.
    """
    if len(lines) > 2 * _HEAD_LINES:
        with suppress(InputError):
            head, warnings, found = _parse(lines[:_HEAD_LINES], name, unit, order, offsets, usual)
            end = len(lines) - (not lines[-1])
            rest = read_plain(lines[_HEAD_LINES // 2 : end], EXPONENTS[found] if found else 0)
            if rest and not warnings and max(map(abs, rest.values())) <= _LARGEST_OFFSET_NS:
                overlap = list(islice(rest.items(), _HEAD_LINES // 2))
                if list(head.items())[-len(overlap) :] == overlap and not starts_at_an_epoch(head):
                    return head | rest, warnings
    return _parse(lines, name, unit, order, offsets, usual)[:2]


def _parse(
    lines: Sequence[str],
    name: str,
    unit: Unit | None,
    order: DateOrder | None,
    offsets: bool,
    usual: Unit | None,
) -> tuple[dict[float, float], list[str], Unit | None]:
    lines = without_lookalikes(lines)
    texts = filled_rows(lines)
    layout = find_layout(lines, list(texts.values()))
    rows = {n: layout.cells(text) for n, text in texts.items()}
    if not any(is_data(*cells) for cells in rows.values()):
        raise InputError(f"{name}: no row holds an MJD or a date, followed by an offset.")
    # A damaged first row is no part of the heading: it is to be reported like any other.
    first = next(n for n, (date, _) in rows.items() if is_date(date))
    rows = {n: cells for n, cells in rows.items() if n >= first}
    heading = heading_before(lines, first)
    date_title, offset_title = layout.cells(heading[-1].lstrip("# ")) if heading else ("", "")
    refuse_serial_dates(date_title, rows[first][0], f"{name}:{first}")
    warnings: list[str] = []
    unit = choose_unit(heading, offset_title, unit, name, warnings, usual) if offsets else None
    mark = decimal_mark(((n, cell) for n, cells in rows.items() for cell in cells), name)

    def read(number: int) -> float:
        cell = rows[number][1]
        if layout.overflows(texts[number]):
            raise ValueError("it has more cells than titles; is one of its commas a decimal?")
        if not cell:
            raise ValueError("it has no offset")
        return parse_offset_ns(cell, mark, unit) if unit else parse_number(cell, mark)

    dates = {n: date for n, (date, _) in rows.items()}
    return by_date(dates, read, name, order, warnings), warnings, unit


def parse_offset_ns(cell: str, mark: str, unit: Unit) -> float:
    offset_ns = parse_number(cell, mark, EXPONENTS[unit])
    if abs(offset_ns) > _LARGEST_OFFSET_NS:
        raise ValueError(f"{cell} {unit} is too large to be a clock's offset")
    return offset_ns
