"""Taking steps of time and rate out of a record, when their dates and sizes are roughly known."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from timesteer.metrology.arrays import Flags, Floats

_DATE_DOUBT_DAYS, _NEAR_DAYS = 1.0, 60.0
_FEWEST_RATES, _CONTRADICTING_SIGMAS = 6, 3.0


class Step(NamedTuple):
    """Positive where the clock jumps ahead, or speeds up."""

    mjd: float
    step_ns: float
    rate_ns_per_day: float


def without_steps(mjd: Floats, offset_ns: Floats, steps: Iterable[Step]) -> Floats:
    """Reference minus clock, had there been none. A size stands unless it is contradicted."""
    within = sorted(each for each in steps if len(mjd) and mjd[0] < each.mjd <= mjd[-1])
    if not within:
        return offset_ns
    for step in within:
        sizes = step.step_ns + step.rate_ns_per_day * (mjd - step.mjd)
        offset_ns = offset_ns + np.where(mjd >= step.mjd, sizes, 0.0)
    days = np.diff(mjd)
    rates, middles = np.diff(offset_ns) / days, mjd[:-1] + days / 2
    touched = [np.abs(middles - each.mjd) < days / 2 + _DATE_DOUBT_DAYS for each in within]
    clear = ~np.any(touched, axis=0)
    for step, across in zip(within, touched, strict=True):
        _mend(rates, middles - step.mjd, days, clear, across, step)
    return np.asarray(offset_ns[0] + np.concatenate([[0.0], np.cumsum(rates * days)]))


def _mend(
    rates: Floats, ages: Floats, days: Floats, clear: Flags, across: Flags, step: Step
) -> None:
    """Fit a rate, a drift and what is left of the step to the rates nearby, and mend in place."""
    near = clear & (np.abs(ages) < _NEAR_DAYS)
    if near.sum() < _FEWEST_RATES:
        return
    after = (ages / days + 0.5).clip(0, 1)
    two_sided = bool(step.rate_ns_per_day) and 0 < after[near].mean() < 1
    terms = np.column_stack([np.ones(len(ages)), ages, after][: 2 + two_sided])
    roots = np.sqrt(days)
    solver = np.linalg.pinv((terms * roots[:, None])[near])
    fit = solver @ (rates * roots)[near]
    misses = (rates - terms @ fit) * roots
    limit = _CONTRADICTING_SIGMAS * math.sqrt((misses[near] ** 2).sum() / (near.sum() - len(fit)))
    rates -= np.where(across & (np.abs(misses) > limit), misses / roots, 0.0)
    if two_sided and abs(fit[2]) > limit * np.linalg.norm(solver[2]):
        rates -= fit[2] * after
