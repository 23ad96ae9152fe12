"""Whether the counter saw what the actuator was told to do.

UTC(lab) - master holds no clock noise: only the actuator's work, the counter's jitter, and the
slow wander of cables and trigger levels. So its slope must equal the rate that was set.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

from scipy.special import stdtrit

from timesteer.metrology.arrays import Floats
from timesteer.metrology.lines import fit_line_robustly

FEWEST_READINGS, READINGS_FOR_A_STEP = 5, 3
_FALSE_ALARM_CHANCE = 1e-5  # of one look at the data
_SHARE_OF_CHANGE_TOLERATED = 0.1
_SMALLEST_STEP_TOLERANCE_NS = 2.0


class Verdict(StrEnum):
    CONFIRMED = "confirmed"  # the slope is the new rate, and rules out each of its rivals
    CONSISTENT = "consistent"  # it is the new rate, but the change is too small to resolve
    CONTRADICTED = "contradicted"
    READ_BACK = "read-back-only"  # the clock itself is steered, so no counter sees the slope
    UNCHECKED = "unchecked"  # another setting came before the counter could tell


BORNE_OUT = (Verdict.CONFIRMED, Verdict.CONSISTENT, Verdict.READ_BACK)


@dataclass(frozen=True)
class SlopeCheck:
    verdict: Verdict
    slope_ns_per_day: float
    tolerance_ns_per_day: float


def rival_rates(rate_ns_per_day: float, change_ns_per_day: float) -> list[float]:
    """The slopes of a setting that never arrived, has no effect, or acts with the opposite sign.

    One that is the rate itself, as with a rate of zero, is no rival.
    """
    old = rate_ns_per_day - change_ns_per_day
    rivals = old, 0.0, -rate_ns_per_day, old - change_ns_per_day
    return [each for each in rivals if not math.isclose(each, rate_ns_per_day, abs_tol=1e-9)]


def tolerated_error(rate_ns_per_day: float, change_ns_per_day: float) -> float:
    """In ns/day, beyond what the counter can resolve. It is far less than the way to any rival."""
    return _SHARE_OF_CHANGE_TOLERATED * min(abs(change_ns_per_day), abs(rate_ns_per_day))


def days_to_verdict(
    rate_ns_per_day: float, change_ns_per_day: float, wander_ns: float, patience_days: float
) -> float:
    """How long `check_slope` takes if all is well, on a counter whose jitter is small."""
    gaps = [abs(rate_ns_per_day - each) for each in rival_rates(rate_ns_per_day, change_ns_per_day)]
    return min(2 * wander_ns / min(gaps), patience_days) if gaps else patience_days


def check_slope(
    days: Floats,
    phase_ns: Floats,
    *,
    rate_ns_per_day: float,
    change_ns_per_day: float,
    wander_ns: float,
    patience_days: float,
) -> SlopeCheck | None:
    """Judge readings dated in days since the rate was set. None while it is too early to say."""
    line = fit_line_robustly(days, phase_ns) if len(days) >= FEWEST_READINGS else None
    if line is None or line.slope_sigma is None:
        return None
    jitter = float(stdtrit(line.count - 2, 1 - _FALSE_ALARM_CHANCE)) * line.slope_sigma
    tolerance = jitter + wander_ns / float(days[-1] - days[0])
    error = abs(line.slope - rate_ns_per_day)
    if not error <= tolerance + tolerated_error(rate_ns_per_day, change_ns_per_day):
        return SlopeCheck(Verdict.CONTRADICTED, line.slope, tolerance)
    gaps = [abs(rate_ns_per_day - each) for each in rival_rates(rate_ns_per_day, change_ns_per_day)]
    if gaps and min(gaps) > 2 * max(tolerance, error):
        return SlopeCheck(Verdict.CONFIRMED, line.slope, tolerance)
    if days[-1] >= patience_days:
        return SlopeCheck(Verdict.CONSISTENT, line.slope, tolerance)
    return None


def step_was_seen(ordered_ns: float, measured_ns: float) -> bool:
    return math.isclose(ordered_ns, measured_ns, rel_tol=0.01, abs_tol=_SMALLEST_STEP_TOLERANCE_NS)
