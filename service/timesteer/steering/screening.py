"""What becomes of each reference value: used, set aside, or taken as part of a step.

A value far from the prediction is set aside, and moves nothing. If the next of its source fits
again, it was an outlier. A run of such values is a time step, a rate step, or more noise. Where the
clock has stepped in rate before, one value of the authority is enough to show another such step.
A surprise that is great, but too small to be set aside, is left to the filters: some take it for a
step in time, some for one in rate, and the next values tell which were right.

Whose fault that is depends on the witnesses. Local clocks that agree, or another source that still
fits, put it on the reference. Two sources that step together put it on the clock. The authority
defines UTC, so its lasting step is always followed; but then, as without witnesses, the cause is
unknown and an operator must say.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from timesteer.metrology.ensemble.faults import Fault
from timesteer.steering.filter_bank import Bank, Value
from timesteer.steering.hypotheses import UNKNOWN
from timesteer.steering.motion import PHASE, RATE

Culprit: TypeAlias = Literal["reference", "clock", "unknown"]
DATES_THAT_FIX_PHASE_AND_RATE = 2
_GATE_SIGMAS, _WITNESSED_GATE_SIGMAS, _FIT_SIGMAS = 8.0, 5.0, 4.0
_ODD_SIGMAS, _LARGEST_NOISE_SIGMAS = 5.0, 3.0
_FEWEST_DEGREES_TO_JUDGE = 8.0
_SHORTEST_STEP_DAYS = 2.0  # half a day of bad tracks can spoil the values of two midnights
_LONGEST_RUN, _LONGEST_UNCONFIRMED_DAYS = 5, 10.0
_LARGEST_NOISE_GROWTH = 100.0


class Miss(NamedTuple):
    value: Value
    error_ns: float
    sigma_ns: float


@dataclass(frozen=True)
class SetAside:
    reference: str
    mjd: float
    sigmas: float


@dataclass(frozen=True)
class Step:
    reference: str  # in whose values it showed
    mjd: float  # of the first of them
    kind: Fault
    culprit: Culprit
    size_ns: float  # by which the last of them missed


@dataclass(frozen=True)
class Screened:
    """The bank after some values, and what was made of them."""

    bank: Bank
    newest_used_mjd: float = -math.inf
    dates_used: int = 0
    misses: tuple[Miss, ...] = ()  # the runs that are still open
    outliers: tuple[Miss, ...] = ()
    steps: tuple[Step, ...] = ()


def absorb(past: Screened, value: Value, names: Sequence[str]) -> Screened:
    source, merit = past.bank.ideas.sources[value.source], past.bank.merit
    bank = past.bank.advanced(value.mjd)
    innovation, steps = bank.innovation(value), past.steps
    run = others = past.misses
    if past.misses:
        run = tuple(miss for miss in past.misses if miss.value.source == value.source)
        others = tuple(miss for miss in past.misses if miss.value.source != value.source)
    if past.dates_used >= DATES_THAT_FIX_PHASE_AND_RATE:
        miss, most = Miss(value, *merit.surprise(innovation)), None
        sigmas = abs(miss.error_ns) / miss.sigma_ns * (merit.degrees >= _FEWEST_DEGREES_TO_JUDGE)
        days = max(value.mjd - past.bank.mjd, _SHORTEST_STEP_DAYS)
        gate = _WITNESSED_GATE_SIGMAS if value.witnessed and source.bias else _GATE_SIGMAS
        if sigmas > gate:
            count, size = bank.rate_steps()
            if source.bias or run or count < 0.5 or abs(miss.error_ns) > 2 * size * days:
                return _judge(past, (*run, miss), others, names[value.source])
            steps += (Step(names[value.source], value.mjd, "rate step", "unknown", miss.error_ns),)
        if sigmas > _ODD_SIGMAS:
            most = np.where(bank.ideas.takes_as_step.any(axis=0), _LARGEST_NOISE_SIGMAS**2, np.inf)
        apart_days = max(value.mjd - past.newest_used_mjd, 1 / 24) if source.kind == "link" else 1.0
        merit = merit.after(innovation, min(apart_days, 1.0), most)
        if sigmas > _ODD_SIGMAS:
            bank = bank.stepped(innovation, days, in_rate=sigmas > gate)
            innovation = bank.innovation(value)
    dates_used = past.dates_used + (value.mjd > past.newest_used_mjd and not value.run_days)
    bank = bank.updated(innovation, merit)
    return Screened(bank, value.mjd, dates_used, others, past.outliers + run, steps)


def with_run_started(past: Screened, mjd: float, source: int) -> Screened:
    return replace(past, bank=replace(past.bank, starts=(*past.bank.starts, (mjd, source))))


def with_known_step(past: Screened, mjd: float, step_ns: float, rate_ns_per_day: float) -> Screened:
    """The clock jumped ahead or sped up. An operator's sizes are trusted only roughly."""
    bank = past.bank.advanced(mjd)
    for state, size in ((PHASE, step_ns), (RATE, rate_ns_per_day)):
        variance = (size**2 / bank.merit.scale).clip(max=UNKNOWN)
        bank = bank.loosened({state: 1.0}, variance, -size)
    return replace(past, bank=bank)


def _shape(run: Sequence[Miss], last_good_mjd: float) -> tuple[Fault, Sequence[Miss]] | None:
    """What a run is, and its values that show it. None while that cannot be told."""
    last = run[-1]
    begun = [
        n for n, miss in enumerate(run) if last.value.mjd - miss.value.mjd >= _SHORTEST_STEP_DAYS
    ]
    if not begun:
        return None
    tail, tolerance = run[begun[-1] :], _FIT_SIGMAS * last.sigma_ns
    if all(abs(miss.error_ns - last.error_ns) <= tolerance for miss in tail):
        growth = abs(last.error_ns - tail[0].error_ns)
        if growth <= abs(last.error_ns) / 4:
            return "time step", tail
    if len(tail) == 2 and len(run) > 2:
        tail = run[-3:]
    slope = (last.error_ns - tail[0].error_ns) / (last.value.mjd - tail[0].value.mjd)

    def line(mjd: float) -> float:
        return last.error_ns + slope * (mjd - last.value.mjd)

    if len(tail) > 2:
        fits = all(abs(miss.error_ns - line(miss.value.mjd)) <= tolerance for miss in tail)
    else:  # any two lie on a line, but that of a rate step starts from zero
        ends = line(last_good_mjd), tail[0].error_ns
        fits = min(ends) - tolerance <= 0 <= max(ends) + tolerance
    if fits:
        return "rate step", tail
    lasted = len(run) >= _LONGEST_RUN and last.value.mjd - run[0].value.mjd >= _LONGEST_RUN - 1
    return ("noisier", run[-2:]) if lasted else None


def _judge(past: Screened, run: tuple[Miss, ...], others: tuple[Miss, ...], name: str) -> Screened:
    first, last, ideas = run[0].value, run[-1], past.bank.ideas
    waiting = replace(past, misses=others + run)
    if (shape := _shape(run, past.newest_used_mjd)) is None:
        return waiting
    kind, shown = shape
    contradicted = past.bank.mjd > first.mjd  # another source has fitted since
    seconded = not contradicted and any(m.error_ns * last.error_ns > 0 for m in others)
    witnessed = all(miss.value.witnessed for miss in run)
    culprit: Culprit = "clock" if seconded else "unknown"
    lasting = kind == "time step"  # all values are off alike
    if first.run_days and lasting:
        kind = "rate step"
    directions = [{PHASE: 1.0}] * (not first.run_days) + [{RATE: 1.0}] * (kind != "time step")
    bias = ideas.place(first.source, "bias")
    if bias and not seconded and (contradicted or witnessed):
        if lasting:
            culprit, directions = "reference", [{bias: 1.0}]
        elif contradicted or last.value.mjd - first.mjd < _LONGEST_UNCONFIRMED_DAYS:
            return waiting
    elif contradicted:  # the other sources keep their values, and so must have other biases
        sources = (n for n, each in enumerate(ideas.sources) if each.kind != "standard")
        biases = (ideas.place(n, "bias") for n in sources if n != first.source)
        directions = [{PHASE: 1.0} | {place: -1.0 for place in biases if place}]
    shown = [miss for miss in shown if miss.value.mjd - miss.value.run_days >= past.bank.mjd]
    if not shown:
        return waiting
    bank = past.bank.advanced(shown[0].value.mjd - shown[0].value.run_days)
    for direction in directions:
        bank = bank.loosened(direction, UNKNOWN)
    if kind == "noisier":
        growth = sum((miss.error_ns / miss.sigma_ns) ** 2 for miss in run) / len(run)
        scale = bank.merit.scale * min(growth, _LARGEST_NOISE_GROWTH)
        bank = replace(bank, merit=bank.merit._replace(scale=scale))
    for miss in shown:
        bank = bank.advanced(miss.value.mjd)
        bank = bank.updated(bank.innovation(miss.value))
    steps = (*past.steps, Step(name, first.mjd, kind, culprit, last.error_ns))
    if kind == "rate step" and culprit != "reference":
        bank = bank.with_rate_step((bank.state - past.bank.advanced(bank.mjd).state)[RATE])
    outliers = past.outliers + run[: -len(shown)]
    still_open = others if culprit == "reference" else ()
    dates_used = past.dates_used + 1
    return Screened(bank, last.value.mjd, dates_used, still_open, outliers, steps)
