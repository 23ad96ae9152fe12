"""A laboratory's past corrections: the table that `replay --corrections` writes, too."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from timesteer.errors import InputError
from timesteer.formats.measures import FRACTION, NS, NS_PER_DAY_UNIT, TIMES
from timesteer.formats.table.columns import Column
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.dating import tells_the_time
from timesteer.formats.table.rows import mjds_of
from timesteer.formats.table.table import Table, described, listed

_LARGEST_RATE_NS_PER_DAY, _LARGEST_STEP_NS = 1e8, 1e9
_NOT_THE_TOTAL = r"\b(change|delta|increment\w*|step|diff\w*|old|previous|before|measured)\b"


class Correction(NamedTuple):
    mjd: float
    rate_ns_per_day: float  # the total, from then on
    step_ns: float


def rates_of(table: Table) -> list[Column]:
    """The columns that are rates, by their unit."""
    return [
        each
        for each in table.numeric
        if each.title.role not in ("uncertainty", "error", "humidity")
        and (each.measure.kind == "rate" if each.measure else "fraction" in each.title.words)
    ]


def parse_corrections(table: Table) -> tuple[Sequence[Correction], list[str]]:
    """With remarks on what was understood."""
    wanted = [_rate(table), *filter(None, [_step(table)])]
    rows = table.dated(wanted, sparse=True, placeholders=False)
    if warnings := rows.losses.warnings:  # each correction enters all that is rebuilt after it
        raise InputError(f"{warnings[0]} No correction may be lacking, so none is imported.")
    dating, taken = table.layout.dating, [each.column for each in wanted]
    others = [
        c
        for c in table.numeric
        if c.numbers and c not in taken and dating and not tells_the_time(c, dating)
    ]
    if others:
        table.doubt(f"neither rate nor step, and left out: {', '.join(c.label for c in others)}.")
    found, present = [], None
    steps = rows.values[1].tolist() if len(wanted) > 1 else [0.0] * len(rows.lines)
    for date, new, step_ns in zip(
        mjds_of(rows.time_ns).tolist(), rows.values[0].tolist(), steps, strict=True
    ):
        if (present := present if math.isnan(new) else new) is None:
            raise InputError(f"{table.name}: the first row, MJD {date:g}, must give a rate.")
        found.append(Correction(date, present, 0.0 if math.isnan(step_ns) else step_ns))
    return found, [table.summary(rows, map(described, wanted)), *table.doubts]


def _rate(table: Table) -> Wanted:
    titles, every = table.layout.titles, rates_of(table)
    if titles and not titles.fit:
        raise InputError(f"{table.name}: its rows have fewer columns than it has titles.")
    if not every:
        raise InputError(f"{table.name}: needs a column rate_ns_per_day, or fractional_frequency.")
    found = [each for each in every if each in table.asked]
    found = found or [each for each in every if not re.search(_NOT_THE_TOTAL, each.title.words)]
    if len(found) > 1 and _agree(found):
        found = found[:1]
    if len(found) != 1:
        raise InputError(
            f"{table.name}: its titles do not say which column is the total rate from each date "
            f"on. Give --column NAME or NUMBER. {listed(every)}"
        )
    unit = found[0].title.measure or (None if found[0].measures else FRACTION)
    return Wanted(
        found[0], unit, NS_PER_DAY_UNIT, -_LARGEST_RATE_NS_PER_DAY, _LARGEST_RATE_NS_PER_DAY
    )


def _agree(columns: Sequence[Column]) -> bool:
    """Whether they are one rate in several units."""
    units = [each.measure or FRACTION for each in columns]
    rates = [
        [v * 10.0**u.power * u.factor for v in c.values]
        for c, u in zip(columns, units, strict=True)
    ]
    same = (
        math.isclose(min(row), max(row), rel_tol=0.01, abs_tol=0.01)
        for row in zip(*rates, strict=False)
    )
    return len(set(map(len, rates))) == 1 and all(same)


def _step(table: Table) -> Wanted | None:
    rates = rates_of(table)
    found = [each for each in table.asked if each not in rates] or [
        each
        for each in table.numeric
        if each not in rates
        and (each.title.role == "step" or "phase correction" in each.title.words)
    ]
    if len(found) > 1:
        raise InputError(
            f"{table.name}: several columns could be the steps. Give --column. {listed(found)}"
        )
    if not found:
        return None
    unit = found[0].title.measure or (TIMES[table.hints.unit] if table.hints.unit else None)
    if not (unit or found[0].measures) and any(found[0].values):
        raise InputError(
            f"{table.name}: {found[0].label} has no unit. Title it step_ns, or give --unit."
        )
    return Wanted(found[0], unit, NS, -_LARGEST_STEP_NS, _LARGEST_STEP_NS)
