"""The runs of a frequency standard: when each began and ended, and what it measured."""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.measures import FRACTION
from timesteer.formats.table.choice import is_frequency
from timesteer.formats.table.columns import Column
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.ordering import put_in_order
from timesteer.formats.table.rows import Rows, mjds_of
from timesteer.formats.table.table import Table, described, listed
from timesteer.metrology.arrays import Flags, Floats
from timesteer.units import SECONDS_PER_DAY

TITLES = ("start_mjd", "end_mjd", "sigma", "fractional_frequency")
OVERLAP_S = 10  # is put down to rounding: an MJD with four decimals resolves 9 s
_START = re.compile(r"\b(t?start\w*|begin\w*|from)\b|mjdstart|\bmjd ?1$")
_END = re.compile(r"\b(t?ende?|t?stop|end(mjd|date|time)|until|to)\b|mjd(end|stop)|\bmjd ?2$")
_LARGEST_FREQUENCY, _SIGMAS, _LONGEST_DAYS = 1e-9, (1e-20, 1e-11), 366
_IN_UNITS = "If it is in units of 1e-15, or in ns/day, say so in its title: {} (1e-15)."


class Runs(NamedTuple):
    """In order, and none overlapping another."""

    start_mjd: Floats
    end_mjd: Floats
    fractional_frequency: Floats
    sigma: Floats
    lines: Sequence[int]
    warnings: Sequence[str]
    remarks: Sequence[str]


def are_runs(table: Table) -> bool:
    titles = [each.title for each in table.layout.columns]
    spans = all(any(words.search(each.words) for each in titles) for words in (_START, _END))
    return spans and {"frequency", "uncertainty"} <= {each.role for each in titles}


def read_runs(table: Table) -> Runs:
    """A damaged row is skipped. One that cannot be true refuses the whole file."""
    starts, ends = _dates(table, _START, "start"), _dates(table, _END, "end")
    others = [each for each in table.layout.columns if each not in (*starts, *ends)]
    wanted = [_wanted(table, each) for each in _frequency_and_sigma(table, others)]
    columns = [each.column for each in wanted]
    by_start, by_end = (table.dated_by(dates, columns) for dates in (starts, ends))
    rows = _with_ends(by_start.read(wanted), by_end.read(wanted))
    put_in_order(rows)
    if not len(rows.lines):
        raise table.nothing_usable(rows)
    start_mjd = mjds_of(rows.time_ns)
    _check(table.name, rows, start_mjd, columns)
    frequency, sigma, end_mjd = rows.values
    taken = [f"ends from {ends[0].label}", *map(described, wanted)]
    remarks = [by_start.summary(rows, taken), *dict.fromkeys(by_start.doubts + by_end.doubts)]
    lines = rows.lines.tolist()
    return Runs(start_mjd, end_mjd, frequency, sigma, lines, rows.losses.warnings, remarks)


def _lacking(table: Table, what: str) -> InputError:
    return InputError(
        f"{table.name}: its titles do not say which column is {what}. A frequency standard's file "
        f"has the columns {', '.join(TITLES)}."
    )


def _dates(table: Table, words: re.Pattern[str], what: str) -> list[Column]:
    """Those that are titled so, each with the time of day or the zone that may follow it."""
    columns, found = table.layout.columns, list[Column]()
    for at, column in enumerate(columns):
        if column.kind != "text" and words.search(column.title.words):
            following = takewhile(lambda each: each.kind in ("clock", "zone"), columns[at + 1 :])
            found += [each for each in (column, *following) if each not in found]
    if not found:
        raise _lacking(table, f"each run's {what}")
    return found


def _frequency_and_sigma(table: Table, among: Sequence[Column]) -> tuple[Column, Column]:
    """`--column` settles either, or both."""
    numbers = [
        each for each in among if each.kind in ("number", "text", "empty") and each.title.text
    ]
    sigmas = [each for each in numbers if each.title.role in ("uncertainty", "error")]
    frequencies = [each for each in numbers if each not in sigmas and is_frequency(each)]
    frequencies = [each for each in table.asked if each not in sigmas] or frequencies
    sigmas = [each for each in table.asked if each in sigmas] or sigmas
    for what, found in (("the frequency", frequencies), ("its uncertainty", sigmas)):
        if not found:
            raise _lacking(table, what)
        if len(found) > 1:
            raise InputError(
                f"{table.name}: several columns could be {what}. Give --column NAME or NUMBER. "
                f"{listed(found)}"
            )
    return frequencies[0], sigmas[0]


def _wanted(table: Table, column: Column) -> Wanted:
    if column.measure and column.measure.kind != "rate":
        raise InputError(
            f"{table.name}: {column.label} is in {column.measure.name}, and must be fractional."
        )
    return Wanted(column, column.title.measure or FRACTION, FRACTION)


def _with_ends(rows: Rows, by_end: Rows) -> Rows:
    """The rows that are whole. Their ends become a last column, of MJDs."""
    rows.keep(~np.isnan(rows.values[0] + rows.values[1]))
    lacking = ~np.isin(rows.lines, by_end.lines)
    whys, lines = dict(by_end.losses.named), rows.lines[lacking]
    rows.losses.note(lines, lambda at: whys.get(int(lines[at]), "row skipped: it has no end"))
    rows.keep(~lacking)
    rows.values.append(mjds_of(by_end.time_ns[np.isin(by_end.lines, rows.lines)]))
    return rows


def _check(name: str, rows: Rows, start: Floats, columns: Sequence[Column]) -> None:
    frequency, sigma, end = rows.values
    of_frequency, of_sigma = (each.title.name or "y" for each in columns)
    overlapping = np.append(False, start[1:] < end[:-1] - OVERLAP_S / SECONDS_PER_DAY)
    faults: list[tuple[Flags, str]] = [
        (
            end <= start,
            "the run ends at MJD {end:.10g}, which is not after its start, {start:.10g}.",
        ),
        (end - start > _LONGEST_DAYS, "the run lasts over a year, until MJD {end:.10g}."),
        (sigma <= 0, "sigma is {sigma:g}, and must be over zero."),
        (
            np.abs(frequency) > _LARGEST_FREQUENCY,
            "{frequency:g} is too large for a clock's fractional frequency. {in_units[0]}",
        ),
        (sigma > _SIGMAS[1], "sigma is {sigma:g}, too large for a standard. {in_units[1]}"),
        (sigma < _SIGMAS[0], "sigma is {sigma:g}, less than any standard's. Is its unit right?"),
        (
            overlapping,
            "the run starts at MJD {start:.10g}, before that of line {before} has ended.",
        ),
    ]
    for wrong, text in faults:
        if count := int(wrong.sum()):
            at = int(wrong.argmax())
            cause = text.format(
                start=start[at],
                end=end[at],
                frequency=frequency[at],
                sigma=sigma[at],
                before=rows.lines[at - 1],
                in_units=[_IN_UNITS.format(each) for each in (of_frequency, of_sigma)],
            )
            alike = f" {count:,} rows have this fault." * (count > 1)
            raise InputError(f"{name}:{rows.lines[at]}: {cause}{alike}")
