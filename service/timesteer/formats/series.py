"""A series file: MJD or date, then an offset. docs/files.md lists the forms that are read."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, TypeAlias

from timesteer.errors import InputError
from timesteer.formats.dates import AmbiguousDateError, parse_date, shows_day_first
from timesteer.formats.series_layout import find_layout, is_data, is_date
from timesteer.formats.series_units import EXPONENTS, Unit, choose_unit

DateOrder: TypeAlias = Literal["day-first", "month-first"]
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}([, ']\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[-+]?\d{1,3}([. ']\d{3})+(,\d*)?", re.ASCII),
}
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_LAST_MARK = re.compile(r"[-+]?([\d.,' ]*)([.,])\d+([eE][-+]?\d+)?", re.ASCII)
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '", "\u200b")
_LOOKALIKES |= {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # full-width forms
_FILLERS = " \t,;|#\"'"
_LARGEST_OFFSET_NS = 1e12


@dataclass(frozen=True)
class Series:
    mjd: tuple[float, ...]  # ascending, without repeats
    offset_ns: tuple[float, ...]
    warnings: tuple[str, ...] = ()


def parse_series(
    lines: Sequence[str], name: str, unit: Unit | None = None, order: DateOrder | None = None
) -> Series:
    """Read what can be read. Each row that is left out gets a warning that names its line."""
    lines = [line.translate(_LOOKALIKES) for line in lines]
    texts = {n: line.split("#")[0].rstrip() for n, line in enumerate(lines, 1)}
    texts = {n: text for n, text in texts.items() if text.strip(_FILLERS)}
    layout = find_layout(lines, list(texts.values()))
    rows = {n: layout.cells(text) for n, text in texts.items()}
    if not any(is_data(*cells) for cells in rows.values()):
        raise InputError(f"{name}: no row holds an MJD or a date, followed by an offset.")
    # A damaged first row is no part of the heading: it is to be reported like any other.
    first = next(n for n, (date, _) in rows.items() if is_date(date))
    rows = {n: cells for n, cells in rows.items() if n >= first}
    heading = [line for line in lines[: first - 1] if line.strip(_FILLERS)]
    date_title, offset_title = layout.cells(heading[-1].lstrip("# ")) if heading else ("", "")
    _refuse_serial_dates(date_title, rows[first][0], f"{name}:{first}")
    unit, warnings = choose_unit(heading, offset_title, unit, name)
    day_first = _day_first(rows, name) if order is None else order == "day-first"
    mark = _decimal_mark(rows, name)

    found: defaultdict[float, list[tuple[int, float]]] = defaultdict(list)
    for number, (date, offset) in rows.items():
        try:
            if layout.overflows(texts[number]):
                raise ValueError("it has more cells than titles; is one of its commas a decimal?")
            found[parse_date(date, day_first)].append((number, _offset_ns(offset, mark, unit)))
        except AmbiguousDateError as error:
            raise InputError(
                f"{name}:{number}: {error}. Write dates as YYYY-MM-DD, or give the date order "
                "(--date-order day-first or month-first)."
            ) from error
        except ValueError as error:
            warnings.append(f"{name}:{number}: row skipped: {error}.")
    values = {}
    for mjd, entries in sorted(found.items()):
        if len({offset for _, offset in entries}) == 1:
            values[mjd] = entries[0][1]
        elif entries:
            numbers = ", ".join(str(number) for number, _ in entries)
            warnings.append(f"{name}: lines {numbers} disagree on MJD {mjd:g}; all are set aside.")
    if not values:
        raise InputError(f"{name}: no row could be used. {warnings[-1]}")
    return Series(tuple(values), tuple(values.values()), tuple(warnings))


def _refuse_serial_dates(title: str, date: str, place: str) -> None:
    serial = re.fullmatch(r"[34]\d{4}([.,]\d*)?", date)
    if serial and "date" in title.lower() and not re.search("mjd|julian", title, re.IGNORECASE):
        raise InputError(
            f"{place}: {date} could be an MJD or a spreadsheet's day number. Title the column "
            "MJD if it is one; otherwise save the dates as YYYY-MM-DD."
        )


def _day_first(rows: dict[int, tuple[str, str]], name: str) -> bool | None:
    proofs = {shows_day_first(cells[0]): number for number, cells in rows.items()}
    if True in proofs and False in proofs:
        raise InputError(
            f"{name}: line {proofs[True]} puts the day first, and line {proofs[False]} the month."
        )
    return next((proof for proof in proofs if proof is not None), None)


def _decimal_mark(rows: dict[int, tuple[str, str]], name: str) -> str:
    """The mark that the file proves it uses. A value such as 1,234 alone proves nothing."""
    votes: Counter[str] = Counter()
    doubtful = None
    for number, cells in rows.items():
        for cell in cells:
            if _EITHER_MARK.fullmatch(cell):
                doubtful = doubtful or ((number, cell) if "," in cell else None)
            elif (match := _LAST_MARK.fullmatch(cell)) and match[2] not in match[1]:
                votes[match[2]] += 1
    if doubtful and not votes:
        raise InputError(
            f"{name}:{doubtful[0]}: in {doubtful[1]!r} the comma could be a decimal comma or "
            "could group thousands. Save the file with decimal points and without grouping."
        )
    return "," if votes[","] > votes["."] else "."


def _offset_ns(cell: str, mark: str, unit: Unit) -> float:
    if not cell:
        raise ValueError("it has no offset")
    text = cell
    if _GROUPED[mark].fullmatch(text):
        text = "".join(c for c in text if c.isdigit() or c in "-" + mark)
    text = text.replace(mark, ".")
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{cell!r} is not a number")
    offset_ns = float(Decimal(text).scaleb(EXPONENTS[unit]))
    if not math.isfinite(offset_ns) or abs(offset_ns) > _LARGEST_OFFSET_NS:
        raise ValueError(f"{cell} {unit} is too large to be a clock's offset")
    return offset_ns
