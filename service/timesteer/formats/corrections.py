"""A laboratory's past corrections: the table that `replay --corrections` writes, too."""

import math
import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from timesteer.errors import InputError
from timesteer.formats.conventions import DateOrder
from timesteer.formats.numbers import parse_number
from timesteer.formats.table import Table
from timesteer.units import as_ns_per_day

EXAMPLE = "mjd,rate_ns_per_day,step_ns"
_PER_DAY = re.compile(r"ns[ _]?(per[ _]?|/)d(ay)?\b", re.IGNORECASE)
_FRACTION = re.compile(r"fraction", re.IGNORECASE)
_STEP = re.compile(r"step.*ns\W*$", re.IGNORECASE)
_LARGEST_RATE_NS_PER_DAY, _LARGEST_STEP_NS = 1e8, 1e9


class Correction(NamedTuple):
    mjd: float
    rate_ns_per_day: float  # the total, from then on
    step_ns: float


def rate_title(table: Table) -> str | None:
    return next((t for t in table.titles if _PER_DAY.search(t) or _FRACTION.search(t)), None)


def parse_corrections(table: Table, order: DateOrder | None) -> Sequence[Correction]:
    rate, step = rate_title(table), next(filter(_STEP.search, table.titles), None)
    if rate is None:
        raise InputError(f"{table.name}: needs a column rate_ns_per_day, or fractional_frequency.")
    scale = 1.0 if _PER_DAY.search(rate) else as_ns_per_day(1.0)
    parsers = {rate: partial(_within, scale=scale, largest=_LARGEST_RATE_NS_PER_DAY)}
    parsers |= {step: partial(_within, scale=1.0, largest=_LARGEST_STEP_NS)} if step else {}
    mjd, values, warnings = table.read(parsers, order)
    if warnings:  # each correction enters all that is rebuilt after it
        raise InputError(f"{warnings[0]} No correction may be lacking, so none is imported.")
    found, present = [], None
    steps = values[step].tolist() if step else [0.0] * len(mjd)
    for date, new, step_ns in zip(mjd.tolist(), values[rate].tolist(), steps, strict=True):
        if (present := present if math.isnan(new) else new) is None:
            raise InputError(f"{table.name}: the first row, MJD {date:g}, must give a rate.")
        found.append(Correction(date, present, 0.0 if math.isnan(step_ns) else step_ns))
    return found


def _within(cell: str, mark: str, scale: float, largest: float) -> float:
    if abs(value := scale * parse_number(cell, mark)) > largest:
        raise ValueError(f"{cell} is too large")
    return value
