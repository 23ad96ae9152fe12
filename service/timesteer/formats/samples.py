"""Evenly spaced phases or frequencies, from a file with or without dates."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.conventions import NO_HINTS, Hints
from timesteer.formats.habits import Screening
from timesteer.formats.measures import FRACTION, SECOND
from timesteer.formats.offsets import as_one, offsets_of
from timesteer.formats.pulses import as_phases, pulse_period_s
from timesteer.formats.spacing import Spacing
from timesteer.formats.table.choice import choose, is_frequency
from timesteer.formats.table.columns import Column
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.table import Table, described, listed
from timesteer.metrology.arrays import Floats

_RUNNING = ("time", "seconds", "count", "date")  # roles of a title that count the rows


class Samples(NamedTuple):
    tau0_s: float
    values: Floats  # phases in seconds, or frequencies; NaN in a gap
    warnings: list[str]
    remarks: list[str]


def parse_samples(
    lines: Sequence[str],
    name: str,
    tau0_s: float | None = None,
    hints: Hints = NO_HINTS,
    *,
    frequency: bool = False,
) -> Samples:
    table = Table(lines, name, hints)
    del lines
    dated = bool(table.layout.dating)
    running = None if dated else _running(table)
    among = [each for each in table.numeric if each is not running]
    wanted = [_frequencies(table, among)] if frequency else _phases(table, among)
    period_s = None if frequency or len(wanted) > 1 else pulse_period_s(table, wanted[0], tau0_s)
    spacing, places = Spacing(table, tau0_s), None
    if period_s:
        rows = table.read([wanted[0]._replace(split=True, low=-1e15, high=1e15)])
        table.close()
        taken, places = f"{described(wanted[0])}, as timestamps", as_phases(table, rows, period_s)
        spacing.of_pulses(period_s)
    elif running:
        rows, taken = table.read([*wanted, Wanted(running)]), described(wanted[0])
        table.close()
        places = spacing.by_counts(rows, running, rows.values.pop())
    elif dated:
        taken = as_one(rows := table.read(wanted), wanted)
        table.close()
        places = spacing.by_dates(rows)
    else:
        rows, taken = table.read(wanted), described(wanted[0])
        spacing.by_rows(rows)
    Screening(table, rows, 0, wanted[0], places).all(any_period=True)
    count = int(np.count_nonzero(~np.isnan(rows.values[0])))
    if not count:
        raise table.nothing_usable(rows)
    values = spacing.on_places(rows, places)
    every = f"every {spacing.step_s:g} s" + f", with {len(values) - count:,} missing" * (
        len(values) > count
    )
    summary = table.summary(rows, [taken, every], count)
    return Samples(
        spacing.step_s, values, rows.losses.warnings + spacing.warnings, [summary, *table.doubts]
    )


def _running(table: Table) -> Column | None:
    """The count or time that goes before the values, in a table without dates."""
    columns = [each for each in table.numeric if each.kind == "number"]
    if len(columns) < 2:
        return None
    rising = [
        each
        for each in columns
        if each not in table.asked
        and (each.title.role in _RUNNING or (each is columns[0] and not each.title.surely_offsets))
        and sum(b <= a for a, b in pairwise(each.values))
        <= 0.1 * len(each.values) + (each.title.role == "seconds")
        and (each.title.role in _RUNNING or _is_regular(each.values[: table.layout.head_rows]))
    ]
    if not (rising or table.asked or any(each.title.text for each in columns)):
        raise InputError(
            f"{table.name}: has several columns, but the first is no date, nor a count that rises. "
            f"Give --column NAME or NUMBER. {listed(columns)}"
        )
    return min(rising, key=lambda each: each.title.role not in ("time", "seconds"), default=None)


def _is_regular(values: Sequence[float]) -> bool:
    """A clock's phase may rise too, but not by about one round step in each row."""
    steps = sorted(b - a for a, b in pairwise(values))
    return not steps or (
        steps[len(steps) // 2] >= 1e-4 and steps[len(steps) // 4] > 0.4 * steps[len(steps) // 2]
    )


def _phases(table: Table, among: Sequence[Column]) -> list[Wanted]:
    """Without dates and without a unit, they are in seconds by custom."""
    if table.layout.dating and table.layout.dating.has_dates:
        return offsets_of(table, among, SECOND)
    wanted = offsets_of(table, among, SECOND, usual="s")
    if offsets_of(table, among, SECOND, usual="ns")[0].unit != wanted[0].unit:
        table.doubt("the file names no unit, so s is taken. Else give --unit.")
    return wanted


def _frequencies(table: Table, among: Sequence[Column]) -> Wanted:
    column = choose(table, among, frequency=True)
    measure, heading = column.measure, " ".join(table.layout.heading)
    titled = re.search(r"phase|\btie\b|time (err|int|diff)", column.title.words)
    said = not column.title.text and re.search(
        r"(?i)phase data|(type|data)\s*[:=]\s*phase", heading
    )
    if not is_frequency(column) and ((measure and measure.kind == "time") or titled or said):
        raise InputError(
            f"{table.name}: {column.label} holds phases, not frequencies. Leave --frequency out."
        )
    if measure and measure.kind == "rate":
        return Wanted(column, column.title.measure, FRACTION)
    return Wanted(column, measure)
