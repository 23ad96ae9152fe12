"""Whether the counter saw what the actuator was told to do.

UTC(lab) - master holds no clock noise: only the actuator's work, the counter's jitter, and the
slow wander of cables and trigger levels. So its slope must equal the rate that was set.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

import scipy  # its parts load when they are first used, so that commands start sooner

from timesteer.metrology.arrays import Floats
from timesteer.metrology.lines import fit_line_robustly

FEWEST_READINGS, READINGS_FOR_A_STEP = 5, 3
LOOK_AGAIN_AFTER = 1.1  # times the age at the last look, which bounds the work on dense readings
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


def nearest_rival(rate_ns_per_day: float, change_ns_per_day: float) -> float | None:
    """How far off the slope is if the setting never arrived, has no effect, or has the wrong sign.

    What gives the very same slope, as the wrong sign does for a rate of zero, is no rival.
    """
    old = rate_ns_per_day - change_ns_per_day
    rivals = old, 0.0, -rate_ns_per_day, old - change_ns_per_day
    gaps = (abs(rate_ns_per_day - each) for each in rivals)
    return min((gap for gap in gaps if gap > 1e-9), default=None)


def tolerated_error(rate_ns_per_day: float, change_ns_per_day: float) -> float:
    """In ns/day, beyond what the counter can resolve. It is far less than the way to any rival."""
    return _SHARE_OF_CHANGE_TOLERATED * min(abs(change_ns_per_day), abs(rate_ns_per_day))


def days_to_verdict(
    rate_ns_per_day: float,
    change_ns_per_day: float,
    *,
    wander_ns: float,
    scatter_ns: float,
    spacing_days: float,
) -> float:
    """How long `check_slope` takes to confirm a rate that is right. Infinite if it cannot."""
    if not (gap := nearest_rival(rate_ns_per_day, change_ns_per_day)):
        return math.inf
    count = float(FEWEST_READINGS)
    while True:
        jitter_ns = _sigmas(count) * scatter_ns * math.sqrt(12 / count)
        if gap > 2 * (jitter_ns + wander_ns) / ((count - 1) * spacing_days):
            return count * spacing_days
        count *= 1.1


def _sigmas(count: float) -> float:
    return float(scipy.special.stdtrit(count - 2, 1 - _FALSE_ALARM_CHANCE))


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
    jitter = _sigmas(line.count) * line.slope_sigma
    tolerance = jitter + wander_ns / float(days[-1] - days[0])
    error = abs(line.slope - rate_ns_per_day)
    if not error <= tolerance + tolerated_error(rate_ns_per_day, change_ns_per_day):
        return SlopeCheck(Verdict.CONTRADICTED, line.slope, tolerance)
    if (nearest_rival(rate_ns_per_day, change_ns_per_day) or 0.0) > 2 * max(tolerance, error):
        return SlopeCheck(Verdict.CONFIRMED, line.slope, tolerance)
    if days[-1] >= patience_days:
        return SlopeCheck(Verdict.CONSISTENT, line.slope, tolerance)
    return None


def step_was_seen(ordered_ns: float, measured_ns: float) -> bool:
    return math.isclose(ordered_ns, measured_ns, rel_tol=0.01, abs_tol=_SMALLEST_STEP_TOLERANCE_NS)
