"""Between blanks, an empty cell leaves no trace, and would shift the rest of its row."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from timesteer.formats.numbers import number_in
from timesteer.formats.table.splitting import BLANKS, split

_LATEST_CLOCK = 3  # the place of a time of day among the cells


class Alignment(NamedTuple):
    width: int  # in cells
    extents: Sequence[tuple[int, int]]  # of each cell, in characters, if the rows are aligned
    clock: int | None  # the place of a time of day that some rows leave out

    def filled_up(self, line: str) -> tuple[list[str], bool]:
        """The cells of a row in their places, and whether a short row's places are sure."""
        cells = split(line, BLANKS)
        if len(cells) >= self.width:
            return cells, True
        if (at := self.clock) and len(cells) > at and number_in(cells[at]):
            return [*cells[:at], "0:00", *cells[at:]], len(cells) + 1 == self.width
        places = [
            [n for n, (low, high) in enumerate(self.extents) if start < high and low < end]
            for start, end in _extents(line)[: len(cells)]
        ]
        if any(len(each) != 1 for each in places) or any(a >= b for a, b in pairwise(places)):
            return cells, False
        by_place = {place: cell for (place,), cell in zip(places, cells, strict=True)}
        return [by_place.get(place, "") for place in range(self.width)], True


def alignment_of(lines: Sequence[str], width: int) -> Alignment:
    rows = [split(line, BLANKS) for line in lines]
    clock = None
    for place in range(1, min(width, _LATEST_CLOCK + 1)):
        timed = sum(len(row) > place and ":" in row[place] for row in rows)
        clock = clock or (place if len(rows) / 4 <= timed < len(rows) else None)
    full = [line for line, row in zip(lines, rows, strict=True) if len(row) == width]
    cells = zip(*(_extents(line)[:width] for line in full), strict=True)
    extents = [(min(start for start, _ in each), max(end for _, end in each)) for each in cells]
    apart = all(a[1] < b[0] for a, b in pairwise(extents))
    padded = any(re.search(r"\S(  |\t)\s*\S", line) for line in full)
    return Alignment(width, extents if apart and padded else [], clock)


def _extents(line: str) -> list[tuple[int, int]]:
    return [each.span() for each in re.finditer(r'"[^"]*"(?!\S)|\S+', line.expandtabs())]
