"""A series file: MJD or date, then an offset. docs/files.md lists the forms that are read."""

import csv
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, TypeAlias

from timesteer.errors import InputError
from timesteer.formats.dates import AmbiguousDateError, parse_date, shows_day_first
from timesteer.formats.series_units import EXPONENTS, Unit, choose_unit

DateOrder: TypeAlias = Literal["day-first", "month-first"]
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}([, ']\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[-+]?\d{1,3}([. ']\d{3})+(,\d*)?", re.ASCII),
}
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_LAST_MARK = re.compile(r"[-+]?([\d.,' ]*)([.,])\d+([eE][-+]?\d+)?", re.ASCII)
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d\S*|[AP]M|UTC|Z", re.ASCII | re.IGNORECASE)
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '", "\u200b")
_DELIMITERS = ("\t", ";", "|", " ", ",")
_SAMPLED_ROWS = 50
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
    texts = {n: text for n, line in enumerate(lines, 1) if (text := line.split("#")[0].strip())}
    delimiter = _delimiter(list(texts.values()))
    rows = {n: cells for n, text in texts.items() if any(cells := _cells(text, delimiter))}
    first = next((n for n, cells in rows.items() if _is_data(cells)), None)
    if first is None:
        raise InputError(f"{name}: no row holds an MJD or a date, followed by an offset.")
    heading = [line for line in lines[: first - 1] if line.strip(" \t,;|#\"'")]
    titles = _cells(heading[-1].lstrip("# "), delimiter) if heading else []
    unit, warnings = choose_unit(heading, titles, unit, name)
    # A title may begin with a date, but a damaged first row is to be reported like any other.
    rows = {n: cells for n, cells in rows.items() if n >= first or cells[0][:5].isdigit()}
    day_first = _day_first(rows, name) if order is None else order == "day-first"
    mark = _decimal_mark(rows, name)

    found: defaultdict[float, list[tuple[int, float]]] = defaultdict(list)
    for number, cells in rows.items():
        try:
            mjd = parse_date(_ungrouped_mjd(cells[0]), day_first)
            found[mjd].append((number, _offset_ns(cells, mark, unit)))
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


def _cells(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = [cell.strip("\"'") for cell in text.split()]
    else:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [text]
        cells = [cell.strip().removeprefix("'").removeprefix('="').strip('"') for cell in cells]
    while len(cells) > 1 and not cells[0]:
        del cells[0]
    while len(cells) > 2 and _TIME_OF_DAY.fullmatch(cells[1]):
        cells[:2] = [f"{cells[0]} {cells[1]}"]
    return cells or [""]


def _is_data(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or not re.fullmatch(
        r"[-+]?[.,]?\d([\d.,' ]*\d|\.)?([eE][-+]?\d+)?", cells[1]
    ):
        return False
    try:
        parse_date(_ungrouped_mjd(cells[0]))
    except AmbiguousDateError:
        return True
    except ValueError:
        return False
    return not cells[0].endswith(",")


def _delimiter(texts: Sequence[str]) -> str:
    """The one that makes most rows readable. A comma comes last: it may be a decimal comma."""
    sample = texts[:: max(1, len(texts) // _SAMPLED_ROWS)]
    readable = {d: sum(_is_data(_cells(text, d)) for text in sample) for d in _DELIMITERS}
    best = max(_DELIMITERS, key=lambda delimiter: readable[delimiter])
    # Splitting at blanks reads tabs too, and a file may mix the two.
    return " " if best == "\t" and any("\t" not in t and t[:5].isdigit() for t in texts) else best


def _ungrouped_mjd(cell: str) -> str:
    """A spreadsheet may show an MJD as 59,000.5 or 59.000,5."""
    match = re.fullmatch(r"(\d\d)[,.' ](\d{3}([.,]\d*)?)", cell)
    return match[1] + match[2] if match else cell


def _day_first(rows: dict[int, list[str]], name: str) -> bool | None:
    proofs = {shows_day_first(cells[0]): number for number, cells in rows.items()}
    if True in proofs and False in proofs:
        raise InputError(
            f"{name}: line {proofs[True]} puts the day first, and line {proofs[False]} the month."
        )
    return next((proof for proof in proofs if proof is not None), None)


def _decimal_mark(rows: dict[int, list[str]], name: str) -> str:
    """The mark that the file proves it uses. A value such as 1,234 alone proves nothing."""
    votes: Counter[str] = Counter()
    doubtful = None
    for number, cells in rows.items():
        for cell in cells[:2]:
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


def _offset_ns(cells: Sequence[str], mark: str, unit: Unit) -> float:
    if len(cells) < 2 or not cells[1]:
        raise ValueError("it has no offset")
    text = cells[1]
    if _GROUPED[mark].fullmatch(text):
        text = "".join(c for c in text if c.isdigit() or c in "-" + mark)
    text = text.replace(mark, ".")
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{cells[1]!r} is not a number")
    offset_ns = float(Decimal(text).scaleb(EXPONENTS[unit]))
    if not math.isfinite(offset_ns) or abs(offset_ns) > _LARGEST_OFFSET_NS:
        raise ValueError(f"{cells[1]} {unit} is too large to be a clock's offset")
    return offset_ns
