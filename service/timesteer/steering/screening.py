"""What becomes of each reference value: used, set aside, or taken as part of a step.

A value far from the prediction is set aside, and moves nothing. If the next of its source fits
again, it was an outlier. A run of such values is a time step, a rate step, or more noise.

Whose fault that is depends on the witnesses. Local clocks that agree, or another source that still
fits, put it on the reference. Two sources that step together put it on the clock. The authority
defines UTC, so its lasting step is always followed; but then, as without witnesses, the cause is
unknown and an operator must say.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

from timesteer.metrology.arrays import Floats
from timesteer.metrology.ensemble.faults import Fault
from timesteer.steering.filter_bank import Bank, Innovation
from timesteer.steering.hypotheses import PHASE, RATE, UNKNOWN
from timesteer.steering.references import Reference

Culprit: TypeAlias = Literal["reference", "clock", "unknown"]
DATES_THAT_FIX_PHASE_AND_RATE = 2
_GATE_SIGMAS, _WITNESSED_GATE_SIGMAS, _FIT_SIGMAS = 8.0, 5.0, 4.0
_FEWEST_DEGREES_TO_JUDGE = 8.0
_SHORTEST_STEP_DAYS = 2.0  # half a day of bad tracks can spoil the values of two midnights
_LONGEST_RUN, _LONGEST_UNCONFIRMED_DAYS = 5, 10.0
_LARGEST_NOISE_GROWTH = 100.0


class Value(NamedTuple):
    mjd: float
    source: int
    offset_ns: float
    witnessed: bool  # whether local clocks agreed with each other on that day
    exposure: Floats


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


def absorb(past: Screened, value: Value, references: Sequence[Reference]) -> Screened:
    reference, bank = references[value.source], past.bank.advanced(value.mjd)
    innovation = _innovation(bank, value, reference)
    run = tuple(miss for miss in past.misses if miss.value.source == value.source)
    others = tuple(miss for miss in past.misses if miss.value.source != value.source)
    if past.dates_used >= DATES_THAT_FIX_PHASE_AND_RATE:
        miss = Miss(value, *past.bank.surprise(innovation))
        gate = _WITNESSED_GATE_SIGMAS if value.witnessed and reference.bias_ns else _GATE_SIGMAS
        if abs(miss.error_ns) > gate * miss.sigma_ns and bank.degrees >= _FEWEST_DEGREES_TO_JUDGE:
            return _judge(past, (*run, miss), others, reference)
        bank = bank.scored(innovation)
    dates_used = past.dates_used + (value.mjd > past.newest_used_mjd)
    bank = bank.updated(innovation)
    return Screened(bank, value.mjd, dates_used, others, past.outliers + run, past.steps)


def with_known_step(past: Screened, mjd: float, step_ns: float, rate_ns_per_day: float) -> Screened:
    """The clock jumped ahead or sped up. An operator's sizes are trusted only roughly."""
    bank = past.bank.advanced(mjd)
    for state, size in ((PHASE, step_ns), (RATE, rate_ns_per_day)):
        bank = bank.loosened({state: 1.0}, (size**2 / bank.scale).clip(max=UNKNOWN), -size)
    return replace(past, bank=bank)


def _innovation(bank: Bank, value: Value, reference: Reference) -> Innovation:
    return bank.innovation(value.source, value.offset_ns, reference.noise_ns, value.exposure)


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
    return ("noisier", run[-2:]) if len(run) >= _LONGEST_RUN else None


def _judge(
    past: Screened, run: tuple[Miss, ...], others: tuple[Miss, ...], reference: Reference
) -> Screened:
    first, last = run[0].value, run[-1]
    waiting = replace(past, misses=others + run)
    if (shape := _shape(run, past.newest_used_mjd)) is None:
        return waiting
    kind, shown = shape
    contradicted = past.bank.mjd > first.mjd  # another source has fitted since
    seconded = not contradicted and any(m.error_ns * last.error_ns > 0 for m in others)
    witnessed = all(miss.value.witnessed for miss in run)
    bias = past.bank.ideas.first_bias
    culprit: Culprit = "clock" if seconded else "unknown"
    directions = [{PHASE: 1.0}] + [{RATE: 1.0}] * (kind != "time step")
    if reference.bias_ns and not seconded and (contradicted or witnessed):
        if kind == "time step":
            culprit, directions = "reference", [{bias + first.source: 1.0}]
        elif contradicted or last.value.mjd - first.mjd < _LONGEST_UNCONFIRMED_DAYS:
            return waiting
    elif contradicted:  # the other sources keep their values, and so must have other biases
        sources = range(len(past.bank.ideas.bias_walks))
        directions = [{PHASE: 1.0} | {bias + n: -1.0 for n in sources if n != first.source}]
    shown = [miss for miss in shown if miss.value.mjd >= past.bank.mjd]
    bank = past.bank.advanced(shown[0].value.mjd)
    for direction in directions:
        bank = bank.loosened(direction, UNKNOWN)
    if kind == "noisier":
        growth = sum((miss.error_ns / miss.sigma_ns) ** 2 for miss in run) / len(run)
        bank = replace(bank, scale=bank.scale * min(growth, _LARGEST_NOISE_GROWTH))
    for miss in shown:
        bank = bank.advanced(miss.value.mjd)
        bank = bank.updated(_innovation(bank, miss.value, reference))
    step = Step(reference.name, first.mjd, kind, culprit, last.error_ns)
    outliers = past.outliers + run[: -len(shown)]
    still_open = others if culprit == "reference" else ()
    return Screened(
        bank, last.value.mjd, past.dates_used + 1, still_open, outliers, (*past.steps, step)
    )
