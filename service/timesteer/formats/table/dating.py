"""Which columns date the rows of a table."""

import re
import time
from collections.abc import Sequence
from datetime import tzinfo
from pathlib import PurePath
from typing import NamedTuple

from timesteer.errors import InputError
from timesteer.formats.conventions import DateOrder, Hints
from timesteer.formats.dates import (
    day_in_name,
    stamp_in,
)
from timesteer.formats.table.columns import (
    Column,
)
from timesteer.formats.table.date_order import date_order
from timesteer.formats.table.days import day_terms, rank, refuse_spreadsheet_days
from timesteer.formats.table.terms import Term, is_timed, same_days, sampled_mjd
from timesteer.formats.table.time_of_day import with_time_of_day
from timesteer.formats.table.titles import OF_STAMPS
from timesteer.formats.table.zoning import zone_of, zone_term
from timesteer.instants import mjd_of
from timesteer.units import DAYS_PER_YEAR, SECONDS_PER_DAY

_SPREADSHEET_EPOCH_MJD, _MJD_OF_2000 = 15_018, 51_544


class Dating(NamedTuple):
    terms: tuple[Term, ...]
    order: DateOrder
    zone: tzinfo | None  # None if the rows name their own
    zone_text: str
    day: int | None  # from the file's name, where the rows have only a time of day
    doubts: list[str]

    @property
    def has_dates(self) -> bool:
        return self.terms[0].form != "clock"

    def uses(self, column: Column) -> bool:
        spans = (term.column.span for term in self.terms)
        return any(span.first <= column.span.first <= span.last for span in spans)


def find_dating(
    columns: Sequence[Column],
    heading: Sequence[str],
    unplaced: Sequence[str],
    place: str,
    name: str,
    hints: Hints,
) -> Dating | None:
    """None if no column dates the rows. `place` names the first of them.

    `unplaced` is the row of titles, if they could not be given to their columns.
    """
    days = sorted(day_terms(columns), key=rank)
    if not days:
        days = [Term(each, "clock") for each in columns if each.kind == "clock"]
    if not days or not any(_could_be_values(each, days[0]) for each in columns):
        return None
    terms = with_time_of_day(days[0], columns)
    for other in days[1:]:  # of two that give the day, the one that gives the time too
        if len(terms) == 1 and not is_timed(terms[0]) and is_timed(other):
            terms = [other] if same_days(terms[0], other) else terms
    terms += zone_term(terms, columns)
    doubts: list[str] = []
    if re.search(r"(?<!h:)mm:ss", terms[0].column.title.text.lower()):
        raise InputError(
            f"{name}: {terms[0].column.label} lacks the hours. Write them, or seconds."
        )
    if (
        terms[0].form == "unix"
        and min(filter(None, sampled_mjd(terms[0]))) > mjd_of(time.time_ns()) + 365
    ):
        doubts.append(
            f"{name}: as Unix time, its dates lie in the future. Do they count from 1904?"
        )
    order = date_order(terms[0].column, hints.order, place, doubts)
    if terms[0].form == "mjd":
        refuse_spreadsheet_days(terms[0].column, heading, place, doubts)
    zone, zone_text = zone_of(terms, unplaced, heading, name, hints.zone, doubts)
    return Dating(tuple(terms), order, zone, zone_text, day_in_name(PurePath(name).name), doubts)


def _could_be_values(column: Column, day: Term) -> bool:
    """Beside only a running number, Unix times are themselves the values: stamps of pulses."""
    running = column.whole and column.values[:3] in ([0, 1, 2], [1, 2, 3])
    if running and day.form == "unix" and not day.column.whole and not column.measure:
        return False
    return column.kind in ("number", "empty") and column.span.first != day.column.span.first


def _as_a_year_or_a_spreadsheets_day(column: Column, day: Term, order: DateOrder) -> bool:
    pairs = [
        (n.value, mjd)
        for n, mjd in zip(column.parsed, sampled_mjd(day, order), strict=True)
        if n and mjd
    ]
    as_days = (abs(value + _SPREADSHEET_EPOCH_MJD - mjd) < 1 for value, mjd in pairs)
    as_years = (
        abs(2000 + (mjd - _MJD_OF_2000) / DAYS_PER_YEAR - value) < 0.005 for value, mjd in pairs
    )
    return bool(pairs) and (all(as_days) or all(as_years))


def tells_the_time(column: Column, dating: Dating) -> bool:
    """Whether it only dates the rows again: in another form, or in seconds of the day."""
    if column.measure or column.title.role not in (*OF_STAMPS, None):
        return False
    day = dating.terms[0]
    if day.form != "clock" and any(same_days(day, each) for each in day_terms([column])):
        return True
    if day.form != "clock" and _as_a_year_or_a_spreadsheets_day(column, day, dating.order):
        return True
    if (last := dating.terms[-1]).form not in ("clock", "date", "mjd", "unix"):
        return False
    if last.form == "clock":
        seconds = [
            (stamp_in(cell, "clock", dating.order) or 0) / 1e9 for cell in last.column.sample
        ]
    else:
        seconds = [SECONDS_PER_DAY * ((each or 0) % 1) for each in sampled_mjd(last, dating.order)]
    near = [abs(n.value - s) < 1 for n, s in zip(column.parsed, seconds, strict=True) if n]
    return max(seconds) > 100 and 10 * sum(near) > 9 * len(near)
