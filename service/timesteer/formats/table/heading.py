"""Which line above the rows holds the titles, and which title belongs to which column."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from timesteer.formats.measures import measure_named
from timesteer.formats.numbers import number_in
from timesteer.formats.table.columns import Column, could_be_milliseconds
from timesteer.formats.table.days import as_days
from timesteer.formats.table.splitting import BLANKS, cells_of, is_comment
from timesteer.formats.table.terms import mostly
from timesteer.formats.table.titles import BESIDE_VALUES, OF_STAMPS, title_of
from timesteer.formats.zones import zone_in

_LINES_TRIED, _MOST_WORDS = 12, 5
_OF_A_SENTENCE = re.compile(r"(?i)of|the|and|by|in|from|for|is|are|with|at|to|vs\.?|versus|.*[:=]")
_OF_DATES = re.compile(
    r"(?i)[ymdhs]{2,4}([-/.: T]+[ymdhs]{2,4})*|mjd|iso ?(8601)?|ts|rn|local|-*|1"
)
_PAIRS = re.compile(
    r"(?i)((time|phase|clock) (err|interval|diff)|(phase|clock|frequency|time) offset|"
    r"local time|rel(ative|\.)? hum|(air|room) temp|dew point|(time|phase) step)"
)
# As in `gate 1 s`.
_A_QUANTITY = re.compile(r"([a-z] |UTC[-+])\d+(\.\d+)? ?([munp]?s|[kM]?Hz|m)\b(?![)\]])")
_RULE = re.compile(r"[-=_*+#|\s,;]*")


class Titles(NamedTuple):
    line: str
    by_cell: dict[int, str]
    fit: bool = True  # False if there are more titles than columns, so that few could be placed


def find_titles(heading: Sequence[str], columns: Sequence[Column], delimiter: str) -> Titles | None:
    """The last line with a date's title in its place; else the last line, if it fits."""
    lines = [line for line in heading if not _RULE.fullmatch(line)][-_LINES_TRIED:]
    units = [line for line in lines[1:] if is_units_row(line, delimiter)]
    lines = [line for line in lines if line not in units]
    found = [each for line in lines[::-1] for each in _placings(line, columns, delimiter)]
    found = [each for each in found if not _has_values(each)]
    dated = [each for each in found if _dates_a_column(each, columns)]
    last = next((line for line in lines[::-1] if not is_comment(line)), lines and lines[-1])
    others = [each for each in found if each.line == last and _is_plain(each, columns, delimiter)]
    best = next((each for each in (*dated, *others) if each.fit), next(iter(dated), None))
    if best is None:
        return None
    for line in units:
        if heading.index(line) > heading.index(best.line):
            best = _with_units(best, line, columns, delimiter)
    return best


def is_units_row(line: str, delimiter: str) -> bool:
    cells = [cell.strip("()[]") for cell in cells_of(line.lstrip("# "), delimiter)]
    units = [bool(measure_named(cell) or zone_in(cell) == cell) for cell in cells]
    others = (cell for cell, unit in zip(cells, units, strict=True) if not unit)
    return any(units) and all(map(_OF_DATES.fullmatch, others))


def _placings(line: str, columns: Sequence[Column], delimiter: str) -> Iterator[Titles]:
    """Titles need not be delimited as the rows are."""
    text = re.sub(r"^\s*(#+|%|//|!)\s*(?i:(columns?|fields|format)\s*:)?", "", line)
    width = max((each.span.last + 1 for each in columns if each.kind != "empty"), default=1)
    if width == 1:
        if not is_comment(line):
            yield Titles(line, {0: cells_of(text, "\t")[0].strip(",;| \"'")})
        return
    if delimiter != BLANKS and len(cells := cells_of(text, delimiter)) > 1:
        if len(cells) > width:  # as with `Humidity, %`, where no quotes keep the two together
            cells = _with_their_units(cells)
        walked = _walked(cells, columns) if len(cells) < width else None
        yield Titles(line, walked or dict(enumerate(cells)))
        return
    words = _words(text)
    apart = [cells_of(text, each) for each in "\t;|,"] + [re.split(r"\s{2,}", text.strip())]
    if _A_QUANTITY.search(text):
        return
    paired = _words(text, pairs=True)
    for cells in [*(each for each in apart if len(each) > 1), paired, words]:
        if cells is paired and any(map(_OF_A_SENTENCE.fullmatch, words)):
            return
        if walked := _walked(cells, columns):
            yield Titles(line, walked)
    if len(words) > 1:
        placed = _walked(words, columns, whole=False) or {}
        fit = len(words) < len(columns) + 1 and " ".join(placed.values()) == " ".join(words)
        yield Titles(line, placed if fit else _from_both_ends(words, placed, columns), fit)


def _with_their_units(cells: Sequence[str]) -> list[str]:
    found = list(cells[:1])
    for cell in cells[1:]:
        if measure_named(cell) and not cell.isalpha():
            found[-1] += f", {cell}"
        else:
            found.append(cell)
    return found


def _words(text: str, *, pairs: bool = False) -> list[str]:
    """`Rate ppm`, `offset in ns` and `UTC - clock (ns)` are one title each. So is a known pair."""
    found: list[str] = []
    words = re.findall(r'"[^"]*"|(?:[^\s(\[]|\([^)]*\)|\[[^\]]*\])+|\S+', text)
    for word, following in zip(words, [*words[1:], ""], strict=False):
        letter = len(word) == 1 and word not in "sS%"
        bound = measure_named(word.strip(",")) and not (letter or title_of(word).role == "calendar")
        before, inner = found[-1] if found else "", word.strip("()[],")
        aside = word[0] in "([" and word.rstrip(",")[-1] in ")]"
        aside &= bool(
            title_of(before).role != "mjd" or measure_named(inner) or zone_in(inner) == inner
        )
        joins = aside or word.lower() in ("-", "/", "minus")
        joins |= word.lower() == "in" and bool(measure_named(following))
        joins |= before.lower().endswith((" -", " /", " minus"))
        joins |= bool(re.match(r"(?i)std\.? dev", f"{before} {word}")) and " " not in before
        if found and (
            bound or joins or (pairs and " " not in before and _PAIRS.match(f"{before} {word}"))
        ):
            found[-1] += f" {word}"
        else:
            found.append(word.strip('"'))
    return [word.rstrip(",") for word in found]


def _walked(
    cells: Sequence[str], columns: Sequence[Column], *, whole: bool = True
) -> dict[int, str] | None:
    """A date and its time may share a title, and one cell may have the titles Date and Time."""
    left, placed = list(cells), dict[int, str]()
    for at, column in enumerate(columns):
        rest = columns[at + 1 :]
        if not left:
            return None if whole and any(c.kind == "number" for c in columns[at:]) else placed
        role = title_of(left[0]).role
        own = role in (("zone", "time") if column.kind == "zone" else OF_STAMPS)
        if at and columns[at - 1].kind in ("date", "clock") and not own:
            short = len(left) <= len(rest)
            cut_off = short and could_be_milliseconds(columns[at - 1], columns[at:])
            if column.kind in ("clock", "zone") or cut_off:
                continue
        elif not at and len(left) == len(rest) and _begins_with_row_names(left, columns):
            continue
        if whole and not _suits(left[0], column):
            return None
        placed[column.span.first] = left.pop(0)
        if column.kind in ("date", "clock") and not (rest and rest[0].kind in ("clock", "zone")):
            while len(left) > max(1, len(rest)) and title_of(left[0]).role in ("time", "zone"):
                placed[column.span.first] += f" {left.pop(0)}"
        elif left and column.measures and title_of(left[0]).role == "unit":
            left.pop(0)
    return placed if not whole or all(title_of(each).role == "note" for each in left) else None


def _suits(title: str, column: Column) -> bool:
    """If not, the titles are as many as the columns only by chance."""
    if column.kind == "text" and title_of(title).words in ("date", "mjd"):
        return any(map(str.isdigit, column.filled[0]))
    dates = column.kind == "date" and not column.numbers
    return not dates or title_of(title).role not in ("error", "uncertainty", "offset")


def _from_both_ends(
    words: Sequence[str], placed: dict[int, str], columns: Sequence[Column]
) -> dict[int, str]:
    """Where titles of several words shift the rest, only these are sure."""
    sure: dict[int, str] = {}
    kinds = {each.span.first: each.kind for each in columns}
    for place, text in placed.items():
        role = title_of(text).role
        dates = role in OF_STAMPS and (not sure or kinds[place] != "number" or role == "seconds")
        if dates or (
            title_of(text).surely_offsets and sum(title_of(w).surely_offsets for w in words) == 1
        ):
            sure[place] = text
        if not dates:
            break
    for word, column in zip(words[::-1], columns[::-1], strict=False):
        if title_of(word).role not in BESIDE_VALUES or column.span.first in sure:
            break
        sure[column.span.first] = word
        if title_of(word).role in ("uncertainty", "error"):
            break  # the word before may be part of its title
    return sure


def _begins_with_row_names(cells: Sequence[str], columns: Sequence[Column]) -> bool:
    """R gives its first column no title."""
    counts = columns[0].values
    return (
        counts[:1] in ([0], [1])
        and title_of(cells[0]).role in OF_STAMPS
        and _could_date(columns[1])
    )


def _dates_a_column(titles: Titles, columns: Sequence[Column]) -> bool:
    """`GPS time offset` is a remark, unless its second column could be a time."""
    if not titles.fit:
        words = titles.line.lstrip("#% ").split()
        first_dates = _could_date(columns[0])
        return any(title_of(w).role in OF_STAMPS for w in words[: 1 if first_dates else None])
    dates = list(filter(_could_date, columns)) or columns[:1]
    return any(title_of(titles.by_cell.get(c.span.first, "")).role in OF_STAMPS for c in dates)


def _could_date(column: Column) -> bool:
    if column.kind == "number":
        return as_days(column) is not None or mostly(column, 1955, 2100)
    return column.kind in ("date", "clock")


def _has_values(titles: Titles) -> bool:
    """As `Date,2024-03-01` has, in a list of properties. A clock's title may be its number."""
    return any(re.match(r"[-+]?\d+[-/.:,]\d", text) for text in titles.by_cell.values())


def _is_plain(titles: Titles, columns: Sequence[Column], delimiter: str) -> bool:
    """Whether it is a row of titles, though none of them is known as a date's."""
    texts = list(titles.by_cell.values())
    if not texts or any(map(number_in, texts)):
        return False
    if len(columns) == 1 or (delimiter != BLANKS and not is_comment(titles.line)):
        return sum(map(bool, texts)) >= min(2, sum(each.kind != "empty" for each in columns))
    # Between blanks, any few words would fit. Above dates, only units show that they are titles.
    later, dated = list(map(title_of, texts[1:])), _could_date(columns[0])
    if dated and (is_comment(titles.line) or title_of(texts[0]).role == "offset"):
        return False
    known = all(title.measure or (title.role and not dated) for title in later)
    return known and bool(later) and all(len(text.split()) <= _MOST_WORDS for text in texts)


def _with_units(titles: Titles, line: str, columns: Sequence[Column], delimiter: str) -> Titles:
    cells = [cell.strip("()[]") for cell in cells_of(line.lstrip("# "), delimiter)]
    places = range(len(cells)) if delimiter != BLANKS else sorted(titles.by_cell)[-len(cells) :]
    if delimiter == BLANKS and len(cells) not in (len(titles.by_cell), len(titles.by_cell) - 1):
        dating = sum(title_of(text).role in OF_STAMPS for text in titles.by_cell.values())
        if len(cells) != len(titles.by_cell) - dating:
            return titles  # nothing shows whose they are
    by_cell = dict(titles.by_cell)
    for place, cell in zip(places, cells, strict=False):
        title = by_cell.get(place, "")
        if measure := measure_named(cell):
            own = title_of(title)
            by_cell[place] = title if own.measure == measure else f"{own.name} ({cell})"
        elif zone_in(cell) or cell.lower() == "mjd":
            by_cell[place] = f"{title} ({cell})"
    return titles._replace(by_cell=by_cell)
