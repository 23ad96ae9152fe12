"""Evenly spaced phases or frequencies, from a file with or without dates."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.column import parse_column
from timesteer.formats.conventions import EXPONENTS, DateOrder, Unit
from timesteer.formats.dated import filled_rows
from timesteer.formats.numbers import without_lookalikes
from timesteer.formats.series import parse_dated_values
from timesteer.formats.series_layout import find_layout, is_data, sample_of
from timesteer.formats.series_units import choose_unit
from timesteer.metrology.arrays import Floats
from timesteer.metrology.grid import MOST_PLACES, OFF_THE_GRID, on_grid, usual_step
from timesteer.units import NS_PER_SECOND, SECONDS_PER_DAY

_ROWS_LOOKED_AT = 2000


class Samples(NamedTuple):
    tau0_s: float
    values: Floats  # phases in seconds, or frequencies; NaN in a gap
    warnings: list[str]


def parse_samples(
    lines: Sequence[str],
    name: str,
    tau0_s: float | None = None,
    unit: Unit | None = None,
    order: DateOrder | None = None,
    *,
    frequency: bool = False,
) -> Samples:
    lines = without_lookalikes(lines)
    if _is_dated(lines):
        found, warnings = parse_dated_values(lines, name, unit, order, offsets=not frequency)
        seconds = (np.array(list(found)) - next(iter(found))) * SECONDS_PER_DAY
        values = np.array(list(found.values())) / (1 if frequency else NS_PER_SECOND)
        rounding_s = _rounding_s(np.array(list(found)))
        step_s = tau0_s or _spacing_s(seconds, rounding_s, name)
        return Samples(
            step_s, _placed(seconds, values, step_s, name, warnings, rounding_s), warnings
        )
    column = parse_column(lines, name)
    if tau0_s is None:
        raise InputError(f"{name}: its rows have no dates. Give their spacing with --tau0 SECONDS.")
    values, warnings = column.values, column.warnings
    if not frequency:
        found_unit = choose_unit(column.heading, column.title, unit, name, warnings, usual="s")
        if choose_unit(column.heading, column.title, unit, name, [], usual="ns") != found_unit:
            warnings.insert(0, f"{name}: the file names no unit, so s is taken. Else give --unit.")
        values = values / 10.0 ** (9 - EXPONENTS[found_unit])
    if column.counts is not None:
        known = ~np.isnan(column.counts)
        counts = column.counts[known]
        if len(counts) < 2 or (np.diff(counts) <= 0).any():
            raise InputError(
                f"{name}: has several columns, but the first is no date, nor a count that rises."
            )
        values = _placed(counts - counts[0], values[known], usual_step(counts), name, warnings, 0.0)
    return Samples(tau0_s, values, warnings)


def _is_dated(lines: Sequence[str]) -> bool:
    """A running count is within the range of MJDs for a while, so the start must be dated too."""
    start = list(filled_rows(lines[:_ROWS_LOOKED_AT]).values())
    layout = find_layout(lines, start)
    numeric = [row for row in sample_of(start) if any(map(str.isdigit, row[:12]))]
    return 2 * sum(is_data(*layout.cells(row)) for row in numeric) > len(numeric)


def _rounding_s(mjd: Floats) -> float:
    """How far the dates may be off, if they were written as MJDs with four to seven decimals."""
    for decimals in range(8):
        if np.abs(mjd - mjd.round(decimals)).max() < 1e-10:
            return SECONDS_PER_DAY / 2 / 10.0**decimals if decimals >= 4 else 1e-6
    return 1e-3


def _spacing_s(seconds: Floats, rounding_s: float, name: str) -> float:
    """The roundest that the dates bear out."""
    if len(seconds) < 2:
        raise InputError(f"{name}: not enough data: it has one date.")
    step = usual_step(seconds, rounding_s)
    doubt = 2e-4 * step + 2 * rounding_s / math.sqrt(len(seconds))
    for round_number in (SECONDS_PER_DAY, 3600, 60, 10, 1, 0.1, 0.01, 0.001):
        if abs((near := round_number * round(step / round_number)) - step) <= doubt and near:
            return float(f"{near:.12g}")
    return step


def _placed(
    times: Floats, values: Floats, step: float, name: str, warnings: list[str], rounding: float
) -> Floats:
    if not (math.isfinite(step) and step > 0) or times[-1] / step > MOST_PLACES:
        raise InputError(f"{name}: a spacing of {step:g} gives over {MOST_PLACES:,} places.")
    grid = on_grid(times, values, step, max(OFF_THE_GRID, 1.05 * rounding / step))
    if grid.left_out:
        warnings.append(
            f"{name}: {grid.left_out} of {len(times)} rows lie between the even steps of {step:g}"
            f"{' s' * bool(rounding)}, and are left out."
        )
    return grid.values
