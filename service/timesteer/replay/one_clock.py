"""What the daemon's steering would have done with a real clock record.

Each sample is seen only from the day on which it would have been published, and every allowed
proposal is approved at once. The rate may change at 0 h of each day.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.series import Series
from timesteer.replay.output import Output
from timesteer.replay.schedules import Schedule, published_on
from timesteer.steering.decision import HORIZON_DAYS, steer
from timesteer.steering.estimator import Estimator
from timesteer.steering.guards import failures
from timesteer.steering.lifecycle import is_due
from timesteer.steering.references import Reference, memory_start_mjd
from timesteer.steering.screening import Step
from timesteer.steering.settings import CUMULATIVE_DAYS, Settings
from timesteer.steering.situation import Course, Situation

LEARNING_DAYS = 180  # not scored
FIRST_STEERING_DAY = 90
_NOISE_NS = 1.0
_NEWS_DAYS = 365  # older values are filtered again when the memory moves on


class Correction(NamedTuple):
    mjd: int
    rate_ns_per_day: float
    step_ns: float


class Prediction(NamedTuple):
    issued_mjd: int
    target_mjd: int
    offset_ns: float
    low_ns: float
    high_ns: float


@dataclass
class Replay:
    corrections: list[Correction] = field(default_factory=list)
    forecasts: list[Prediction] = field(default_factory=list)
    blocked: dict[int, str] = field(default_factory=dict)  # the failed guards, by day
    steps: dict[float, Step] = field(default_factory=dict)  # seen in the record, by date
    errors_ns: list[float] = field(default_factory=list)  # reference minus steered scale, scored

    @property
    def rms_ns(self) -> float:
        return math.sqrt(float(np.mean(np.square(self.errors_ns))))

    @property
    def max_ns(self) -> float:
        return max(map(abs, self.errors_ns))


def replay(record: Series, name: str, schedule: Schedule, settings: Settings) -> Replay:
    first, last = float(record.mjd[0]), float(record.mjd[-1])
    if last < first + LEARNING_DAYS:
        raise InputError(
            f"{name}: the record spans {last - first:.0f} days. A replay needs at least "
            f"{LEARNING_DAYS}, because that many are for learning and are not scored."
        )
    steering = _Steering(settings)
    for day, known in _days(record, schedule):
        if day > first + LEARNING_DAYS and not steering.result.corrections:
            break
        steering.run_day(day, known)
    result = steering.result
    if not result.corrections:
        hint = " It uses only MJDs that end in 4 or 9." if schedule == "monthly" else ""
        raise InputError(
            f"{name}: the {schedule} schedule publishes too few samples in the first "
            f"{LEARNING_DAYS} days to start steering.{hint}"
        )
    result.errors_ns = errors_ns(record, result.corrections)
    return result


def errors_ns(record: Series, corrections: Sequence[Correction]) -> list[float]:
    """Reference minus steered scale, after the days of learning."""
    output, samples = Output(0.0), zip(record.mjd.tolist(), record.offset_ns.tolist(), strict=True)
    for correction in corrections:
        output.change(*correction)
    start = record.mjd[0] + LEARNING_DAYS
    return [offset_ns - output.phase_ns(mjd) for mjd, offset_ns in samples if mjd >= start]


def _days(record: Series, schedule: Schedule) -> Iterator[tuple[int, Reference]]:
    """Each day of steering, with the samples that have been published by its 0 h."""
    dated = zip(record.mjd.tolist(), record.offset_ns.tolist(), strict=True)
    rows = [(day, mjd, value) for mjd, value in dated if (day := published_on(mjd, schedule))]
    published, mjd, offset_ns = zip(*rows, strict=True) if rows else ((), (), ())
    for day in range(math.ceil(record.mjd[0]) + FIRST_STEERING_DAY, math.floor(record.mjd[-1]) + 1):
        if count := bisect_right(published, day):
            known = Reference("the record", _NOISE_NS, 0.0, mjd[:count], offset_ns[:count])
            yield day, known.since(memory_start_mjd(mjd[0], mjd[count - 1]))


class _Steering:
    def __init__(self, settings: Settings) -> None:
        self.result, self.output = Replay(), Output(0.0)
        self._settings, self._estimator = settings, Estimator()
        self._plan: Course | None = None

    def run_day(self, day: int, known: Reference) -> None:
        situation = self._situation(day, known)
        estimate = self._estimator.estimate(situation, self._settings)
        if estimate:
            news = (step for step in estimate.steps if step.mjd > day - _NEWS_DAYS)
            self.result.steps.update({step.mjd: step for step in news})
            ahead = estimate.forecast(np.array([day + float(HORIZON_DAYS)]), _NOISE_NS)
            middle, half = float(ahead.offset_ns[0]), float(ahead.half_width_ns[0])
            prediction = Prediction(day, day + HORIZON_DAYS, middle, middle - half, middle + half)
            self.result.forecasts.append(prediction)
        if not self.result.corrections:
            if estimate:  # as an operator would at commissioning: one step, and the clock's rate
                today, tomorrow = estimate.forecast(day + np.arange(2.0)).offset_ns.tolist()
                self._set(day, tomorrow - today, today)
            return
        plan, rate = self._plan, self.output.rate_ns_per_day
        if plan and day == plan.mjd + plan.pull_days:
            rate = plan.hold_rate_ns_per_day
        if is_due(day, plan.mjd if plan else None, self._settings.interval_days):
            decision = steer(situation, self._settings, self._estimator)
            if decision and not decision.allowed:
                self.result.blocked[day] = failures(decision.guards)
            elif decision and decision.needed:
                self._plan = decision.plan.course
                rate = self._plan.pull_rate_ns_per_day
        if rate != self.output.rate_ns_per_day:
            self._set(day, rate)

    def _situation(self, day: int, known: Reference) -> Situation:
        course = Course.steady(day, self.output.phase_ns(day), self.output.rate_ns_per_day)
        plan, corrections = self._plan, self.result.corrections
        if plan and day <= plan.mjd + plan.pull_days:
            left = plan.mjd + plan.pull_days - day
            course = replace(course, pull_days=left, hold_rate_ns_per_day=plan.hold_rate_ns_per_day)
        older = bisect_right(corrections, day - CUMULATIVE_DAYS, key=lambda each: each.mjd)
        recent = tuple(each.rate_ns_per_day for each in corrections[max(0, older - 1) :])
        return Situation(course, (known,), recent, plan.mjd if plan else None)

    def _set(self, day: int, rate_ns_per_day: float, step_ns: float = 0.0) -> None:
        self.output.change(day, rate_ns_per_day, step_ns)
        self.result.corrections.append(Correction(day, rate_ns_per_day, step_ns))
