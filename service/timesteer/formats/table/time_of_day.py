"""Which columns give the time, where that is not in the date's own cell."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from timesteer.formats.table.columns import (
    Column,
    could_be_milliseconds,
)
from timesteer.formats.table.terms import (
    Term,
    is_timed,
    mostly,
)
from timesteer.units import NS_PER_DAY, NS_PER_HOUR, NS_PER_SECOND, SECONDS_PER_DAY

_DOTTED = r"[0-2]?\d[.,][0-5]\d"
_PARTS_OF_A_DAY = (
    ("hours?|hr|hh", NS_PER_HOUR, 24),
    ("minutes?|min|mm", 60 * NS_PER_SECOND, 60),
    ("ss|s|secs?|seconds?", NS_PER_SECOND, 60),
    ("ms|millis(econds?)?", NS_PER_SECOND // 1000, 1000),
)


def with_time_of_day(day: Term, columns: Sequence[Column]) -> list[Term]:
    later = [each for each in columns if each.span.first > day.column.span.last]
    others = [*later, *(each for each in columns if each.span.first < day.column.span.first)]
    if is_timed(day):
        return [day, *_milliseconds(day.column, later)]
    clocks = [c for c in others if c.kind == "clock" and c.title.role != "side"]
    if clocks:
        clock = min(clocks, key=lambda each: not re.search("utc|gmt", each.title.words))
        after = [each for each in columns if each.span.first > clock.span.last]
        return [day, Term(clock, "clock"), *_milliseconds(clock, after)]
    numbers = [each for each in others if each.kind == "number"]
    if len(numbers) > 1:
        for column in numbers:
            if term := _time_as_a_number(column, day, later):
                return [day, term]
        return [day, *_hours_and_minutes(day, numbers)]
    return [day]


def _time_as_a_number(column: Column, day: Term, later: Sequence[Column]) -> Term | None:
    """By its title. Without one, if it follows a day that repeats, and rises within each day."""
    title, cells, follows = column.title, column.filled, column in later[:1]

    def all_like(pattern: str) -> bool:
        return 10 * sum(bool(re.fullmatch(pattern, cell)) for cell in cells) >= 9 * len(cells)

    rows = [(d, n.value) for d, n in zip(day.column.sample, column.parsed, strict=True) if n]
    steps = [b[1] - a[1] for a, b in pairwise(rows) if a[0] == b[0]]
    rises = follows and len(steps) > 0 and sum(step > 0 for step in steps) > 0.9 * len(steps)
    in_seconds = title.measure and title.measure.name == "s" and not title.name and follows
    if follows and re.fullmatch("fraction( of (the )?day)?|(day )?frac", title.words):
        return Term(column, "count", NS_PER_DAY, 1) if mostly(column, 0, 1) else None
    if title.words == "t" and not rises:  # a temperature, it may be
        return None
    plainly = rises or (follows and _is_ntps(later))
    if not (
        title.role in ("time", "seconds")
        or (in_seconds and (rises or column.whole))
        or (plainly and (not title.text or (title.role is None and all_like(_DOTTED))))
    ):
        return None
    if not mostly(column, 0, 240_000) or (title.measure and title.measure.name not in ("s", "h")):
        return None

    in_seconds = title.role == "seconds" or (title.measure and title.measure.name == "s")
    if title.measure and title.measure.name == "h":
        return Term(column, "count", NS_PER_HOUR, 24)
    if not in_seconds:
        if all_like(r"[0-2]\d[0-5]\d[0-5]\d(\.\d+)?") or re.search("sttime|hhmmss", title.words):
            return Term(column, "hhmmss")
        if all_like(r"[0-2]\d[0-5]\d") and (title.text or min(cells)[0] == "0"):
            return Term(column, "hhmmss", 100)
        if all_like(_DOTTED) and title.text and max(column.values) >= 1:
            return Term(column, "hhmmss", 10_000)
        if title.text and mostly(column, 0, 1) and not column.whole:
            return Term(column, "count", NS_PER_DAY, 1)
        if max(column.values) <= 24 and not _is_ntps(later):
            return None  # hours or seconds: rows of one day will be seen to disagree
    return (
        Term(column, "count", NS_PER_SECOND, SECONDS_PER_DAY)
        if mostly(column, 0, SECONDS_PER_DAY)
        else None
    )


def _is_ntps(later: Sequence[Column]) -> bool:
    """ntpd's loopstats: after the MJD, its seconds to 1 ms, and an offset to 1 ns."""
    return [{each.decimals for each in column.numbers} for column in later[:2]] == [{3}, {9}]


def _hours_and_minutes(day: Term, numbers: Sequence[Column]) -> Iterator[Term]:
    """Each in a cell: by their titles, or after a year, a month and a day that are so too."""
    spread = day.column.span.last - day.column.span.first == 2 and day.column.sample[0].isascii()
    spread &= not re.search("[a-zA-Z]", day.column.sample[0]) and not day.column.title.text
    for at, (words, scale, limit) in enumerate(_PARTS_OF_A_DAY):
        named = [c for c in numbers if re.fullmatch(words, c.title.text.casefold())]
        if spread and at < 3 and at + 1 < len(numbers) and (numbers[at].whole or at == 2):
            named = [numbers[at]] * mostly(numbers[at], 0, limit)
        if not named:
            return
        yield Term(named[0], "count", scale, limit)


def _milliseconds(time: Column, later: Sequence[Column]) -> list[Term]:
    if not could_be_milliseconds(time, later):
        return []
    if later[0].title.text:
        sure = bool(re.fullmatch(_PARTS_OF_A_DAY[3][0], later[0].title.text.casefold()))
    else:
        tiny = not later[1].whole and mostly(later[1], -1e-3, 1e-3)
        sure = tiny or bool(later[1].title.text) or min(later[0].values) < 100
    return [Term(later[0], "count", *_PARTS_OF_A_DAY[3][1:])] * sure
