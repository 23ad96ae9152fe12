"""The checks that every correction must pass, when it is proposed and again when it is applied.

Each comparison is written so that NaN fails it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from timesteer.steering.estimate import Estimate
from timesteer.steering.references import COMPARISON_MEMORY_DAYS, disagreement_ns, newest_mjd
from timesteer.steering.settings import CUMULATIVE_DAYS, Limits
from timesteer.steering.situation import Situation

_PATIENCE_DAYS = 2.5


@dataclass(frozen=True)
class Guard:
    name: str
    passed: bool
    detail: str


def failures(guards: Sequence[Guard]) -> str:
    """The failed guards in one line; empty when all passed."""
    return "; ".join(f"{guard.name}: {guard.detail}" for guard in guards if not guard.passed)


def _at_most(name: str, what: str, value: float, limit: float, unit: str) -> Guard:
    return Guard(name, value <= limit, f"{what} {value:.2f} {unit}, limit {limit:g} {unit}")


def _unless(name: str, fault: str | None, otherwise: str) -> Guard:
    return Guard(name, fault is None, fault or otherwise)


def check_rates(rates: Sequence[float], recent: Sequence[float], limits: Limits) -> list[Guard]:
    """The guards on rates that would follow the recent ones, of which the last is in force."""
    sequence, history = np.array([recent[-1], *rates]), np.array([*recent, *rates])
    finite = bool(np.isfinite(history).all())
    with np.errstate(invalid="ignore", over="ignore"):
        total = float(np.abs(sequence[1:]).max())
        change = float(np.abs(np.diff(sequence)).max())
        cumulative = float(np.abs(sequence[1:, None] - history).max())
    return [
        _unless("finite", None if finite else "a value is not finite", "all values are finite"),
        _at_most("total_rate", "rate", total, limits.max_rate_ns_per_day, "ns/day"),
        _at_most("rate_change", "change", change, limits.max_change_ns_per_day, "ns/day"),
        _at_most(
            "cumulative_change",
            f"change within {CUMULATIVE_DAYS} days",
            cumulative,
            limits.max_cumulative_ns_per_day,
            "ns/day",
        ),
    ]


def check_plan(
    rates: Sequence[float], situation: Situation, limits: Limits, estimate: Estimate | None
) -> list[Guard]:
    """All guards, for the rates of a new plan."""
    newest = newest_mjd(situation.references)
    age_days = math.inf if newest is None else situation.mjd - newest
    date_fault = situation.host_date_fault
    if age_days < 0:
        date_fault = f"the host's date is before the newest reference value, MJD {newest}"
    return [
        *check_rates(rates, situation.rates_so_far, limits),
        _spacing(situation, limits),
        _at_most("reference_age", "newest value", age_days, limits.max_reference_age_days, "days"),
        _agreement(situation, limits, estimate),
        _master(situation, limits),
        _unless("host_date", date_fault, "nothing contradicts the host's date"),
    ]


def _spacing(situation: Situation, limits: Limits) -> Guard:
    if situation.last_plan_mjd is None:
        return Guard("spacing", True, "no earlier correction")
    hours, least = (situation.mjd - situation.last_plan_mjd) * 24, limits.min_spacing_hours
    detail = f"{hours:.1f} h since the last correction, at least {least:g} h"
    return Guard("spacing", hours >= least, detail)


def _agreement(situation: Situation, limits: Limits, estimate: Estimate | None) -> Guard:
    name = "reference_agreement"
    if estimate is None:
        return Guard(name, False, "too few reference values to judge")
    for value, error_ns, sigma_ns in estimate.screened.misses:
        # With no clocks to outvote it, the next value is worth waiting for if it may come soon.
        if not value.witnessed and situation.mjd - value.mjd < _PATIENCE_DAYS:
            source, sigmas = estimate.names[value.source], abs(error_ns) / sigma_ns
            return Guard(name, False, f"{source} is {sigmas:.0f} sigma off the forecast")
    # What the estimator has set aside, or put right, moves nothing and need not block.
    start = situation.mjd - COMPARISON_MEMORY_DAYS
    handled = {s.reference for s in estimate.steps if s.culprit == "reference" and s.mjd >= start}
    handled |= estimate.doubted
    trusted = [each for each in situation.references if not (each.bias_ns and each.name in handled)]
    difference = disagreement_ns(trusted)
    if difference is None:
        return Guard(name, True, "no second source to compare")
    return _at_most(name, "sources differ by", difference, limits.max_disagreement_ns, "ns")


def _master(situation: Situation, limits: Limits) -> Guard:
    name = "master_healthy"
    if situation.actuator_fault:
        return Guard(name, False, situation.actuator_fault)
    age, limit = situation.reading_age_hours, limits.max_reading_age_hours
    return _at_most(name, "age of the newest counter reading", age, limit, "h")
