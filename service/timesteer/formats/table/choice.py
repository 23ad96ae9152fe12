"""Which one column holds the values. What is in doubt is refused."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import median

from timesteer.errors import InputError
from timesteer.formats.table.columns import Column
from timesteer.formats.table.dating import tells_the_time
from timesteer.formats.table.table import Table, listed
from timesteer.formats.table.titles import OF_STAMPS, Role

_MOST_SATELLITES = 40
_NEVER: tuple[Role, ...] = (
    *OF_STAMPS,
    "uncertainty",
    "count",
    "temperature",
    "humidity",
    "note",
)


def choose(table: Table, among: Sequence[Column], *, frequency: bool = False) -> Column:
    """The one that was asked for, that is titled so, or that is the only candidate."""
    if table.asked:
        if len(table.asked) > 1:
            raise InputError(f"{table.name}: only one column is read here. Give --column once.")
        return table.asked[0]
    dating, titles = table.layout.dating, table.layout.titles
    found = [each for each in among if not (dating and tells_the_time(each, dating))] or among
    found = [each for each in found if each.kind == "number" or is_offset(each)]
    if not found:
        raise InputError(f"{table.name}: no column holds numbers, beside the dates.")
    if any(each.title.text for each in found) or (titles and not titles.fit):
        counts = found[0].title.role == "count" and found[0].whole
        fitting = found if len(found) == 1 and not counts else _by_title(found, frequency)
        why = "" if len(fitting) == 1 else "its titles do not say which column holds the values"
        if why and titles and not titles.fit:
            why = (
                "its rows have fewer columns than it has titles, so these do not say which is which"
            )
    else:
        date = dating.terms[0].column.number if dating else 0
        found = [each for each in found if each.number > date] or found
        fitting = [each for each in found if _has_its_kind_of_unit(each, frequency)] or found
        why = _doubt(table, fitting[0], fitting[1:])
    if why:
        raise InputError(f"{table.name}: {why}. Give --column NAME or NUMBER. {listed(among)}")
    return fitting[0]


def is_frequency(column: Column) -> bool:
    if measure := column.measure:
        return measure.kind in ("rate", "hertz")
    return column.title.role == "frequency"


def is_offset(column: Column) -> bool:
    """Whether its title or unit suggests so."""
    timed = column.measure is not None and column.measure.kind == "time"
    return column.title.role == "offset" or (timed and column.title.role is None)


def _has_its_kind_of_unit(column: Column, frequency: bool) -> bool:
    kinds = ("rate", "hertz") if frequency else ("time",)
    return not column.measure or column.measure.kind in kinds


def _by_title(columns: Sequence[Column], frequency: bool) -> Sequence[Column]:
    """Each test narrows them down, unless it would leave none.

    Only a sure word puts a column before the first that could be an offset's.
    """
    found = [each for each in columns if each.title.role not in _NEVER]
    if not found:
        return found

    def may_go(column: Column, roles: Sequence[Role]) -> bool:
        """A delay or an error that comes first may be the very thing that was measured."""
        unsure = column is found[0] and (column.title.role == "error" or column.measure)
        told = any(each.title.role == "offset" for each in found)
        return column.title.role in roles and (told or not unsure)

    def stands_out(column: Column, mark: Callable[[Column], object]) -> bool:
        return column is found[0] and [each for each in found if mark(each)] == [column]

    tests: list[Callable[[Column], object]] = [
        lambda c: _has_its_kind_of_unit(c, frequency),
        lambda c: is_frequency(c) == frequency,
        lambda c: not may_go(c, ("side", "step")),
        lambda c: not may_go(c, ("error",)),
        lambda c: c.title.surely_offsets,
        lambda c: re.fullmatch("offset|y|fractional frequency", c.title.words),
        lambda c: stands_out(
            c, lambda each: each.title.role == "offset" or " - " in each.title.words
        ),
        lambda c: stands_out(c, lambda each: each.measure),
    ]
    every = found
    for test in tests:
        found = [each for each in found if test(each)] or found
    beside = [
        each.title.role in ("side", "step") and "delay" not in each.title.words for each in found
    ]
    # A column that is only left over must not follow one that a single word has ruled out.
    passed = [each for each in columns if each.number < found[0].number]
    left_over = not (is_offset(found[0]) or is_frequency(found[0]))
    if left_over and passed and not (found[0].title.text and all(map(_plainly_beside, passed))):
        return columns
    return every if all(beside) else found


def _plainly_beside(column: Column) -> bool:
    other_unit = column.measure is not None and column.measure.kind != "time"
    one_word = " " not in column.title.words
    return other_unit or one_word or column.title.role in (*OF_STAMPS, "count", "uncertainty")


def _doubt(table: Table, first: Column, later: Sequence[Column]) -> str:
    """Why, without titles, the first number after the date may not be the value."""
    before = [each for each in table.layout.others if each.span.last + 1 == first.span.first]
    if before and before[0].kind == "empty" and any(before[0].sample):
        return f"{before[0].label} has no values, or only their signs"
    if not (varying := [each for each in later if each.varies]):
        return ""
    if not first.varies:
        return f"{first.label} is constant, while a later one varies"
    if first.measure or any(value < 0 or value % 1 for value in first.values):
        return ""
    # Whole numbers may be values too, with their uncertainty after them.
    values, following = first.values, varying[0]
    uncertain = min(following.values) >= 0 and 1e-4 < median(following.values) / max(values) < 0.3
    steps = {b - a for a, b in pairwise(values[:100])}
    if len(steps) == 1 and min(steps) > 0:
        counts = not uncertain or values[0] <= 1 or (steps == {1} and len(values) >= 10)
    else:
        counts = not (following.whole or uncertain)
    if not counts and (max(values) <= _MOST_SATELLITES or (first.whole and len(varying) > 1)):
        table.doubt(f"{first.label} is taken for the values. If it is a count, give --column.")
    return f"{first.label} looks like a count or a time" * counts
