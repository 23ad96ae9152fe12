"""From a column's cells to numbers or instants, and to the reason why one is neither."""

import math
from datetime import UTC
from functools import partial
from typing import NamedTuple

import numpy as np

from timesteer.formats.dates import FIRST_MJD, LAST_MJD, stamp_form
from timesteer.formats.measures import Measure
from timesteer.formats.numbers import MISSING, Mark, number_form, number_in
from timesteer.formats.shapes import Cells, Integers, by_shape, integers, shape_of
from timesteer.formats.table.columns import Column
from timesteer.formats.table.dating import Dating
from timesteer.formats.table.terms import JD_OF_MJD_ZERO, UNIX_SECONDS, Term
from timesteer.instants import UNIX_EPOCH_MJD
from timesteer.metrology.arrays import Flags, Floats
from timesteer.units import NS_PER_DAY, NS_PER_SECOND

_LARGEST = 1e100
_OVERFLOW = (9.89e37, 9.92e37)  # SCPI's infinity, and its "not a number"


class Wanted(NamedTuple):
    column: Column
    unit: Measure | None = None  # of values that have none beside them
    to: Measure | None = None  # without it, they stay as they are written
    low: float = -_LARGEST
    high: float = _LARGEST
    split: bool = False  # into a whole number and a fraction
    literal: bool = False  # its format has no mark for a gap, so that every number is a value

    def conversion(self, own: Measure | None) -> tuple[int, float, float] | None:
        """A power of ten, a factor and a shift. None if the unit does not suit."""
        if self.to is None:
            return 0, 1.0, 0.0
        if (unit := own or self.unit) is None or unit.kind != self.to.kind:
            return None
        return unit.power - self.to.power, unit.factor / self.to.factor, unit.shift

    def fault(self, cell: str, mark: Mark) -> str:
        if MISSING.fullmatch(cell):
            return "it has no value"
        if (number := number_in(cell, mark)) is None:
            return f"{cell!r} is not a number"
        if _OVERFLOW[0] <= abs(number.value) <= _OVERFLOW[1]:
            return f"{cell} is a counter's overflow: it had no reading"
        if self.conversion(number.measure) is None and self.to:
            return f"{cell!r} is not in a unit such as {self.to.name}"
        if self.low == -self.high:
            return f"{cell} is too large"
        return f"{cell} is not between {self.low:g} and {self.high:g}"


def numbers(cells: Cells, wanted: Wanted, mark: Mark) -> tuple[list[Floats], Flags]:
    """One array, or two if split, with NaN where there is no value; and which cells are damaged."""
    found, missing = np.full((1 + wanted.split, len(cells)), math.nan), np.full(len(cells), False)
    for shape, rows, digits in by_shape(cells):
        if (form := number_form(shape, mark)) is None:
            missing[rows] = bool(
                MISSING.fullmatch(shape.decode(errors="replace").strip(" \t\"'=,;|"))
            )
        elif how := wanted.conversion(form.measure):
            power, factor, shift = how
            if wanted.split:
                found[:, rows] = form.parts(digits, power)
                continue
            values = form.values(digits, power)
            if form.power_digits:
                sizes, (least, most) = np.abs(values), np.multiply(_OVERFLOW, 10.0**power)
                values[((sizes >= least) & (sizes <= most)) | (sizes > _LARGEST)] = math.nan
            found[0][rows] = values if (factor, shift) == (1, 0) else values * factor + shift
    usable = (found[0] >= wanted.low) & (found[0] <= wanted.high)
    found[:, ~usable] = math.nan
    return list(found), ~(usable | missing)


def nanoseconds(cells: Cells, term: Term, dating: Dating, mark: Mark) -> tuple[Integers, Flags]:
    """What a term adds to each row's instant, and where it is valid."""
    found, valid = np.zeros(len(cells), np.int64), np.full(len(cells), False)
    if term.form in ("date", "clock", "zone"):
        for shape, rows, digits in by_shape(cells):
            form = stamp_form(shape, term.form)
            # A zone that is applied to all rows stands for an unknown one, but not for a known one.
            local = dating.zone not in (None, UTC)
            if form and not (form.zoned if local else form.unknown_zone):
                found[rows], valid[rows] = form.evaluated(partial(integers, digits), dating.order)
        return found, valid
    if term.form == "unix":
        unit = Measure("", "time", round(math.log10(term.scale)))
        wanted = Wanted(term.column, unit, Measure("", "time", 9), *UNIX_SECONDS, split=True)
        whole, fraction = numbers(cells, wanted, mark)[0]
        valid = ~np.isnan(whole)
        return _summed(whole, NS_PER_SECOND, fraction * NS_PER_SECOND, valid), valid
    (values,), _ = numbers(cells, Wanted(term.column), mark)
    if term.form in ("mjd", "jd"):
        mjd = values - JD_OF_MJD_ZERO * (term.form == "jd")
        valid, day = (mjd >= FIRST_MJD) & (mjd < LAST_MJD), np.floor(mjd)
        return _summed(day - UNIX_EPOCH_MJD, NS_PER_DAY, (mjd - day) * NS_PER_DAY, valid), valid
    if term.form == "hhmmss":
        hours, rest = np.divmod((values * term.scale).round(6), 10_000)
        minutes, seconds = np.divmod(rest, 100)
        valid = (hours >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)
        return _summed(
            60 * hours + minutes, 60 * NS_PER_SECOND, seconds * NS_PER_SECOND, valid
        ), valid
    valid = (np.abs(values) <= term.limit) & ((values >= 0) | term.is_zone)
    return np.where(valid, values * term.scale, 0).round().astype(np.int64), valid


def _summed(whole: Floats, unit_ns: int, rest_ns: Floats, valid: Flags) -> Integers:
    if not valid.all():
        whole, rest_ns = np.where(valid, whole, 0), np.where(valid, rest_ns, 0)
    return whole.astype(np.int64) * unit_ns + rest_ns.round().astype(np.int64)


def stamp_fault(cell: str, term: Term) -> str:
    if term.form in ("date", "clock", "zone"):
        form = stamp_form(shape_of(cell), term.form)
        if form and form.unknown_zone:
            return f"in {cell!r}, the zone {form.unknown_zone} is not known, or is ambiguous"
    if term.form in ("date", "mjd", "jd", "unix"):
        return f"{cell!r} is not a date like those of the other rows, between 1955 and 2100"
    return f"{cell!r} is not a {'zone' if term.is_zone else 'time of day'}"
