"""How a table is laid out, settled from a sample of its rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from timesteer.errors import InputError
from timesteer.formats.conventions import Hints
from timesteer.formats.numbers import Mark, decimal_mark, number_in
from timesteer.formats.table.columns import (
    Column,
    Span,
    columns_of,
    with_dotted_clock,
)
from timesteer.formats.table.dating import Dating, find_dating
from timesteer.formats.table.heading import Titles, find_titles
from timesteer.formats.table.sampling import data_rows, delimiter_of, first_row, sample_of
from timesteer.formats.table.splitting import BLANKS, split
from timesteer.formats.table.titles import title_of

# A TEMPO2 clock file names its two scales in line 1.
TEMPO2 = re.compile(
    r"(?i)#\s*((UTC|TAI|TA|TT|GPS|UT1)\S*)\s+((UTC|TAI|TA|TT|GPS)\S*)(\s+\d+)?[\s,;]*"
)


@dataclass(frozen=True)
class Layout:
    name: str
    delimiter: str
    first: int  # the line where the rows begin
    heading: list[str]  # the lines before it, but for empty ones
    titles: Titles | None
    width: int  # in cells
    columns: list[Column]
    mark: Mark
    dating: Dating | None
    head_rows: int  # of the sample; these follow each other in the file

    @property
    def others(self) -> list[Column]:
        """The columns that do not date the rows."""
        return [each for each in self.columns if not (self.dating and self.dating.uses(each))]

    @cached_property
    def leading_numbers(self) -> list[Span]:
        """Those that most rows have, before the words of any note."""
        found: list[Span] = []
        for column in self.others:
            if column.kind == "number" and 2 * sum(map(bool, column.sample)) > len(column.sample):
                found.append(column.span)
            elif found and column.kind == "text":
                break
        return found


def settle(lines: Sequence[str], name: str, hints: Hints) -> Layout:
    head, spread = sample_of(lines)
    if not head:
        raise InputError(f"{name}: no row holds a number.")
    delimiter = delimiter_of([*head.values(), *spread.values()])
    rows = {n: split(line, delimiter) for n, line in (head | spread).items()}
    data = data_rows(rows)
    if not data:
        raise InputError(f"{name}: no row holds a number.")
    first = first_row(min(data), rows, lines, delimiter)
    heading = [line for line in lines[: first - 1] if line.strip(" \t,;|#\"'")]
    widths = Counter(map(len, data.values()))
    usual = max(widths.values())
    width = max(each for each, count in widths.items() if count >= min(usual, max(2, usual / 4)))
    sample = _aligned(list(data.values()), width) if delimiter == BLANKS else list(data.values())
    columns = columns_of(sample, width)
    known = heading and TEMPO2.fullmatch(heading[0])
    titles = find_titles(heading[1:] if known else heading, columns, delimiter)
    if titles and titles.fit and delimiter != BLANKS and len(columns) > 1:
        titled = max(titles.by_cell, default=0) + 1
        # Cells beyond the titles may be decimals, cut off by their comma.
        cut = delimiter == "," and all(c.whole and c.numbers for c in columns if c.number > titled)
        if titled > width or (cut and not any(c.number <= titled <= c.span.last for c in columns)):
            columns = columns_of(sample, width := titled)
    numeric = [each for each in columns if each.kind == "number"]
    cells = ((n, cell) for c in numeric for n, cell in zip(data, c.sample, strict=True))
    mark = decimal_mark(cells, name)
    by_cell = titles.by_cell if titles else {}
    columns = [
        replace(each, mark=mark, title=title_of(by_cell.get(each.span.first, "")))
        for each in columns
    ]
    columns = with_dotted_clock(columns)
    unplaced = [titles.line] if titles and not titles.fit else []
    dating = find_dating(columns, heading, unplaced, f"{name}:{min(data)}", name, hints)
    head_rows = len(data.keys() & head.keys())
    return Layout(name, delimiter, first, heading, titles, width, columns, mark, dating, head_rows)


def _aligned(rows: list[list[str]], width: int) -> list[list[str]]:
    """Between blanks, a time of day that some rows leave out shifts their other cells."""
    for place in range(1, min(width, 4)):
        timed = [len(row) > place and ":" in row[place] for row in rows]
        if any(timed) and not all(timed) and 4 * sum(timed) >= len(rows):
            return [with_clock(row, place) for row in rows]
    return rows


def with_clock(row: list[str], place: int) -> list[str]:
    lacks = len(row) > place and number_in(row[place])
    return [*row[:place], "0:00", *row[place:]] if lacks else row
