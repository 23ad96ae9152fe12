"""A file with a date and several titled columns of numbers, such as clocks or a room's log."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.conventions import DateOrder
from timesteer.formats.dated import by_date, filled_rows, heading_before, refuse_serial_dates
from timesteer.formats.numbers import MISSING, decimal_mark, without_lookalikes
from timesteer.formats.series_layout import DELIMITERS, NUMERIC, date_at, is_date, sample_of, split
from timesteer.metrology.arrays import Floats

_HEADING_LINES = 200
_BEGINS_AS_A_NUMBER = re.compile(r"[-+(]?[.,]?\d")  # so that a damaged column is reported too
_TIME_TITLE = re.compile(r"(time|utc)([ _]*[(\[]?utc[)\]]?)?", re.IGNORECASE)


class Columns(NamedTuple):
    mjd: Floats
    values: dict[str, Floats]  # NaN where a cell is empty, or damaged
    warnings: list[str]


class _Titles(NamedTuple):
    line: int
    delimiter: str
    date_place: int
    date: str
    others: list[str]

    def cells(self, text: str) -> tuple[str, list[str]]:
        cells = split(text, self.delimiter)
        date, end = date_at(cells, self.date_place)
        return date, cells[: self.date_place] + cells[end:]


class Table:
    """`titles` are those of the columns that hold numbers."""

    def __init__(self, lines: Sequence[str], name: str, example: str) -> None:
        lines = without_lookalikes(lines)
        texts = filled_rows(lines)
        self.name, found = name, _find_titles(lines, sample_of(list(texts.values())))
        if found is None:
            raise InputError(f"{name}: needs a row of titles, such as {example}, and dated rows.")
        self._found, self.heading = found, heading_before(lines, found.line)
        self._rows = {n: found.cells(text) for n, text in texts.items() if n > found.line}
        filled = {
            place
            for _, row in self._rows.values()
            for place, cell in enumerate(row)
            if _BEGINS_AS_A_NUMBER.match(cell)
        }
        self.titles = [title for n, title in enumerate(found.others) if title and n in filled]
        if twice := {title for title in self.titles if found.others.count(title) > 1}:
            raise InputError(f"{name}:{found.line}: two columns have the title {min(twice)!r}.")

    def read(
        self, parsers: Mapping[str, Callable[[str, str], float]], order: DateOrder | None
    ) -> Columns:
        """The columns with these titles. A parser gets a cell and the file's decimal mark."""
        name, rows, others = self.name, self._rows, self._found.others
        first, places = min(rows), [others.index(title) for title in parsers]
        refuse_serial_dates(self._found.date, rows[first][0], f"{name}:{first}")
        cells = ((n, each) for n, (date, row) in rows.items() for each in (date, *row))
        mark = decimal_mark(cells, name)
        warnings: list[str] = []

        def cell(number: int, title: str, text: str) -> float | None:
            try:
                return parsers[title](text, mark) if text and not MISSING.fullmatch(text) else None
            except ValueError as error:
                warnings.append(f"{name}:{number}: {title} skipped: {error}.")
                return None

        def read_row(number: int) -> tuple[float | None, ...]:
            row = rows[number][1]
            if any(map(NUMERIC.fullmatch, row[len(others) :])):
                raise ValueError("it has more numbers than titles")
            if self._found.delimiter == " " and len(row) < len(self.titles):
                raise ValueError("a value is lacking, and blanks do not show which; write NaN")
            row = row + [""] * len(others)
            return tuple(cell(number, others[place], row[place]) for place in places)

        found = by_date({n: date for n, (date, _) in rows.items()}, read_row, name, order, warnings)
        values = np.array([[math.nan if v is None else v for v in row] for row in found.values()])
        return Columns(np.array(list(found)), dict(zip(parsers, values.T, strict=True)), warnings)


def _find_titles(lines: Sequence[str], sample: Sequence[str]) -> _Titles | None:
    """The row of titles under which most rows have a date and a number; of equals, the last."""

    def readable(titles: _Titles) -> int:
        rows = map(titles.cells, sample)
        return sum(any(map(_BEGINS_AS_A_NUMBER.match, row)) and is_date(date) for date, row in rows)

    best, most = None, 1
    for number, line in enumerate(lines[:_HEADING_LINES], 1):
        candidates = filter(None, (_titles(number, line, each) for each in DELIMITERS))
        if (titles := max(candidates, key=readable, default=None)) and readable(titles) >= most:
            best, most = titles, readable(titles)
        elif best and line[:1] != "#" and is_date(best.cells(line)[0]):
            break
    return best


def _titles(number: int, line: str, delimiter: str) -> _Titles | None:
    line = line.lstrip("# ")
    titles = split(re.sub(r"\s+(?=[(\[])", "", line) if delimiter == " " else line, delimiter)
    words = ("mjd", "date", "time")
    places = [i for word in words for i, t in enumerate(titles) if t.lower().startswith(word)]
    if not places or len(titles) < 2:
        return None
    place = places[0]
    end = place + 1 + bool(_TIME_TITLE.fullmatch("".join(titles[place + 1 : place + 2])))
    return _Titles(number, delimiter, place, titles[place], titles[:place] + titles[end:])
