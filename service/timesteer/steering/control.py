"""The control law: a rate that pulls the offset in, then a resting rate that follows the clock."""

import math
from dataclasses import dataclass, replace

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.steering.estimate import Estimate, Forecast
from timesteer.steering.settings import RESPONSE_DAYS, Settings
from timesteer.steering.situation import Course, Situation

UNATTENDED_DAYS = 7
LONGEST_PULL_DAYS = 30
_SHORTEST_REST_DAYS = 7
_SHARE_OF_THE_DELAY = 0.1
_YOUNG_DAYS, _CAUTIOUS_PULL_DAYS = 30, 4
_PATIENCE_DAYS = 4  # by which a pull may grow to keep the automatic limit


@dataclass(frozen=True)
class Plan:
    course: Course
    slowed_by: str | None  # what made the pull slower than the settings ask, in plain words
    rate_out_of_reach_ns_per_day: float | None  # what would follow the clock, if the limits bar it
    by_operator: bool = False


def allowed_rates(situation: Situation, settings: Settings) -> tuple[float, float]:
    """The lowest and highest rate that the limits leave, with room for rounding."""
    limits, rate, recent = settings.limits, situation.rate_ns_per_day, situation.rates_so_far
    low = max(
        -limits.max_rate_ns_per_day,
        rate - limits.max_change_ns_per_day,
        max(recent) - limits.max_cumulative_ns_per_day,
    )
    high = min(
        limits.max_rate_ns_per_day,
        rate + limits.max_change_ns_per_day,
        min(recent) + limits.max_cumulative_ns_per_day,
    )
    margin = _rounding_margin(settings)
    if settings.coarse:
        step = settings.resolution_ns_per_day
        low = math.ceil((low + margin) / step) * step
        high = math.floor((high - margin) / step) * step
        return (low, high) if low <= high else (rate, rate)
    # Where the limits leave nothing, the plan changes nothing, and the guards say why.
    return (low + margin, high - margin) if high - low > 2 * margin else (rate, rate)


def optimal_pull_days(response_days: float, interval_days: float) -> float:
    """The LQG gain for the cost offset² + (response x rate error)², as offset over pull rate.

    The offset is an integrator of the rate error, so the Riccati equation is a quadratic. The pull
    is never shorter than the interval, and so cannot overshoot.
    """
    return interval_days / 2 + math.hypot(interval_days / 2, response_days)


def wanted_pull_days(settings: Settings, delay_days: float) -> float:
    """In whole turns, so that a pull lasts until the next plan can take over.

    A preset does not hurry over what a reference tells weeks late: that would gain no time.
    """
    if settings.pull_days:
        return settings.pull_days
    if isinstance(settings.response, str):
        response = max(RESPONSE_DAYS[settings.response], _SHARE_OF_THE_DELAY * delay_days)
    else:
        response = settings.response
    best_days = optimal_pull_days(response, settings.hours_between_plans / 24)
    turns = round(best_days * (24 / settings.turn_hours))
    return min(turns * settings.turn_hours / 24, LONGEST_PULL_DAYS)


def overshoot_ns(clock_ns: Floats, phase_ns: float, pull: float) -> float:
    """Should the daemon die, the pull runs on. How far past UTC is UTC(lab) then, a week later?"""
    after_a_week_ns = clock_ns[UNATTENDED_DAYS] - phase_ns - pull * UNATTENDED_DAYS
    return float(-np.sign(clock_ns[0] - phase_ns) * after_a_week_ns)


def leeway_in_a_week_ns(settings: Settings, half_widths_ns: Floats | tuple[float, ...]) -> float:
    """What the bound leaves after a week, beside the forecast's own 95 % interval."""
    return max(0.0, settings.bound_ns - float(half_widths_ns[UNATTENDED_DAYS]))


def planning_days(settings: Settings) -> int:
    """How far ahead a plan needs the forecast."""
    return LONGEST_PULL_DAYS + max(settings.interval_days, _SHORTEST_REST_DAYS)


def plan_correction(
    estimate: Estimate, forecast: Forecast, situation: Situation, settings: Settings
) -> Plan:
    """The wanted pull, or the quickest slower one that keeps the limits and is safe for a week.

    Where the settings name an automatic limit, a somewhat slower pull is preferred to a review.
    `forecast` is for now and each of the `planning_days` after.
    """
    now, phase_ns, clock = situation.mjd, situation.course.phase_ns, forecast.offset_ns
    resting_days = planning_days(settings) - LONGEST_PULL_DAYS
    leeway_ns = leeway_in_a_week_ns(settings, forecast.half_width_ns)
    low, high = allowed_rates(situation, settings)
    limits = settings.limits
    largest_gap = min(limits.max_change_ns_per_day, limits.max_cumulative_ns_per_day)
    largest_gap = max(0.0, largest_gap - 2 * _rounding_margin(settings))

    slowed_by = None
    delay_days = min(max(0.0, now - estimate.screened.newest_used_mjd), LONGEST_PULL_DAYS)
    wanted = wanted_pull_days(settings, delay_days)
    if estimate.span_days < _YOUNG_DAYS and wanted < _CAUTIOUS_PULL_DAYS and not settings.pull_days:
        wanted, slowed_by = _CAUTIOUS_PULL_DAYS, "the references span less than a month"
    for hours in range(round(24 * wanted), 24 * LONGEST_PULL_DAYS + 1, settings.turn_hours):
        days, end_ns = hours / 24, _after(clock, hours)
        pull = (end_ns - phase_ns) / days
        resting = (_after(clock, hours + 24 * resting_days) - end_ns) / resting_days
        if days < UNATTENDED_DAYS and overshoot_ns(clock, phase_ns, pull) > leeway_ns:
            slowed_by = "a week without the daemon must not carry UTC(lab) past the bound"
        elif not low <= pull <= high or abs(pull - resting) > largest_gap:
            slowed_by = "the limits allow no larger change of rate"
        else:
            break
    out_of_reach = None if low <= resting <= high else resting
    resting = min(max(resting, low), high)
    pull = min(max(pull, low, resting - largest_gap), high, resting + largest_gap)
    if settings.coarse:
        course = _in_whole_steps(
            Course(now, phase_ns, pull, days, resting), low, high, largest_gap, settings
        )
    else:
        course = Course(now, phase_ns, settings.rounded(pull), days, settings.rounded(resting))
    gentler = _within_the_automatic_limit(course, situation.rate_ns_per_day, settings)
    if gentler and low <= gentler.pull_rate_ns_per_day <= high:
        course, slowed_by = gentler, "a larger change of rate would need review"
    return Plan(course, slowed_by, out_of_reach)


def _after(daily_ns: Floats, hours: int) -> float:
    """Interpolated between the values for now and each day after."""
    day, rest = divmod(hours, 24)
    value_ns = float(daily_ns[day])
    return value_ns + (float(daily_ns[day + 1]) - value_ns) * rest / 24 if rest else value_ns


def _within_the_automatic_limit(
    course: Course, present: float, settings: Settings
) -> Course | None:
    """The nearest pull that needs no review, for as long as it takes to gain the same.

    A running pull may leave no room in the wanted direction. Then this turn only goes part of the
    way. None if the pull needs no review, or should have it: an offset that would take days longer
    is no longer the clock's usual wander, and an operator is to see it.
    """
    if (limit := settings.automatic_change_ns_per_day) is None:
        return None
    resting, step = course.hold_rate_ns_per_day, settings.resolution_ns_per_day
    extra, strongest = course.pull_rate_ns_per_day - resting, limit - 1e-9
    low = max(-strongest, present - resting - strongest)
    high = min(strongest, present - resting + strongest)
    if step:
        low, high = math.ceil(low / step) * step, math.floor(high / step) * step
    gain_ns = extra * course.pull_days
    longest_days = min(course.pull_days + _PATIENCE_DAYS, LONGEST_PULL_DAYS)
    too_much = step > strongest or abs(gain_ns) > strongest * longest_days
    if low <= extra <= high or low > high or too_much:
        return None
    extra = min(max(extra, low), high)
    days = min(gain_ns / extra, longest_days) if extra * gain_ns > 0 else settings.turn_hours / 24
    return replace(course, pull_rate_ns_per_day=resting + extra, pull_days=days)


def _in_whole_steps(
    exact: Course, low: float, high: float, largest_gap: float, settings: Settings
) -> Course:
    """The pull's length makes up for what rounding takes from both rates.

    It covers the resting rate's error until the next plan, too. That makes a sawtooth, which is
    centred on zero, so that it leaves no standing error.
    """
    step, interval = settings.resolution_ns_per_day, settings.hours_between_plans / 24
    resting = min(max(round(exact.hold_rate_ns_per_day / step) * step, low), high)
    lacking = exact.hold_rate_ns_per_day - resting
    half_tooth_ns = lacking * interval * (1 - abs(lacking) / step) / 2
    gain_ns = (exact.pull_rate_ns_per_day - exact.hold_rate_ns_per_day) * exact.pull_days
    gain_ns += lacking * interval - half_tooth_ns
    steps = min(math.ceil(abs(gain_ns) / exact.pull_days / step), math.floor(largest_gap / step))
    pull = min(max(resting + math.copysign(steps * step, gain_ns), low), high)
    if (
        abs(gain_ns) <= settings.dead_band_ns_per_day * exact.pull_days
        or abs(pull - resting) < step / 2
    ):
        return Course(exact.mjd, exact.phase_ns, resting, exact.pull_days, resting)
    days = min(gain_ns / (pull - resting), exact.pull_days)
    return Course(exact.mjd, exact.phase_ns, pull, days, resting)


def pull_days_left(planned: Course, mjd: float, phase_ns: float) -> float:
    """How long to pull when a plan starts late, so that it still ends on the planned line.

    While a proposal waits, the old rate may do part of its work. Pulling for the planned time
    would then overshoot. A pull is never more than doubled.
    """
    extra = planned.pull_rate_ns_per_day - planned.hold_rate_ns_per_day
    if extra == 0:
        return 0.0
    line_ns = planned.phase_ns + extra * planned.pull_days
    line_ns += planned.hold_rate_ns_per_day * (mjd - planned.mjd)
    return min(max((line_ns - phase_ns) / extra, 0.0), 2 * planned.pull_days)


def _rounding_margin(settings: Settings) -> float:
    return 1e-9 + (0.0 if settings.coarse else settings.resolution_ns_per_day)
