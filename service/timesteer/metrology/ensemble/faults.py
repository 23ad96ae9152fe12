"""Noticing that a clock has left its course, and telling how.

Both rest on white frequency noise: a healthy clock's surprises are independent from one reading to
the next.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

Fault: TypeAlias = Literal["outlier", "time step", "rate step", "noisier"]
SUSPECT_SIGMAS = 4.1
LONGEST_WINDOW = 16  # readings
_CLEAR_MARGIN, _MOST_READINGS = 8.0, 5


class Departure(NamedTuple):
    sigmas: float
    days: float  # for which it has lasted


class Diagnosis(NamedTuple):
    fault: Fault
    step_ns: float  # the size of an outlier or a time step, which may come with a rate step
    rate_ns_per_day: float  # the size of a rate step
    noise_factor: float  # the variance seen, over that expected


def departure(surprises: Sequence[Sequence[float]]) -> Departure:
    """The strongest sign of a lasting rate error in the last one, two or more readings.

    Each is a surprise in sigmas, and the days since the reading before.
    """
    total = days = largest = lasted = 0.0
    for sigmas, interval in reversed(surprises):
        total += sigmas * interval**0.5
        days += interval
        if total * total >= largest * days:
            largest, lasted = total * total / days, days
    return Departure(math.sqrt(largest), lasted)


def diagnose(misses: Sequence[Sequence[float]], noise_ns: float) -> Diagnosis | None:
    """From a suspect's dates and its misses in ns, the first being its last trusted reading.

    `noise_ns` is what a healthy clock would miss by in a day. The most likely shape wins, where
    each free size costs the logarithm of its square. None while no shape is clearly ahead.
    """
    days, moves_ns = np.diff(np.array(misses), axis=0).T
    count, roots = len(days), np.sqrt(days)
    if count < 2:
        return None
    moves = moves_ns / (noise_ns * roots)
    first, rest = float(moves[0]), moves[1:]
    rate = float(rest @ roots[1:] / days[1:].sum())
    jump = math.log1p(first**2) + 1
    whole = rate * roots[0]  # the step may have come at any time before the first reading
    start = (first - min(max(first, min(0, whole)), max(0, whole))) ** 2 + math.log1p(abs(whole))
    back = (moves_ns[:2].sum() / noise_ns) ** 2 / days[:2].sum()
    power = max(1.0, float(moves @ moves) / count)
    bends = rest - rate * roots[1:]
    costs: dict[Fault, float] = {
        "outlier": jump + back + rest[1:] @ rest[1:],
        "time step": jump + rest @ rest,
        "rate step": min(start, jump + 4)
        + math.log1p(rate**2 * days[1:].sum())
        + 1
        + bends @ bends,
        "noisier": count * (math.log(power) + 1) + 2,
    }
    best, second = sorted(costs, key=costs.__getitem__)[:2]
    clear = costs[second] - costs[best] > _CLEAR_MARGIN
    if count == 2:  # any two readings fit a rate step, so only a return can end the matter yet
        clear = best == "outlier" and costs["time step"] - costs[best] > _CLEAR_MARGIN
    if not clear and count < _MOST_READINGS:
        return None
    step_ns = float(moves_ns[0])
    if best == "rate step":
        step_ns = step_ns - rate * noise_ns * days[0] / 2 if start > jump + 4 + _CLEAR_MARGIN else 0
    return Diagnosis(best, float(step_ns), rate * noise_ns, power)
