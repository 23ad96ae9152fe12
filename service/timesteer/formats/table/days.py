"""Which columns could give the day of a row."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from timesteer.errors import InputError
from timesteer.formats.dates import (
    FIRST_MJD,
    LAST_MJD,
)
from timesteer.formats.table.columns import (
    Column,
    Span,
    is_stamp,
)
from timesteer.formats.table.terms import (
    JD_OF_MJD_ZERO,
    UNIX_SECONDS,
    Term,
    mostly,
)
from timesteer.formats.table.titles import OF_STAMPS
from timesteer.units import NS_PER_SECOND

_SPREADSHEET_DAYS = (30_000, 50_000)  # from 1982 to 2036


def day_terms(columns: Sequence[Column]) -> Iterator[Term]:
    """The columns that could give the day. A number must be titled so, or come first."""
    first = True
    for at, column in enumerate(columns):
        title = column.title
        # Dates rise, whatever they are called: x, say.
        untitled = not title.measure and (
            title.role is None or (title.role != "count" and _rises(column))
        )
        if column.kind == "date" and (first or title.role in OF_STAMPS or not column.numbers):
            yield Term(column, "date")
        elif column.kind == "number" and (title.role in OF_STAMPS or (first and untitled)):
            spread = _in_three_cells(columns[at : at + 3])
            yield from filter(None, [Term(spread, "date") if spread else as_days(column)])
        index = column.whole and column.values[:1] in ([0], [1]) and column.varies
        first &= column.kind in ("text", "empty") or (index and not title.measure)


def _rises(column: Column) -> bool:
    return not column.title.surely_offsets and all(a < b for a, b in pairwise(column.values))


def as_days(column: Column) -> Term | None:
    """A column of numbers, if their size is that of dates."""
    title = column.title
    if mostly(column, FIRST_MJD, LAST_MJD):
        seconds = title.role == "seconds" or (title.measure and title.measure.kind == "time")
        return None if seconds else Term(column, "mjd")
    if mostly(column, JD_OF_MJD_ZERO + FIRST_MJD, JD_OF_MJD_ZERO + LAST_MJD):
        return Term(column, "jd")
    if re.search("gps|ntp|tai|yymm", title.words):  # which count from other days, or not at all
        return None
    for scale in (NS_PER_SECOND, 10**6, 1000, 1):
        if mostly(column, *(end * NS_PER_SECOND / scale for end in UNIX_SECONDS)):
            return Term(column, "unix", scale)
    return None


def _in_three_cells(three: Sequence[Column]) -> Column | None:
    if len(three) < 3 or not all(each.kind == "number" and each.whole for each in three):
        return None
    sample = [" ".join(cells) for cells in zip(*(each.sample for each in three), strict=True)]
    titled = any(each.title.words in ("year", "yr", "yyyy") for each in three)
    if not (titled or mostly(three[0], 1955, 2100)) or not is_stamp(
        sample[len(sample) // 2], "date"
    ):
        return None
    words = " ".join(each.title.words for each in three).strip()
    title = three[0].title._replace(text=words, name=words, role="date" if titled else None)
    return Column(Span(three[0].span.first, three[2].span.last), "date", sample, None, title)


def rank(term: Term) -> tuple[bool, ...]:
    """A date that never changes is not the row's, if another does."""
    title = term.column.title
    other = re.search(r"end|stop|until|local|cal|creat|modif|updat|receiv|publi", title.words)
    return (
        not term.column.varies,
        bool(other),
        title.role != "mjd",
        term.form != "date",
        title.role not in OF_STAMPS,
    )


def refuse_spreadsheet_days(
    column: Column, heading: Sequence[str], place: str, doubts: list[str]
) -> None:
    low, high = _SPREADSHEET_DAYS
    if not mostly(column, low, high) or any(high <= value < LAST_MJD for value in column.values):
        return
    if column.title.role == "mjd" or re.search(r"(?i)mjd|julian|UTC\(", " ".join(heading)):
        return
    text = f"{place}: {column.filled[0]} could be an MJD or a spreadsheet's day number."
    if column.title.text:
        raise InputError(
            f"{text} Title the column MJD if it is one; otherwise save the dates as YYYY-MM-DD."
        )
    doubts.append(f"{text} It is taken as an MJD, of the years before 1996.")
