"""What counters, loggers and people do to a column of values, and what is said or done about it."""

import math
import re
from operator import attrgetter

import numpy as np

from timesteer.formats.shapes import Integers
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.rows import Rows
from timesteer.formats.table.table import Table
from timesteer.instants import mjd_of
from timesteer.metrology.arrays import Flags
from timesteer.metrology.screening import Record, alternates, unwrapped

_NAMED, _MOST_TRIED = 3, 1000
_NINES = re.compile(r"9\.9{2,}0*e.*")


class Screening:
    """Of one column's values, which it changes in place. `places` date them better than stamps."""

    def __init__(
        self, table: Table, rows: Rows, at: int, wanted: Wanted, places: Integers | None = None
    ) -> None:
        self._table, self._rows, self._wanted, self._values = table, rows, wanted, rows.values[at]
        self._times = (
            places if places is not None else rows.time_ns if len(rows.time_ns) else rows.lines
        )
        self._resolution, self._zeros = _resolution(wanted), self._values == 0
        self._record = self._looked_at()

    def all(self, *, any_period: bool = False) -> None:
        self._unwrap(any_period)
        self.drop_stand_ins()
        self._report_jumps()

    def _looked_at(self, but: Flags | None = None) -> Record:
        return Record(self._times, self._values, self._resolution, but)

    def _unwrap(self, any_period: bool) -> None:
        """A wrap at a signal's period cannot be told from a clock that is set back."""
        if (unit := self._wanted.to) is None or unit.kind != "time":
            return
        second = 10.0 ** (9 - unit.power)
        looked_at = self._looked_at(but=self._zeros) if self._zeros.any() else self._record
        period = looked_at.wrap_period(second)
        if period and (any_period or period == second):
            known = ~np.isnan(self._values)
            # Rounded to the femtosecond, to which a double holds a second
            self._values[known] = unwrapped(self._values[known], period).round(6 + unit.power)
            self._record = self._looked_at()
            self._table.doubt(f"its values wrap at {period / second:g} s. They are unwrapped.")
        elif period:
            self._table.doubt(
                f"its values wrap at {period / second:g} s, or its clock is set back by that. "
                "They are left as they are."
            )

    def drop_stand_ins(self) -> None:
        """Zeros and nines that only mark a gap become NaN."""
        record, rows, places = self._record, self._rows, self._record.places[:_MOST_TRIED]
        beside_jumps = set(record.values[np.concatenate([places, places - 1])].tolist())
        extremes = self._record.values.min(initial=0), self._record.values.max(initial=0)
        nines = [
            each for each in {*beside_jumps, *extremes} if _NINES.fullmatch(f"{abs(each):.11e}")
        ]
        gaps = record.stand_ins(self._zeros | np.isin(self._values, nines))
        if not len(gaps):
            return
        if self._wanted.literal:
            lines = ", ".join(map(str, rows.lines[gaps[:_NAMED]]))
            self._table.doubt(
                f"{len(gaps)} zeros or nines may mark gaps, but are kept. See line {lines}."
            )
            return
        several = len(rows.values) > 1
        lost = f"{self._wanted.column.label} skipped" if several else "taken as a gap"
        for mark, which in (("zero", self._zeros[gaps]), ("value of nines", ~self._zeros[gaps])):
            why = f"{lost}: a {mark} so far from its neighbours is no reading"
            rows.losses.note(rows.lines[gaps[which]], why, cells=several)
        self._values[gaps] = np.nan
        self._record = self._looked_at()

    def _report_jumps(self) -> None:
        label = self._wanted.column.label
        if count := alternates(self._record.values):
            self._table.doubt(
                f"in {label}, {count} series take turns. Are they interleaved channels?"
            )
            return
        for what, (rows, sizes) in zip(("outlier", "jump"), self._record.faults(), strict=True):
            largest = np.sort(np.argsort(-np.abs(sizes))[:_NAMED])
            if shown := "; ".join(map(self._described, rows[largest], sizes[largest])):
                counted = f"{len(rows):,} {what}" + "s" * (len(rows) > 1)
                counted += ", the largest" * (len(rows) > _NAMED)
                self._table.doubt(f"{label} has {counted} at {shown}. Nothing is taken out.")

    def _described(self, row: int, size: float) -> str:
        dating, unit = self._table.layout.dating, self._wanted.to
        place = f"line {self._rows.lines[row]}"
        if dating and dating.has_dates:
            place += f", MJD {mjd_of(int(self._rows.time_ns[row])):.10g}"
        return f"{place} ({size:+.3g}{f' {unit.name}' if unit else ''})"


def _resolution(wanted: Wanted) -> float:
    """What the values are all multiples of: at least their last digit."""
    column = wanted.column
    hows = {wanted.conversion(each.measure) for each in column.numbers}
    numbers = sorted((each for each in column.numbers if each.value), key=attrgetter("decimals"))
    if not numbers or len(hows) != 1 or (how := hows.pop()) is None:
        return 0.0
    decimals = min(max(numbers[len(numbers) * 3 // 4].decimals, -100), 100)
    common = math.gcd(*(round(each.value * 10.0**decimals) for each in numbers))
    return float(min(max(1, common), 10**6) * 10.0 ** (how[0] - decimals) * how[1])
