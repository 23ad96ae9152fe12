"""What stands in for the operator and the actuator in a replay: each allowed plan runs at once."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from timesteer.metrology.ensemble import Verdict
from timesteer.replay.output import Output
from timesteer.steering.decision import choose
from timesteer.steering.estimate import Estimate
from timesteer.steering.estimator import Estimator
from timesteer.steering.guards import failures
from timesteer.steering.lifecycle import next_decision_mjd
from timesteer.steering.screening import Step
from timesteer.steering.settings import CUMULATIVE_DAYS, Settings
from timesteer.steering.situation import Course, Situation

_NEWS_DAYS = 365  # older values are filtered again when the memory moves on
_INSTANT_DAYS = 1e-7


class Correction(NamedTuple):
    mjd: float
    rate_ns_per_day: float
    step_ns: float


@dataclass
class Replay:
    corrections: list[Correction] = field(default_factory=list)
    blocked: dict[int, str] = field(default_factory=dict)  # the failed guards, by day
    steps: dict[float, Step] = field(default_factory=dict)  # seen in the references, by date
    verdicts: list[Verdict] = field(default_factory=list)  # on the ensemble's clocks
    errors_ns: list[float] = field(default_factory=list)  # reference minus steered scale, scored

    @property
    def rms_ns(self) -> float:
        return math.sqrt(float(np.mean(np.square(self.errors_ns))))

    @property
    def max_ns(self) -> float:
        return max(map(abs, self.errors_ns))


class Pilot:
    """At each turn, ask for the `course`, and then `steer` on a situation that has it."""

    def __init__(self, settings: Settings, hour_utc: int) -> None:
        self.result, self.output = Replay(), Output(0.0)
        self._settings, self._hour_utc, self._estimator = settings, hour_utc, Estimator()
        self._plan: Course | None = None
        self._pull_end_mjd = math.inf

    def course(self, mjd: float) -> Course:
        if self._plan and self._pull_end_mjd < mjd - _INSTANT_DAYS:
            self._set(self._pull_end_mjd, self._plan.hold_rate_ns_per_day)
            self._pull_end_mjd = math.inf
        phase_ns, rate = self.output.phase_ns(mjd), self.output.rate_ns_per_day
        if self._plan is None or math.isinf(self._pull_end_mjd):
            return Course.steady(mjd, phase_ns, rate)
        left_days = max(0.0, self._pull_end_mjd - mjd)
        return Course(mjd, phase_ns, rate, left_days, self._plan.hold_rate_ns_per_day)

    def steer(self, situation: Situation) -> Estimate | None:
        mjd, settings, result = situation.mjd, self._settings, self.result
        if (estimate := self._estimator.estimate(situation, settings)) is None:
            return None
        result.steps |= {step.mjd: step for step in estimate.steps if step.mjd > mjd - _NEWS_DAYS}
        if not result.corrections:  # as an operator would at commissioning: a step, and a rate
            today, tomorrow = estimate.forecast(mjd + np.arange(2.0)).offset_ns.tolist()
            self._set(mjd, settings.rounded(tomorrow - today), today)
            return estimate
        plan, rate = self._plan, situation.rate_ns_per_day
        if plan and self._pull_end_mjd <= mjd + _INSTANT_DAYS:
            rate, self._pull_end_mjd = plan.hold_rate_ns_per_day, math.inf
        if not plan or mjd + _INSTANT_DAYS >= next_decision_mjd(plan.mjd, settings, self._hour_utc):
            choice = choose(self._with_its_past(situation), settings, estimate)
            if failed := failures(choice.guards):
                result.blocked[math.floor(mjd)] = failed
            elif choice.needed:
                self._plan = plan = choice.plan.course
                rate, self._pull_end_mjd = plan.pull_rate_ns_per_day, mjd + plan.pull_days
        self._set(mjd, rate)
        return estimate

    def _with_its_past(self, situation: Situation) -> Situation:
        made = self.result.corrections
        older = bisect_right(made, (situation.mjd - CUMULATIVE_DAYS, math.inf))
        return replace(
            situation,
            recent_rates_ns_per_day=tuple(each[1] for each in made[max(0, older - 1) :]),
            last_plan_mjd=self._plan.mjd if self._plan else None,
        )

    def _set(self, mjd: float, rate_ns_per_day: float, step_ns: float = 0.0) -> None:
        if rate_ns_per_day != self.output.rate_ns_per_day or not self.result.corrections:
            self.output.change(mjd, rate_ns_per_day, step_ns)
            self.result.corrections.append(Correction(mjd, rate_ns_per_day, step_ns))
