"""Which one column holds the values, and in which unit. What is in doubt is refused."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import median

from timesteer.errors import InputError
from timesteer.formats.conventions import Unit
from timesteer.formats.measures import TIMES, Measure, times_mentioned
from timesteer.formats.table.columns import Column
from timesteer.formats.table.dating import tells_the_time
from timesteer.formats.table.table import Table, listed
from timesteer.formats.table.titles import OF_STAMPS, Role, title_of

_NEVER: tuple[Role, ...] = (
    *OF_STAMPS,
    "uncertainty",
    "count",
    "temperature",
    "humidity",
    "note",
    "channel",
)


def choose(table: Table, among: Sequence[Column], *, frequency: bool = False) -> Column:
    """The one that was asked for, that is titled so, or that is the only candidate."""
    if table.asked:
        if len(table.asked) > 1:
            raise InputError(f"{table.name}: only one column is read here. Give --column once.")
        return table.asked[0]
    dating, titles = table.layout.dating, table.layout.titles
    found = [c for c in among if c.kind == "number" and not (dating and tells_the_time(c, dating))]
    found = found or [each for each in among if each.kind == "number"]
    if len(found) == 1 and not (found[0].title.role == "count" and found[0].whole):
        return found[0]
    if any(each.title.text for each in found) or (titles and not titles.fit):
        if len(fitting := _by_title(found, frequency)) == 1:
            return fitting[0]
        why = "its titles do not say which column holds the values"
        if titles and not titles.fit:
            why = (
                "its rows have fewer columns than it has titles, so these do not say which is which"
            )
    elif not found:
        raise InputError(f"{table.name}: no column holds numbers, beside the dates.")
    else:
        date = dating.terms[0].column.number if dating else 0
        first, *later = [each for each in found if each.number > date] or found
        if not (why := _doubt(first, later)):
            return first
    raise InputError(f"{table.name}: {why}. Give --column NAME or NUMBER. {listed(among)}")


def is_frequency(column: Column) -> bool:
    if measure := column.measure:
        return measure.kind in ("rate", "hertz")
    return column.title.role == "frequency"


def _by_title(columns: Sequence[Column], frequency: bool) -> Sequence[Column]:
    """Each test narrows them down, unless it would leave none."""
    kinds = ("rate", "hertz") if frequency else ("time",)
    found = [
        each
        for each in columns
        if each.title.role not in _NEVER and (not each.measure or each.measure.kind != "percent")
    ]
    tests: list[Callable[[Column], object]] = [
        lambda c: not c.measure or c.measure.kind in kinds,
        lambda c: is_frequency(c) == frequency,
        lambda c: c.title.role not in ("side", "step"),
        lambda c: (
            c.title.role != "error" or (c is found[0] and not any(map(_is_offset, found[1:])))
        ),
        lambda c: (
            c.title.role == "offset" and not re.search("mean|av|med|value|read|^x$", c.title.words)
        ),
        lambda c: c.title.role == "offset",
        lambda c: re.fullmatch("offset|y|fractional frequency", c.title.words),
        lambda c: c is found[0] and c.measure and not any(other.measure for other in found[1:]),
    ]
    for test in tests:
        found = [each for each in found if test(each)] or found
    return found


def _is_offset(column: Column) -> bool:
    return column.title.role == "offset" or bool(column.measure and column.title.role is None)


def _doubt(first: Column, later: Sequence[Column]) -> str:
    """Why, without titles, the first number after the date may not be the value."""
    if not (varying := [each for each in later if each.varies]):
        return ""
    if not first.varies:
        return f"{first.label} is constant, while a later one varies"
    if (
        first.measure is None
        and first.whole
        and min(first.values) >= 0
        and _counts(first, varying[0])
    ):
        return f"{first.label} looks like a count or a time"
    return ""


def _counts(first: Column, following: Column) -> bool:
    """Whole numbers may be values too, with their uncertainty after them."""
    values = first.values
    uncertain = min(following.values) >= 0 and 1e-4 < median(following.values) / max(values) < 0.5
    steps = {b - a for a, b in pairwise(values[:100])}
    if len(steps) == 1 and min(steps) > 0:
        return not uncertain or values[0] <= 1 or (steps == {1} and len(values) >= 10)
    hovers = max(values) <= 100 and 2 * len(set(values)) <= len(values) + 1
    return not following.whole and (not uncertain or hovers)


def unit_of(table: Table, column: Column, usual: Unit | None = None) -> Measure | None:
    """Of offsets. None if each has its own beside it. `usual` is the custom for this kind of file."""
    name, given = table.name, table.hints.unit
    if stated := column.measure:
        if stated.kind != "time":
            raise InputError(
                f"{name}: {column.label} is in {stated.name}, and is no clock's offset."
            )
        if given and TIMES[given] not in (column.measures or [stated]):
            table.doubts.append(
                f"{name}: the file says that it is in {stated.name}, so {given} is not used."
            )
        return column.title.measure
    # Units elsewhere in the heading may be those of other things, so they must not be guessed at.
    titles = table.layout.titles
    lines = [line for line in table.layout.heading if not (titles and line == titles.line)]
    if titles and not titles.fit:
        lines.append(" ".join(w for w in titles.line.split() if title_of(w).role != "uncertainty"))
    mentioned = {measure for line in lines for measure in times_mentioned(line)}
    if given and len(mentioned) == 1 and TIMES[given] not in mentioned:
        raise InputError(
            f"{name}: the heading speaks of {mentioned.pop().name}, but the unit given is {given}. "
            f"Leave --unit out, or title the column offset_{given}."
        )
    if given:
        return TIMES[given]
    uncertainties = (c.measure for c in table.numeric if c.title.role in ("uncertainty", "error"))
    mentioned = mentioned or {each for each in uncertainties if each and each.kind == "time"}
    if len(mentioned) == 1:
        return mentioned.pop()
    if usual and not mentioned:
        return TIMES[usual]
    raise InputError(
        f"{name}: the file does not say in which unit its offsets are. "
        "Give --unit s, us or ns, or title the column offset_ns."
    )
