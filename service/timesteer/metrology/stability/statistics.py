"""The nine estimators, as NIST Special Publication 1065 defines them, with tau = m tau0.

adev, oadev   <(x[i+2m] - 2 x[i+m] + x[i])^2> / (2 tau^2), over every m-th i or over all
hdev, ohdev   <(x[i+3m] - 3 x[i+2m] + 3 x[i+m] - x[i])^2> / (6 tau^2), likewise
mdev          as oadev, on means of m samples
tdev          tau mdev / sqrt(3)
totdev        as oadev, centred on every inner sample of a record reflected at its ends
tierms        <(x[i+m] - x[i])^2>
mtie          the largest range of m + 1 neighbouring samples
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from timesteer.metrology.arrays import Floats
from timesteer.metrology.stability.phase import MeanSquare, Phase

Statistic: TypeAlias = Literal[
    "adev", "oadev", "mdev", "tdev", "hdev", "ohdev", "totdev", "mtie", "tierms"
]
_SUMS_KEPT = 3


@dataclass(frozen=True)
class Kind:
    title: str
    order: int  # of its differences
    divisor: int
    overlapping: bool = True
    modified: bool = False
    in_seconds: bool = False
    reach: float = 0.25  # the longest tau of a named list, as a share of the record


KINDS: dict[Statistic, Kind] = {
    "adev": Kind("Allan deviation", 2, 2, overlapping=False),
    "oadev": Kind("Overlapping Allan deviation", 2, 2),
    "mdev": Kind("Modified Allan deviation", 2, 2, modified=True),
    "tdev": Kind("Time deviation", 2, 6, modified=True, in_seconds=True),
    "hdev": Kind("Hadamard deviation", 3, 6, overlapping=False),
    "ohdev": Kind("Overlapping Hadamard deviation", 3, 6),
    "totdev": Kind("Total deviation", 2, 2, reach=0.5),
    "mtie": Kind("Maximum time interval error", 1, 1, in_seconds=True, reach=0.5),
    "tierms": Kind("Time interval error, rms", 1, 1, in_seconds=True),
}


def mean_squares(
    phase: Phase, statistic: Statistic, factors: Sequence[int]
) -> Iterator[MeanSquare]:
    """For each ascending averaging factor m, before the division by `divisor` and tau."""
    kind, size = KINDS[statistic], len(phase)
    if statistic == "mtie":
        yield from _largest_ranges(phase, factors)
    elif statistic == "totdev":
        extended = phase.reflected()
        for m in factors:
            yield extended[size - m : 2 * size - 2 + m if m < size else 0].mean_square(2, m)
    elif kind.modified:
        yield from _of_means(phase, factors)
    else:
        for m in factors:
            source, lag = (phase, m) if kind.overlapping else (phase[::m], 1)
            yield source.mean_square(kind.order, lag)


def _of_means(phase: Phase, factors: Sequence[int]) -> Iterator[MeanSquare]:
    """Sums of m samples are added up from shorter ones. A running sum would cost digits."""
    sums: dict[int, Floats] = {1: phase.values - phase.values[0]}

    def summed(m: int) -> Floats:
        if m not in sums:
            first = max(m // 2, *(width for width in sums if width < m))
            sums[m] = summed(first)[: first - m] + summed(m - first)[first:]
        return sums[m]

    for m in factors:
        if 3 * m > len(phase):
            yield MeanSquare(math.nan, 0)
            continue
        values, breaks = summed(m), phase.breaks
        if breaks is not None:
            values = np.where(breaks[m - 1 :] == breaks[: len(values)], values, np.nan)
        square = Phase(values, phase.whole, breaks).mean_square(2, m)
        yield MeanSquare(square.value / m**2, square.terms)
        for width in sorted(sums)[1:-_SUMS_KEPT]:
            del sums[width]


def _largest_ranges(phase: Phase, factors: Sequence[int]) -> Iterator[MeanSquare]:
    """Two windows that overlap make a longer one, so a tau costs a few passes, however long."""
    larger, smaller = (np.maximum, np.minimum) if phase.complete else (np.fmax, np.fmin)
    high, low, width = phase.values, phase.values, 1
    known = None if phase.complete else np.append(0, np.cumsum(~np.isnan(phase.values)))
    for m in factors:
        if m >= len(phase):
            yield MeanSquare(math.nan, 0)
            continue
        while width <= m:
            shift = min(width, m + 1 - width)
            high, low = larger(high[shift:], high[:-shift]), smaller(low[shift:], low[:-shift])
            width += shift
        ranges = high - low
        if known is not None:
            ranges = ranges[known[width:] - known[:-width] >= 2]
        if phase.breaks is not None:
            ranges = ranges[phase.breaks[m:] == phase.breaks[:-m]]
        yield MeanSquare(float(ranges.max()) ** 2 if len(ranges) else math.nan, len(ranges))
