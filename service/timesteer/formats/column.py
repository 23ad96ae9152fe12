"""A file without dates: a sample in each row, alone or after a running count or time.

The place of a row is its time, so a damaged row becomes a gap and is not just left out.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.dated import filled_rows, heading_before
from timesteer.formats.numbers import MISSING, NUMBER, decimal_mark, parse_number
from timesteer.formats.series_layout import DELIMITERS, NUMERIC, sample_of, split
from timesteer.metrology.arrays import Floats


class Column(NamedTuple):
    heading: list[str]
    title: str
    counts: Floats | None  # the first of two columns
    values: Floats
    warnings: list[str]


def parse_column(lines: Sequence[str], name: str) -> Column:
    texts = filled_rows(lines)
    delimiter, width = _layout(sample_of(list(texts.values())))

    def cells(text: str) -> list[str]:
        if width == 1 and NUMBER.fullmatch(text):
            return [text]
        filled = [cell for cell in split(text, delimiter) if cell]
        return (filled + [""] * width)[:width]

    rows = {n: cells(text) for n, text in texts.items()}
    first = next((n for n, row in rows.items() if _is_value(row[0])), None)
    if first is None:
        raise InputError(f"{name}: no row holds a number.")
    rows = {n: row for n, row in rows.items() if n >= first}
    mark = decimal_mark(((n, cell) for n, row in rows.items() for cell in row), name)
    warnings: list[str] = []

    def number(line: int, cell: str) -> float:
        try:
            return parse_number(cell, mark)
        except ValueError as error:
            if not MISSING.fullmatch(cell):
                warnings.append(f"{name}:{line}: taken as a gap: {error}.")
            return math.nan

    columns = [
        np.array([number(n, row[place]) for n, row in rows.items()]) for place in range(width)
    ]
    empty = [n for n in range(first, max(rows)) if n not in rows and "#" not in lines[n - 1]]
    if empty and width == 1:
        warnings.append(
            f"{name}:{empty[0]}: empty rows are passed over ({len(empty)} in all). "
            "Write NaN for a missing sample."
        )
    heading = heading_before(lines, first)
    title = "" if not heading or heading[-1].startswith("#") else heading[-1]
    title = title and (cells(title)[-1] if width > 1 else title.strip("\t,;| \"'"))
    return Column(heading, title, columns[0] if width > 1 else None, columns[-1], warnings)


def _is_value(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell))


def _layout(sample: Sequence[str]) -> tuple[str, int]:
    """The delimiter under which most rows begin with a number, and whether a second follows."""

    def numbers(text: str, delimiter: str) -> int:
        cells = [cell for cell in split(text, delimiter) if cell][:2]
        # 0,1.5 has a delimiter in it, whereas 1,5 and 1,234.5 are numbers.
        whole = [_is_value(cell) and _reads(cell) for cell in cells]
        return whole.index(False) if False in whole else len(whole)

    delimiter = max(DELIMITERS, key=lambda each: sum(numbers(text, each) > 0 for text in sample))
    pairs = sum(numbers(text, delimiter) == 2 for text in sample)
    return delimiter, 2 if 2 * pairs > len(sample) else 1


def _reads(cell: str) -> bool:
    for mark in ".,":
        try:
            parse_number(cell, mark)
        except ValueError:
            continue
        return True
    return False
