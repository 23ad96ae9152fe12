"""A sample of a file's lines: how they are delimited, and which are rows of the table."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from timesteer.formats.dates import FIRST_MJD, LAST_MJD
from timesteer.formats.measures import measure_named
from timesteer.formats.numbers import ERROR_CELL, MISSING, number_in
from timesteer.formats.table.columns import date_length, is_stamp
from timesteer.formats.table.heading import is_units_row
from timesteer.formats.table.splitting import BLANKS, DELIMITERS, cells_of, is_row, split
from timesteer.formats.table.terms import UNIX_SECONDS
from timesteer.formats.table.titles import OF_STAMPS, title_of

_HEAD_ROWS, _SPREAD_ROWS, _TAIL_ROWS, _LONGEST_HEADING = 150, 100, 10, 20_000
_NO_READING = re.compile(r"(?i)ovld|ovf|over(flow|load|range)|time ?out")
_ROWS_SCORED, _CELLS_SCORED, _MOST_PROPERTIES = 40, 40, 3


def sample_of(lines: Sequence[str]) -> tuple[dict[int, str], dict[int, str]]:
    """By line number, and without comments: the first lines, and some from all the rest."""
    numbered = enumerate(islice(lines, _LONGEST_HEADING), 1)
    head = dict(islice(((n, line) for n, line in numbered if is_row(line)), _HEAD_ROWS))
    rest = range(max(head, default=0), len(lines))
    places = sorted({*rest[:: len(rest) // _SPREAD_ROWS + 1], *rest[-_TAIL_ROWS:]})
    return head, {at + 1: line for at in places if is_row(line := lines[at])}


class _Score(NamedTuple):
    dated: bool  # it has a date or a time, and a number
    numbered: bool
    junk: int  # cells that are neither, and may be several


def _score(cells: Sequence[str]) -> _Score:
    stamps = numbers = junk = at = 0
    numbered = False
    while at < min(len(cells), _CELLS_SCORED):
        cell, number, length = cells[at], number_in(cells[at]), 1
        numbered |= bool(number)
        if number and (stamps or (len(cell) > 2 and len(cell) not in (8, 10, 12, 14))):
            decimals = (
                len(cells) == 2 and at and cell.startswith(("0", *"123456789" * ("e" in cell)))
            )
            is_date = not (stamps or decimals) and _could_date(number.value)
        else:
            length = date_length(cells, at)
            is_date = bool(
                length or (_could_date(number.value) if number else is_stamp(cell, "clock"))
            )
        stamps += is_date
        numbers += bool(number) and not is_date
        junk += not (number or is_date) and bool(re.match(r"[-+.,;|]*\d.*[\s,;|]|\w+[,;|]\d", cell))
        at += length or 1
    return _Score(bool(stamps and numbers), numbered, junk)


def _could_date(value: float) -> bool:
    return FIRST_MJD <= value < LAST_MJD or any(
        UNIX_SECONDS[0] <= value / scale < UNIX_SECONDS[1] for scale in (1, 1e3, 1e6, 1e9)
    )


def delimiter_of(lines: Sequence[str]) -> str:
    """That which makes most rows readable. Of those that do about as well, the likeliest."""
    some = lines[:: len(lines) // _ROWS_SCORED + 1]
    present = [d for d in DELIMITERS if d == BLANKS or 4 * sum(d in t for t in some) >= len(some)]
    if len(present) == 1:
        return BLANKS
    scores = [{d: _score(split(line, d)) for d in present} for line in some]
    dated = [each for each in scores if any(score.dated for score in each.values())]
    scores = dated if 3 * len(dated) >= len(scores) else scores  # so that a heading has no say
    points = {d: sum(each[d].dated + each[d].numbered for each in scores) for d in present}
    good = [d for d in present if points[d] >= 0.9 * max(points.values())]
    begun = next((n for n, line in enumerate(lines) if re.match(r"\W{0,2}\d", line)), 0)

    def doubt(delimiter: str) -> tuple[int, bool]:
        """1,5 is one number, unless the titles are two."""
        junk = sum(each[delimiter].junk for each in scores if each[delimiter].numbered)
        above = [cells_of(line, ",") for line in lines[max(0, begun - 2) : begun]]
        titled = any(len(t) > 1 and not measure_named(t[-1].removeprefix("in ")) for t in above)
        return 2 * junk // (len(scores) + 1), not (titled and delimiter == ",")

    best = min(good, key=doubt)
    return BLANKS if best == "\t" and BLANKS in good and _tabs_only_align(lines, begun) else best


def _tabs_only_align(lines: Sequence[str], begun: int) -> bool:
    rows = [split(line.rstrip(), "\t") for line in lines[begun:]]
    if not len({len(row) for row in rows}) > 1 == len({sum(map(bool, row)) for row in rows}):
        return False
    titles = cells_of(lines[begun - 1], "\t") if begun else []
    return not (len(titles) >= max(map(len, rows)) and all(titles))


def data_rows(rows: Mapping[int, list[str]]) -> dict[int, list[str]]:
    """Those of the table itself: not its heading, whose lines may have dates and numbers too."""
    scores = {n: _score(cells) for n, cells in rows.items()}
    numbered = [n for n in rows if scores[n].numbered]
    begun = [n for n in numbered if re.match(r"[-+.,]?\d", next(filter(None, rows[n])))]
    found = [n for n in rows if scores[n].dated]
    if not found or 2 * len(found) < len(begun):
        found = begun if begun and len(numbered) <= 4 * len(begun) + 40 else numbered
    titles = next((n for n, cells in rows.items() if _is_titles(cells, scores[n])), 0)
    if sum(n < titles for n in found) <= min(_MOST_PROPERTIES, sum(n > titles for n in found) - 1):
        found = [n for n in found if n > titles]
    # A line such as `Start: 60000 1` begins with a word, where the rows have a number.
    while len(found) > 2 and not titles and found[0] not in begun and 2 * len(begun) > len(found):
        if not re.fullmatch(r"[^\W\d][\w :=]*", rows[found[0]][0]):
            break
        found.pop(0)
    return {n: rows[n] for n in found}


def _is_titles(cells: Sequence[str], score: _Score) -> bool:
    if score.dated or sum(map(bool, cells)) < 2 or any(re.match(r"\d+[-/.:]\d", c) for c in cells):
        return False
    return not cells[0][:1].isdigit() and any(title_of(c).role in OF_STAMPS for c in cells[:12])


def first_row(
    first: int, rows: Mapping[int, list[str]], lines: Sequence[str], delimiter: str
) -> int:
    """A damaged first row is no part of the heading: it is to be reported like any other."""
    sound = rows[first]
    titled = any(_is_titles(cells, _score(cells)) for n, cells in rows.items() if n < first)
    for number in sorted((n for n in rows if n < first), reverse=True):
        cells = rows[number] or [""]
        start = next(filter(None, cells), "")
        if is_units_row(lines[number - 1], delimiter) or _is_titles(cells, _score(cells)):
            break
        lacking = ERROR_CELL.fullmatch(start) or (start.isalpha() and MISSING.fullmatch(start))
        lacking = lacking or _NO_READING.fullmatch(start)
        begins_alike = len(cells) <= len(sound) and re.match(r"[-+.]?\d", start)
        has_values = any(number_in(a) and number_in(b) for a, b in zip(cells, sound, strict=False))
        # Above the titles, or with none, it may be a property such as `Interval,10`.
        no_property = titled or not cells[0] or re.search(r"\d{3}", cells[0])
        if not (
            lacking
            or begins_alike
            or (has_values and no_property and not start.endswith((":", "=")))
        ):
            break
        first = number
    return first
