"""What counters, loggers and people do to a column of values, and what is said or done about it."""

import re
from functools import partial

import numpy as np
from numpy.typing import NDArray

from timesteer.formats.measures import Measure
from timesteer.formats.shapes import Integers
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.rows import Rows
from timesteer.formats.table.table import Table
from timesteer.instants import mjd_of
from timesteer.metrology import screening
from timesteer.metrology.arrays import Flags, Floats
from timesteer.metrology.screening import Times

_NAMED = 3
_NINES = re.compile(r"9\.9{2,}0*e.*")


def screen(
    table: Table,
    rows: Rows,
    at: int,
    wanted: Wanted,
    *,
    unwrap: bool = False,
    quietly: bool = False,
    places: Integers | None = None,
) -> None:
    """Of the values at this index. Wraps at a second are taken out, and marks for gaps made NaN.

    Outliers and jumps are only reported, unless `quietly`. A wrap at another period cannot be
    told from a clock that is set back, so it is taken out only with `unwrap`. `places` date the
    rows better than their stamps do.
    """
    values, unit, label = rows.values[at], wanted.to, wanted.column.label
    times = places if places is not None else rows.time_ns if len(rows.time_ns) else rows.lines
    record_of = partial(_Record, times, values, resolution := _resolution(wanted))
    zeros, record = values == 0, record_of()
    if unit and unit.kind == "time" and (len(record.places) or _spans_a_second(record, unit)):
        moved = _take_wraps_out(table, record_of(zeros), values, unit, unwrap)
        record = record_of() if moved else record
    marked = (zeros | np.isin(values, record.nines()))[record.known]
    if marked.any() and (len(record.places) or marked.mean() > 0.2):
        found = screening.stand_ins(record.times, record.values, marked, resolution)
        gaps = record.rows(np.flatnonzero(found))
        if wanted.literal:
            lines = ", ".join(map(str, rows.lines[gaps[:_NAMED]])) + " and more" * (
                len(gaps) > _NAMED
            )
            doubt = f"{table.name}: a zero or nines may mark a gap, yet are kept: line {lines}."
            table.doubts += [doubt] * bool(len(gaps))
            gaps = gaps[:0]
        several = len(rows.values) > 1
        lost = f"{label} skipped" if several else "taken as a gap"
        for mark, which in (("zero", zeros[gaps]), ("value of nines", ~zeros[gaps])):
            why = f"{lost}: a {mark} so far from its neighbours is no reading"
            rows.losses.note(rows.lines[gaps[which]], why, cells=several)
        values[gaps] = np.nan
        record = record_of()
    if not quietly:
        table.doubts += _jumps_text(table, rows, record, label, unit)


class _Record:
    """The values that are known, and their jumps."""

    def __init__(
        self, times: Times, values: Floats, resolution: float, but: Flags | None = None
    ) -> None:
        self.known = ~np.isnan(values) if but is None else ~(np.isnan(values) | but)
        which = slice(None) if self.known.all() else self.known
        self.times, self.values = times[which], values[which]
        self.trend = screening.trend_of(self.times, self.values, resolution)
        self.places, self.sizes = np.zeros(0, np.intp), np.zeros(0)
        if self.trend:
            self.places, self.sizes = screening.jumps(self.times, self.values, self.trend)

    def rows(self, places: NDArray[np.intp]) -> NDArray[np.intp]:
        return places if len(self.values) == len(self.known) else np.flatnonzero(self.known)[places]

    def nines(self) -> list[float]:
        near = self.values[np.concatenate([self.places[:1000], self.places[:1000] - 1])]
        return [each for each in set(near.tolist()) if _NINES.fullmatch(f"{abs(each):.11e}")]


def _resolution(wanted: Wanted) -> float:
    """What the last digit of a value is worth."""
    worths = [
        10.0 ** min(300, how[0] - each.decimals) * how[1]
        for each in wanted.column.numbers
        if each.value and (how := wanted.conversion(each.measure))
    ]
    return sorted(worths)[len(worths) // 4] if worths else 0.0


def _spans_a_second(record: _Record, unit: Measure) -> bool:
    second = 10.0 ** (9 - unit.power)
    low, high = record.values.min(initial=np.inf), record.values.max(initial=-np.inf)
    return bool(high - low > 0.99 * second and max(-low, high) < 1.01 * second)


def _take_wraps_out(
    table: Table, record: _Record, values: Floats, unit: Measure, unwrap: bool
) -> bool:
    second, known = 10.0 ** (9 - unit.power), ~np.isnan(values)
    period = record.trend and screening.wrap_period(record.values, record.sizes, record.trend)
    if _spans_a_second(record, unit):
        changes = np.abs(np.diff(record.values)) / second
        if ((changes < 0.01) | (np.abs(changes - 1) < 0.01)).all() and changes.max() > 0.5:
            period, unwrap = second, True
    if not period:
        return False
    text = f"{table.name}: its values wrap at {period / second:g} s"
    if unwrap:  # and rounded to the femtosecond, to which a double holds a second
        values[known] = screening.unwrapped(values[known], period).round(6 + unit.power)
        table.doubts.append(f"{text}, as a counter's do. They are unwrapped.")
    else:
        table.doubts.append(f"{text}, or its clock is set back by that. They are left as they are.")
    return unwrap


def _jumps_text(
    table: Table, rows: Rows, record: _Record, label: str, unit: Measure | None
) -> list[str]:
    name, dating, texts = table.name, table.layout.dating, []
    if count := screening.alternates(record.values):
        return [f"{name}: in {label}, {count} series take turns. Are they interleaved channels?"]
    kinds = screening.outliers_and_steps(record.places, record.sizes, len(record.values))
    for what, (places, sizes) in zip(("outlier", "jump"), kinds, strict=True):
        largest, shown = np.sort(np.argsort(-np.abs(sizes))[:_NAMED]), []
        for row, size in zip(record.rows(places[largest]), sizes[largest], strict=True):
            date = (
                f", MJD {mjd_of(int(rows.time_ns[row])):.10g}"
                if dating and dating.has_dates
                else ""
            )
            shown.append(
                f"line {rows.lines[row]}{date} ({size:+.3g}{f' {unit.name}' if unit else ''})"
            )
        if shown:
            counted = f"{len(places):,} {what}{'s' * (len(places) > 1)}{', the largest' * (len(places) > _NAMED)}"
            texts.append(
                f"{name}: {label} has {counted} at {'; '.join(shown)}. Nothing is taken out."
            )
    return texts
