"""How a table is laid out, settled from a sample of its rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from timesteer.errors import InputError
from timesteer.formats.conventions import Hints
from timesteer.formats.numbers import Mark, decimal_mark
from timesteer.formats.table.aligning import Alignment, alignment_of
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
    r"(?i)#\s*((UTC|TAI|TA|TT|GPS|UT1)\S*)\s+((UTC|TAI|TA|TT|GPS)\S*)(\s+\d+)?[\s,;]*(#.*)?"
)


@dataclass(frozen=True)
class Layout:
    name: str
    delimiter: str
    first: int  # the line where the rows begin
    heading: list[str]  # the lines before it, but for empty ones
    titles: Titles | None
    width: int  # in cells
    alignment: Alignment | None  # of rows that are delimited by blanks
    columns: list[Column]
    mark: Mark
    dating: Dating | None
    head_rows: int  # of the sample; these follow each other in the file

    @property
    def others(self) -> list[Column]:
        """The columns that do not date the rows."""
        return [each for each in self.columns if not (self.dating and self.dating.uses(each))]

    @property
    def above_titles(self) -> list[str]:
        """The heading, without the row of titles."""
        return [line for line in self.heading if not (self.titles and line == self.titles.line)]

    @cached_property
    def leading_numbers(self) -> list[Span]:
        """Those that most rows have, before the words of any note."""
        found: list[Span] = []
        for column in self.others:
            if column.kind == "number" and (
                column.title.text or 2 * sum(map(bool, column.sample)) > len(column.sample)
            ):
                found.append(column.span)
            elif found and column.kind == "text":
                break
        return found


def settle(lines: Sequence[str], name: str, hints: Hints) -> Layout:
    head, spread = sample_of(lines)
    if not head:
        raise InputError(f"{name}: no row holds a number.")
    texts = head | spread
    delimiter = delimiter_of(list(texts.values()))
    rows = {n: split(line, delimiter) for n, line in texts.items()}
    data = data_rows(rows)
    if not data:
        raise InputError(f"{name}: no row holds a number.")
    first = first_row(min(data), rows, lines, delimiter)
    heading = [line for line in lines[: first - 1] if line.strip(" \t,;|#\"'")]
    width, sample, alignment = _width(list(data.values()), heading), list(data.values()), None
    if delimiter == BLANKS:
        alignment = alignment_of([texts[n] for n in data], width)
        sample = [alignment.filled_up(texts[n])[0] for n in data]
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
    by_cell = titles.by_cell if titles else _labels(columns)
    columns = [
        replace(each, mark=mark, title=title_of(by_cell.get(each.span.first, "")))
        for each in columns
    ]
    columns = with_dotted_clock(columns)
    unplaced = [titles.line] if titles and not titles.fit else []
    dating = find_dating(columns, heading, unplaced, f"{name}:{min(data)}", name, hints)
    head_rows = len(data.keys() & head.keys())
    return Layout(
        name, delimiter, first, heading, titles, width, alignment, columns, mark, dating, head_rows
    )


def _width(rows: Sequence[Sequence[str]], heading: Sequence[str]) -> int:
    """That of the widest rows that are not rare, or that are as wide as the line above them."""
    counts = Counter(map(len, rows))
    usual = max(counts.values())
    if heading and not heading[-1].startswith("#") and len(heading[-1].split()) == max(counts):
        return max(counts)
    return max(each for each, count in counts.items() if count >= min(usual, max(2, usual / 4)))


def _labels(columns: Sequence[Column]) -> dict[int, str]:
    """Titles that stand in each row, as in `Temp: 22.0 Offset: 31.9`."""
    return {
        after.span.first: label.filled[0].rstrip(":=")
        for label, after in pairwise(columns)
        if label.kind == "text" and not label.varies and label.filled[0][-1] in ":="
    }
