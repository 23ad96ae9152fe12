"""A decision with an operator's pull in place of the law's, under the same guards."""

from dataclasses import replace

import numpy as np

from timesteer.steering.control import UNATTENDED_DAYS, Plan, leeway_in_a_week_ns, overshoot_ns
from timesteer.steering.decision import Decision
from timesteer.steering.guards import Guard, check_rates
from timesteer.steering.settings import Settings
from timesteer.steering.situation import Situation


def with_pull(
    decision: Decision, situation: Situation, settings: Settings, rate: float, days: float
) -> Decision:
    """The resting rate after the pull stays as the law found it."""
    rate = settings.rounded(rate)
    course = replace(decision.plan.course, pull_rate_ns_per_day=rate, pull_days=days)
    without = decision.without
    dates = without.mjd + np.arange(len(without.offset_ns), dtype=np.float64)
    clock_ns = np.array(without.offset_ns) + situation.course.phase_at(dates)
    guards = check_rates(
        [rate, course.hold_rate_ns_per_day], situation.rates_so_far, settings.limits
    )
    leeway_ns = leeway_in_a_week_ns(settings, without.half_width_ns)
    past_ns = overshoot_ns(clock_ns, course.phase_ns, rate)
    end_ns = abs(float(clock_ns[UNATTENDED_DAYS]) - course.phase_ns - rate * UNATTENDED_DAYS)
    # Unlike the law's, this pull may lead away from UTC. It must not leave things worse.
    safe = past_ns <= leeway_ns and end_ns <= max(leeway_ns, abs(without.offset_ns[0]))
    detail = f"{end_ns:.1f} ns from UTC if the pull ran on for a week; "
    detail += f"the bound leaves {leeway_ns:.1f} ns"
    guards.append(Guard("unattended_week", safe, detail))
    checked = {guard.name for guard in guards} | {"room_to_steer"}
    return replace(
        decision,
        plan=Plan(course, None, decision.plan.rate_out_of_reach_ns_per_day, by_operator=True),
        needed=True,
        guards=(*guards, *(guard for guard in decision.guards if guard.name not in checked)),
        offset_with_plan_ns=tuple((clock_ns - course.phase_at(dates)).tolist()),
    )
