"""How a series file is laid out: its delimiter, and which cells hold the date and the offset."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from timesteer.formats.dates import AmbiguousDateError, parse_date

DELIMITERS = ("\t", ";", "|", " ", ",")  # a comma comes last: it may be a decimal comma
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d\S*|[AP]M|UTC|Z", re.ASCII | re.IGNORECASE)
NUMERIC = re.compile(r"[-+]?[.,]?\d([\d.,' ]*\d|\.)?([eE][-+]?\d+)?", re.ASCII)
_GROUPED_MJD = re.compile(r"(\d\d)[,.' ](\d{3}([.,]\d*)?)", re.ASCII)  # 59,000.5 or 59.000,5
_SAMPLED_ROWS = 50


@dataclass(frozen=True)
class Layout:
    delimiter: str
    columns: tuple[int, int] | None = None  # of date and offset, where titles name them
    width: int = 0  # the number of those titles

    def cells(self, text: str) -> tuple[str, str]:
        """The date, with any time of day from the cells after it, and the offset."""
        cells = split(text, self.delimiter)
        filled = next((index for index, cell in enumerate(cells) if cell), 0)
        date, end = date_at(cells, self.columns[0] if self.columns else filled)
        offset = self.columns[1] if self.columns else end
        return date, cells[offset] if offset < len(cells) else ""

    def overflows(self, text: str) -> bool:
        """Whether a decimal comma may have been taken for a delimiter."""
        if self.delimiter != "," or not self.width:
            return False
        return any(map(str.isdigit, split(text, self.delimiter)[self.width :]))


def date_at(cells: Sequence[str], start: int) -> tuple[str, int]:
    """The date that begins in this cell, and the index of the first cell after its time of day."""
    end = start + 1
    while end < len(cells) and _TIME_OF_DAY.fullmatch(cells[end]):
        end += 1
    date = " ".join(cells[start:end])
    if grouped := _GROUPED_MJD.fullmatch(date):
        date = grouped[1] + grouped[2]
    return date, end


def sample_of(rows: Sequence[str]) -> Sequence[str]:
    return rows[:: max(1, len(rows) // _SAMPLED_ROWS)]


def split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip("\"'") for cell in text.split()]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [text]
    return [cell.strip().removeprefix("'").removeprefix('="').strip('"') for cell in cells]


def is_date(text: str) -> bool:
    try:
        parse_date(text)
    except ValueError as error:
        return isinstance(error, AmbiguousDateError)
    return not text.endswith(",")


def is_data(date: str, offset: str) -> bool:
    return bool(NUMERIC.fullmatch(offset)) and is_date(date)


def find_layout(lines: Sequence[str], rows: Sequence[str]) -> Layout:
    """The layout that makes most rows readable. `rows` are the lines without their comments."""
    sample = sample_of(rows)
    titled = [
        layout
        for line in lines[:_SAMPLED_ROWS]
        for delimiter in DELIMITERS
        if (layout := _from_titles(line.lstrip("# "), delimiter))
    ]
    candidates = [*titled, *map(Layout, DELIMITERS)]
    best = max(candidates, key=lambda layout: sum(is_data(*layout.cells(row)) for row in sample))
    # Splitting at blanks reads tabs too, and a file may mix the two.
    if best.delimiter == "\t" and any("\t" not in row and row[:5].isdigit() for row in rows):
        return Layout(" ")
    return best


def _from_titles(line: str, delimiter: str) -> Layout | None:
    titles = [title.lower() for title in split(line, delimiter)]
    if delimiter == " ":  # a unit in brackets is no column, and a sentence is no row of titles
        titles = [title for title in titles if not title.startswith(("(", "["))]
        if titles[:1] not in (["mjd"], ["date"]) and len(titles) > 2:
            return None
    dates = [i for word in ("mjd", "date") for i, t in enumerate(titles) if t.startswith(word)]
    offsets = [i for i, title in enumerate(titles) if title.startswith("offset")]
    if not dates or not offsets:
        return None
    return Layout(delimiter, (dates[0], offsets[0]), len(titles))
