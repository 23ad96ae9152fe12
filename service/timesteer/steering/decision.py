"""`choose`: the one function by which the daemon, the replay and the simulations decide."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.steering.control import Plan, plan_correction, planning_days
from timesteer.steering.estimate import ClockModel, Estimate, Forecast
from timesteer.steering.estimator import Estimator
from timesteer.steering.guards import Guard, check_plan
from timesteer.steering.screening import SetAside, Step
from timesteer.steering.settings import Settings
from timesteer.steering.situation import Course, Situation

# Raise it when the estimator or the control law makes another plan from the same inputs.
METHOD_REVISION = 3
HORIZON_DAYS = 30
_RECENT_DAYS = 45  # long enough to cover the delay of Circular T


@dataclass(frozen=True)
class Outlook:
    """UTC - UTC(lab) at `mjd` and on each of the days after, if UTC(lab) follows a course."""

    mjd: float
    offset_ns: tuple[float, ...]
    sigma_ns: tuple[float, ...]  # the time interval error
    half_width_ns: tuple[float, ...]  # of the 95 % interval
    days_to_bound: float | None = None  # with no further reference value; None for over a year
    course: Course | None = None


@dataclass(frozen=True)
class Decision:
    method_revision: int
    plan: Plan
    needed: bool  # False when the change would be within the dead band
    guards: tuple[Guard, ...]
    without: Outlook
    offset_with_plan_ns: tuple[float, ...]  # on the dates of `without`, with the same error
    model: ClockModel
    set_aside: tuple[SetAside, ...]  # recent ones only
    steps: tuple[Step, ...] = ()  # likewise

    @property
    def allowed(self) -> bool:
        return all(guard.passed for guard in self.guards)


def _forecast_dates(mjd: float, days: int = HORIZON_DAYS) -> Floats:
    return mjd + np.arange(days + 1.0)


def outlook(
    estimate: Estimate, course: Course, bound_ns: float, forecast: Forecast | None = None
) -> Outlook:
    dates = _forecast_dates(course.mjd)
    forecast = forecast or estimate.forecast(dates)
    offset_ns = forecast.offset_ns[: len(dates)] - course.phase_at(dates)
    offsets, sigmas, widths = (
        tuple(column[: len(dates)].tolist())
        for column in (offset_ns, forecast.sigma_ns, forecast.half_width_ns)
    )
    days_to_bound = estimate.days_to_bound(course.mjd, bound_ns)
    return Outlook(course.mjd, offsets, sigmas, widths, days_to_bound, course)


class Choice(NamedTuple):
    plan: Plan
    needed: bool
    guards: list[Guard]
    forecast: Forecast  # for now and the days after


def choose(situation: Situation, settings: Settings, estimate: Estimate) -> Choice:
    forecast = estimate.forecast(_forecast_dates(situation.mjd, planning_days(settings)))
    plan = plan_correction(estimate, forecast, situation, settings)
    rates = (plan.course.pull_rate_ns_per_day, plan.course.hold_rate_ns_per_day)
    guards = check_plan(rates, situation, settings.limits, estimate)
    needed = not abs(rates[0] - situation.rate_ns_per_day) <= settings.dead_band_ns_per_day
    if settings.coarse:  # the rate in force may be right for now, but not for as long
        present = situation.rate_ns_per_day, situation.course.hold_rate_ns_per_day
        change = max(abs(new - old) for new, old in zip(rates, present, strict=True))
        needed = not change <= max(
            settings.resolution_ns_per_day / 2, settings.dead_band_ns_per_day
        )
    if not needed and (wanted := plan.rate_out_of_reach_ns_per_day) is not None:
        # Otherwise limits that are used up would look like a scale that needs nothing.
        detail = f"the limits leave no room to go on to the {wanted:+.2f} ns/day that are needed"
        guards.append(Guard("room_to_steer", False, detail))
    return Choice(plan, needed, guards, forecast)


def steer(situation: Situation, settings: Settings, estimator: Estimator) -> Decision | None:
    """The choice, with all that an operator is shown. None while there is no estimate."""
    if (estimate := estimator.estimate(situation, settings)) is None:
        return None
    plan, needed, guards, forecast = choose(situation, settings, estimate)
    dates, recent = _forecast_dates(situation.mjd), situation.mjd - _RECENT_DAYS
    steps = tuple(step for step in estimate.steps if step.mjd >= recent)
    with_plan = forecast.offset_ns[: len(dates)] - plan.course.phase_at(dates)
    return Decision(
        method_revision=METHOD_REVISION,
        plan=plan,
        needed=needed,
        guards=tuple(guards),
        without=outlook(estimate, situation.course, settings.bound_ns, forecast),
        offset_with_plan_ns=tuple(with_plan.tolist()),
        model=estimate.model(),
        set_aside=estimate.set_aside(recent),
        steps=steps,
    )
